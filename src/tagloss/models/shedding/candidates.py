"""The shedding models that a user's options ask for."""

import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace

from tagloss.base.errors import InputError
from tagloss.base.wording import listed, name_key, quoted
from tagloss.data.recaptures.read import Recaptures
from tagloss.inference.design.specification import (
    FixOption,
    FormulaOption,
    Parameter,
    Term,
    Tie,
    Vocabulary,
    as_list,
    fix_texts,
)
from tagloss.models.shedding.curves import BreaksOption, CurveOption, choose_curves
from tagloss.models.shedding.curves.base import DEPENDENCE, FRAILTY, JOINT_LOSS, RATE, SHAPE, Curve
from tagloss.models.shedding.curves.step import AGE_CLASS, step_curve

FORMULA_OPTIONS = ("rate", "initial", "shape", "dependence", "frailty", "joint_loss")


@dataclass(frozen=True)
class Request:
    """The model options. `formula` holds those that name their parameter, as in `a4 ~ sex`."""

    formulas: Mapping[str, FormulaOption] = field(default_factory=dict)
    formula: FormulaOption = None
    curve: CurveOption = None
    breaks: BreaksOption = None
    fix: FixOption = None
    equal: FormulaOption = None

    def __post_init__(self) -> None:
        # An option may be an iterator, which can be read only once.
        lists = {name: as_list(option) for name, option in self.formulas.items()}
        once = isinstance(self.curve, str) or not isinstance(self.curve, Iterable)
        vars(self).update(
            {name: as_list(getattr(self, name)) for name in ("formula", "breaks", "equal")},
            formulas=lists,
            fix=fix_texts(self.fix),
            curve=self.curve if once else list(self.curve),  # type: ignore[arg-type]
        )

    def __bool__(self) -> bool:
        options = (self.formula, self.curve, self.breaks, self.fix, self.equal)
        return any((*self.formulas.values(), *options))


@dataclass(frozen=True)
class Candidate:
    curve: Curve
    terms: tuple[Term, ...]
    label: str | None = None

    @property
    def name(self) -> str:
        prefix = "" if self.curve.name == "constant" else f"{self.curve.name}: "
        return self.label or prefix + ", ".join(map(str, self.terms))

    def uses(self, name: str) -> bool:
        return any(name in term.names for term in self.terms)

    @property
    def independent(self) -> bool:
        """Whether each of an animal's tags is lost regardless of the other."""
        return not any(map(self.has, (DEPENDENCE, FRAILTY, JOINT_LOSS)))

    def has(self, parameter: Parameter) -> bool:
        return any(term.parameter == parameter for term in self.terms)


def requested_candidates(records: Recaptures, request: Request, per: str) -> list[Candidate]:
    curves = choose_curves(request.curve, request.breaks, per)
    stepped = any(curve.breaks for curve in curves)
    vocabulary = _vocabulary(records, stepped=stepped)
    parameters = [parameter for curve in curves for parameter in curve.parameters]
    fixes = vocabulary.parse_fixes(request.fix, [RATE, SHAPE, *parameters])
    ties = vocabulary.parse_ties(request.equal, parameters)
    formulas = _by_parameter(request)
    trivial = {("shape", "none"), ("rate", "~1")}
    asked = [
        name
        for name, texts in formulas.items()
        if any((name, text.casefold().replace(" ", "")) not in trivial for text in texts)
    ]
    _require_parameters([*asked, *(fix.parameter for fix in fixes)], curves, parameters)
    candidates = []
    for curve in curves:
        stepped_formulas = {**formulas, "rate": formulas.get("rate") or f"~ {AGE_CLASS}"}
        applicable = [
            fix
            for fix in fixes
            if curve.breaks or not (stepped and AGE_CLASS in dict(fix.conditions))
        ]
        combinations = vocabulary.combinations(
            curve.parameters, stepped_formulas if curve.breaks else formulas, applicable, ties
        )
        of_curve = [Candidate(curve, terms) for terms in combinations]
        candidates += _with_age_classes(of_curve) if stepped else of_curve
    _require_used(ties, candidates)
    return _with_one_link_between_tags(candidates)


def _with_one_link_between_tags(candidates: Sequence[Candidate]) -> list[Candidate]:
    """A set that offers both frailty and dependence tries each of them without the other."""
    for term in (term for candidate in candidates for term in candidate.terms):
        if term.parameter in (FRAILTY, JOINT_LOSS) and "tag" in term.names:
            raise InputError(
                f"{term.parameter.name} belongs to the animal, so it cannot vary with tag. Take "
                "tag out of its formula."
            )
    kept = [c for c in candidates if not (c.has(FRAILTY) and c.has(DEPENDENCE))]
    if not kept:
        raise InputError(
            "One model cannot have both frailty and dependence, which explain the same losses. To "
            "compare them, add --frailty none and --dependence none."
        )
    return kept


def _by_parameter(request: Request) -> dict[str, list[str]]:
    formulas = {name: as_list(option) for name, option in request.formulas.items()}
    for text in as_list(request.formula):
        if not (match := re.fullmatch(r"\s*(\w+)\s*(~.*)", text, re.DOTALL)):
            raise InputError(
                f"--formula {quoted(text, 200)} must name its parameter, as in 'a4 ~ sex'."
            )
        formulas[match[1]] = [*formulas.get(match[1], []), match[2]]
    return formulas


def _require_parameters(
    names: Sequence[str], curves: Sequence[Curve], parameters: Sequence[Parameter]
) -> None:
    known = dict.fromkeys(parameter.name for parameter in parameters)
    for name in names:
        if name not in known:
            remedy = (
                "Add --curve gamma or --curve weibull."
                if name == "shape"
                else f"Its parameters are {listed(known)}. Give one a formula with --formula "
                f'"{next(iter(known))} ~ sex".'
            )
            raise InputError(f"The {curves[0].name} curve has no {listed([name])}. {remedy}")


def _with_age_classes(candidates: Sequence[Candidate]) -> list[Candidate]:
    """Age classes belong to the step curve's rate. Another curve in the set goes without them."""
    kept = []
    for candidate in candidates:
        by_age = [t.parameter.name for t in candidate.terms if AGE_CLASS in t.names]
        if set(by_age) - {"rate"}:
            raise InputError(
                f"Only rate can vary with {AGE_CLASS}. Take it out of the formula for {by_age[-1]}."
            )
        if candidate.curve.breaks:
            curve = step_curve(candidate.curve.breaks, by_age=bool(by_age))
            kept.append(replace(candidate, curve=curve))
        elif not by_age:
            kept.append(candidate)
    if not kept:
        raise InputError(
            f"The {candidates[0].curve.name} curve has no {AGE_CLASS}, but every formula uses it. "
            'Add one that does not, such as --rate "~ 1".'
        )
    return kept


def _require_used(ties: Sequence[Tie], candidates: Sequence[Candidate]) -> None:
    used = {tie for candidate in candidates for term in candidate.terms for tie in term.ties}
    for tie in ties:
        if tie not in used:
            raise InputError(
                f"--equal {quoted(tie, 200)}: no formula for {tie.parameter} has "
                f"{listed(sorted(tie.names))}. Give one in which those values would differ."
            )


def _vocabulary(records: Recaptures, *, stepped: bool) -> Vocabulary:
    refused = {
        header: "describes the recapture itself, so it cannot be a covariate. For loss that "
        "changes with tag age use --curve; for the two tags' own values use '~ tag'."
        for header, role in records._headers
        if role
    }
    names = list(records._rows.covariates)
    if records._tag_names:
        names = ["tag", *(name for name in names if name_key(name) != "tag")]
    else:
        refused["tag"] = (
            "needs to know which tag was lost. Give two columns, tag1 and tag2 or left and right, "
            "in place of a count."
        )
    if not stepped:
        refused[AGE_CLASS] = "belongs to the step curve. Add --curve step and --breaks."
    elif AGE_CLASS in map(name_key, names):
        raise InputError(
            f"With the step curve, {AGE_CLASS} means the class of a tag's age. Rename your own "
            "column of that name."
        )
    return Vocabulary([*names, AGE_CLASS] if stepped else names, refused)
