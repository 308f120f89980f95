"""What `tagloss check` reports on capture histories."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from tagloss.base.arrays import Array
from tagloss.base.errors import InputError
from tagloss.base.wording import counted, listed, printable
from tagloss.data.histories.read import Histories
from tagloss.data.histories.symbols import BOTH, NOT_SAMPLED, READ_OF, TAGS_OF, UNREAD
from tagloss.data.table import Column
from tagloss.models.capture_recapture.specification.context import Context
from tagloss.models.capture_recapture.specification.default_set import basic_candidates
from tagloss.report.checks import FileCheck, Suitability
from tagloss.report.text.formatting import table

_MEANINGS = {
    "site": "where the animal was seen",
    "dead": "whether the animal was found dead",
    "removed": "whether the animal was a loss on capture",
    "period": "the closed period of the sighting",
    "release_year": "the occasion of release",
    "first_recaptures": "releases first recaptured at this occasion",
    "never_recaptured": "releases never recaptured",
    "caught": "animals caught in the sample",
    "recaptured": "those of them that were marked already",
    "released_marked": "marked animals released from the sample",
}
_AGGREGATED = {
    "m-array": "an m-array",
    "totals": "totals by sample",
}


class HistoriesCheck(FileCheck[Histories]):
    command = "abundance"

    def layout(self) -> tuple[str, str]:
        if aggregated := self.records._aggregated:
            return aggregated, _AGGREGATED[aggregated]
        return "histories", "capture histories"

    def describe(self) -> list[list[str]]:
        records, counts = self.records, self.counts()
        if records._aggregated == "m-array":
            lines = [
                f"{counted(counts['histories'], 'release')} over {counts['occasions']} occasions."
            ]
            return [lines, self._by_time()]
        lines = [
            f"{counted(counts['histories'], 'history', 'histories')} over {counts['occasions']} "
            f"occasions: {counts['double_tagged']:,} with two tags, {counts['permanent']:,} with a "
            f"permanent mark, {counts['removed']:,} lost on capture, {counts['unread']:,} with "
            "unread tags.",
            f"{counted(counts['sightings'], 'sighting')}, and "
            f"{counted(counts['tags_lost'], 'tag')} seen to be lost.",
        ]
        if records._periods:
            lines.append(
                f"{len(records._periods)} closed periods, of {listed(records._periods)} samples."
            )
        if records._rows.young is not None:
            lines.append(f"Marked as young: {records._rows.count @ records._rows.young:,.0f}.")
        if records._site_names:
            return [lines, self._by_time(), ["Moves from one sighting to the next", *self._moves()]]
        return [lines, self._by_time()]

    def counts(self) -> dict[str, int]:
        records, rows = self.records, self.records._rows
        per_history = {
            "histories": np.ones(len(rows.count)),
            "animals": np.ones(len(rows.count)),
            "sightings": (rows.states >= 0).sum(axis=1)[rows.history],
            "tags_lost": _losses(rows.states, retagging=records._retagging)[rows.history],
            "double_tagged": (rows.states == BOTH).any(axis=1)[rows.history],
            "unread": (rows.states.max(axis=1) >= UNREAD)[rows.history],
            "permanent": rows.permanent,
            "removed": rows.removed,
        }
        if rows.died is not None:
            per_history["found_dead"] = rows.died[rows.history] >= 0
        totals = {name: int(rows.count @ per_row) for name, per_row in per_history.items()}
        totals["occasions"] = rows.states.shape[1]
        if records._site_names:
            totals["sites"] = len(records._site_names)
        if records._periods:
            totals["periods"] = len(records._periods)
        return totals

    def covariates(self) -> Mapping[str, Column]:
        return self.records._rows.covariates

    def columns(self) -> list[dict[str, str]]:
        records = self.records
        said = {
            header: (role, _MEANINGS[role])
            for header, role in records._headers
            if role in _MEANINGS
        }
        said |= dict.fromkeys(records._by_occasion, ("covariate", "one value for each occasion"))
        said |= dict.fromkeys(records._varying, ("other", "changes within an animal"))
        headers = tuple((h, None if h in said else role) for h, role in records._headers)
        columns = FileCheck.columns(HistoriesCheck(replace(records, _headers=headers)))
        for column in columns:
            if column["header"] in said:
                column["role"], column["read_as"] = said[column["header"]]
        return columns

    def analyses(self) -> list[Suitability]:
        (verdict,), (remark, needed) = super().analyses(), self._needs()
        return [replace(verdict, remark=remark, keywords=needed) if verdict.supported else verdict]

    def _needs(self) -> tuple[str, dict[str, bool]]:
        """What these data are limited to, and the keyword that asks for it."""
        if self.records._aggregated == "m-array":
            return "survival only, as an m-array has no first captures", {"survival_only": True}
        if self.records._aggregated == "totals":
            return "a closed population only, from totals by sample", {"closed": True}
        if self.records._rows.states.shape[1] == 2 and self.records._rows.died is None:
            return "a closed population only, with two occasions", {"closed": True}
        return "", {}

    def support(self) -> tuple[list[str], list[str]]:
        _, needed = self._needs()
        context = Context(self.records, "closed" in needed, "survival_only" in needed, None)
        try:
            candidates = basic_candidates(context)
        except InputError as error:
            return [], [str(error)]
        return [candidate.name for candidate in candidates], []

    def _by_time(self) -> list[str]:
        """The animals met at each occasion, beside what else the file says of it."""
        records, rows = self.records, self.records._rows
        animals, seen = np.bincount(rows.history, rows.count, len(rows.states)), rows.states >= 0
        first, occasions = seen & (seen.cumsum(axis=1) == 1), seen.shape[1]
        columns = {"time": [str(occasion + 1) for occasion in range(occasions)]}
        if periods := records._periods:
            columns["time"] = [
                str(period + 1) for period, size in enumerate(periods) for _ in range(size)
            ]
            columns["sample"] = [str(sample + 1) for size in periods for sample in range(size)]
        if records._occasion_labels:
            columns["occasion"] = list(map(printable, records._occasion_labels))
        numbers = {
            "released" if records._aggregated == "m-array" else "new": animals @ first,
            "recaptured": animals @ (seen & ~first),
        }
        if rows.died is not None:
            numbers["found dead after"] = np.bincount(rows.died + 1, animals, occasions + 1)[1:]
        unsampled = (rows.states == NOT_SAMPLED).all(axis=0)
        for name, values in numbers.items():
            columns[name] = [f"{value:,.0f}" for value in values]
        for occasion in np.flatnonzero(unsampled):
            columns["recaptured"][occasion] = "not sampled"
        return table(list(columns), [list(row) for row in zip(*columns.values(), strict=True)])

    def _moves(self) -> list[str]:
        rows, names = self.records._rows, list(map(printable, self.records._site_names))
        assert rows.sites is not None
        history, occasion = np.nonzero(rows.sites >= 0)
        site, goes_on = rows.sites[history, occasion], history[:-1] == history[1:]
        animals = np.bincount(rows.history, rows.count)[history[1:][goes_on]]
        moves = np.zeros((len(names), len(names)))
        np.add.at(moves, (site[:-1][goes_on], site[1:][goes_on]), animals)
        cells = [
            [name, *(f"{n:,.0f}" for n in row)] for name, row in zip(names, moves, strict=True)
        ]
        return table(["from", *(f"to {name}" for name in names)], cells)


def _losses(states: Array, *, retagging: bool) -> Array:
    """The tags that each history shows to have been lost."""
    carried, lost = np.zeros((2, len(states)), dtype=int)
    for state in states.T:
        tags = TAGS_OF[state]
        gone = carried & READ_OF[state] & ~tags
        lost += gone // 2 + gone % 2
        carried = tags | (carried if retagging else carried & ~gone)
    return lost
