"""What the user asked to fit: a formula for each parameter, and the values fixed or tied."""

import itertools
import math
import re
from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass

from tagloss.base.errors import InputError, choose
from tagloss.base.wording import quoted
from tagloss.inference.design.formula import Formula, parse_formula, resolve_name
from tagloss.inference.links import Link

FormulaOption = str | Iterable[str | None] | None
FixOption = str | Iterable[str] | Mapping[str, float] | None

_FIX = re.compile(r"\s*(\w+)\s*(?:\[(.+)\])?\s*=([^=\]]*)")
_SELECTOR = r"\s*(\w+)\s*\[([^\]]+)\]\s*"

Conditions = tuple[tuple[str, str], ...]


@dataclass(frozen=True)
class Parameter:
    """`neutral` is the value at which an optional parameter has no effect.

    `wald` is as for a `Quantity`. A parameter `of_loss` may rest on very few lost tags, and then
    has an interval that allows for the coarseness of counts.
    """

    name: str
    link: Link
    neutral: float | None = None
    may_be_zero: bool = True
    wald: Link | None = None
    reported: bool = True  # False where its family reports it in another form
    of_loss: bool = False


@dataclass(frozen=True)
class Fix:
    """A value for a parameter wherever the covariates match `conditions`."""

    parameter: str
    conditions: Conditions
    value: float

    def __str__(self) -> str:
        return f"{_selector(self.parameter, self.conditions)}={self.value:.10g}"


@dataclass(frozen=True)
class Tie:
    """An equality constraint. A level in its conditions may list alternatives, as in 1984|1985.

    With one side, all that it matches has one value. With several, the sides are equal wherever
    the covariates that they do not name are the same.
    """

    parameter: str
    sides: tuple[Conditions, ...]

    @property
    def names(self) -> frozenset[str]:
        return frozenset(name for side in self.sides for name, _ in side)

    def __str__(self) -> str:
        return "=".join(_selector(self.parameter, side) for side in self.sides)


@dataclass(frozen=True)
class Term:
    """One parameter of one model."""

    parameter: Parameter
    formula: Formula
    fixes: tuple[Fix, ...]
    ties: tuple[Tie, ...] = ()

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
        return ", ".join([*free, *map(str, self.fixes), *(f"equal {t}" for t in self.ties)])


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
        ties: Sequence[Tie] = (),
    ) -> list[tuple[Term, ...]]:
        """Every combination of the formulas given for the parameters.

        A tie goes to each formula that has its covariates.
        """
        choices = [self._terms(p, options.get(p.name), fixes, ties) for p in parameters]
        return [tuple(filter(None, terms)) for terms in itertools.product(*choices)]

    def parse_ties(self, option: FormulaOption, parameters: Sequence[Parameter]) -> list[Tie]:
        ties = []
        for text in as_list(option):
            where = f"--equal {quoted(text, 200)}"
            sides = re.findall(_SELECTOR, text)
            names = {name.casefold() for name, _ in sides}
            if not re.fullmatch(f"{_SELECTOR}(==?{_SELECTOR})*", text) or len(names) > 1:
                raise InputError(
                    f"{where} is not NAME[column=level] or NAME[column=level]=NAME[column=level], "
                    "with one parameter as NAME."
                )
            name = choose(f"{where}: the parameter", names.pop(), [p.name for p in parameters])
            ties.append(Tie(name, tuple(self._conditions(inside, where) for _, inside in sides)))
        return ties

    def parse_fixes(self, option: FixOption, parameters: Sequence[Parameter]) -> list[Fix]:
        by_name = {parameter.name: parameter for parameter in parameters}
        return [self._fix(text, by_name) for text in fix_texts(option)]

    def _terms(
        self, parameter: Parameter, option: FormulaOption, fixes: Sequence[Fix], ties: Sequence[Tie]
    ) -> list[Term | None]:
        held = tuple(fix for fix in fixes if fix.parameter == parameter.name)
        texts = as_list(option) or ["~ 1" if held or parameter.neutral is None else "none"]
        terms: dict[object, Term | None] = {}
        for text in texts:
            if text.strip().casefold() != "none":
                formula = parse_formula(parameter.name, text, self.available, self.refused)
                tied = [t for t in ties if t.parameter == parameter.name]
                tied = [t for t in tied if t.names.issubset(formula.names)]
                term = Term(parameter, formula, held, tuple(tied))
                terms.setdefault((formula.code, formula.names, formula.texts, formula.groups), term)
            elif parameter.neutral is None:
                raise InputError(
                    f"--{parameter.name.replace('_', '-')} cannot be none: the model needs it. "
                    f"Give a formula such as '~ 1', or hold it with --fix {parameter.name}=VALUE."
                )
            else:
                terms[None] = None
        return list(terms.values())

    def _fix(self, text: str, parameters: Mapping[str, Parameter]) -> Fix:
        where = f"--fix {quoted(text, 200)}"
        parts = _FIX.fullmatch(text)
        if not parts:
            raise InputError(f"{where} is not NAME=VALUE or NAME[column=level]=VALUE.")
        parameter = parameters[choose(f"{where}: the parameter", parts[1], parameters)]
        conditions = self._conditions(parts[2], where) if parts[2] else ()
        try:
            value = float(parts[3])
        except ValueError:
            value = math.nan
        low, high = parameter.link.ends
        allowed = low <= value <= high and (value != 0 or parameter.may_be_zero)
        if not (allowed and math.isfinite(value)):
            bound = f"{low:g} or more" if parameter.may_be_zero else f"above {low:g}"
            ceiling = f" and at most {high:g}" if math.isfinite(high) else ""
            wanted = f" that is {bound}{ceiling}" if math.isfinite(low) else ""
            raise InputError(f"{where}: give {parameter.name} a number{wanted}.")
        return Fix(parameter.name, conditions, value)

    def _conditions(self, text: str, where: str) -> Conditions:
        pairs = [part.partition("=") for part in text.split(",")]
        if not all(equals for _, equals, _ in pairs):
            raise InputError(f"{where}: write each condition as in NAME[column=level].")
        return tuple(
            (
                resolve_name(name.strip(" `"), self.available, self.refused, where),
                level.strip(" '\""),
            )
            for name, _, level in pairs
        )


def _selector(parameter: str, conditions: Conditions) -> str:
    inside = ",".join(f"{name}={level}" for name, level in conditions)
    return f"{parameter}[{inside}]" if inside else parameter


def fix_texts(option: FixOption) -> list[str]:
    if isinstance(option, Mapping):
        return [f"{target}={value}" for target, value in option.items()]
    return as_list(option)


def as_list(option: object) -> list[str]:
    """An option that may be given once or several times, as a list."""
    if option is None:
        return []
    if isinstance(option, str) or not isinstance(option, Iterable):
        return [str(option)]
    return [str(item) for item in option]
