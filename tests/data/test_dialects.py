"""Any table reads back equal from any dialect, and any bytes give records or a clear error."""

import contextlib
import csv
import io
from datetime import date, timedelta

from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st
from support.workbooks import WRITERS

from tagloss import InputError, read_histories, read_recaptures, read_recoveries

many = settings(suppress_health_check=[HealthCheck.function_scoped_fixture], max_examples=150)

RECORDS = st.lists(
    st.fixed_dictionaries(
        {
            "released": st.dates(date(1990, 1, 1), date(2015, 1, 1)),
            "days": st.integers(0, 3000),
            "tags": st.sampled_from([(1, 1), (1, 0), (0, 1)]),
            "count": st.integers(1, 2_000_000),
            "grams": st.integers(1, 900_000).map(lambda tenths: tenths / 10),
            "site": st.sampled_from(["Baía", "Cove, north", 'The "Rip"', "a;b", "007", "São Tomé"]),
        }
    ),
    min_size=1,
    max_size=6,
)
HEADERS = st.sampled_from(
    [
        ["release_date", "recapture_date", "left", "right", "count"],
        ["Date Tagged", " DATE RECAPTURED ", "Left tag", "Right tag", "Freq"],
    ]
)
ANSWERS = st.sampled_from([("0", "1"), ("No", "YES"), ("FALSE", "TRUE"), ("lost", "present")])
DATES = {
    "%Y-%m-%d": None,
    "%d/%m/%Y": "dmy",
    "%m/%d/%y": "mdy",
    "%y.%m.%d": "ymd",
    "%d-%b-%y": None,
    "%B %d, %Y": None,
    "%Y/%m/%d 12:00 AM": None,
    "serial": None,
}
MARKS = st.sampled_from([(".", ""), (".", ","), (",", ""), (",", "."), (",", "\xa0"), (".", "'")])


def laid_out(data, records, as_date, as_number):
    answers = data.draw(ANSWERS)
    rows = [[*data.draw(HEADERS), "grams", "site"]] + [
        [
            *(as_date(own["released"] + timedelta(days)) for days in (0, own["days"])),
            *(answers[tag] for tag in own["tags"]),
            *(as_number(own["count"]), as_number(own["grams"]), own["site"]),
        ]
        for own in records
    ]
    if data.draw(st.booleans(), "totals"):
        rows.append(["Total", "", "", "", as_number(sum(r["count"] for r in records)), "", ""])
    if data.draw(st.booleans(), "an empty row"):
        rows.insert(2, [])
    return [["Tagging programme"], []] * data.draw(st.booleans(), "a title") + rows


def assert_equal(found, records):
    frame = found.to_frame()
    assert frame[["days", "left", "right", "count", "site"]].to_numpy().tolist() == [
        [own["days"], *own["tags"], own["count"], own["site"]] for own in records
    ]
    assert frame.cohort.astype(int).tolist() == [own["released"].year for own in records]


@many
@given(data=st.data(), records=RECORDS, marks=MARKS, spelling=st.sampled_from(list(DATES)))
def test_any_text_dialect_reads_back_equal(write, data, records, marks, spelling):
    def as_date(day):
        return str((day - date(1899, 12, 30)).days) if spelling == "serial" else f"{day:{spelling}}"

    def as_number(number):
        return f"{number:,}".translate({ord("."): marks[0], ord(","): marks[1]})

    rows, text = laid_out(data, records, as_date, as_number), io.StringIO()
    delimiter = data.draw(st.sampled_from(",;\t "))
    quoting = csv.QUOTE_ALL if delimiter == " " else data.draw(st.sampled_from([0, csv.QUOTE_ALL]))
    ending = data.draw(st.sampled_from(["\n", "\r\n", "\r"]))
    csv.writer(text, delimiter=delimiter, quoting=quoting, lineterminator=ending).writerows(rows)
    encoding = data.draw(st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "cp1252"]))
    path = write(text.getvalue().encode(encoding))
    try:  # a few dates with the year first in two digits cannot be told from the usual order
        found = read_recaptures(path, date_order="ymd" if DATES[spelling] == "ymd" else None)
    except InputError as error:  # then it must name what settles it
        named = {"date_order": DATES[spelling], "decimal": marks[0]}
        assert any(f"--{name.replace('_', '-')}" in str(error) for name in named)  # noqa: PT017
        found = read_recaptures(path, **named)
    assert_equal(found, records)
    assert grams(found) == [own["grams"] for own in records]


def grams(found):
    """Read once more as times, since a covariate stays text until a formula uses it."""
    frame = found.to_frame()[["grams"]].assign(tags=2)
    return read_recaptures(frame, column="time=grams").to_frame().time.tolist()


@settings(many, max_examples=45)
@given(data=st.data(), records=RECORDS, kind=st.sampled_from(list(WRITERS)))
def test_any_workbook_reads_back_equal(write, data, records, kind):
    rows = laid_out(data, records, lambda day: day, lambda number: number)
    found = read_recaptures(write(WRITERS[kind]({"Data": rows})))
    assert_equal(found, records)
    assert grams(found) == [own["grams"] for own in records]


SAMPLES = [
    b"Title\nDate tagged;Recap date;Tag ID#1;Tag ID#2;freq\n"
    b"1/2/17;3-9 May 2017;A1;;1.200\nTotal;;;;2\n",
    b"id date L R\nA 2020-01-01 G1 G2\nA 43900 G1 NA\n",
    b"tag1,tag2,release_date,date_1,tags_1,date_2,tags_2\n"
    b"A1,A2,2020-01-01,2020-02-01,2,Mar 2020,1\n",
    b"release_year,released,1,2,Total\n1,20,3,2,5\n2,30,-,4,4\n",
    b"/* a */ 101 1 0; 110\n0 -2;\n",
    b"recovery matrix group=1;\n3 2;\n4;\n20 30;\n",
    b"May,Jun,Jul\n1,0,x\n0,1,1\n",
    b"101 3\n011 2\n",
]
BOOKS = [save({"A": [["days", "tags"], [5, 2]]}) for save in WRITERS.values()]
NOISE = st.binary(max_size=4) | st.text(' ,;\t\r\n"/*-.019', max_size=4).map(str.encode)


@st.composite
def damaged(draw):
    content = draw(st.sampled_from(SAMPLES + BOOKS))
    for _ in range(draw(st.integers(1, 3))):
        at, noise = draw(st.integers(0, len(content))), draw(NOISE)
        content = content[:at] + noise + content[at + draw(st.sampled_from([0, len(noise), 30])) :]
    return content


@settings(many, max_examples=250)
@given(content=st.binary(max_size=200) | damaged())
def test_any_bytes_give_records_or_a_clear_error(write, run, content):
    path = write(content)
    for read in (read_recaptures, read_recoveries, read_histories):
        with contextlib.suppress(InputError):
            assert len(read(path, skip_invalid=True).to_frame().columns) > 1
    result = run("check", path, "--skip-invalid")
    assert result.status == 0 or (result.status, "records.csv" in result.err) == (2, True)


def test_tabs_between_cells_that_hold_spaces(write):
    text = "Date Tagged\tDate recaptured\tLeft tag\tRight tag\nMay 1, 2000\tMay 9, 2000\t1\t0\n"
    assert read_recaptures(write(text)).to_frame().days.tolist() == [8]


def test_two_digits_at_both_ends_of_a_date(write):
    header = "release_date,recapture_date,tags\n"
    found = read_recaptures(write(header + "03.01.17,28.01.17,2\n"))
    assert found.to_frame().days.tolist() == [25]
    assert any("--date-order ymd" in note for note in found.notes)
    found = read_recaptures(write(header + "00.01.17,00.01.28,2\n"))
    assert found.to_frame().days.tolist() == [11]
