"""The standard set of shedding models, less those that the data cannot support."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from tagloss.base.wording import counted
from tagloss.data.recaptures.read import Recaptures
from tagloss.models.shedding.candidates import Candidate, Request, requested_candidates

LOSSES_PER_PARAMETER = 5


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


def standard_candidates(records: Recaptures) -> tuple[list[Candidate], list[str]]:
    """The standard models that these data can support, and what was left out and why."""
    rows = records._rows.take(records._rows.informative)
    losses = rows.total(rows.lost)
    times = len(np.unique(rows.end[rows.end > 0]))
    at_once = bool(((rows.end == 0) & (rows.lost > 0)).any()) and rows.exact is None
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
        "curves that change with tag age, as some tags' ages are unknown": (
            lambda m: m.curve != "constant" and bool(np.any(rows.age_unknown))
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
            records, Request({"rate": m.rate, "initial": m.initial}, curve=m.curve), "year"
        )
    ]
    return candidates, reasons
