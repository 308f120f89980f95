"""Workbooks: a sheet for each survey, stray cells, merged cells and dates from 1904."""

import pytest
from support.workbooks import WRITERS, ods, repacked, xls, xlsx

from tagloss import InputError, read_histories, read_recaptures

TABLE = [["days", "tags"], [10, 2], [20, 1]]
CAUGHT = (["K1", "K2"], ["K1", "K3"], ["K2", "K3"])


def histories(path, **options):
    return read_histories(path, **options).to_frame().history.str.replace(" ", "").tolist()


def surveys(names):
    return {name: [["id"], *([i] for i in ids)] for name, ids in zip(names, CAUGHT, strict=True)}


@pytest.mark.parametrize(
    ("names", "options"),
    [
        (["2018", "2019", "2020"], {}),
        (["1 May 2018", "1 May 2019", "1 May 2020"], {}),
        (["Survey 1", "Survey 2", "Survey 3"], {}),
        (["spring", "summer", "autumn"], {"sheet": "all"}),
        (["spring", "summer", "autumn"], {"sheet": ["spring", "summer", "autumn"]}),
    ],
)
def test_a_sheet_for_each_survey(write, names, options):
    assert histories(write(xlsx(surveys(names))), **options) == ["110", "101", "011"]


def test_sheets_that_may_be_copies_are_not_stacked_unasked(write):
    with pytest.raises(InputError, match="--sheet all"):
        read_recaptures(write(xlsx({"raw": TABLE, "clean": TABLE})))


def test_a_bad_row_is_named_by_its_sheet(write):
    book = xlsx({"2018": TABLE, "2019": [["Tags", "Days"], [2, 5], [7, 6]], "notes": [["none"]]})
    with pytest.raises(InputError, match="row 2003: in row 3 of sheet '2019', tags is '7'"):
        read_recaptures(write(book))


@pytest.mark.parametrize("kind", WRITERS)
def test_a_stray_cell_is_passed_over(write, kind):
    rows = [*TABLE, *[[]] * 1100, [""] * 199 + ["x"]]
    records = read_recaptures(write(WRITERS[kind]({"A": rows})))
    assert len(records) == 2
    assert "Passed over 1 stray cell far from the table: GR1104." in records.notes


def test_a_record_far_below_is_read_if_that_is_cheap_and_else_warned_of(write):
    def record_in(row):
        return xlsx({"A": TABLE}, lambda sheet: [sheet.cell(row, at, 2) for at in (1, 2)])

    assert len(read_recaptures(write(record_in(5000)))) == 3
    assert read_recaptures(write(record_in(1_048_576))).warnings[0].code == "stray_cells"


def test_a_huge_sheet_that_is_not_read_does_not_matter(write):
    def fill(sheet):
        for step in range(1, 201):
            sheet.cell(900 * step, 20 * step, "x")

    assert len(read_recaptures(write(xlsx({"A": [], "B": TABLE}, fill)), sheet="B")) == 2


def test_a_sheet_with_only_a_stray_cell_is_not_a_table(write):
    book = xlsx({"A": [], "B": TABLE}, lambda sheet: sheet.cell(1_048_576, 16_384, "x"))
    assert len(read_recaptures(write(book))) == 2


def test_a_tag_number_merged_down_an_ods_column(write):
    rows = [["id", "date", "left", "right"], ["A", "2020-01-01", "L1", "R1"]]
    book = ods({"A": [*rows, ["A", "2020-02-01", "", "R1"]]})
    cell = b'office:value-type="string"><text:p>L1'
    span = b'table:number-rows-spanned="2" table:number-columns-spanned="1" '
    merged = repacked(book, "content.xml", lambda xml: xml.replace(cell, span + cell))
    assert [read_recaptures(write(b))._rows.lost.sum() for b in (book, merged)] == [1, 0]


def test_serial_dates_in_workbooks_that_count_from_1904(write):
    sheets = {"A": [["release_date", "recapture_date", "tags"], ["2020-01-01", 42379, 2]]}
    origin = b'<table:calculation-settings><table:null-date table:date-value="1904-01-01"/>'
    start = b"<office:spreadsheet>"
    for book in (
        repacked(
            xlsx(sheets),
            "xl/workbook.xml",
            lambda xml: xml.replace(b"<workbookPr ", b'<workbookPr date1904="1" '),
        ),
        repacked(
            ods(sheets),
            "content.xml",
            lambda xml: xml.replace(start, start + origin + b"</table:calculation-settings>"),
        ),
        xls(sheets).replace(b"\x22\0\2\0\0\0", b"\x22\0\2\0\1\0"),
    ):
        records = read_recaptures(write(book))
        assert records.to_frame().days.tolist() == [10]
        assert any("counts from 1904" in note for note in records.notes)
