"""Reading recaptures: the right values, or an error that names the row and the remedy."""

import contextlib

import pandas as pd
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st
from support.simulation import simulate

from tagloss import InputError, fit_shedding, read_recaptures

CLEAN = "days,tags,site\n10,2,Baía\n20.5,1,Baía\n30,2,Cove\n"


@pytest.mark.parametrize(
    "content",
    [
        CLEAN,
        CLEAN.replace("\n", "\r\n"),
        CLEAN.replace("\n", "\r"),
        CLEAN.encode("utf-8-sig"),
        CLEAN.encode("utf-16"),
        CLEAN.encode("cp1252"),
        CLEAN.replace(",", "\t"),
        CLEAN.replace(",", ";").replace(".", ","),
        CLEAN.replace(",", " , "),
        CLEAN.replace("days,tags", "DAYS,Tags"),
        CLEAN.replace("\n", ",,\n"),
        "\n,,\n" + CLEAN + ",,\n\n",
    ],
)
def test_ways_to_save_one_table(write, content):
    found = read_recaptures(write(content)).to_frame()
    assert found[["days", "tags", "site"]].to_numpy().tolist() == [
        [10, 2, "Baía"],
        [20.5, 1, "Baía"],
        [30, 2, "Cove"],
    ]


@pytest.mark.parametrize(
    "table",
    [
        "left,right\n1,1\n1,0\n0,1",
        "L,R\nyes,Y\nTRUE,no\nabsent,present",
        "Tag 1,Tag 2\nA101,A102\nA103,\nNA,G#####",
        "left,right\nA 101,A 102\nA 103,0000\n0.00,A 106",
        "tag1,tag2\n1,2\n3,0\n,1004",
        "tag1,tag2\n5001.0,5002.0\n5003.0,lost\n-,5006.0",
    ],
)
def test_ways_to_say_which_tag_was_left(write, table):
    header, *rows = table.split("\n")
    found = read_recaptures(write("\n".join([f"days,{header}", *(f"5,{row}" for row in rows)])))
    assert found.to_frame().iloc[:, 1:3].to_numpy().tolist() == [[1, 1], [1, 0], [0, 1]]


@pytest.mark.parametrize(
    ("content", "row", "reason", "remedy"),
    [
        ("days,tags\n5,2\n-3,2", 3, "days is '-3'", "from tagging to recapture"),
        ("days,tags\n5,2\n\n\n,2", 5, "days is blank", "fill in"),
        ("\n\ndays,tags\n5,2\nfive,2", 5, "days is 'five'", "plain number"),
        ("days,tags\n5,2\ninf,2", 3, "days is 'inf'", "plain number"),
        ('days,tags\n5,2\n"1,234",2', 3, "days is '1,234'", "thousands"),
        ("days;tags\n5;2\n1.234;2", 3, "days is '1.234'", "thousands"),
        ("years,tags\n5,2\n2016,2", 3, "over 150 years", "unit"),
        ("days,tags\n5,2\n5,3", 3, "tags is '3': an impossible", "0, 1 or 2"),
        ("days,tags\n5,2\n5,1.5", 3, "tags is '1.5'", "0, 1 or 2"),
        ("days,tags\n5,2\n5,0", 3, "without a permanent mark", "looks untagged"),
        ("days,left,right\n5,1,1\n5,0,0", 3, "without a permanent mark", "--permanent"),
        ("days,left,right\n5,1,1\n5,1,", 3, "right is blank", "0 (or no)"),
        ("days,left,right\n5,1,1\n5,2,1", 3, "left is '2'", "0 (or no)"),
        ("days,left,right\n5,1,1\n5,1,999", 3, "right is '999'", "0 (or no)"),
        ("days,left,right\n5,A11,A12\n5,A13,?", 3, "right is '?'", "tag's number"),
        ("days,left,right\n5,A11,A12\n5,A13,unread", 3, "right is 'unread'", "tag's number"),
        ("days,left,right\n5,A11,A12\n5,A13,#REF!", 3, "right is '#REF!'", "tag's number"),
        ("days,left,right\n5,A11,A12\n5,A13,#N/A", 3, "right is '#N/A'", "tag's number"),
        ("days,left,right\n5,A11,A12\n5,A13,A14 lost", 3, "right is 'A14 lost'", "number alone"),
        ("days,tags,left,right\n5,2,1,1\n5,2,1,0", 3, "disagree", "correct"),
        ("days,tags,permanent\n5,2,0\n5,2,maybe", 3, "permanent is 'maybe'", "yes or no"),
        ("days,tags,count\n5,2,1\n5,2,-1", 3, "count is '-1'", "whole number"),
        ("days,tags,count\n5,2,1\n5,2,2.5", 3, "count is '2.5'", "whole number"),
        ("days,tags,start\n5,2,0\n5,2,9", 3, "start is '9'", "last seen"),
        ("days,tags,start\n5,2,0\n5,1,5", 3, "no time passing", "correct"),
        ("days,tags,tags_before\n5,2,2\n5,2,1", 3, "gained a tag", "replacement"),
        ("days,left,right,tags_before\n5,1,1,2\n5,0,1,left", 3, "gained a tag", "replacement"),
        (
            "release_date,recapture_date,tags\n2020-01-01,2020-02-01,2\n2020-03-01,2020-02-01,2",
            3,
            "before the release",
            "correct the date",
        ),
        (
            "release_date,recapture_date,tags\n2020-01-01,2020-02-01,2\n2020-01-01,2020-02-30,2",
            3,
            "'2020-02-30'",
            "real date",
        ),
    ],
)
def test_a_bad_row_stops_the_run_or_is_listed(write, content, row, reason, remedy):
    path = write(content)
    with pytest.raises(InputError, match=rf"records\.csv has 1 bad row:\n  row {row}: ") as caught:
        read_recaptures(path)
    (problem,) = caught.value.problems
    assert reason in problem.reason
    assert remedy in problem.remedy
    records = read_recaptures(path, skip_invalid=True)
    assert (len(records), records.skipped) == (1, (problem,))


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "is empty"),
        (" \n,,\n", "is empty"),
        ("days,tags\n", "empty below its header"),
        ("days,tags\n5,2\n5,2,7\n", "row 3: it has 3 values"),
        ('days,tags\n5,2\n"5,2\n', "row 3: a quotation mark"),
        ("days,tags,Days\n5,2,6\n", "two columns named"),
        ("liberty,tags\n5,2\n", "--column days=HEADER"),
        ("days,kept\n5,2\n", "--column tags=HEADER"),
        (CLEAN.encode() + "40,2,Baía".encode("cp1252"), "row 5: the text is not UTF-8"),
        (b"PK\x03\x04abc", "workbook"),
        ("days,years,tags\n400,7,2\n", '--column "years=years"'),
        ("id,release_date,date,tags\n" + "A,2020-01-01,2020-02-01,1\n" * 2, "recapture_date=date"),
        ("days,left,right\n5,1,1\n" + "5,1,\n" * 3, "cannot be skipped"),
        ("days,left,right\n5,fine,torn\n", "No usable row"),
        ("release_date,recapture_date,tags\n01/02/2020,03/04/2020,2\n", "--date-order dmy"),
        ("release_date,recapture_date,tags\n13/02/2020,03/14/2020,2\n", "--date-order dmy"),
    ],
)
def test_a_file_that_cannot_be_understood(write, content, message):
    with pytest.raises(InputError, match=message):
        read_recaptures(write(content), skip_invalid=True)


def test_dates(write):
    def days(dates, **options):
        path = write(f"release_date,recapture_date,tags\n{dates},2\n")
        return read_recaptures(path, **options).to_frame().days.iloc[0]

    assert days("2020-02-01,2020-03-01") == 29
    assert days("01.02.2020,13.02.2020") == days("2/1/2020,2/13/2020") == 12
    assert days("01/02/2020,01/03/2020", date_order="dmy") == 29
    assert days("01/02/2020,01/03/2020", date_order="mdy") == 1
    assert days("2020-02-01 06:00,2020-02-02T18:00:00") == 1.5
    assert days("2020-02-01 06:00,2020-02-01") == 0


def test_start_beside_dates_is_a_date_or_days(write):
    for start in ("2020-01-11", "10"):
        path = write(f"release_date,recapture_date,start,tags\n2020-01-01,2020-02-01,{start},2\n")
        assert read_recaptures(path).to_frame().start.tolist() == [10]


def test_a_frames_own_types_and_index_are_respected():
    frame = pd.DataFrame(
        {
            "release_date": pd.to_datetime(["2020-01-01"] * 4),
            "recapture_date": pd.to_datetime(["2020-01-31", None, "2020-03-01", "2020-03-01"]),
            "left": [True, True, False, True],
            "right": pd.array([1, 1, 1, 0], dtype="Int64"),
            "size": pd.Categorical([9, 9, 9, 10], categories=[10, 9]),
        },
        index=[10, 20, 30, 40],
    )
    records = read_recaptures(frame, skip_invalid=True)
    assert [problem.row for problem in records.skipped] == [20]
    assert records.to_frame().days.to_dict() == {10: 30, 30: 60, 40: 60}
    assert fit_shedding(records, rate="~ size").estimates.level.tolist() == ["size=10", "size=9"]


def test_columns_can_be_given_their_roles(write):
    path = write("At liberty,years,kept\n400,7,1\n")
    for column in (["days=at liberty", "tags=kept"], {"days": "At liberty", "tags": "KEPT"}):
        found = read_recaptures(path, column=column).to_frame()
        assert found[["days", "tags"]].to_numpy().tolist() == [[400, 1]]
    with pytest.raises(InputError, match="Did you mean 'kept'"):
        read_recaptures(path, column="tags=kep")


@pytest.mark.parametrize(
    ("content", "warning"),
    [
        ("days,tags,n\n5,2,40\n", '--column "count=n"'),
        ("days,tags,cout\n5,2,40\n", '--column "count=cout"'),
        ("days,tags,strt\n5,2,1\n", '--column "start=strt"'),
        ("days,tags,permanant\n5,2,1\n", '--column "permanent=permanant"'),
        ("days,tags,N fish\n5,2,40\n", '--column "count=N fish"'),
        (
            "days,left,right\n" + "".join(f"5,A{n},9999\n" for n in range(5)),
            "'9999' stands beside 5",
        ),
        ("id,start,days,tags_before,tags\nA,0,30,2,1\nA,30,60,2,1\n", "see row 3"),
        ("id,days,tags\nA,30,2\nA,60,1\n", "intervals are too narrow"),
        ("days,tags,permanent\n5,2,0\n" + "5,0,1\n" * 5, "comes out too high"),
    ],
)
def test_what_looks_wrong_is_said(write, content, warning):
    (said,) = read_recaptures(write(content)).warnings
    assert warning in said


def test_places_are_not_taken_for_a_misspelled_count(write):
    assert read_recaptures(write("days,tags,county,country\n5,2,Pike,US\n")).warnings == ()


def test_steps_that_follow_on_are_not_doubted(write):
    path = write("id,start,days,tags_before,tags\nA,30,60,1,1\nB,0,9,2,2\nA,0,30,2,1\n")
    assert read_recaptures(path).warnings == ()


def test_skipping_an_unclear_tag_warns_of_bias(write):
    records = read_recaptures(write("days,left,right\n5,1,0\n5,1,\n"), skip_invalid=True)
    assert "makes loss look lower" in records.warnings[0]


def test_durations_are_refused_with_the_way_to_convert_them():
    with pytest.raises(InputError, match=r"\.dt\.days"):
        read_recaptures(pd.DataFrame({"days": pd.to_timedelta([3], "D"), "tags": 2}))


def test_a_slip_in_a_numeric_covariate_does_not_make_it_categorical(write):
    path = write("days,tags,age\n50,2,1\n60,1,2\n70,2,3\n80,1,4+\n")
    with pytest.raises(InputError, match=r"(?s)row 5: age is '4\+'.*C\(age\)"):
        fit_shedding(path, rate="~ age")
    assert fit_shedding(path, rate="~ C(age)").k == 4


def test_categories_are_matched_in_any_letter_case(write):
    fit = fit_shedding(write("days,tags,sex\n50,2,F\n60,1,F\n70,2,f\n80,1,M\n9,2,M\n"), rate="~sex")
    assert fit.estimates.sex.tolist() == ["F", "M"]
    assert "'F', 'f' were taken as one" in fit.summary()


@pytest.mark.parametrize("spelling", ["Bai\u0301a", "Baía.", "\uff22aía"])
def test_spellings_that_look_alike_are_one_category(write, spelling):
    fit = fit_shedding(write(f"{CLEAN}40,2,{spelling}\n"), rate="~ site")
    assert fit.estimates.site.tolist() == ["Baía", "Cove"]


def test_the_tidy_table_reads_back():
    tidy = read_recaptures(simulate(1, 100, sightings=2, covariates={"sex": "F"})).to_frame()
    pd.testing.assert_frame_equal(read_recaptures(tidy).to_frame(), tidy)


CELLS = st.sampled_from(["0", "1", "2", "", "-1", "1e999", "2020-01-01", "1,5", '"', "left", "é"])
HEADERS = st.lists(
    st.sampled_from(["start", "tags_before", "count", "permanent", "id", "left", "right", "years"]),
    unique=True,
    max_size=4,
)


@settings(suppress_health_check=[HealthCheck.function_scoped_fixture], max_examples=200)
@given(data=st.data(), headers=HEADERS, noise=st.binary(max_size=6))
def test_any_content_gives_records_or_a_clear_error(write, data, headers, noise):
    width = len(headers) + 2
    rows = data.draw(st.lists(st.lists(CELLS, min_size=width, max_size=width), max_size=4))
    text = "\n".join(",".join(row) for row in [["days", "tags", *headers], *rows])
    with contextlib.suppress(InputError):
        found = read_recaptures(write(text.encode() + noise), skip_invalid=True).to_frame()
        assert ((found.start >= 0) & (found.start <= found.days)).all()
