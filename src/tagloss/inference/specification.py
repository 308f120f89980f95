"""What the user asked to fit: a formula for each parameter, and the values held fixed."""

import itertools
import math
import re
from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass

from tagloss.data.problems import InputError, choose
from tagloss.data.wording import quoted
from tagloss.inference.formula import Formula, parse_formula, resolve_name
from tagloss.inference.links import Link

FormulaOption = str | Iterable[str | None] | None
FixOption = str | Iterable[str] | Mapping[str, float] | None

_FIX = re.compile(r"\s*(\w+)\s*(?:\[(.+)\])?\s*=([^=\]]*)")


@dataclass(frozen=True)
class Parameter:
    """`neutral` is the value at which an optional parameter has no effect."""

    name: str
    link: Link
    neutral: float | None = None
    may_be_zero: bool = True


@dataclass(frozen=True)
class Fix:
    """A value for a parameter wherever the covariates match `conditions`."""

    parameter: str
    conditions: tuple[tuple[str, str], ...]
    value: float

    def __str__(self) -> str:
        inside = ",".join(f"{name}={level}" for name, level in self.conditions)
        return f"{self.parameter}{f'[{inside}]' if inside else ''}={self.value:.10g}"


@dataclass(frozen=True)
class Term:
    """One parameter of one model."""

    parameter: Parameter
    formula: Formula
    fixes: tuple[Fix, ...]

    @property
    def categories(self) -> frozenset[str]:
        """The names that count as categories whatever their type."""
        return self.formula.categories | {name for fix in self.fixes for name, _ in fix.conditions}

    @property
    def names(self) -> tuple[str, ...]:
        return (*self.formula.names, *sorted(self.categories.difference(self.formula.names)))

    def __str__(self) -> str:
        everywhere = any(not fix.conditions for fix in self.fixes)
        free = [] if everywhere else [f"{self.parameter.name} {self.formula.text}"]
        return ", ".join([*free, *map(str, self.fixes)])


@dataclass(frozen=True)
class Vocabulary:
    """The names that formulas may use, and why some others may not be used."""

    available: Collection[str]
    refused: Mapping[str, str]

    def combinations(
        self,
        parameters: Sequence[Parameter],
        options: Mapping[str, FormulaOption],
        fixes: Sequence[Fix],
    ) -> list[tuple[Term, ...]]:
        """Every combination of the formulas given for the parameters."""
        choices = [self._terms(p, options.get(p.name), fixes) for p in parameters]
        return [tuple(filter(None, terms)) for terms in itertools.product(*choices)]

    def parse_fixes(self, option: FixOption, parameters: Sequence[Parameter]) -> list[Fix]:
        if isinstance(option, Mapping):
            option = [f"{target}={value}" for target, value in option.items()]
        by_name = {parameter.name: parameter for parameter in parameters}
        texts = [option] if isinstance(option, str) else option or []
        return [self._fix(str(text), by_name) for text in texts]

    def _terms(
        self, parameter: Parameter, option: FormulaOption, fixes: Sequence[Fix]
    ) -> list[Term | None]:
        own = tuple(fix for fix in fixes if fix.parameter == parameter.name)
        texts = as_list(option) or ["~ 1" if own or parameter.neutral is None else "none"]
        terms: dict[object, Term | None] = {}
        for text in texts:
            if text.strip().casefold() != "none":
                formula = parse_formula(parameter.name, text, self.available, self.refused)
                terms.setdefault((formula.code, formula.names), Term(parameter, formula, own))
            elif parameter.neutral is None:
                raise InputError(
                    f"--{parameter.name} cannot be none: the model needs it. Give a formula such "
                    f"as '~ 1', or hold it at a value with --fix {parameter.name}=VALUE."
                )
            else:
                terms[None] = None
        return list(terms.values())

    def _fix(self, text: str, parameters: Mapping[str, Parameter]) -> Fix:
        where = f"--fix {quoted(text, 200)}"
        found = _FIX.fullmatch(text)
        pairs = [part.partition("=") for part in found[2].split(",")] if found and found[2] else []
        if not found or not all(equals for _, equals, _ in pairs):
            raise InputError(f"{where} is not NAME=VALUE or NAME[column=level]=VALUE.")
        parameter = parameters[choose(f"{where}: the parameter", found[1], parameters)]
        conditions = tuple(
            (
                resolve_name(name.strip(" `"), self.available, self.refused, where),
                level.strip(" '\""),
            )
            for name, _, level in pairs
        )
        try:
            value = float(found[3])
        except ValueError:
            value = math.nan
        low, high = parameter.link.ends
        allowed = low <= value <= high and (value != 0 or parameter.may_be_zero)
        if not (allowed and math.isfinite(value)):
            bound = f"{low:g} or more" if parameter.may_be_zero else f"above {low:g}"
            ceiling = f" and at most {high:g}" if math.isfinite(high) else ""
            raise InputError(f"{where}: give {parameter.name} a number that is {bound}{ceiling}.")
        return Fix(parameter.name, conditions, value)


def as_list(option: FormulaOption) -> list[str]:
    """An option that may be given once or several times, as a list."""
    if option is None:
        return []
    if isinstance(option, str) or not isinstance(option, Iterable):
        return [str(option)]
    return [str(item) for item in option]
