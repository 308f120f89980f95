"""The notations of a history, and the states that their symbols stand for."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import chain
from urllib.parse import quote, unquote

import numpy as np
import pandas as pd

from tagloss.base.arrays import Array

NOT_SAMPLED, UNSEEN, BOTH, FIRST, SECOND, NEITHER, UNREAD = range(-2, 5)
# One of two tags was read as on or off, and the other was not read.
FIRST_ON, FIRST_OFF, SECOND_ON, SECOND_OFF = range(5, 9)
# By state, as bits: the tags seen to be on, and those that were read. The two negative states
# index from the end.
TAGS_OF = np.array([0b11, 0b10, 0b01, 0b00, 0b00, 0b10, 0b00, 0b01, 0b00, 0b00, 0b00], np.int8)
READ_OF = np.array([0b11, 0b11, 0b11, 0b11, 0b00, 0b10, 0b10, 0b01, 0b01, 0b00, 0b00], np.int8)

_NO_SIGHTING = {"0": UNSEEN, ".": NOT_SAMPLED}
_UNREAD = {"??": UNREAD, "UU": UNREAD}
# Of several symbols for one state, the first is the one that is written.
STATES = {
    "plain": _NO_SIGHTING | {"1": FIRST},
    "pairs": {"00": UNSEEN, "11": BOTH, "10": FIRST, "01": SECOND, "1X": FIRST, "X1": FIRST}
    | {"1P": FIRST, "BB": NEITHER, "0P": NEITHER, **_UNREAD, "..": NOT_SAMPLED}
    | {"1?": FIRST_ON, "0?": FIRST_OFF, "?1": SECOND_ON, "?0": SECOND_OFF},
    "counts": _NO_SIGHTING | {"2": BOTH, "1": FIRST, "B": NEITHER, "?": UNREAD, "U": UNREAD},
    "signs": _NO_SIGHTING
    | {"++": BOTH, "+-": FIRST, "-+": SECOND, "--": NEITHER, **_UNREAD}
    | {"+U": FIRST_ON, "-U": FIRST_OFF, "U+": SECOND_ON, "U-": SECOND_OFF},
    "times": _NO_SIGHTING | {str(times): FIRST for times in range(1, 1000)},
}
_SEPARATOR = re.compile(r"\s*[,;/\s]\s*")
_RESERVED = re.compile(r"[\s,;:/%'\"]")
_SAFE_SITES = frozenset("ABCDEFGHIJKLMNOPQRSTVWXYZ")  # U is a tag that was not read


@dataclass(frozen=True)
class Notation:
    """How histories are written. Live-dead ones have two symbols for each occasion."""

    tags: str  # a key of STATES
    sites: bool = False
    live_dead: bool = False

    def __str__(self) -> str:
        if not self.sites:
            return self.tags
        return "sites" if self.tags == "plain" else f"sites with {self.tags}"

    def split(self, history: str) -> list[str]:
        """The history's symbols. Between separators, a pair may have lost its leading zero."""
        text = history.strip(" '\"")
        text = text if self.sites else text.upper()
        separated = "," in text or ";" in text or "/" in text
        words = _SEPARATOR.split(text) if separated else text.split() or [""]
        if self.tags == "pairs" and not self.sites:
            if len(words) == 1:
                return re.findall("..?", words[0])
            return [".." if word == "." else word.zfill(2) for word in words]
        if len(words) > 1:
            return words
        if self.tags == "signs":
            return re.findall(r".[-+uU]{2}|." if self.sites else r"[01.]|..?", words[0])
        return list(words[0])

    def read(self, symbol: str) -> tuple[int | None, str]:
        """The state that a live symbol stands for, or None if it is no symbol; and its site."""
        if not self.sites:
            return STATES[self.tags].get(symbol), ""
        if symbol in _NO_SIGHTING:
            return _NO_SIGHTING[symbol], ""
        site, colon, tags = symbol.partition(":")
        if not colon:
            site, tags = (symbol[:-2], symbol[-2:]) if self.tags == "signs" else (symbol, "1")
        state = STATES[self.tags].get(tags.upper())
        if state is None or state < 0 or not (colon or site[:1].isalnum()):
            return None, ""
        return state, unquote(site)

    def read_dead(self, symbol: str) -> int | None:
        """The state on a carcass. Where 1 is no symbol for tags, it only says that it was found."""
        state = _NO_SIGHTING.get(symbol, STATES[self.tags].get(symbol.upper()))
        if state is None and symbol == "1":
            return UNREAD
        if state is None and not symbol.isdigit():
            return self.read(symbol)[0]
        return state


@dataclass(frozen=True, eq=False)
class SymbolGrid:
    """Distinct histories as indexes into `symbols`, cut or padded with 0 to the usual length."""

    codes: Array
    symbols: list[str]
    lengths: Array  # before cutting; half a pair counts as a half

    @classmethod
    def of(cls, histories: Sequence[str], uses: Array, notation: Notation) -> "SymbolGrid":
        words = [notation.split(history) for history in histories]
        sizes = np.array(list(map(len, words)))
        unseen = "00" if notation.tags == "pairs" and not notation.sites else "0"
        codes, symbols = pd.factorize(np.array([unseen, *chain.from_iterable(words)], object))
        lengths = sizes.astype(float)
        if unseen == "00":
            lengths = np.array([len("".join(pairs)) for pairs in words]) / 2
        # Lost zeros shorten histories, so the true length is that of those which cannot lose any.
        intact = np.array([h.startswith("0") or not h.isdigit() for h in histories]) & (lengths > 0)
        usual = np.bincount(sizes[intact], uses[intact]).argmax() if intact.any() else sizes.max()
        position = np.arange(usual)
        starts = 1 + sizes.cumsum() - sizes
        cells = np.where(position < sizes[:, None], starts[:, None] + position, 0)
        return cls(codes.astype(np.int32)[cells], symbols.tolist(), lengths)

    def spread(self, by_symbol: Sequence[object], dtype: type = np.int8) -> Array:
        """One value for each cell, from one for each symbol."""
        return np.array(by_symbol, dtype)[self.codes]

    def has(self, by_symbol: Sequence[object], columns: slice = slice(None)) -> Array:
        """Whether each history has one of the symbols that `by_symbol` marks, in those columns."""
        return np.asarray(self.spread(by_symbol, bool)[:, columns].any(axis=1))

    @property
    def whole(self) -> Array:
        return np.equal(self.lengths, self.codes.shape[1])

    @property
    def seen(self) -> Array:
        return self.spread([bool(symbol.strip("0.")) for symbol in self.symbols], bool)


def regains(states: Array, *, retagging: bool) -> Array:
    """Whether each history has a tag that the animal cannot have been released with."""
    possible = np.full(len(states), 0b11, np.int8)  # the tags that it may be carrying
    tagged, wrong = np.zeros((2, len(states)), dtype=bool)
    for state in states.T:
        tags, read = TAGS_OF[state], READ_OF[state]
        wrong |= (tags & ~possible) > 0
        lasting = ~tagged if retagging else True
        possible = np.where(lasting, possible & (tags | ~read), possible)
        tagged |= read > 0
    return wrong


def first_states(states: Array) -> Array:
    """Each history's state at its first capture, which is negative if it has none."""
    return states[np.arange(len(states)), (states >= 0).argmax(axis=1)]


def last_occasions(seen: Array) -> Array:
    """The last occasion at which each history is seen."""
    return seen.shape[1] - 1 - seen[:, ::-1].argmax(axis=1)


def site_symbol(name: str) -> str:
    """The site's name, with the characters that separate symbols spelled as in a URL."""
    return _RESERVED.sub(lambda match: quote(match[0], safe=""), name)


def write_histories(
    tags: str,
    states: Array,
    sites: Array | None = None,
    site_names: Sequence[str] = (),
    died: Array | None = None,
    dead_state: Array | None = None,
) -> Array:
    """The text of each history, in a form that shows whether it has sites and dead recoveries."""
    symbol_of = {state: symbol for symbol, state in reversed(STATES[tags].items())}
    symbols = np.array([symbol_of.get(state, "") for state in range(NOT_SAMPLED, 9)], object)
    cells = symbols[states - NOT_SAMPLED]
    if sites is not None:
        names = np.array([site_symbol(name) for name in site_names], object)[sites]
        if not (_SAFE_SITES.issuperset(site_names) and tags in ("plain", "signs")):
            names = names + ":" + cells
        elif tags == "signs":
            names = names + cells
        cells = np.where(states >= 0, names, np.where(states == UNSEEN, "0", "."))
    if died is not None and dead_state is not None:
        found_dead = died[:, None] == np.arange(states.shape[1])
        cells = cells + "/" + np.where(found_dead, symbols[dead_state - NOT_SAMPLED, None], "0")
    return np.array([" ".join(history) for history in cells.tolist()], object)
