"""The one way in: a file of any kind, standard input or a DataFrame, as a table."""

import importlib
import io
import os
import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path

import numpy as np
import pandas as pd

from tagloss.base import limits
from tagloss.base.decoding import checked_encoding, decode
from tagloss.base.errors import InputError, bad_rows_error, choose
from tagloss.base.files import (
    SAVE_AS_CSV,
    XLS_SIGNATURE,
    ZIP_SIGNATURE,
    read_bytes,
    read_standard_input,
)
from tagloss.base.wording import name_key, printable
from tagloss.data.columns.date_parts import require_parts, with_whole_dates
from tagloss.data.columns.repeated import settle_repeats, told_apart
from tagloss.data.columns.roles import ColumnOption
from tagloss.data.files.bare_histories import bare_matrix, bare_table, is_bare, is_bare_matrix
from tagloss.data.files.cell_grid import sheet_option
from tagloss.data.files.delimited import read_grid
from tagloss.data.files.program_mark import (
    GroupsOption,
    group_names,
    history_table,
    is_mark,
    mark_records,
)
from tagloss.data.files.recovery_matrix import is_matrix, matrix_table
from tagloss.data.files.selection import Selection, TextsOption
from tagloss.data.files.surveys import stacked
from tagloss.data.files.table_bounds import grid_table, without_margins
from tagloss.data.numerals import DECIMAL_MARKS, NumberStyle
from tagloss.data.parsing.dates import checked_order
from tagloss.data.table import Column, Source, Table, as_label
from tagloss.data.tags.linking import with_linked_ids
from tagloss.data.tags.per_tag import PER_TAG, with_tags_side_by_side

SheetOption = str | int | Iterable[str] | None

STANDARD_INPUT = "-"
LAYOUTS = ("live", "live-dead", "m-array", "checks", "time-to-loss", PER_TAG)

_OPENING_BYTES, _BLOCK_BYTES = 100_000, 2**22
_PARTS = ("releases", "yearly", "seeding", "reporting", "by-occasion")
_R_DATA = re.compile(rb"RD[ABX][23]\r?\n|[BX]\n[\0-\3]{4}|A\r?\n[23]\r?\n\d{6}\r?\n")
_COMPRESSED = {
    re.compile(rb"\x1f\x8b"): "gzip",
    re.compile(rb"BZh[1-9]1AY&SY"): "bz2",
    re.compile(rb"\xfd7zXZ"): "lzma",
}
_NOT_TABLES = {
    b"\x28\xb5\x2f\xfd": "compressed with zstd",
    b"%PDF": "a PDF document",
    b"<?xml": "XML",
    b"<html": "a web page",
    b"<!DOCTYPE": "a web page",
}


@dataclass(frozen=True)
class Loader:
    """The options that say what cannot be told from a file."""

    sheets: Mapping[str, list[str]] = field(default_factory=dict)  # by part; "" is the main table
    encoding: str | None = None
    decimal: str | None = None
    selection: Selection = field(default_factory=Selection)
    layout: str | None = None

    @classmethod
    def of(
        cls,
        column: ColumnOption,
        sheet: SheetOption,
        encoding: str | None,
        decimal: str | None,
        *,
        ignore: TextsOption = None,
        where: TextsOption = None,
        given: ColumnOption = None,
        layout: str | None = None,
        date_order: str | None = None,
    ) -> "Loader":
        marks = {mark: name for name, mark in DECIMAL_MARKS.items()}
        return cls(
            _sheets(sheet),
            checked_encoding(encoding) if encoding else None,
            DECIMAL_MARKS[choose("--decimal", marks.get(decimal, decimal), DECIMAL_MARKS)]
            if decimal
            else None,
            Selection.of(where, ignore, given, column, checked_order(date_order)),
            choose("--layout", name_key(str(layout)).replace("_", "-"), LAYOUTS)
            if layout
            else None,
        )

    @property
    def named(self) -> frozenset[str]:
        """The keys of the headers that options name, which help to find the header row."""
        return frozenset(map(name_key, self.selection.headers))

    def load(self, source: Source, part: str = "", groups: GroupsOption = None) -> Table:
        """`part` names a table other than the main one, whose rows and columns are all kept."""
        if isinstance(source, Table):
            return source
        table = self._as_written(source, part, groups)
        if part:
            return settle_repeats(table, ())
        headers_of = self.selection.headers_of
        table = with_tags_side_by_side(self._settled(table)[0], headers_of)
        return with_linked_ids(table, headers_of)

    def load_both(self, data: Source, releases: Source) -> tuple[Table, Table]:
        """Recoveries and their releases. An option serves whichever has the column."""
        if isinstance(data, Table) and isinstance(releases, Table):
            return data, releases
        if all(isinstance(source, str) and source == STANDARD_INPUT for source in (data, releases)):
            raise InputError("Standard input can hold only one table. Give the other as a file.")
        table, released = self._settled(
            self._as_written(data, ""), self._as_written(releases, "releases")
        )
        headers_of = self.selection.headers_of
        released = with_tags_side_by_side(released, headers_of, "releases")
        return with_tags_side_by_side(table, headers_of, "recoveries", released), released

    def _settled(self, *tables: Table) -> list[Table]:
        headers_of = self.selection.headers_of
        require_parts(headers_of, *tables)
        with_roles = set(map(name_key, headers_of.values()))
        return [
            replace(
                with_whole_dates(settle_repeats(table, with_roles), headers_of),
                layout=self.layout or table.layout,
            )
            for table in self.selection.apply(*tables)
        ]

    def _as_written(self, source: Source, part: str, groups: GroupsOption = None) -> Table:
        if isinstance(source, Table):
            return source
        if isinstance(source, pd.DataFrame):
            self._refuse_unused("the DataFrame", part, group_names(groups))
            table = _from_frame(source, self.decimal)
        elif isinstance(source, str | os.PathLike):
            table = self._from_file(source, part, group_names(groups))
        else:
            raise InputError(
                f"The data must be a path or a pandas DataFrame, not {type(source).__name__}."
            )
        _require_records(table)
        return table

    def _from_file(self, path: str | os.PathLike[str], part: str, groups: list[str]) -> Table:
        piped = path == STANDARD_INPUT
        source = "standard input" if piped else str(Path(path))
        name = printable(source)
        content = (
            read_standard_input(name) if piped else read_bytes(Path(path), name, "CSV or Excel")
        )
        if content.startswith((ZIP_SIGNATURE, XLS_SIGNATURE)):
            from tagloss.data.files.workbooks import read_sheets

            self._refuse_unused(name, None, groups)
            sheets, decimal = self.sheets.get(part, []), self.decimal or "."
            grids = read_sheets(name, content, sheets, part, self.named, decimal)
            tables = {
                sheet: grid_table(grid, source, self.decimal) for sheet, grid in grids.items()
            }
            return stacked(tables) if len(tables) > 1 else tables.popitem()[1]
        content = _decompressed(name, content)
        if _R_DATA.match(content):
            self._refuse_unused(name, None, groups)
            return self._from_r(content, source, part)
        for signature, kind in _NOT_TABLES.items():
            if content.startswith(signature):
                raise InputError(f"{name} is {kind}, not a table. {SAVE_AS_CSV}")
        decoded = decode(content, name, SAVE_AS_CSV, self.encoding)
        content = decoded.content
        opening = content[:_OPENING_BYTES].decode(errors="ignore")
        marked = is_mark(opening)
        self._refuse_unused(name, part, [] if marked else groups)
        if marked:
            records, labels = mark_records(content.decode(), name)
            table = (matrix_table if is_matrix(records) else history_table)(
                records, source, groups or labels
            )
        elif self.layout == "m-array" and not part and is_bare_matrix(opening):
            table = bare_matrix(content.decode(), source)
        elif is_bare(opening):
            table = bare_table(content.decode(), source)
        else:
            table = grid_table(read_grid(name, content, self.named), source, self.decimal)
        notes, warnings = (*decoded.notes, *table.notes), (*decoded.warnings, *table.warnings)
        return replace(table, notes=notes, warnings=warnings)

    def _from_r(self, content: bytes, source: str, part: str) -> Table:
        from tagloss.data.files.r_data import read_r_data

        name, objects = printable(source), self.sheets.get(part, [])
        wanted = objects[0] if objects else None
        if len(objects) > 1:
            raise InputError(f"--sheet names several objects of {name}. Only one can be read.")
        frame, notes = read_r_data(name, content, wanted, sheet_option(part), self.encoding)
        table = replace(_from_frame(frame, self.decimal), source=source, notes=tuple(notes))
        return without_margins(table) if table.columns else table

    def _refuse_unused(self, name: str, part: str | None, groups: list[str]) -> None:
        if groups:
            raise InputError(
                "--groups names the groups of a MARK file. A table's columns have names."
            )
        if part in self.sheets:
            raise InputError(
                f"--sheet is for workbooks and R files, and {name} is neither. For another table, "
                "write --sheet releases=NAME or --sheet yearly=NAME."
            )


def _sheets(option: SheetOption) -> dict[str, list[str]]:
    given = option if isinstance(option, Iterable) and not isinstance(option, str) else [option]
    sheets: dict[str, list[str]] = {}
    for text in (
        as_label(sheet) if isinstance(sheet, float) else str(sheet)
        for sheet in given
        if sheet is not None
    ):
        part, equals, name = text.partition("=")
        part, name = (part.lower(), name) if equals and part.lower() in _PARTS else ("", text)
        sheets.setdefault(part, []).append(name)
    return sheets


def _decompressed(name: str, content: bytes) -> bytes:
    """R compresses its files, and a CSV file may come so too."""
    module = next((m for signature, m in _COMPRESSED.items() if signature.match(content)), None)
    if module is None:
        return content
    most, blocks, size = limits.MOST_UNPACKED_BYTES, [], 0
    try:
        with importlib.import_module(module).open(io.BytesIO(content)) as stream:
            while size <= most and (block := stream.read(_BLOCK_BYTES)):
                blocks.append(block)
                size += len(block)
    except Exception:  # each module has errors of its own
        raise InputError(
            f"{name} is compressed, and is damaged or cut short. Copy or save it again."
        ) from None
    limits.require_within(name, size, most, "bytes or more unpacked", "Save a smaller table.")
    return b"".join(blocks)


def _require_records(table: Table) -> None:
    name = printable(table.source)
    if len(table.rows) == 0 and table.problems:
        raise bad_rows_error(table.source, table.problems, skippable=False)
    if len(table.rows) == 0 or not table.columns:
        raise InputError(f"{name} is empty below its header. Add a row for each record.")
    limits.require_shape(name, len(table.rows), len(table.columns))


def _from_frame(frame: pd.DataFrame, decimal: str | None) -> Table:
    columns = []
    for header, series in frame.items():
        dtype = series.dtype
        categorical, numeric = isinstance(dtype, pd.CategoricalDtype), dtype.kind in "iuf"
        columns.append(
            Column(
                str(header).strip(),
                series.to_numpy(dtype=None if numeric else object, copy=True),
                holds_text=categorical,
                level_order=tuple(map(as_label, series.cat.categories)) if categorical else (),
                style=NumberStyle(None if numeric else decimal),
            )
        )
    numbered = frame.index.dtype.kind in "iu" and frame.index.is_unique
    rows = frame.index.to_numpy(copy=True) if numbered else np.arange(len(frame))
    return Table("the DataFrame", rows, tuple(told_apart(columns)))
