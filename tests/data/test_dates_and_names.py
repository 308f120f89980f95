"""Dates, headers and answers in their usual spellings."""

import pytest

from tagloss import InputError, fit_shedding, read_histories, read_recaptures


@pytest.fixture
def dated(write):
    def read(*rows, **options):
        lines = ["release_date;recapture_date;tags", *(f"{row};2" for row in rows)]
        return read_recaptures(write("\n".join(lines)), **options)

    return read


def days(records):
    return records.to_frame().days.tolist()


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        *(
            (text, 26)
            for text in (
                *("27 Feb 2017", "27-FEB-17", "27Feb2017", "Feb 27, 2017", "February 27th 2017"),
                *("Mon, 27 February 2017", "27 févr. 2017", "27 de febrero de 2017", "2017-Feb-27"),
                *("27/2/17", "2/27/17", "27. 2. 2017", "20170227", "42793", "2017年2月27日"),
            )
        ),
        ("2/27/2017 6:00 PM", 26.75),
        ("2/27/2017 12:00:00 AM", 26),
        ("27FEB2017:06:00:00", 26.25),
        ("42793,5", 26.5),
    ],
)
def test_spellings_of_a_date(dated, text, expected):
    assert days(dated(f"2017-02-01;{text}")) == [expected]


@pytest.mark.parametrize("text", ["2017", "30 Feb 2017", "Feb-17", "99999", "2017-02-27 25:00"])
def test_what_is_no_date_is_not_made_into_one(dated, text):
    with pytest.raises(InputError, match=r"row 2: .*not read as a date"):
        dated(f"2017-02-01;{text}")


def test_short_years_cross_the_century_and_are_said(dated):
    records = dated("31/12/99;01/01/00")
    assert days(records) == [1]
    assert "'31/12/99' was read as 1999-12-31" in " ".join(records.notes)


def test_a_short_year_that_may_come_first_is_never_guessed(dated):
    rows = ("17-02-03;17-02-25", "17-03-01;17-04-20")
    with pytest.raises(InputError, match="--date-order dmy or --date-order ymd"):
        dated(*rows)
    assert days(dated(*rows, date_order="ymd")) == [22, 50]
    assert days(dated("99-12-30;00-01-02")) == [3]


def test_digits_without_separators_are_not_serial_numbers(dated):
    with pytest.raises(InputError, match="row 2: release_date is '10317'"):
        dated("10317;2017-04-01", "270217;2017-04-01")


def test_dates_half_converted_by_a_spreadsheet_are_noticed(dated):
    converted = [f"2017-0{month}-03;2017-12-30" for month in range(1, 6)]
    assert "swapped the day and month" in dated("13/03/2017;2017-12-30", *converted).warnings[0]


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("2017-02-11/2017-02-21", 15),
        ("11/02/2017 - 21/02/2017", 15),
        ("11 Feb 2017 to 21 Feb 2017", 15),
        ("11-21 Feb 2017", 15),
        ("Mar 2017", 43),
        ("2017-01-01..2017-02-11", 5),
    ],
)
def test_a_range_gives_the_middle_of_what_follows_the_release(dated, text, expected):
    records = dated(f"2017-02-01;{text}")
    assert days(records) == [expected]
    assert "put at its middle: 1 date" in " ".join(records.notes)


def test_ranges_that_are_wide_reversed_or_too_early(dated):
    assert "over 92 days" in dated("2017-02-01;Mar 2017 to Dec 2017").warnings[0]
    for text, words in (("2017-03-09/2017-03-01", "not read"), ("Jan 2017", "before the release")):
        with pytest.raises(InputError, match=words):
            dated(f"2017-02-01;{text}")


def test_a_range_in_two_columns(write):
    content = (
        "release_date,recapture_date,{},{},tags\n"
        "2017-02-01,2017-02-03,,,2\n2017-02-01,,2017-02-11,2017-02-21,1\n"
    )
    by_name = write(content.format("Earliest recapture date", "recapture_date_max"))
    assert days(read_recaptures(by_name)) == [2, 15]
    column = {"recapture_from": "sailed", "recapture_to": "landed"}
    assert days(read_recaptures(write(content.format("sailed", "landed")), column=column)) == [
        2,
        15,
    ]


@pytest.mark.parametrize(
    "content",
    [
        "Date Tagged,Date Recaptured,Tag ID#1,Tag ID#2\n1 Jan 2020,31 Jan 2020,007,\n",
        "TagDate,RecapDate (dd/mm/yyyy),First tag,Second tag\n01/01/2020,31/01/2020,Yes.,NO\n",
        "Released,Recovered,Left ear,Right ear\n2020-01-01,2020-01-31,VRAI,FAUX\n",
        "Days at liberty,Left tag,Right tag\n30,1E+00,0E+00\n",
        "Time at large (days),Tag A,Tag B\n30,+,lost\n",
    ],
)
def test_header_synonyms_are_read_and_said(write, content):
    records = read_recaptures(write(content))
    assert records.to_frame().iloc[0, :3].tolist() == [30, 1, 0]
    assert "Taken by their names" in records.notes[-1]


def test_a_synonym_never_displaces_a_roles_own_name(write):
    path = write("days,tags,Date tagged,Date recovered,Tags left\n5,2,2020-01-01,2020-03-01,1\n")
    assert read_recaptures(path).to_frame()[["days", "tags"]].to_numpy().tolist() == [[5, 2]]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("Days out,Days at liberty,tags\n5,6,2\n", 'both .* --column "days=Days out"'),
        ("Time at liberty,tags\n5,2\n", "--column days=HEADER"),
        ("id,date,tags\n9.85121E+14,2020-01-01,2\n", "lost its last digits"),
    ],
)
def test_what_a_name_or_number_leaves_open(write, content, message):
    with pytest.raises(InputError, match=message):
        read_recaptures(write(content))


def test_a_log_under_other_names_with_the_time_of_day(write):
    path = write(
        "Fish ID,Date seen,Time,No. tags\n7,2020-01-01,09:30,2\n7.0,2020-01-31,10:00,1\n"
        "007,2020-01-01,09:45,2\n"
    )
    assert read_histories(path, occasions="day").to_frame().history.tolist() == ["2 1", "2 0"]
    assert "'7' and '007' were read as two animals" in read_recaptures(path).warnings[0]


@pytest.mark.parametrize("word", ["n.a.", "\u2014", "#DIV/0!", "not recorded", "<NA>"])
def test_a_missing_category_is_not_a_level(write, word):
    path = write(f"days,tags,sex\n50,2,F\n60,1,F\n70,1,M\n80,2,M\n90,2,{word}\n")
    fit = fit_shedding(path, rate="~ sex", skip_invalid=True)
    assert (fit.estimates.sex.tolist(), [p.row for p in fit.skipped]) == (["F", "M"], [6])


def test_not_determined_is_not_a_lost_tag(write):
    with pytest.raises(InputError, match="row 3: right is 'n/d'"):
        read_recaptures(write("days,left,right\n5,A11,A12\n5,A13,n/d\n"))
