"""Which shedding models to fit: those asked for, or the standard set that the data support."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass

import numpy as np

from tagloss.data.problems import InputError, choose
from tagloss.data.recaptures import Recaptures
from tagloss.data.wording import counted, name_key
from tagloss.inference.specification import (
    FixOption,
    FormulaOption,
    Term,
    Vocabulary,
    as_list,
)
from tagloss.shedding.curves import CURVES, INITIAL, RATE, SHAPE, Curve

LOSSES_PER_PARAMETER = 5


@dataclass(frozen=True)
class Candidate:
    curve: Curve
    terms: tuple[Term, ...]

    @property
    def name(self) -> str:
        prefix = "" if self.curve.name == "constant" else f"{self.curve.name}: "
        return prefix + ", ".join(map(str, self.terms))

    def uses(self, name: str) -> bool:
        return any(name in term.names for term in self.terms)


@dataclass(frozen=True)
class _Standard:
    """A member of the standard set, and the distinct times since tagging that it needs."""

    curve: str
    rate: str
    initial: str
    parameters: int
    times: int


_STANDARD = (
    _Standard("constant", "~ 1", "none", parameters=1, times=1),
    _Standard("constant", "~ 1", "~ 1", parameters=2, times=2),
    _Standard("constant", "~ tag", "none", parameters=2, times=1),
    _Standard("constant", "~ tag", "~ 1", parameters=3, times=2),
    _Standard("constant", "~ 1", "~ tag", parameters=3, times=2),
    _Standard("constant", "~ tag", "~ tag", parameters=4, times=2),
    _Standard("gamma", "~ 1", "none", parameters=2, times=3),
    _Standard("weibull", "~ 1", "none", parameters=2, times=3),
)


def requested_candidates(
    records: Recaptures,
    formulas: Mapping[str, FormulaOption],
    curve: FormulaOption,
    fix: FixOption,
) -> list[Candidate]:
    names = dict.fromkeys(choose("--curve", name, CURVES) for name in as_list(curve))
    curves = [CURVES[name] for name in names or ["constant"]]
    vocabulary = _vocabulary(records)
    fixes = vocabulary.parse_fixes(fix, (RATE, INITIAL, SHAPE))
    shaped = [text for text in as_list(formulas.get("shape")) if text.casefold() != "none"]
    if not any(SHAPE in curve.parameters for curve in curves) and (
        shaped or any(fix.parameter == "shape" for fix in fixes)
    ):
        raise InputError("The constant curve has no shape. Add --curve gamma or --curve weibull.")
    return [
        Candidate(curve, terms)
        for curve in curves
        for terms in vocabulary.combinations(curve.parameters, formulas, fixes)
    ]


def standard_candidates(records: Recaptures) -> tuple[list[Candidate], list[str]]:
    """The standard models that these data can support, and what was left out and why."""
    rows = records._rows.take(records._rows.informative)
    losses = rows.total(rows.lost)
    times = len(np.unique(rows.end[rows.end > 0]))
    at_once = bool(((rows.end == 0) & (rows.lost > 0)).any())
    obstacles: dict[str, Callable[[_Standard], bool]] = {
        "tag position, as the two tags cannot be told apart": (
            lambda m: "~ tag" in (m.rate, m.initial) and not records._tag_names
        ),
        "tag position, as some rows do not say which tag was carried": (
            lambda m: "~ tag" in (m.rate, m.initial) and bool(rows.side_unknown.any())
        ),
        "models without immediate loss, as tags were lost at time 0": (
            lambda m: at_once and m.initial == "none"
        ),
        "immediate loss, as every row is a re-release": (
            lambda m: m.initial != "none" and bool(rows.start.all())
        ),
        f"models that need more than {counted(times, 'distinct time')} since tagging": (
            lambda m: m.times > times + at_once
        ),
        f"models too large for {counted(losses, 'lost tag')}": (
            lambda m: m.parameters > 1 + at_once and m.parameters * LOSSES_PER_PARAMETER > losses
        ),
    }
    kept = list(_STANDARD)
    reasons: list[str] = []
    for reason, blocks in obstacles.items():
        remaining = [member for member in kept if not blocks(member)]
        if 0 < len(remaining) < len(kept):
            kept, reasons = remaining, [*reasons, reason]
    candidates = [
        candidate
        for m in kept
        for candidate in requested_candidates(
            records, {"rate": m.rate, "initial": m.initial}, m.curve, None
        )
    ]
    return candidates, reasons


def _vocabulary(records: Recaptures) -> Vocabulary:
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
    return Vocabulary(names, refused)
