"""What the data can support, and the basic set of models: the first release's default."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from tagloss.base.wording import counted
from tagloss.data.recaptures.read import Recaptures
from tagloss.models.shedding.candidates import Candidate, Request, requested_candidates

LOSSES_PER_PARAMETER = 5
FEWEST_MARKED = 20  # recaptures with a permanent mark, to see whether tags are lost together


@dataclass(frozen=True)
class Support:
    """The facts of a design that decide which models it can support."""

    losses: int
    times: int  # distinct times since tagging, above 0
    pairs: bool  # some animal carried two tags
    lost_at_once: bool
    only_rereleases: bool
    ages_unknown: bool
    positions_unknown: str  # why, if they are

    @classmethod
    def of(cls, records: Recaptures) -> "Support":
        rows, positions_unknown = records._rows.take(records._rows.informative), ""
        if not records._tag_names:
            positions_unknown = "the records do not say which tag was lost"
        elif rows.side_unknown.any():
            positions_unknown = "some rows do not say which tag was carried"
        return cls(
            losses=rows.total(rows.lost),
            times=len(np.unique(rows.end[rows.end > 0])),
            pairs=bool(rows.before.all(axis=1).any()),
            lost_at_once=bool(((rows.end == 0) & (rows.lost > 0)).any()),
            only_rereleases=bool(rows.start.all()),
            ages_unknown=bool(np.any(rows.age_unknown)),
            positions_unknown=positions_unknown,
        )


@dataclass(frozen=True)
class _Standard:
    """A member of the basic set, and the distinct times since tagging that it needs."""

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


def standard_candidates(records: Recaptures) -> tuple[list[Candidate], list[str]]:
    """List the basic models that these data can support, and what was left out and why."""
    support = Support.of(records)
    at_once = support.lost_at_once
    obstacles: dict[str, Callable[[_Standard], bool]] = {
        f"tag position, as {support.positions_unknown}": (
            lambda m: "~ tag" in (m.rate, m.initial) and bool(support.positions_unknown)
        ),
        "models without immediate loss, as tags were lost at time 0": (
            lambda m: at_once and m.initial == "none"
        ),
        "immediate loss, as every row is a re-release": (
            lambda m: m.initial != "none" and support.only_rereleases
        ),
        "curves that change with tag age, as some tags' ages are unknown": (
            lambda m: m.curve != "constant" and support.ages_unknown
        ),
        f"models that need more than {counted(support.times, 'distinct time')} since tagging": (
            lambda m: m.times > support.times + at_once
        ),
        f"models too large for {counted(support.losses, 'lost tag')}": (
            lambda m: m.parameters > max(1 + at_once, support.losses / LOSSES_PER_PARAMETER)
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
            records, Request({"rate": m.rate, "initial": m.initial}, curve=m.curve), "year"
        )
    ]
    return candidates, reasons
