"""What the share lost rests on and these data cannot test, with the answer if it fails."""

import math
from collections.abc import Iterator

from tagloss.base.diagnostics import Assumption
from tagloss.models.shedding.sample import SheddingData
from tagloss.models.shedding.standard import FEWEST_MARKED
from tagloss.report.text.formatting import percent

_LOST_IN_PAIRS = 0.25
_REPORTING_RATIO = 0.8


def untestable(data: SheddingData, lost: float, *, joint_loss: bool) -> Iterator[Assumption]:
    """`joint_loss` says that the model has it, and so does not assume that there is none."""
    rows = data.rows
    pairs = rows.before.all(axis=1)
    marked, unmarked = (rows.total(pairs & mark) for mark in (rows.permanent, ~rows.permanent))
    if unmarked and marked < FEWEST_MARKED and not joint_loss:
        # Such losses leave what is seen unchanged, and add to the cumulative hazard.
        with_pairs = 1 - (1 - lost) ** (1 / (1 - _LOST_IN_PAIRS))
        yield Assumption(
            "independent_tags",
            "An animal's two tags are lost independently. If they tend to go together, the answer "
            "is too low" + _would_be(with_pairs, lost, "a quarter of all losses took both at once"),
            "too low",
        )
    if unmarked and data.reporting_ratio == 1:
        # The odds of one tag against two are 2 (1 - q) / q, times the reporting ratio.
        odds = lost / (1 - lost) if lost < 1 else math.nan
        odds /= 1 - (1 - _REPORTING_RATIO) * unmarked / (marked + unmarked)
        condition = f"--reporting-ratio were {_REPORTING_RATIO}"
        yield Assumption(
            "equal_reporting",
            "Animals with one tag are reported as often as those with two. If less often, the "
            "answer is too low" + _would_be(odds / (1 + odds), lost, condition),
            "too low",
        )
    if not unmarked:
        yield Assumption(
            "marks_always_read",
            "An animal with no tag is examined and recognised as often as one with a tag. If some "
            "are missed, the answer is too low.",
            "too low",
        )


def _would_be(changed: float, lost: float, condition: str) -> str:
    return f": about {percent(changed)} if {condition}." if changed > lost else "."
