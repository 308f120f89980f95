"""The four notations of a history, and the states that they stand for."""

import re
from collections.abc import Mapping

import numpy as np

from tagloss.base.arrays import Array
from tagloss.base.errors import InputError, choose
from tagloss.base.wording import quoted

NOT_SAMPLED, UNSEEN, BOTH, FIRST, SECOND, NEITHER, UNREAD = range(-2, 5)
# One of two tags was read as on or off, and the other was not read.
FIRST_ON, FIRST_OFF, SECOND_ON, SECOND_OFF = range(5, 9)
# By state, as bits: the tags seen to be on, and those that were read. The two negative states
# index from the end.
TAGS_OF = np.array([0b11, 0b10, 0b01, 0b00, 0b00, 0b10, 0b00, 0b01, 0b00, 0b00, 0b00])
READ_OF = np.array([0b11, 0b11, 0b11, 0b11, 0b00, 0b10, 0b10, 0b01, 0b01, 0b00, 0b00])

_UNREAD = dict.fromkeys(("??", "UU"), UNREAD)
STATES = {
    "plain": {"0": UNSEEN, "1": FIRST},
    "pairs": {"00": UNSEEN, "11": BOTH, "10": FIRST, "01": SECOND, "1X": FIRST, "X1": FIRST}
    | {"BB": NEITHER, **_UNREAD},
    "counts": {"0": UNSEEN, "2": BOTH, "1": FIRST, "B": NEITHER, "?": UNREAD, "U": UNREAD},
    "signs": {"0": UNSEEN, "++": BOTH, "+-": FIRST, "-+": SECOND, "--": NEITHER, **_UNREAD},
}
_SEPARATOR = re.compile(r"\s*[,;\s]\s*")
_OF_HISTORIES, _OF_ANIMALS = 0.1, 0.03


def split(history: str, symbols: str) -> list[str]:
    """A symbol for each occasion. Between separators, a pair may have lost its leading zero."""
    text = history.strip(" '\"").upper()
    words = _SEPARATOR.split(text) if "," in text or ";" in text else text.split() or [""]
    if len(words) > 1:
        return [word.zfill(2) for word in words] if symbols == "pairs" else words
    pattern = {"pairs": "..?", "signs": "0|..?"}.get(symbols, ".")
    return re.findall(pattern, words[0])


def regains(states: Array, *, retagging: bool) -> Array:
    """Whether each history has a tag that the animal cannot have been let go with."""
    carried = np.full(len(states), -1)  # not yet tagged
    wrong = np.zeros(len(states), dtype=bool)
    for state in states.T:
        read, tags = (state != UNSEEN) & (state != UNREAD), TAGS_OF[state]
        wrong |= read & (tags & ~carried > 0)
        carried = np.where(read & ((carried < 0) | (not retagging)), tags, carried)
    return wrong


def tell_symbols(animals: Mapping[str, float], asked: str | None, source: str) -> str:
    """`animals` has the number with each history."""
    histories = [history for history in animals if history] or ["0"]
    if asked:
        return choose("--symbols", asked, STATES)

    upper = [history.upper() for history in histories]

    def share(pattern: str) -> float:
        return sum(map(bool, map(re.compile(pattern).search, upper))) / len(upper)

    if share(r"\+[-+]|-\+") > 0.5:
        return "signs"
    if share(r"[,;\s]") > 0.5:
        return "pairs" if share(r"[01X]{2}") > 0.5 else "counts" if share("[2B?U]") else "plain"
    if share("[2]") or (share("[B?U]") and not share(r"BB|UU|\?\?|X")):
        return "counts"
    if share("[XB?U]"):
        return "pairs"
    length = max(map(len, histories))
    whole = [history for history in histories if re.fullmatch(f"[01]{{{length}}}", history)]
    if length % 2 or length < 4 or not whole:
        return "plain"
    states = np.array([[STATES["pairs"][pair] for pair in split(h, "pairs")] for h in whole])
    # Neither a few slips nor replaced tags may rule out pairs.
    wrong, weights = regains(states, retagging=True), np.array([animals[h] for h in whole])
    if wrong.mean() > _OF_HISTORIES and weights @ wrong > _OF_ANIMALS * weights.sum():
        return "plain"
    raise InputError(
        f"In {source}, a history such as {quoted(whole[-1])} could be {length} occasions of seen "
        f"or not, or {length // 2} occasions of two tags. Say which with --symbols plain or "
        "--symbols pairs."
    )
