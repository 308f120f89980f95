"""Text files as people and their programs save them."""

import pytest

from tagloss import InputError, read_histories, read_recaptures, read_recoveries

HEADER, BODY = "days,tags,site\n", "10,2,Bay\n20,1,Bay\n30,2,Cove\n"
CLEAN = HEADER + BODY
RIGHT = [[10, 2, "Bay"], [20, 1, "Bay"], [30, 2, "Cove"]]


def values(records, names=("days", "tags", "site")):
    return records.to_frame()[list(names)].to_numpy().tolist()


@pytest.mark.parametrize(
    ("content", "first_row", "note"),
    [
        ("Tuna, 2016\n\n" + CLEAN, 4, "1 row above the header in row 3"),
        ("Recaptures,,\n,,\n" + CLEAN, 4, "'Recaptures'"),
        ("# Exported: 2020-12-19\nDate,2020-12-19\n" + CLEAN, 4, "2 rows above"),
        ("Details,Values,\n" + CLEAN, 3, "'Details, Values'"),
        ("Tuna, 2016\n" + CLEAN.replace(",", ";"), 3, "above the header"),
        ("Days and tags in 2016\n" + CLEAN.replace(",", "  "), 3, "above the header"),
        ("```csv\n" + CLEAN + "```\n", 3, "row 6 as a footnote"),
        (HEADER + "(d),-,\n" + BODY, 3, "row 2 as units"),
        ("Time at liberty,tags,site\ndays,,\n" + BODY, 3, "as days"),
        (CLEAN + "Total,5,\n", 2, "row 5 as totals"),
        (CLEAN + "60,5,Total\n", 2, "row 5 as totals"),
        (CLEAN + "60,5,\n", 2, "row 5 as totals"),
        (CLEAN + "TOTAL,5,\n\nSource: the 2016 cruises\n", 2, "row 7 as a footnote"),
        (CLEAN + " \t\n", 2, "1 empty row"),
    ],
)
def test_what_stands_around_the_table_is_passed_over_and_said(write, content, first_row, note):
    records = read_recaptures(write(content))
    assert values(records) == RIGHT
    assert records.to_frame().index[0] == first_row
    assert note in " ".join(records.notes)


@pytest.mark.parametrize(
    "content",
    [
        "sep=;\r\n" + CLEAN.replace(",", ";"),
        CLEAN.replace(",", " "),
        "  days  tags site\n   10 \t 2  Bay\n   20     1  Bay \n   30     2  Cove\n",
        '"days" "tags" "site"\n"1" 10 2 "Bay"\n"2" 20 1 "Bay"\n"3" 30 2 "Cove"\n',
        HEADER + BODY.replace("\n", ",\n"),
        ",days,,tags,site\n,10,,2,Bay\n,20,,1,Bay\n,30,,2,Cove\n",
        CLEAN + "\x1a",
        CLEAN.encode("utf-16-le"),
        CLEAN.encode("utf-16-be"),
        CLEAN.encode("utf-32"),
        CLEAN.replace("10,2", "1.0E+01,2.0").replace("20", "\uff12\uff10"),
        CLEAN.replace("10", '="10"').replace("Cove", "\xa0Cove\u200b"),
    ],
)
def test_more_ways_to_save_one_table(write, content):
    assert values(read_recaptures(write(content))) == RIGHT


def test_a_last_record_is_not_taken_for_totals(write):
    records = read_recaptures(write("season,days,tags\nWin,10,2\nSpr,25,1\nSum,30,2\n"))
    assert values(records, ["season", "days"])[-1] == ["Sum", 30]
    remarked = write("days,left,right,remark\n5,A1,A2,\n9,A3,,Total length not taken\n")
    assert values(read_recaptures(remarked), ["left", "right"]) == [[1, 1], [1, 0]]
    with pytest.raises(InputError, match="row 5: days is blank"):
        read_recaptures(write(CLEAN + ",2,\n"))


def test_subtotals_that_could_pass_for_a_group_are_warned_of(write):
    path = write("sex,history,count\nF,110,2\nM,110,3\nTotal,110,5\nF,011,1\n")
    assert "Row 4 has 'Total' among the records" in read_histories(path).warnings[0]


def test_repeated_names_take_the_group_above_them(write):
    content = "Release,,Recapture,\nDate,Length,Date,Tags\n2020-01-01,40,2020-01-31,1\n"
    assert values(read_recaptures(write(content)), ["days", "tags"]) == [[30, 1]]


def test_records_above_the_header_are_warned_of(write):
    assert "3 rows above the header" in read_recaptures(write(BODY + CLEAN)).warnings[0]


def test_between_spaces_a_short_row_is_never_shifted(write):
    path = write("length days tags\n40 10 2\n20 1\n50 30 2\n")
    records = read_recaptures(path, skip_invalid=True)
    assert values(records, ["days", "tags"]) == [[10, 2], [30, 2]]
    assert [(p.row, "has 2 values" in p.reason) for p in records.skipped] == [(3, True)]


def test_ditto_marks_do_not_swallow_rows(write):
    with pytest.raises(InputError, match="row 3: a quotation mark"):
        read_recaptures(write(HEADER + '10,2,Bay\n20,1,"\n30,2,"\n40,2,Cove\n'))
    assert len(read_recaptures(write(HEADER + '10,2,"Bay,\nnorth"\n20,1,Bay\n'))) == 2


@pytest.mark.parametrize(
    ("encoding", "site"),
    [
        ("cp1252", "São Tomé"),
        ("cp1250", "Łeba Śródmieście"),
        ("cp1251", "Белое море"),
        ("cp932", "三陸のカツオ"),
        ("cp949", "제주도 남쪽"),
        ("gbk", "舟山渔场"),
    ],
)
def test_a_code_page_is_said_and_can_be_named(write, encoding, site):
    path = write(CLEAN.replace("Cove", site).encode(encoding))
    told, named = read_recaptures(path), read_recaptures(path, encoding=encoding)
    assert values(told)[2] == values(named)[2] == [30, 2, site]
    assert "--encoding" in " ".join(told.notes + told.warnings)
    assert named.notes + named.warnings == ()


@pytest.mark.parametrize(
    ("content", "options", "message"),
    [
        (CLEAN.replace("Cove", "Cove\0"), {}, "zero bytes, first in row 4"),
        (CLEAN, {"encoding": "base64"}, "--encoding cannot be"),
        (CLEAN + "5,2,é", {"encoding": "ascii"}, "not text in the encoding ascii"),
        (CLEAN, {"sheet": "Data"}, "--sheet is for workbooks"),
        (CLEAN, {"decimal": "dash"}, "--decimal cannot be"),
        ("%PDF-1.4", {}, "is a PDF document"),
    ],
)
def test_a_refusal_names_its_cause(write, content, options, message):
    with pytest.raises(InputError, match=message):
        read_recaptures(write(content), **options)


@pytest.mark.parametrize(
    ("delimiter", "days", "other", "expected"),
    [
        (",", ['"1,234.5"', "20"], "1", [1234.5, 20]),
        (",", ['"1,234"', "200.5"], "1", [1234, 200.5]),
        (",", ['"1,234"', "20"], "1.5", [1234, 20]),
        (",", ['"1,234"', '"20,5"'], "1", [1.234, 20.5]),
        (",", ["1.234", "20"], "1", [1.234, 20]),
        (";", ["1.234,5", "20"], "1", [1234.5, 20]),
        (";", ["1.234", "20"], "1,5", [1234, 20]),
        (";", ["1,234", "20"], "1,5", [1.234, 20]),
        (";", ["1.234", "20"], "1.5", [1.234, 20]),
        (";", ["1\xa0234,5", "1'234"], "1", [1234.5, 1234]),
    ],
)
def test_numbers_are_read_as_their_file_shows(write, delimiter, days, other, expected):
    rows = [["days", "tags", "weight"], *([own, "2", other] for own in days)]
    records = read_recaptures(write("\n".join(map(delimiter.join, rows))))
    assert records.to_frame().days.tolist() == expected


@pytest.mark.parametrize(
    ("content", "point", "comma"),
    [
        ('days,tags\n"1,234",2\n', 1234, 1.234),
        ("days;tags\n1.234;2\n", 1.234, 1234),
        ("days\ttags\tweight\n1.234\t2\t1,5\n", 1.234, 1234),
        ('days,tags\n"1,234",2\n0.125,2\n2.375,2\n', 1234, 1.234),
    ],
)
def test_two_readings_of_a_number_need_decimal(write, content, point, comma):
    path = write(content)
    with pytest.raises(InputError, match=r"(?s)row 2: .*--decimal point or --decimal comma"):
        read_recaptures(path)
    for decimal, expected in (("point", point), ("comma", comma)):
        assert (
            read_recaptures(path, decimal=decimal, skip_invalid=True).to_frame().days[2] == expected
        )


def test_a_point_between_tabs_is_doubted_beside_hundreds(write):
    assert "--decimal comma" in read_recaptures(write("days\ttags\n844\t2\n1.048\t1\n")).warnings[0]


@pytest.mark.parametrize(
    "content",
    [
        'release_year,released,1960,1961\n1960,"1,048",72,44\n1961,844,(1),74\n',
        "Year;No. tagged;1960;1961\n1960;1.048;72;44\n1961;844;\u22121;74\nTotal;1.892;72;118\n",
        "Year\tTagged\t1960\t1961\tTotal\n1960\t1 048\t72\t44\t116\n1961\t844\t1-\t74\t74\n",
    ],
)
def test_a_table_of_returns_as_it_is_printed(write, content):
    found = read_recoveries(write(content)).to_frame().fillna(0).to_numpy().tolist()
    assert found == [[1960, 1048, 72, 44], [1961, 844, 0, 74]]


@pytest.mark.parametrize(
    "content",
    [
        "Capture history,Number of fish\n'011,3\n'110,2\n",
        "2001-05-01,2001-06-01,2001-07-01,freq\n0,1,1,3\n1,1,0,2\n",
        "01/07/2001,01/08/2001,01/09/2001,freq\nno,yes,yes,3\nyes,yes,no,2\n",
        "Jul 2001,May 2001,Jun 2001,freq\n1,0,1,3\n0,1,1,2\n",
        "Nov,Dec,Jan,freq\n,x,x,3\nx,x,,2\n",
        "Survey 1999\nMay30,May31,Jun1,freq\n0.0,1.0,1.0,3\n1.0,1.0,0.0,2\n",
        "history count\n011 3\n110 2\n",
        "/* a;\n b */ 011 /* c */\n 3; /**/110 2\n;",
        "proc title Dippers;\nproc chmatrix occasions=3 groups=1;\n011 3;\n110 2;\n",
    ],
)
def test_more_ways_to_keep_histories(write, content):
    records = read_histories(write(content))
    assert values(records, ["history", "count"]) == [["0 1 1", 3], ["1 1 0", 2]]
    assert records.warnings == ()


def test_uneven_dates_of_occasions_are_warned_of(write):
    records = read_histories(write("2001-05-01,2001-05-08,2001-07-01,count\n0,1,1,3\n"))
    assert "--intervals" in records.warnings[0]


def test_mark_labels_exponents_and_losses_on_capture(write):
    path = write("glabel(2)=Females; glabel(1)=Males;\n011 -2 0 1e-2; 110\n0 1 +.5;\n")
    found = values(read_histories(path), ["history", "count", "group", "covariate1"])
    assert found == [["0 1 1", -2, "Males", "1e-2"], ["1 1 0", 1, "Females", "+.5"]]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("011 3;\n/* note\n110 2;\n", "line 2: the comment is not closed"),
        ("/* only a comment */", "no record outside its comments"),
        ("011 3\n110 2;\n101 1;\n111 1;\n", "line 1: the history is followed by 3 numbers"),
        ("history,count\n,3\n,2\n", "'history' is blank in every row"),
    ],
)
def test_faults_in_files_of_histories(write, content, message):
    with pytest.raises(InputError, match=message):
        read_histories(write(content))
