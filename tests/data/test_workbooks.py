"""Workbooks: their sheets, and the cells that are not what they seem."""

from datetime import date, datetime

import pytest
from support.workbooks import WRITERS, xlsx

from tagloss import InputError, read_histories, read_recaptures

TABLE = [["days", "tags"], [10, 2], [20.5, 1]]
each_format = pytest.mark.parametrize("save", WRITERS.values(), ids=WRITERS)


@each_format
def test_a_sheet_keeps_its_values_and_row_numbers(write, save):
    rows = [
        [],
        ["", "Recaptures of 2020"],
        ["", "Date tagged", "Date recaptured", "left", "right", "vial"],
        ["", date(2020, 1, 2), datetime(2020, 2, 1, 12), True, False, "007"],
        ["", "2 Jan 2020", 43842, 1, 1, 7.0],
    ]
    frame = read_recaptures(write(save({"A": rows}), "book.dat")).to_frame()
    assert frame[["days", "left", "right", "vial"]].T.to_dict("list") == {
        4: [30.5, 1, 0, "007"],
        5: [10, 1, 1, "7"],
    }


@each_format
def test_an_error_cell_is_not_a_lost_tag(write, save):
    rows = [["days", "tag1", "tag2"], [5, 1001, 1002], [6, 1003, ""], [7, 1005, "#REF!"]]
    records = read_recaptures(write(save({"A": rows})), skip_invalid=True)
    assert records.to_frame().tag2.tolist() == [1, 0]
    assert [problem.row for problem in records.skipped] == [4]


def test_nor_is_a_formula_that_was_never_worked_out(write):
    rows = [["days", "tag1", "tag2"], [5, 1001, 1002], [7, 1005, "=B3+1"]]
    with pytest.raises(InputError, match="row 3: tag2 is '#ERROR!'"):
        read_recaptures(write(xlsx({"A": rows})))


@each_format
def test_a_sheet_is_chosen_only_if_no_other_could_be_meant(write, save):
    others = {"Read me": [["Tagging of 2020"], ["Ask before use"]], "Empty": []}
    assert len(read_recaptures(write(save(others | {"Data": TABLE})))) == 2
    path = write(save({"2019": TABLE[:2], "Later years": TABLE}))
    with pytest.raises(InputError, match=r"'2019', 'Later years'.*--sheet \"2019\""):
        read_recaptures(path)
    sizes = [len(read_recaptures(path, sheet=own)) for own in (2019, "later YEARS", 2)]
    assert sizes == [1, 2, 2]
    with pytest.raises(InputError, match="Did you mean 'Later years'"):
        read_recaptures(path, sheet="Later")


def test_releases_and_recoveries_in_one_workbook(run, write):
    releases = [["tag1", "tag2", "date"], ["A1", "A2", date(2020, 1, 1)]]
    recoveries = [["tag1", "tag2", "date"], ["A2", "", date(2020, 1, 31)]]
    path = write(xlsx({"Out": releases, "Back": recoveries}))
    flags = ["check", path, "--releases", path, "--sheet", "Back", "--json"]
    assert '--sheet releases="Out"' in run(*flags).err
    assert run(*flags, "--sheet", "releases=Out").json["data"]["counts"]["tags_lost"] == 1
    path = write(xlsx({"Releases": releases, "Back": recoveries}))
    assert read_recaptures(path, releases=path, sheet="Back").to_frame().days.tolist() == [30]


def test_histories_keep_the_zeros_that_their_format_shows(write):
    def pad(sheet):
        for (cell,) in sheet["A2:A3"]:
            cell.number_format = "000"

    rows = [["history"], [11], [110]]
    found = read_histories(write(xlsx({"A": rows}, pad))).to_frame().history.tolist()
    assert found == ["0 1 1", "1 1 0"]
    with pytest.raises(InputError, match="dropped the leading zeros"):
        read_histories(write(xlsx({"A": rows})))
    with pytest.raises(InputError, match="written as a number"):
        read_histories(write(xlsx({"A": [["history"], [1.1e16]]})), symbols="plain")


def test_a_merged_cell_is_the_value_of_each_row(write):
    rows = [["site", "days", "tags"], ["Bay", 5, 2], ["", 6, 1]]
    path = write(xlsx({"A": rows}, lambda sheet: sheet.merge_cells("A2:A3")))
    assert read_recaptures(path).to_frame().site.tolist() == ["Bay", "Bay"]


@each_format
def test_a_workbook_that_is_cut_short(write, save):
    with pytest.raises(InputError, match="looks like a workbook, but cannot be opened"):
        read_recaptures(write(save({"A": TABLE})[:700]))
