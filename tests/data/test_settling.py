"""Settling a file from outside it, dates in parts, and logs with no ids."""

import pandas as pd
import pytest

from tagloss import InputError, read_histories, read_recaptures

FISH = (
    "days,tags,fate,length,seen,ok\n10,2,alive,250,13/01/2020,Y\n20,1,Dead,300,02/02/2020,N\n"
    "30,2,unknown,,03/03/2020,Y\n40,2,Alive,310.5,04/04/2020,Y\n"
)


def days(path, **options):
    return read_recaptures(path, **options).to_frame().days.tolist()


@pytest.mark.parametrize(
    ("where", "kept"),
    [
        ("fate=alive", [10, 40]),
        ("fate != dead|unknown", [10, 40]),
        ("Fate == 'dead'", [20]),
        ("length>=300", [20, 40]),
        ("length=310.50", [40]),
        ("length=", [30]),
        ("length!=", [10, 20, 40]),
        ("seen<2020-03-03", [10, 20]),
        ("seen=2020-02-02", [20]),
        ("ok=true", [10, 30, 40]),
        (["fate=alive", "length<300"], [10]),
    ],
)
def test_where_keeps_rows(write, where, kept):
    assert days(write(FISH), where=where) == kept


def test_rows_left_out_are_counted_and_a_misspelling_is_noticed(write):
    records = read_recaptures(write(FISH), where=["length>=300", "fate!=daed"], ignore="length")
    assert "'length>=300': 2 rows, of which 1 had no value" in records.notes[0]
    assert "Did you mean 'Dead'" in records.warnings[0]
    assert "length" not in records.to_frame()


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"where": "fate"}, "Give one condition"),
        ({"where": "length>1 & length<9"}, "repeat --where"),
        ({"where": "fait=dead"}, "Did you mean 'fate'"),
        ({"where": "fate=gone"}, "leaves no row"),
        ({"where": "length>big"}, "takes a number or a date"),
        ({"where": "seen>2020"}, "a whole date"),
        ({"ignore": "weight"}, "no column named 'weight'"),
        ({"ignore": "ok", "column": "permanent=ok"}, "both in --ignore"),
        ({"given": "tags=2"}, '--ignore "tags"'),
        ({"given": "tags_relased=2"}, "Did you mean 'tags_released'"),
        ({"given": "tags_released"}, "is not ROLE=VALUE"),
        ({"column": "year=when"}, "no column named 'when'"),
    ],
)
def test_options_that_cannot_be_used(write, options, message):
    with pytest.raises(InputError, match=message):
        read_recaptures(write(FISH), **options)


def test_a_value_that_cannot_be_compared_is_a_bad_row(write):
    with pytest.raises(InputError, match="row 2: length is '25o'"):
        read_recaptures(write(FISH.replace("250", "25o")), where="length>=300")


@pytest.mark.parametrize("header", ["recapture_date", "Date"])
def test_one_day_of_release(write, header):
    path = write(f"{header},tags\n2020-06-10,2\n")
    assert days(path, given={"release_date": "2020-05-01"}) == [40]


def test_options_serve_whichever_table_has_the_column(write):
    releases = write("tag1,tag2,species\nA1,A2,cod\nB1,B2,ling\n", "releases.csv")
    path = write("tag1,tag2,date\nA1,,2020-01-11\nB1,B2,2020-01-21\n")
    options = {"releases": releases, "given": "release_date=2020-01-01"}
    records = read_recaptures(path, where="species=cod", **options)
    assert records.to_frame().days.tolist() == [10]
    assert "Left out with their releases: 1 recovery." in records.notes


def test_leaving_out_a_tagging_is_warned_of(write):
    path = write("id,date,tags\nA,2019-05-01,2\nA,2020-05-01,2\nA,2021-05-01,1\n")
    (warning,) = read_recaptures(path, where="date>=2020-01-01").warnings
    assert warning.code == "tagging_left_out"
    assert not read_recaptures(path, where="date<2021-01-01").warnings


def test_headers_that_repeat(write):
    assert days(write("days,tags,note,note\n5,2,a,b\n")) == [5]
    path = write("days,tags,Days\n5,2,6\n")
    with pytest.raises(InputError, match='--ignore "Days_col_C"'):
        read_recaptures(path)
    assert days(path, ignore="Days_col_C") == [5]
    assert days(path, column="days=Days_col_C") == [6]


def test_later_recaptures_under_any_headers(write):
    path = write("a,b,c,d,e\n2020-01-01,2020-01-11,2,2020-01-31,1\n2020-01-01,2020-01-06,2,,\n")
    roles = ("release_date", "recapture_date", "tags", "recapture_date_2", "tags_2")
    frame = read_recaptures(path, column=dict(zip(roles, "abcde", strict=True))).to_frame()
    assert frame[["start", "days", "tags"]].to_numpy().tolist() == [
        [0, 10, 2],
        [10, 30, 1],
        [0, 5, 2],
    ]


@pytest.mark.parametrize(
    ("headers", "first", "second", "expected", "column"),
    [
        ("Year,Month,Day", "2020,1,30", "2020,3,1", 31, None),
        ("dd,mon,yr", "30,Jan,20", "1,March,20", 31, None),
        ("year,julian day", "2020,30", "2020,61", 31, None),
        ("year,month", "2020,1", "2020,3", 60, None),
        ("year", "2019", "2020", 366, None),
        ("date", "Jan 2020", "Mar 2020", 60, None),
        ("a,b,c", "2020,1,30", "2020,3,1", 31, ["year=a", "month=b", "day=c"]),
    ],
)
def test_a_log_with_dates_in_parts(write, headers, first, second, expected, column):
    path = write(f"id,tags,{headers}\nA,2,{first}\nA,1,{second}\n")
    assert read_recaptures(path, column=column)._rows.end.tolist() == [expected]


def test_release_and_recapture_in_parts(write):
    headers = "tag year,tag month,tag day,recap_yr,recap_mo,recap_day,tags"
    assert days(write(f"{headers}\n2020,1,1,2020,1,31,2\n2020,2,20,2020,2,,1\n")) == [30, 4.5]
    with pytest.raises(InputError, match="year 2020, month 13, day 1"):
        read_recaptures(
            write(f"{headers}\n2020,1,1,2020,1,31,2\n2020,1,1,2020,1,9,2\n2020,13,1,2021,1,1,1\n")
        )
    records = read_recaptures(write("release_year,recovery_year,tags\n2018,2020,2\n2018,,\n"))
    assert (records.to_frame().years.tolist(), records.warnings[0].code) == ([2], "whole_years")


def test_a_year_and_a_month_beside_times_at_liberty_are_covariates(write):
    assert (
        "date" not in read_recaptures(write("id,days,tags,year,month\nA,5,2,2020,3\n")).to_frame()
    )


TURTLES = pd.DataFrame(
    [
        ("2018-06-01", "L01", "R01"),
        ("2018-06-02", "L02", "R02"),
        ("2019-06-01", "", "R01"),
        ("2019-06-02", "L02", "R77"),
        ("2020-06-02", "", "R 77"),
        ("2020-06-03", "L03", "R03"),
    ],
    columns=["date", "left", "right"],
)


def test_rows_are_linked_into_animals_by_their_tags():
    linked = read_recaptures(TURTLES)
    assert linked.to_frame().id.tolist() == ["L01", "L02", "L01", "L02", "L02", "L03"]
    known = read_recaptures(TURTLES.assign(id=list("ABABBC")))
    assert linked._log.counts == known._log.counts


def test_a_log_with_one_column_of_tag_numbers():
    data = pd.DataFrame({"Tag No.": ["K1", "K2", "K1", "K2"], "year": [2018, 2018, 2019, 2020]})
    histories = read_histories(data, occasions="year").to_frame().history
    assert histories.str.replace(" ", "").tolist() == ["110", "101"]


def test_rows_that_cannot_be_linked():
    with pytest.raises(InputError, match=r"row 6: .* cannot be linked"):
        read_recaptures(
            pd.concat([TURTLES, TURTLES[:1].assign(left="L##", right="")], ignore_index=True)
        )
    many = pd.DataFrame(
        {"date": "2021-06-01", "left": [f"M{n}" for n in range(9)], "right": "9999"}
    )
    with pytest.raises(InputError, match="beside many different tags"):
        read_recaptures(pd.concat([TURTLES, many], ignore_index=True))


def test_recaptures_numbered_with_an_r(write):
    path = write("Date Tagged,R1Date,R2Date,R1Tag,R2Tag\n2020-01-01,2020-01-11,2020-01-31,2,1\n")
    assert days(path) == [10, 30]
