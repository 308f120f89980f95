"""Checked capture histories, as the models receive them."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd

from tagloss.base.arrays import Array
from tagloss.data.checked import Checked
from tagloss.data.histories.symbols import UNREAD, write_histories
from tagloss.data.parsing.values import understood
from tagloss.data.table import Column


@dataclass(frozen=True, eq=False)
class HistoryRows:
    """The rows of a file of histories, and the distinct histories that they share.

    An occasion's state is a constant of `symbols`, and is at least 0 where the animal was seen.
    """

    # One cell for each row.
    number: Array
    history: Array  # an index into the distinct histories
    count: Array
    removed: Array  # a loss on capture: not released after the last capture
    permanent: Array
    covariates: Mapping[str, Column]
    # (distinct histories, occasions)
    states: Array
    sites: Array | None = None  # an index into the sites' names, and -1 where not seen
    # (distinct histories,)
    died: Array | None = None  # j if found dead between occasions j and j + 1, and -1 if never
    dead_state: Array | None = None  # the tags on the carcass
    # One cell for each row, at first capture.
    young: Array | None = None
    age: Array | None = None

    def take(self, keep: Array) -> "HistoryRows":
        """The rows that `keep` marks, which still index the same distinct histories."""
        if keep.all():
            return self
        return replace(
            self,
            number=self.number[keep],
            history=self.history[keep],
            count=self.count[keep],
            removed=self.removed[keep],
            permanent=self.permanent[keep],
            covariates={name: column.take(keep) for name, column in self.covariates.items()},
            young=None if self.young is None else self.young[keep],
            age=None if self.age is None else self.age[keep],
        )

    def compacted(self) -> "HistoryRows":
        """The same rows, without the distinct histories that none of them has."""
        used = np.bincount(self.history, minlength=len(self.states)) > 0
        if used.all():
            return self
        return replace(
            self,
            history=(used.cumsum() - 1)[self.history],
            states=self.states[used],
            sites=None if self.sites is None else self.sites[used],
            died=None if self.died is None else self.died[used],
            dead_state=None if self.dead_state is None else self.dead_state[used],
        )


@dataclass(frozen=True, eq=False)
class Histories(Checked):
    """Checked capture histories, as `read_histories` returns them.

    `skipped` holds the rows left out, `notes` what was assumed and `warnings` what looks wrong.
    """

    _rows: HistoryRows = field(repr=False)
    _symbols: str = field(repr=False)
    _identical: bool = field(repr=False)  # the two tags cannot be told apart
    _retagging: bool = field(repr=False)
    _intervals: tuple[float, ...] = field(repr=False)
    _headers: tuple[tuple[str, str | None], ...] = field(repr=False)
    _site_names: tuple[str, ...] = field(default=(), repr=False)  # sorted
    # The samples in each closed period. Within a period, the intervals are 0.
    _periods: tuple[int, ...] | None = field(default=None, repr=False)
    # Covariates with one cell for each occasion.
    _by_occasion: Mapping[str, Column] = field(default_factory=dict, repr=False)
    # Columns that change within an animal, each with the refusal that follows its name.
    _varying: Mapping[str, str] = field(default_factory=dict, repr=False)
    # "m-array" or "totals", where the histories only stand in for the counts that the file held.
    _aggregated: str | None = field(default=None, repr=False)
    _occasion_labels: tuple[str, ...] = field(default=(), repr=False)  # as the file has them
    # The permanent marks were put on at capture (Petersen's P), so they divide no population.
    _marks_applied: bool = field(default=False, repr=False)
    _summary: pd.DataFrame | None = field(default=None, repr=False)  # the aggregated counts

    def to_frame(self) -> pd.DataFrame:
        """The rows as understood, indexed by their row numbers, in a layout that reads back.

        What describes the occasions (intervals, periods, covariates by occasion) is not in it.
        """
        if self._summary is not None:
            return self._summary.copy()
        rows, symbols = self._rows, self._symbols
        partly_read = (rows.states > UNREAD).any()
        if self._identical and symbols == "pairs" and not partly_read:
            symbols = "counts"
        texts = write_histories(
            symbols, rows.states, rows.sites, self._site_names, rows.died, rows.dead_state
        )[rows.history]
        if self._marks_applied:
            marked = [text.replace("10", "1P").replace("BB", "0P") for text in texts]
            texts = np.where(rows.permanent, np.array(marked, object), texts)
        columns = {
            "history": texts,
            "count": np.where(rows.removed, -rows.count, rows.count).astype(np.int64),
            "permanent": rows.permanent,
            **{name: understood(column) for name, column in rows.covariates.items()},
        }
        if rows.young is not None:
            columns["young"] = np.where(rows.young, "yes", "no")
        if rows.age is not None:
            columns["age"] = rows.age
        return pd.DataFrame(columns, index=pd.Index(rows.number, name="row"), copy=True)
