"""What the fieldworkers of a simulated study write down, and the table that they make of it."""

from itertools import product

import numpy as np
import pandas as pd

from tagloss.base.arrays import Array, group_rows
from tagloss.studies.abundance.truth import Truth

# A tag is off (0), on (1) or unread (2), and an encounter's code is 3 * first + second.
_SIGNS = ["".join(pair) for pair in product("-+u", repeat=2)]
_PAIRS = {"--": "BB", "-+": "01", "+-": "10", "++": "11"}
_UNSEEN = 1000  # above every code, whatever the site


def reading_options(truth: Truth) -> dict[str, object]:
    """The options with which `read_histories` understands a table as it was meant."""
    options: dict[str, object] = {
        "symbols": _notation(truth),
        "intervals": truth.rates["intervals"][: len(truth.periods) - 1].tolist(),
        "retagging": truth.retagging,
    }
    if truth.is_robust_design:
        options["periods"] = list(truth.periods)
    if truth.recovers_dead:
        options["layout"] = "live-dead"
    return options


def _notation(truth: Truth) -> str:
    if truth.sites:
        return "sites"
    return "signs" if truth.unread else "pairs"


class FieldNotes:
    """Encounters by history. An animal that is tagged again as new has several histories."""

    def __init__(self, truth: Truth) -> None:
        self._truth = truth
        self._owners = np.zeros(0, dtype=int)  # the animal behind each history
        self._removed: list[Array] = []
        # With dead recoveries, each occasion has a column for the living and one for the dead.
        self._columns_each = 2 if truth.recovers_dead else 1
        self._encounters: list[tuple[int, Array, Array]] = []

    def open_histories(self, animals: Array) -> Array:
        """Start a history for each of these animals, and give the histories' numbers."""
        numbers = len(self._owners) + np.arange(len(animals))
        self._owners = np.append(self._owners, animals)
        return numbers

    def seen(
        self, occasion: int, histories: Array, tags: Array, unread: Array, sites: Array
    ) -> None:
        codes = np.where(unread, 2, tags) @ [3, 1]
        if self._truth.sites:
            codes += len(_SIGNS) * (sites + 1)
        self._encounters.append((self._columns_each * occasion, histories, codes))

    def found_dead(self, occasion: int, histories: Array, tags: Array) -> None:
        """Record carcasses from the interval that follows an occasion."""
        self._encounters.append((2 * occasion + 1, histories, tags @ [3, 1]))

    def lost_on_capture(self, histories: Array) -> None:
        self._removed.append(histories)

    def is_recycled(self) -> Array:
        """Whether each history belongs to an animal that already had one."""
        recycled = np.ones(len(self._owners), bool)
        recycled[np.unique(self._owners, return_index=True)[1]] = False
        return recycled

    def tables(self, marked: Array) -> dict[bool, pd.DataFrame]:
        """The histories with and without the recycled ones. `marked` is by animal."""
        shape = (len(self._owners), self._columns_each * self._truth.occasions)
        codes = np.full(shape, _UNSEEN, dtype=np.int16)
        for column, histories, encountered in self._encounters:
            codes[histories, column] = encountered
        removed = np.zeros(len(codes), bool)
        removed[np.concatenate(self._removed)] = True
        marked, first = marked[self._owners], ~self.is_recycled()
        every = self._table(codes, marked, removed)
        if first.all():
            return {True: every, False: every.copy()}
        return {True: every, False: self._table(codes[first], marked[first], removed[first])}

    def _table(self, codes: Array, marked: Array, removed: Array) -> pd.DataFrame:
        alike, examples = group_rows([marked, *codes.T, removed], len(codes))
        symbols, separator = self._symbols()
        counts = np.bincount(alike, minlength=len(examples))
        return pd.DataFrame(
            {
                "history": [separator.join(row) for row in symbols[codes[examples]]],
                "permanent": marked[examples].astype(int),
                "count": np.where(removed[examples], -counts, counts),
            }
        )

    def _symbols(self) -> tuple[Array, str]:
        """The symbol of each code, and what separates the symbols of a history."""
        if _notation(self._truth) == "pairs":
            written, unseen, separator = [_PAIRS.get(signs, "") for signs in _SIGNS], "00", " "
        else:
            written = [site + signs for site in ("", *self._truth.sites) for signs in _SIGNS]
            unseen, separator = "0", ","
        symbols = np.full(_UNSEEN + 1, unseen, dtype=object)
        symbols[: len(written)] = written
        return symbols, separator
