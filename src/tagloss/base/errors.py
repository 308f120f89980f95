"""What is wrong with an input, and how to say so."""

import math
from collections import defaultdict
from collections.abc import Collection, Iterable, Sequence
from dataclasses import dataclass
from numbers import Integral

import numpy as np
import pandas as pd

from tagloss.base.arrays import Array
from tagloss.base.wording import counted, listed, printable, quoted, suggestion

ROWS_SHOWN = 50


@dataclass(frozen=True)
class Problem:
    """One fault in one row. `row` is the number that a spreadsheet shows, or the frame's index."""

    row: int
    reason: str
    remedy: str


class InputError(ValueError):
    """The data or the options cannot be used. `problems` holds any rows at fault."""

    def __init__(self, message: str, problems: Iterable[Problem] = ()) -> None:
        super().__init__(message)
        self.problems = tuple(problems)


def count_rows(problems: Iterable[Problem]) -> int:
    return len({problem.row for problem in problems})


def describe_problems(problems: Sequence[Problem], most: int | None = ROWS_SHOWN) -> str:
    """List the rows, with each remedy said once under the rows that it applies to."""
    by_remedy = defaultdict(list)
    for problem in problems:
        by_remedy[problem.remedy].append(problem)
    lines = []
    for remedy, alike in by_remedy.items():
        lines += [f"  row {problem.row}: {problem.reason}" for problem in alike[:most]]
        if most is not None and len(alike) > most:
            lines.append(f"  and {len(alike) - most:,} more like these (tagloss check lists all)")
        lines.append(f"    Remedy: {remedy}")
    return "\n".join(lines)


def bad_rows_error(
    source: str, problems: Sequence[Problem], *, skippable: bool, most: int | None = ROWS_SHOWN
) -> InputError:
    advice = (
        "Correct them, or use --skip-invalid to go on without them."
        if skippable
        else "No usable row would be left without them."
    )
    return InputError(
        f"{printable(source)} has {counted(count_rows(problems), 'bad row')}:\n"
        f"{describe_problems(problems, most)}\n{advice}",
        problems,
    )


def choose(option: str, value: object, choices: Collection[str]) -> str:
    """The choice that `value` names, in any letter case."""
    word = str(value).strip().casefold()
    if word not in choices:
        raise InputError(
            f"{option} cannot be {quoted(value)}.{suggestion(word, choices)} "
            f"The choices are {listed(choices, most=30)}."
        )
    return word


def require_switches(**options: object) -> None:
    """Text such as "no" would count as true."""
    for name, value in options.items():
        if not pd.api.types.is_bool(value):
            raise InputError(f"{name} cannot be {quoted(value)}. Give True or False.")


def require_whole(option: str, value: object, least: int, most: int) -> None:
    if not (
        isinstance(value, Integral) and not isinstance(value, bool) and least <= int(value) <= most
    ):
        ceiling = f" and at most {most:,}" if most < 2**64 else ""
        bare = " with no quotes" if isinstance(value, str) and value.strip().isdigit() else ""
        raise InputError(
            f"{option} cannot be {quoted(value)}. Give a whole number{bare}, at least {least}"
            f"{ceiling}."
        )


def require_number(
    option: str,
    value: object,
    *,
    above: float = -math.inf,
    least: float = -math.inf,
    most: float = math.inf,
) -> float:
    try:
        number = float(str(value))
    except ValueError:
        number = math.nan
    if not (math.isfinite(number) and number > above and least <= number <= most):
        bounds = {"above": above, "at least": least, "at most": most}
        said = " and ".join(f"{word} {at:g}" for word, at in bounds.items() if math.isfinite(at))
        wanted = f"a number that is {said}" if said else "a number"
        raise InputError(f"{option} cannot be {quoted(value)}. Give {wanted}.")
    return number


def require_numbers(name: str, given: object, size: int, most: float) -> Array:
    """From one number for all, or one for each. None may be negative."""
    values = list(given) if isinstance(given, list | tuple | np.ndarray) else [given] * size
    if len(values) != size:
        raise InputError(f"{name} has {len(values)} values. Give one, or {size}.")
    return np.array([require_number(name, value, least=0, most=most) for value in values])


def cannot_fit_error(model: str, source: str, problems: Sequence[Problem]) -> InputError:
    """For rows that a model gives no chance. `model` opens the sentence."""
    text = f"{model} cannot be fitted to {printable(source)}:\n{describe_problems(problems)}"
    return InputError(text, problems)
