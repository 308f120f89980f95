"""An xlsx or ods file, checked for size and mended before calamine opens it.

calamine lays out a whole sheet in memory, whatever its size, and reads an error cell as a blank,
which in a column of tag numbers would be a lost tag.
"""

import io
import re
import zipfile
from dataclasses import replace
from datetime import date
from xml.etree import ElementTree

import numpy as np

from tagloss.base import limits
from tagloss.base.errors import InputError
from tagloss.data.files.sheet_extent import TOO_LARGE, Place, Scanned, SheetExtent, measure

UNREADABLE = "#ERROR!"
DAYS_FROM_1900_TO_1904 = 1462

_PARTS = (".xml", ".rels", "mimetype")
_PLACE = re.compile(rb"""\sr\s*=\s*["']([A-Za-z]*)(\d+)["'][^<>]*(?<!/)>""")
_CELL_NAMED = rb"""<((?:\w+:)?c)\s(?:[^<>]*\s)?r\s*=\s*["'](?:%s)["'][^<>]*(?<!/)>.*?</\1>"""
_FROM_1904 = re.compile(rb"""date1904\s*=\s*["'](?:1|true)["']""")
_UNPLACED = re.compile(rb"<(?:\w+:)?c(?![^<>]*\sr\s*=)[\s>]")
_ERROR_TYPE = re.compile(rb'(<(?:\w+:)?c\s[^<>]*?\bt=")e"')
_UNCALCULATED = re.compile(
    rb'<c (r="\w+")(?![^<>]*t="str")[^<>]*><f[^<]*(?:</f>)?(?:<v ?/>|<v></v>)?</c>'
)
_STYLED_NUMBER = re.compile(rb'<c (r="\w+") s="(\d+)"(?: t="n")?><v>(\d+)</v>')
_ZEROS_FORMAT = re.compile(rb'<numFmt numFmtId="(\d+)" formatCode="(0{2,30})"')
_ODS_TAG = re.compile(rb"<table:(table|table-row|table-cell|covered-table-cell)([\s/][^<>]*)?>")
_ODS_REPEAT = re.compile(rb"""number-(?:rows|columns)-repeated\s*=\s*["']\+?(\d+)""")
_ODS_SPAN = re.compile(rb"""number-(rows|columns)-spanned\s*=\s*["'](\d+)""")
_ODS_ORIGIN = re.compile(rb"""<table:null-date[^<>]*date-value=["'](\d{4}-\d\d-\d\d)""")
_ODS_BLANK = b'<table:table-cell table:number-columns-repeated="%d"/>'
_ODS_ERROR = re.compile(rb'<table:table-cell [^<>]*value-type="error"[^<>]*>')


def mended_package(name: str, content: bytes) -> Scanned:
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        # zipfile stops at the size that an entry declares, so a false one gains nothing.
        size = sum(entry.file_size for entry in archive.infolist())
        limits.require_within(name, size, limits.MOST_UNPACKED_BYTES, "bytes unpacked", TOO_LARGE)
        parts = {
            entry.filename: archive.open(entry).read(entry.file_size)
            for entry in archive.infolist()
            if entry.filename.lower().endswith(_PARTS)
        }
    spelled = {part.lower(): part for part in parts}
    if ods := spelled.get("content.xml"):
        shift = _ods_shift(parts[ods])
        parts[ods], sheets = _mended_ods(name, parts[ods])
    elif workbook := spelled.get("xl/workbook.xml"):
        shift = DAYS_FROM_1900_TO_1904 if _FROM_1904.search(parts[workbook]) else 0
        widths, extents = _zero_padded_styles(parts.get("xl/styles.xml", b"")), {}
        for part in [part for part, xml in parts.items() if b"sheetData" in xml]:
            xml, extents[part.lower()] = _without_strays(parts[part])
            parts[part] = _mended_sheet(xml, widths)
        relations = parts[spelled["xl/_rels/workbook.xml.rels"]]
        sheets = [extents.pop(p, SheetExtent()) for p in _sheet_parts(parts[workbook], relations)]
        for unlisted in extents.values():
            unlisted.require_modest(name)
    else:
        raise InputError(
            f"{name} is an archive, or a workbook of another kind than xlsx, xls or ods. Unpack "
            "it, or save it as xlsx."
        )
    with zipfile.ZipFile(packed := io.BytesIO(), "w") as mended:
        for part, xml in parts.items():
            mended.writestr(part, xml)
    return Scanned(packed.getvalue(), sheets, shift)


def _sheet_parts(workbook: bytes, relations: bytes) -> list[str]:
    """The name of each sheet's part of the archive, in the workbook's order."""
    targets = {r.get("Id"): r.get("Target", "") for r in ElementTree.fromstring(relations)}
    ids = [
        next((value for key, value in sheet.attrib.items() if key.endswith("}id")), "")
        for sheet in ElementTree.fromstring(workbook).iterfind("{*}sheets/{*}sheet")
    ]
    paths = (targets.get(key, "").lower().removeprefix("/").removeprefix("xl/") for key in ids)
    return [f"xl/{path}" for path in paths]


def _without_strays(xml: bytes) -> tuple[bytes, SheetExtent]:
    """A cell with only a format closes itself, and does not count."""
    references = _PLACE.findall(xml)
    cells = [reference for reference in references if reference[0]]
    column_of = {letters: _column_number(letters) for letters in {cell[0] for cell in cells}}
    places = np.array([(int(row) - 1, column_of[letters]) for letters, row in cells], np.int64)
    extent, stray = measure(*[places.reshape(-1, 2)] * 2)
    if stray.any():
        names = b"|".join(b"".join(cells[at]) for at in np.flatnonzero(stray))
        xml, removed = re.subn(_CELL_NAMED % names, b"", xml, flags=re.DOTALL)
        if removed < stray.sum():
            extent = SheetExtent(*(places.max(axis=0) + 1).tolist())
    if _UNPLACED.search(xml):  # such a cell follows the one before it
        counts = [len(_UNPLACED.findall(row)) for row in xml.split(b"row>")]
        extent.rows = max(len(counts), *(int(row) for _, row in references), 0)
        extent.columns += max(counts)
    return xml, extent


def _column_number(letters: bytes) -> int:
    digits = letters.upper()[:9][::-1]
    return sum((code - 64) * 26**power for power, code in enumerate(digits)) - 1


def _mended_ods(name: str, xml: bytes) -> tuple[bytes, list[SheetExtent]]:
    """All its sheets are laid out at once, so each must be modest."""
    sheets, blanked = [], []
    for cells, merged in _ods_sheets(xml):
        bounds = np.array([cell[:4] for cell in cells], dtype=np.int64).reshape(-1, 4)
        extent, stray = measure(bounds[:, :2], bounds[:, 2:])
        extent.require_modest(name)
        sheets.append(replace(extent, merged=merged))
        blanked += [cells[at][4] for at in np.flatnonzero(stray)]
    for start in reversed(blanked):
        opening = xml[start : xml.index(b">", start) + 1]
        closing = b"</%s>" % re.split(rb"[\s/>]", opening[1:])[0]
        end = (
            start + len(opening)
            if opening.endswith(b"/>")
            else xml.index(closing, start) + len(closing)
        )
        xml = xml[:start] + _ODS_BLANK % _ods_times(opening) + xml[end:]
    return _ODS_ERROR.sub(_ods_error, xml) if b'"error"' in xml else xml, sheets


def _ods_sheets(xml: bytes) -> list[tuple[list[tuple[int, ...]], list[tuple[Place, Place]]]]:
    """For each sheet, its cells' first and last places with their offsets, and its merged cells."""
    sheets: list[tuple[list[tuple[int, ...]], list[tuple[Place, Place]]]] = []
    top = row = column = 0
    for tag in _ODS_TAG.finditer(xml):
        times = _ods_times(tag[0])
        if tag[1] == b"table":
            sheets.append(([], []))
            row = 0
        elif tag[1] == b"table-row":
            top, row, column = row, row + times, 0
        else:
            cells, merged = sheets[-1]
            if b"value" in tag[0] or b"formula" in tag[0]:
                cells.append((top, column, row - 1, column + times - 1, tag.start()))
            if b"spanned" in tag[0]:
                spans = {kind: int(size) - 1 for kind, size in _ODS_SPAN.findall(tag[0])}
                last = (top + spans.get(b"rows", 0), column + spans.get(b"columns", 0))
                merged.append(((top, column), last))
            column += times
    return sheets


def _ods_times(tag: bytes) -> int:
    repeat = _ODS_REPEAT.search(tag)
    return min(int(repeat[1]), 2**31) if repeat else 1


def _ods_shift(xml: bytes) -> int:
    origin = _ODS_ORIGIN.search(xml)
    return (date.fromisoformat(origin[1].decode()) - date(1899, 12, 30)).days if origin else 0


def _ods_error(cell: re.Match[bytes]) -> bytes:
    """Without a value of its own, the cell is read as the text that it shows."""
    opening = b'<table:table-cell table:number-columns-repeated="%d" office:value-type="string">'
    return cell[0] if cell[0].endswith(b"/>") else opening % _ods_times(cell[0])


def _zero_padded_styles(styles: bytes) -> dict[int, int]:
    """The styles that show 7 as 007, with their number of digits."""
    zeros = {number: len(code) for number, code in _ZEROS_FORMAT.findall(styles)}
    cells = styles.partition(b"<cellXfs")[2].partition(b"</cellXfs>")[0]
    formats = (re.search(rb'numFmtId="(\d+)"', xf) for xf in cells.split(b"<xf")[1:])
    return {at: zeros[used[1]] for at, used in enumerate(formats) if used and used[1] in zeros}


def _mended_sheet(xml: bytes, widths: dict[int, int]) -> bytes:
    def padded(cell: re.Match[bytes]) -> bytes:
        width = widths.get(int(cell[2]), 0)
        exact = len(cell[3]) <= 15
        text = b'<c %s t="str"><v>%s</v>' % (cell[1], cell[3].zfill(width))
        return text if width and exact else cell[0]

    if b't="e"' in xml:
        xml = _ERROR_TYPE.sub(rb'\1str"', xml)
    if b"<f" in xml:
        xml = _UNCALCULATED.sub(rb'<c \1 t="str"><v>%s</v></c>' % UNREADABLE.encode(), xml)
    return _STYLED_NUMBER.sub(padded, xml) if widths else xml
