"""Columns of millions of tag numbers, examined by their bytes with no Python call for each."""

import string

import numpy as np

from tagloss.base.arrays import Array

LONGEST_SERIAL = 24

_NONZERO, _LETTER, _SEPARATOR, _OTHER = 1, 2, 4, 8
_KIND_OF = {
    **dict.fromkeys("0\0", 0),
    **dict.fromkeys("123456789", _NONZERO),
    **dict.fromkeys(string.ascii_letters, _LETTER),
    **dict.fromkeys(".-", _SEPARATOR),
}
_KINDS = bytes(_KIND_OF.get(chr(code), _OTHER) for code in range(256))
_REMARKS = (b"no", b"lost", b"shed", b"gone", b"missing", b"absent")
_SHORTEST = 3
_WORD = 8  # bytes
_MIXER = np.uint64(0x9E3779B97F4A7C15)


def plain_serials(cells: Array) -> Array:
    """Cells such as A1024 or 985.121012345678. Any other cell needs a closer look."""
    characters = _characters(cells)
    by_character = np.frombuffer(characters.tobytes().translate(_KINDS), np.uint8)
    by_character = by_character.reshape(characters.shape)
    kinds = np.zeros(len(cells), np.uint64)
    for word in by_character.view(np.uint64).T:
        kinds |= word
    for bits in (32, 16, 8):
        kinds |= kinds >> np.uint64(bits)
    kinds = kinds.astype(np.uint8)
    whole = (characters[:, _SHORTEST - 1] > 0) & (characters[:, -1] == 0)
    plain = whole & (kinds & (_NONZERO | _OTHER) == _NONZERO)
    separated = plain & (kinds & _SEPARATOR > 0)
    if separated.any():
        unsure = (by_character[:, :2] == _SEPARATOR).any(axis=1)  # -99 or 1.0
        if any(map(characters.tobytes().lower().__contains__, _REMARKS)):
            unsure |= kinds & _LETTER > 0  # A12-lost
        plain &= ~(separated & unsure)
    return plain


def may_repeat(cells: Array) -> Array:
    """Every cell that has an equal, and now and then another."""
    hashes = np.zeros(len(cells), np.uint64)
    for word in _characters(cells).view(np.uint64).T:
        hashes = (hashes ^ word) * _MIXER
        hashes ^= hashes >> np.uint64(32)
    ordered = np.sort(hashes)
    return np.isin(hashes, np.unique(ordered[1:][ordered[1:] == ordered[:-1]]))


def _characters(cells: Array) -> Array:
    """As (cells, whole words) of bytes, padded with zeros. A cell that fills its row is cut."""
    texts = cells if cells.dtype.kind == "U" else cells.astype(f"U{LONGEST_SERIAL}")
    width = texts.itemsize // 4
    codes = np.ascontiguousarray(texts).view(np.uint32).reshape(len(cells), width)
    characters = np.zeros(
        (len(cells), min(width // _WORD * _WORD + _WORD, LONGEST_SERIAL)), np.uint8
    )
    kept = min(width, characters.shape[1])
    np.minimum(codes[:, :kept], 255, out=characters[:, :kept], casting="unsafe")
    return characters
