"""A data frame or matrix from one of R's .rda, .RData and .rds files.

rdata parses the file into inert objects. Only vectors are taken from those, so no code in it runs.
"""

import io
import re
import struct
import warnings
from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd
from rdata.parser import DEFAULT_ALTREP_MAP, RObject, RObjectType
from rdata.parser._xdr import ParserXDR

from tagloss.base import limits
from tagloss.base.arrays import Array
from tagloss.base.errors import InputError
from tagloss.base.wording import listed, printable, quoted, suggestion
from tagloss.data.table import as_label

_SAVE_AGAIN = "In R, save just the data frame, with saveRDS(x, file) or write.csv(x, file)."
_VECTORS = (RObjectType.LGL, RObjectType.INT, RObjectType.REAL, RObjectType.STR)
_TEXT, _LATIN_1 = RObjectType.CHAR.value, 1 << 14
_NUMBER, _THOUSANDS = re.compile(r"[\d.,\s]*"), re.compile(r"\d[,\s]\d{3}")
_YEAR = re.compile(r"(19|20)\d\d")
_MOST_LIST_ITEMS = 1_000_000
_DEEPEST_LIST = 2
_DAYS_IN = {"secs": 1 / 86400, "mins": 1 / 1440, "hours": 1 / 24, "days": 1, "weeks": 7}


class _LimitedParser(ParserXDR):
    """A few bytes can declare a vector of any length, so each length is checked before the work."""

    def __init__(self, content: bytes, name: str, encoding: str | None) -> None:
        expanders = {
            **DEFAULT_ALTREP_MAP,
            b"compact_intseq": self._sequence,
            b"compact_realseq": self._sequence,
            b"deferred_string": lambda state: (state.value[0].info, state.value[0].value),
        }
        super().__init__(memoryview(content), expand_altrep=True, altrep_constructor_dict=expanders)
        self._name, self._encoding, self._values, self._items = name, encoding, 0, 0

    def _count_values(self, length: int) -> None:
        self._values += length
        unit = "values of text or of sequences"
        limits.require_within(self._name, self._values, limits.MOST_SHEET_CELLS, unit, _SAVE_AGAIN)

    def _sequence(self, state: RObject) -> tuple[Any, Array]:
        """Such as 1:10. rdata would also cut short one that descends."""
        length, start, step = state.value
        self._count_values(abs(int(length)))
        return state.info, start + step * np.arange(int(length))

    def _parse_vector_value(self, reference_list: Any, bytecode_rep_list: Any = None) -> list[Any]:
        length, opening = self.parse_int(), self.file.read(4)
        self.file.seek(-len(opening), io.SEEK_CUR)
        if length > 0 and opening[-1] == _TEXT:
            self._count_values(length)
            return [self._text() for _ in range(length)]
        self._items += max(length, 0)
        limits.require_within(self._name, self._items, _MOST_LIST_ITEMS, "list items", _SAVE_AGAIN)
        return [self.parse_R_object(reference_list, bytecode_rep_list) for _ in range(length)]

    def _text(self) -> str | None:
        """As a plain string: rdata's own objects take forty times the memory."""
        flags, size = struct.unpack(">2i", self.file.read(8))
        if size < 0:
            return None
        text = self.file.read(size)
        try:
            return text.decode("cp1252" if flags & _LATIN_1 else "utf-8")
        except UnicodeDecodeError:
            return text.decode(self._encoding or "cp1252", "replace")


def read_r_data(
    name: str, content: bytes, wanted: str | None, option: str, encoding: str | None
) -> tuple[pd.DataFrame, list[str]]:
    """The table, with R's row numbers, and notes. `content` has been decompressed."""
    is_workspace = content.startswith(b"RD")
    body = content[len(b"RDX3\n") :] if is_workspace else content
    if not body.startswith(b"X\n"):
        raise InputError(f"{name} is an R file in a format other than R's default. {_SAVE_AGAIN}")
    try:
        with warnings.catch_warnings(action="ignore"):
            top = _LimitedParser(body[2:], name, encoding).parse_all().object
        objects = _pairs(top) if is_workspace else {"": top}
        tables = dict(pair for key, value in objects.items() for pair in _tables_in(key, value))
        chosen = _choose(name, list(tables), wanted, option)
        notes = [f"Read the object {quoted(chosen)} of {name}."] if chosen else []
        return _frame(name, tables[chosen], notes), notes
    except InputError:
        raise
    except Exception as error:  # rdata raises whatever a damaged file leads to
        raise InputError(
            f"{name} looks like an R data file, but cannot be read "
            f"({printable(str(error)[:80]) or type(error).__name__}). {_SAVE_AGAIN}"
        ) from None


def _pairs(pairlist: RObject | None) -> dict[str, RObject]:
    pairs = {}
    while pairlist is not None and pairlist.info.type == RObjectType.LIST and pairlist.tag:
        symbol = pairlist.tag.referenced_object or pairlist.tag
        pairs[symbol.value.value.decode(errors="replace")], pairlist = pairlist.value
    return pairs


def _attribute(value: RObject, name: str) -> list[Any]:
    attribute = _pairs(value.attributes).get(name)
    return [] if attribute is None or attribute.value is None else list(attribute.value)


def _tables_in(name: str, value: RObject, depth: int = 0) -> Iterator[tuple[str, RObject]]:
    """Those in a list are named as R names them, as in study$captures."""
    if "data.frame" in _attribute(value, "class") or _is_matrix(value) or _is_histories(value):
        yield name, value
    elif value.info.type == RObjectType.VEC and depth < _DEEPEST_LIST:
        keys = _attribute(value, "names") or range(1, len(value.value) + 1)
        for key, item in zip(keys, value.value, strict=True):
            yield from _tables_in(f"{name}${key}".removeprefix("$"), item, depth + 1)


def _is_matrix(value: RObject) -> bool:
    return value.info.type in _VECTORS and len(_attribute(value, "dim")) == 2


def _is_histories(value: RObject) -> bool:
    texts = value.value if value.info.type == RObjectType.STR else []
    return len(texts) > 1 and all(t and len(t) > 1 and not t.strip("01.") for t in texts)


def _choose(name: str, tables: list[str], wanted: str | None, option: str) -> str:
    if not tables:
        raise InputError(f"{name} holds no data frame or matrix. {_SAVE_AGAIN}")
    if wanted is None and len(tables) == 1:
        return tables[0]
    if wanted is None:
        raise InputError(
            f"{name} holds several tables: {listed(map(quoted, tables), 30)}. Say which to read, "
            f"as in {option}{printable(tables[0].rpartition('$')[2])}."
        )
    keys = {str(number): table for number, table in enumerate(tables, 1)}
    for spelled in (lambda table: table.rpartition("$")[2].casefold(), str.casefold, str):
        keys |= {spelled(table): table for table in reversed(tables)}
    if (chosen := keys.get(wanted, keys.get(wanted.casefold()))) is None:
        raise InputError(
            f"{name} has no table named {quoted(wanted)}.{suggestion(wanted, tables)} It holds "
            f"{listed(map(quoted, filter(None, tables)), 30) or 'one, which needs no --sheet'}."
        )
    return chosen


def _frame(name: str, table: RObject, notes: list[str]) -> pd.DataFrame:
    if table.info.type == RObjectType.VEC:
        parts = list(zip(_attribute(table, "names"), table.value, strict=True))
        row_names = _attribute(table, "row.names")
    else:
        parts, margins = [("" if _is_matrix(table) else "history", table)], _margins(table)
        row_names = margins[0]
    columns = []
    for header, vector in parts:
        if vector.info.type in _VECTORS:
            columns += _columns(name, header or "", vector, notes)
        elif "POSIXlt" in _attribute(vector, "class"):
            columns.append((header, _as_text(_times_in_parts(vector))))
        else:
            notes.append(f"The column {quoted(header)} is not a plain vector, and was left out.")
    if any(isinstance(label, str) and not label.isdigit() for label in row_names[:100]):
        columns.append(("row_name", np.array(row_names, object)))
    elif _is_matrix(table) and row_names and all(map(_YEAR.fullmatch, row_names)):
        columns.append(("year", np.array(row_names, object)))
    size = len(columns[0][1]) if columns else 0
    limits.require_shape(name, size, len(columns))
    frame = pd.DataFrame({at: values for at, (_, values) in enumerate(columns)})
    frame = frame.set_axis([header for header, _ in columns], axis="columns")
    return frame.set_axis(pd.RangeIndex(1, size + 1))


def _margins(matrix: RObject) -> list[list[Any]]:
    """The names of its rows and of its columns, either of which may be empty."""
    # R may still hold as numbers the names that were given as numbers.
    margins = (
        () if names.value is None else names.value for names in _attribute(matrix, "dimnames")
    )
    return [[as_label(name) for name in names] for names in margins] or [[], []]


def _columns(name: str, header: str, vector: RObject, notes: list[str]) -> list[tuple[str, Any]]:
    values = _values(header, vector, notes)
    if header == "time" and "difftime" in _attribute(vector, "class"):
        notes.append("R gives the unit of 'time', so it was read as the column days.")
        header = "days"
    if not _is_matrix(vector):
        return [(header, values)]
    rows, width = map(int, _attribute(vector, "dim"))
    limits.require_shape(name, rows, width)
    names = _margins(vector)[1] or [f"{'' if header else 'V'}{n}" for n in range(1, width + 1)]
    return [
        (f"{header}.{label}".removeprefix("."), values[at * rows : (at + 1) * rows])
        for at, label in enumerate(names)
    ]


def _values(header: str, vector: RObject, notes: list[str]) -> Any:
    kinds, values = _attribute(vector, "class"), vector.value
    if vector.info.type == RObjectType.STR:
        return np.array(values, dtype=object)
    if "integer64" in kinds:  # whole numbers in the bits of doubles, as PIT numbers often are
        whole = np.asarray(values).view(np.int64)
        return np.where(whole == np.iinfo(np.int64).min, "", whole.astype(str)).astype(object)
    numbers = np.ma.filled(np.ma.asarray(values).astype(float), np.nan)
    if "factor" in kinds:
        levels = [
            str(level) if level is not None else "NA" for level in _attribute(vector, "levels")
        ]
        codes = np.nan_to_num(numbers).astype(int) - 1
        if all(map(_NUMBER.fullmatch, levels)) and any(map(_THOUSANDS.search, levels)):
            return np.array([*levels, ""], object)[codes]  # R could not read 1,030 as a number
        return pd.Categorical.from_codes(codes, pd.Index(levels))
    if "Date" in kinds:
        return _as_text(pd.to_datetime(np.floor(numbers), unit="D", errors="coerce"))
    if "POSIXct" in kinds:
        return _as_text(_local_times(numbers, next(iter(_attribute(vector, "tzone")), "")))
    if "difftime" in kinds and (unit := _attribute(vector, "units")[0]) != "days":
        notes.append(f"{quoted(header)} was converted from {unit} to days.")
        return numbers * _DAYS_IN[unit]
    return numbers


def _local_times(seconds: Array, zone: str | None) -> pd.DatetimeIndex:
    times = pd.to_datetime(seconds, unit="s", utc=True, errors="coerce")
    if zone:
        return times.tz_convert(zone).tz_localize(None)
    # The zone was that of its owner's machine. Dates alone were midnight there, summer and winter.
    dates_alone = len(np.unique(seconds[np.isfinite(seconds)] % 86400)) <= 2
    return (times.round("D") if dates_alone else times).tz_localize(None)


def _times_in_parts(parts: RObject) -> pd.DatetimeIndex:
    """What strptime returns: a list that counts years from 1900, and months from 0."""
    second, minute, hour, day, month, year = (_values("", part, []) for part in parts.value[:6])
    fields = {"year": year + 1900, "month": month + 1, "day": day}
    days = pd.to_datetime(pd.DataFrame(fields), errors="coerce")
    return pd.DatetimeIndex(days + pd.to_timedelta(3600 * hour + 60 * minute + second, unit="s"))


def _as_text(times: pd.DatetimeIndex) -> Array:
    codes, distinct = pd.factorize(times)
    texts = [f"{time:%Y-%m-%d %H:%M:%S}".removesuffix(" 00:00:00") for time in distinct]
    return np.array([*texts, ""], object)[codes]
