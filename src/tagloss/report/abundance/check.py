"""What `tagloss check` reports on capture histories."""

from collections.abc import Mapping

import numpy as np

from tagloss.base.arrays import Array
from tagloss.base.errors import InputError
from tagloss.base.wording import counted
from tagloss.data.histories.read import Histories
from tagloss.data.histories.symbols import BOTH, TAGS_OF, UNREAD, UNSEEN
from tagloss.data.table import Column
from tagloss.models.capture_recapture.candidates import Context, standard_candidates
from tagloss.report.checks import FileCheck
from tagloss.report.text.formatting import table


class HistoriesCheck(FileCheck[Histories]):
    command = "abundance"

    def layout(self) -> tuple[str, str]:
        return "histories", "capture histories"

    def describe(self) -> list[list[str]]:
        counts, rows = self.counts(), self.records._rows
        animals, seen = (
            np.bincount(rows.history, rows.count, len(rows.states)),
            rows.states != UNSEEN,
        )
        first = seen & (seen.cumsum(axis=1) == 1)
        by_time = [
            [str(j), f"{new:,.0f}", f"{again:,.0f}"]
            for j, (new, again) in enumerate(
                zip(animals @ first, animals @ (seen & ~first), strict=True), 1
            )
        ]
        lines = [
            f"{counted(counts['histories'], 'history', 'histories')} over {counts['occasions']} "
            f"occasions: {counts['double_tagged']:,} with two tags, {counts['permanent']:,} with a "
            f"permanent mark, {counts['removed']:,} not let go, {counts['unread']:,} with unread "
            "tags.",
            f"{counted(counts['sightings'], 'sighting')}, and "
            f"{counted(counts['tags_lost'], 'tag')} seen to be lost.",
        ]
        return [lines, table(["time", "new", "recaptured"], by_time)]

    def counts(self) -> dict[str, int]:
        rows = self.records._rows
        per_history = {
            "histories": np.ones(len(rows.count)),
            "animals": np.ones(len(rows.count)),
            "sightings": (rows.states != UNSEEN).sum(axis=1)[rows.history],
            "tags_lost": _losses(rows.states, retagging=self.records._retagging)[rows.history],
            "double_tagged": (rows.states == BOTH).any(axis=1)[rows.history],
            "unread": (rows.states == UNREAD).any(axis=1)[rows.history],
            "permanent": rows.permanent,
            "removed": rows.removed,
        }
        totals = {name: int(rows.count @ own) for name, own in per_history.items()}
        return totals | {"occasions": rows.states.shape[1]}

    def covariates(self) -> Mapping[str, Column]:
        return self.records._rows.covariates

    def support(self) -> tuple[list[str], list[str]]:
        try:
            candidates = standard_candidates(Context(self.records, False, False, None))
        except InputError as error:
            return [], [str(error)]
        return [candidate.name for candidate in candidates], []


def _losses(states: Array, *, retagging: bool) -> Array:
    carried, lost = np.zeros((2, len(states)), dtype=int)
    for state in states.T:
        read, tags = (state != UNSEEN) & (state != UNREAD), TAGS_OF[state] // 2 + TAGS_OF[state] % 2
        lost += read * np.maximum(carried - tags, 0)
        carried = np.where(read, np.maximum(carried * retagging, tags), carried)
    return lost
