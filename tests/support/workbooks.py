"""Workbooks in the three formats, from rows of Python values."""

import io
import zipfile
from datetime import date


def xlsx(sheets, adjust=None):
    import openpyxl

    book = openpyxl.Workbook()
    book.remove(book.active)
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append([None if value == "" else value for value in row])
    if adjust:
        adjust(book.worksheets[0])
    return _saved(book.save)


def xls(sheets):
    import xlwt

    book, dated = xlwt.Workbook(), xlwt.easyxf(num_format_str="dd/mm/yyyy")
    for name, rows in sheets.items():
        sheet = book.add_sheet(name)
        for at, row in enumerate(rows):
            for column, value in enumerate(row):
                if value == "#REF!":
                    sheet.row(at).set_cell_error(column, value)
                elif value != "":
                    sheet.write(at, column, value, *[dated] * isinstance(value, date))
    return _saved(book.save)


def ods(sheets):
    from odf.opendocument import OpenDocumentSpreadsheet
    from odf.table import Table, TableRow

    book = OpenDocumentSpreadsheet()
    for name, rows in sheets.items():
        table = Table(name=name)
        for row in rows:
            table.addElement(cells := TableRow())
            for value in row or [""]:
                cells.addElement(_ods_cell(value))
        book.spreadsheet.addElement(table)
    return _saved(book.write)


def _ods_cell(value):
    from odf.table import TableCell
    from odf.text import P

    if value == "":
        return TableCell()
    if isinstance(value, date):
        cell = TableCell(valuetype="date", datevalue=value.isoformat())
    elif isinstance(value, bool):
        cell = TableCell(valuetype="boolean", booleanvalue=value)
    elif isinstance(value, str):
        cell = TableCell(valuetype="string")
    else:
        cell = TableCell(valuetype="float", value=value)
    if value == "#REF!":  # as LibreOffice writes an error
        cell.setAttribute("stringvalue", "")
        extension = "urn:org:documentfoundation:names:experimental:calc:xmlns:calcext:1.0"
        cell.setAttrNS(extension, "value-type", "error")
    cell.addElement(P(text=str(value)))
    return cell


def repacked(content, part, change):
    source, packed = zipfile.ZipFile(io.BytesIO(content)), io.BytesIO()
    with zipfile.ZipFile(packed, "w", zipfile.ZIP_DEFLATED) as target:
        for name in source.namelist():
            target.writestr(name, change(source.read(name)) if name == part else source.read(name))
    return packed.getvalue()


def _saved(save):
    save(stream := io.BytesIO())
    return stream.getvalue()


WRITERS = {"xlsx": xlsx, "xls": xls, "ods": ods}
