"""An xlsx or ods file, checked for size and mended before calamine opens it.

calamine lays out a whole sheet in memory, whatever its size, and reads an error cell as a blank,
which in a column of tag numbers would be a lost tag.
"""

import io
import re
import zipfile

from tagloss.base import limits
from tagloss.base.errors import InputError

UNREADABLE = "#ERROR!"

_TOO_LARGE = "Delete any stray cells far from the table, or save the sheet as 'CSV UTF-8'."
_PARTS = (".xml", ".rels", "mimetype")
_PLACE = re.compile(rb"""\sr\s*=\s*["']([A-Za-z]*)(\d+)["'][^<>]*(?<!/)>""")
_UNPLACED = re.compile(rb"<(?:\w+:)?c(?![^<>]*\sr\s*=)[\s>]")
_ERROR_TYPE = re.compile(rb'(<(?:\w+:)?c\s[^<>]*?\bt=")e"')
_UNCALCULATED = re.compile(
    rb'<c (r="\w+")(?![^<>]*t="str")[^<>]*><f[^<]*(?:</f>)?(?:<v ?/>|<v></v>)?</c>'
)
_STYLED_NUMBER = re.compile(rb'<c (r="\w+") s="(\d+)"(?: t="n")?><v>(\d+)</v>')
_ZEROS_FORMAT = re.compile(rb'<numFmt numFmtId="(\d+)" formatCode="(0{2,30})"')
_ODS_TAG = re.compile(rb"<table:(table|table-row|table-cell|covered-table-cell)([\s/][^<>]*)?>")
_ODS_REPEAT = re.compile(rb"""number-(?:rows|columns)-repeated\s*=\s*["']\+?(\d+)""")
_ODS_ERROR = re.compile(rb'<table:table-cell [^<>]*value-type="error"[^<>]*>')


def mended_package(name: str, content: bytes) -> bytes:
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        # zipfile stops at the size that an entry declares, so a false one gains nothing.
        size = sum(entry.file_size for entry in archive.infolist())
        limits.require_within(name, size, limits.MOST_UNPACKED_BYTES, "bytes unpacked", _TOO_LARGE)
        parts = {
            entry.filename: archive.open(entry).read(entry.file_size)
            for entry in archive.infolist()
            if entry.filename.lower().endswith(_PARTS)
        }
    if not {"xl/workbook.xml", "content.xml"} & {part.lower() for part in parts}:
        raise InputError(
            f"{name} is an archive, or a workbook of another kind than xlsx, xls or ods. Unpack "
            "it, or save it as xlsx."
        )
    widths, packed = _zero_padded_styles(parts.get("xl/styles.xml", b"")), io.BytesIO()
    with zipfile.ZipFile(packed, "w") as mended:
        for part, xml in parts.items():
            if part.lower() == "content.xml":
                require_extent(name, *_ods_extent(xml))
                xml = _ODS_ERROR.sub(_ods_error, xml) if b'"error"' in xml else xml
            elif b"sheetData" in xml:
                require_extent(name, *_xlsx_extent(xml))
                xml = _mended_sheet(xml, widths)
            mended.writestr(part, xml)
    return packed.getvalue()


def require_extent(name: str, columns: int, cells: int) -> None:
    limits.require_within(name, columns, limits.MOST_COLUMNS, "columns", _TOO_LARGE)
    limits.require_within(name, cells, limits.MOST_SHEET_CELLS, "cells", _TOO_LARGE)


def _xlsx_extent(xml: bytes) -> tuple[int, int]:
    """The columns and cells spanned. A cell with only a format closes itself and does not count."""
    rows, last_row, letters = 0, 0, {b"A"}
    for place in _PLACE.finditer(xml):
        letters.add(place[1].upper())
        rows, last_row = max(rows, int(place[2]) * bool(place[1])), max(last_row, int(place[2]))
    widest = max(letters, key=lambda own: (len(own), own))[:9]
    columns = sum((code - 64) * 26**power for power, code in enumerate(widest[::-1]))
    if _UNPLACED.search(xml):  # such a cell follows the one before it
        counts = [len(_UNPLACED.findall(row)) for row in xml.split(b"row>")]
        rows, columns = max(last_row, len(counts)), columns + max(counts)
    return columns, rows * columns


def _ods_extent(xml: bytes) -> tuple[int, int]:
    rows = columns = row = column = 0
    for tag in _ODS_TAG.finditer(xml):
        repeat = _ODS_REPEAT.search(tag[0])
        times = int(repeat[1]) if repeat else 1
        if tag[1] == b"table":
            row = 0
        elif tag[1] == b"table-row":
            row, column = row + times, 0
        else:
            column += times
            if b"value" in tag[0] or b"formula" in tag[0]:
                rows, columns = max(rows, row), max(columns, column)
    return columns, rows * columns


def _ods_error(cell: re.Match[bytes]) -> bytes:
    """Without a value of its own, the cell is read as the text that it shows."""
    repeat = _ODS_REPEAT.search(cell[0])
    times = repeat[1] if repeat else b"1"
    opening = b'<table:table-cell table:number-columns-repeated="%s" office:value-type="string">'
    return cell[0] if cell[0].endswith(b"/>") else opening % times


def _zero_padded_styles(styles: bytes) -> dict[int, int]:
    """The styles that show 7 as 007, with their number of digits."""
    zeros = {number: len(code) for number, code in _ZEROS_FORMAT.findall(styles)}
    cells = styles.partition(b"<cellXfs")[2].partition(b"</cellXfs>")[0]
    formats = (re.search(rb'numFmtId="(\d+)"', xf) for xf in cells.split(b"<xf")[1:])
    return {at: zeros[own[1]] for at, own in enumerate(formats) if own and own[1] in zeros}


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
