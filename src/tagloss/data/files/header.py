"""Which of a file's first rows is its header."""

import re
import statistics
from collections.abc import Collection, Sequence

from tagloss.base.wording import name_key
from tagloss.data.columns.synonyms import meaning_of

ROWS_SEARCHED = 60

_DATA = re.compile(r"[-+]?\d[\d.,/: +eET-]*")
# These stand beside headers that are numbers, as years are.
_AMONG_NUMBERS = frozenset(
    {"release_year", "year", "released", "history", "ch", "cap_hist", "count", "freq", "frequency"}
    | {"id", "permanent"}
)
_OWN_NAMES = _AMONG_NUMBERS | {"time", "start", "tags_before", "tagger", "cruise", "effort"}
_ALSO_VALUES = frozenset({"lost", "retained"})  # a record may say lost or present
_VAGUE = frozenset({"year", "released", "releases", "recaptured"})

Row = Sequence[str]


def filled(row: Row) -> int:
    return sum(bool(cell.strip()) for cell in row)


def holds_data(row: Row) -> bool:
    return any(_DATA.fullmatch(cell.strip()) for cell in row)


def find_header(rows: Sequence[Row], named: Collection[str]) -> tuple[int, int]:
    """The header's position, and how many of its cells are known names or are `named`."""
    best, most = 0, 0
    for position, row in enumerate(rows):
        known, data = _known_names(row, named), holds_data(row)
        if most > 1 and data and known < 2 and 2 * filled(row) > filled(rows[best]):
            break  # the records have begun
        fuller = known == most > 0 and not data and filled(row) >= 2 * filled(rows[best])
        if known > most or fuller:
            best, most = position, known
    return (best, most) if most else (_first_full_row(rows), 0)


def _known_names(row: Row, named: Collection[str]) -> int:
    keys = {name_key(cell): cell for cell in row if not cell.rstrip().endswith(":")}
    names = set()
    for key, cell in keys.items():
        if key in _OWN_NAMES:
            names.add(key)
        elif key not in named and (meaning := meaning_of(cell)):
            names.add(meaning.name)
    names -= _ALSO_VALUES
    if holds_data(row):
        names &= _AMONG_NUMBERS | {"releases"}
    asked = len((keys.keys() - _OWN_NAMES).intersection(named))
    return asked + len(names) * (asked > 0 or len(names) > 1 or not names <= _VAGUE)


def _first_full_row(rows: Sequence[Row]) -> int:
    """With no known name to go by, a title is told by its few cells."""
    sizes = [filled(row) for row in rows]
    usual = statistics.median_high([size for size in sizes if size] or [0])
    for position, (row, size) in enumerate(zip(rows, sizes, strict=True)):
        unnamed_first = size > 1 and not row[0].strip()
        if size and (size + unnamed_first >= usual or (size > 2 and holds_data(row))):
            return position
    return 0
