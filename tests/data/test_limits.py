"""Inputs past the stated limits are refused before the work begins."""

import pandas as pd
import pytest
from support.workbooks import ods, repacked, xls, xlsx

from tagloss import InputError, read_histories, read_recaptures
from tagloss.base import files, limits

TABLE = {"A": [["days", "tags"], [10, 2]]}


def test_bytes_in_a_file_or_a_pipe(write, run, monkeypatch):
    monkeypatch.setattr(files, "MOST_BYTES", 20)
    content = "days,tags\n" + "5,2\n" * 9
    with pytest.raises(InputError, match="has 46 bytes, and the limit is 20"):
        read_recaptures(write(content))
    assert "standard input has 46 bytes or more" in run("check", "-", stdin=content).err


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (b"days,tags\n" + b"\n" * 20_000_001, "20,000,001 rows, and the limit is 20,000,000"),
        (b"days,tags" + b",x" * 5000 + b"\n5,2\n", "5,002 columns, and the limit is 5,000"),
        (b"days,tags" + b"," * 4000 + b"\n5,2" * 60_000, "cells, and the limit is 200,000,000"),
    ],
    ids=["rows", "columns", "cells"],
)
def test_the_shape_of_a_text_file(write, content, message):
    with pytest.raises(InputError, match=message):
        read_recaptures(write(content))


def test_a_workbook_that_unpacks_to_too_much(write, monkeypatch):
    monkeypatch.setattr(limits, "MOST_UNPACKED_BYTES", 1_000_000)
    bomb = repacked(xlsx(TABLE), "xl/worksheets/sheet1.xml", lambda xml: xml + b" " * 2_000_000)
    assert len(bomb) < 10_000
    with pytest.raises(InputError, match="bytes unpacked, and the limit is 1,000,000"):
        read_recaptures(write(bomb))


def test_a_small_workbook_that_spans_a_huge_sheet(write):
    far = xlsx(TABLE, lambda sheet: [sheet.cell(900 * n, 20 * n, "x") for n in range(1, 201)])
    row = b'<table:table-row table:number-rows-repeated="900000000">'
    repeated = repacked(ods(TABLE), "content.xml", lambda x: x.replace(b"<table:table-row>", row))
    unplaced = repacked(
        xlsx(TABLE),
        "xl/worksheets/sheet1.xml",
        lambda xml: xml.replace(
            b"</sheetData>", b'<row r="900000">' + b"<c><v>1</v></c>" * 4000 + b"</row></sheetData>"
        ),
    )
    number = b"\x7e\x02\x0a\x00"  # an xls record, followed by its row and column
    old = xls({"A": [[10]] * 5})
    for row in range(5):
        old = old.replace(number + bytes([row, 0, 0, 0]), number + bytes([row, 255, 255, 255]))
    for content in (far, repeated, unplaced, old):
        with pytest.raises(InputError, match="and the limit is"):
            read_recaptures(write(content))


def test_a_format_alone_does_not_widen_a_sheet(write):
    def paint(sheet):
        sheet.cell(1_000_000, 16_000).number_format = "0.0"

    assert len(read_recaptures(write(xlsx(TABLE, paint)))) == 1


def test_occasions():
    log = pd.DataFrame({"id": "A", "date": pd.date_range("2020-01-01", periods=101)})
    for data, options in (
        (pd.DataFrame({"history": ["1" * 101]}), {}),
        (pd.DataFrame({"history": ["1" * 100_001]}), {}),
        (pd.DataFrame({f"occ{n}": [1] for n in range(101)}), {}),
        (log, {"occasions": "day"}),
    ):
        with pytest.raises(InputError, match=r"(limit is|2 to) 100"):
            read_histories(data, **options)
