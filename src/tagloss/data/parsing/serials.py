"""Which cells are plainly a tag's number, told from their bytes without a Python call for each."""

import numpy as np

from tagloss.base.arrays import Array

_NONZERO, _LETTER, _SEPARATOR, _OTHER = 1, 2, 4, 8
_KINDS = np.full(256, _OTHER, dtype=np.uint8)
for _characters, _kind in (
    (b"0\n", 0),
    (b"123456789", _NONZERO),
    (bytes([*range(ord("A"), ord("Z") + 1), *range(ord("a"), ord("z") + 1)]), _LETTER),
    (b".-", _SEPARATOR),
):
    _KINDS[list(_characters)] = _kind
_REMARKS = (b"no", b"lost", b"shed", b"gone", b"missing", b"absent")
_SHORTEST = 3


def plain_serials(cells: Array) -> Array:
    """Cells such as A1024 or 985.121012345678. Any other cell needs a closer look."""
    try:
        text = "\n".join([*cells.tolist(), ""]).encode()
    except (TypeError, UnicodeError):  # not all of them are text
        return np.zeros(len(cells), dtype=bool)
    codes = np.frombuffer(text, np.uint8)
    ends = np.flatnonzero(codes == ord("\n"))
    if len(ends) != len(cells):
        return np.zeros(len(cells), dtype=bool)
    starts = np.concatenate([[0], ends[:-1] + 1])
    by_byte = np.frombuffer(text.translate(_KINDS.tobytes()), np.uint8)
    kinds = np.bitwise_or.reduceat(by_byte, starts)
    plain = (kinds & (_NONZERO | _OTHER) == _NONZERO) & (ends - starts >= _SHORTEST)
    separated = plain & (kinds & _SEPARATOR > 0)
    if separated.any():
        first = starts[separated]
        unsure = (by_byte[first] == _SEPARATOR) | (by_byte[first + 1] == _SEPARATOR)  # -99 or 1.0
        if any(map(text.lower().__contains__, _REMARKS)):
            unsure |= kinds[separated] & _LETTER > 0  # A12-lost
        plain[separated] = ~unsure
    return plain
