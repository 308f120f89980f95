"""Tag returns in each layout."""

import pandas as pd
import pytest

from tagloss import InputError, read_recoveries

WIDE = "release_year,released,1,2,3\n1,20,3,2,1\n2,30,,4,0\n"
DOUBLE = "release_year,released,tags_released,tags,1,2\n1,20,2,2,3,2\n1,,2,1,0,1\n1,9,1,1,2,0\n"


def rows(records):
    return records.to_frame().astype(object).fillna("").to_numpy().tolist()


@pytest.mark.parametrize(
    "content",
    [
        WIDE,
        "Release Year;Released;X1;X2;X3\n1;20;3;2;1\n2;30;-1;4;0\n3;0;-;-;0\n",
        "/* two\r\nlines */ recovery matrix group=1;\r\n03 2 1; 4\r\n 0; /* ; */\r\n20 30;\r\n",
        "100000 14;\n110000 3; 100100 2;\n100001 1;\n/* second */ 001000 26;\n001100 4;\n",
        "ch\tfreq\n100000\t14\n110000\t3\n100100\t2\n100001\t1\n001000\t26\n001100\t4\n",
    ],
)
def test_every_layout_gives_one_table(write, content):
    assert rows(read_recoveries(write(content))) == [[1, 20, 3, 2, 1], [2, 30, "", 4, 0]]


def test_double_tags_and_groups_read_back(write):
    expected = [[1, 9, 1, 1, 2, 0], [1, 20, 2, 2, 3, 2], [1, 20, 2, 1, 0, 1]]
    records = read_recoveries(write(DOUBLE))
    assert rows(records) == rows(read_recoveries(records.to_frame())) == expected
    matrices = write("recovery matrix group=1;\n3 2;\n20;\nrecovery matrix group=2;\n1 0;\n9;\n")
    histories = write("1000 15 8;\n1100 3 1;\n1001 2 0;\n", "histories.inp")
    for path in (matrices, histories):
        assert rows(read_recoveries(path, groups="F,M")) == [["F", 1, 20, 3, 2], ["M", 1, 9, 1, 0]]


def test_dated_records_are_cut_at_the_years_start_and_the_fouling_time(write):
    back = ["2000-07-01", "2000-10-31", "2000-11-01", "2001-06-30", "2001-07-01"]
    animals = pd.DataFrame(
        {"release_date": "2000-07-01", "recapture_date": [*back, ""], "count": [1] * 5 + [95]}
    )
    expected = [[2000, 100, 2, 2, 1, 0]]
    assert rows(read_recoveries(animals, year_start="July", fouling_months=4)) == expected
    assert rows(read_recoveries(animals, parts="4,8")) == expected
    counted = pd.DataFrame({"date": ["2000-07-01"] * 2, "count": [2, 98]})
    assert rows(read_recoveries(animals[:5], releases=counted, fouling_months=16)) == expected
    numbered = pd.DataFrame({"tag": [f"T{n}" for n in range(100)], "date": "2000-07-01"})
    recoveries = pd.DataFrame({"tag": numbered.tag[10:15], "date": back})
    assert rows(read_recoveries(recoveries, releases=numbered, fouling_months=4)) == expected
    assert "went out over 2 months into it" in read_recoveries(animals, year_start=1).warnings[0]


def test_joined_double_tags_are_split_by_the_tags_left(write):
    releases = write(
        "tag1,tag2,date\nA10,A11,2000-01-01\nA12,A13,2000-01-01\nA14,A15,2000-01-01\nA16,,2000-01-01\n",
        "r.csv",
    )
    recoveries = write("tag1,tag2,date\nA11,A10,2000-05-01\nA13,,2001-05-01\n")
    found = rows(read_recoveries(recoveries, releases=releases))
    assert found == [[2000, 1, 1, 1, 0, 0], [2000, 3, 2, 2, 1, 0], [2000, 3, 2, 1, 0, 1]]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (
            WIDE.replace("1,20,", "1,5,"),
            "row 2: .*released is '5': more were recovered than released",
        ),
        (WIDE.replace("30,,", "30,7,"), "row 3: 1 is '7': a recovery before its release"),
        (WIDE.replace(",4,", ",4.5,"), "row 3: 2 is '4.5': not a count"),
        (WIDE.replace(",4,", ",-1,"), "row 3: 2 is '-1': not a count"),
        (WIDE.replace(",4,0", ",4,"), "row 3: 3 is blank.*with 0 where none"),
        (WIDE.replace("2,30", "7,30"), "not one of the years of recovery, 1 to 3"),
        (WIDE.replace(",1,2,3", ",1,2,4"), "do not run evenly from 1 to 4: see 3"),
        (WIDE.replace(",1,2,3", ",1a,1b,2a"), "see 2b"),
        (WIDE.replace(",1,2,3", ",1,2,Total"), "remove any totals"),
        (DOUBLE.replace("1,,2,1,0,1\n", ""), "needs just two rows"),
        (DOUBLE.replace("1,,2,1", "1,7,2,1"), "not the number in this release's other row"),
        (DOUBLE.replace("9,1,1", "9,1,2"), "an impossible pair"),
        ("recovery matrix group=1;\n3 2 1;\n4;\n20 30;\n", "line 3: release 2 has 1 count"),
        ("recovery matrix group=1;\n3 2;\n4;\n20 30\n", "line 4: the record is not closed"),
        ("ch,freq\n100100,2\n1100,4\n", "row 3: .*leading zeros"),
        ("ch,freq\n100100,2\n101000,4\n", "row 3: .*seen alive again"),
        ("ch,freq\n100100,2\n011000,4\n", "row 3: .*does not start with a release"),
        ("100100 2;\n110000 -4;\n", "row 2: count is '-4'"),
        (
            "release_date,recapture_date\n2000-07-01,\n2000-07-01,2000-06-01\n",
            "row 3: .*before its release",
        ),
        ("release_date,recapture_date\n2000-07-01,2001-06-01\n", "lacks those that were not"),
        ("days,tags\n5,2\n", "no column for the year or date of release"),
    ],
)
def test_bad_input_is_named(write, content, message):
    with pytest.raises(InputError, match=f"(?s){message}"):
        read_recoveries(write(content))


def test_a_bad_row_takes_its_whole_release_with_it(write):
    records = read_recoveries(write(DOUBLE.replace("2,1,0,1", "2,1,0,x")), skip_invalid=True)
    assert (rows(records), [problem.row for problem in records.skipped]) == ([[1, 9, 2, 0]], [2, 3])


def test_check_tells_returns_from_recaptures(run, write):
    document = run("check", write(WIDE), "--json").json
    assert (document["data"]["counts"]["recovered"], document["supports"]) == (
        10,
        {"recovery": ["model 1", "model 0"]},
    )
    assert "50 released" in run("check", write(WIDE)).out
    assert run("check", write(WIDE.replace(",4,", ",x,"))).status == 2


def test_one_number_on_two_tags_is_a_double_tagged_release():
    releases = pd.DataFrame({"tag": ["A1", "A2", "A3"], "tags_released": 2, "date": "2000-01-01"})
    recoveries = pd.DataFrame({"tag": ["A1", "A2"], "tags": [2, 1], "date": "2000-05-01"})
    records = read_recoveries(recoveries, releases=releases)
    assert rows(records) == [[2000, 3, 2, 2, 1], [2000, 3, 2, 1, 1]]
    with pytest.raises(InputError, match="the count and the tags disagree"):
        read_recoveries(recoveries, releases=releases.assign(tag2=["B1", "B2", ""]))


def dated(*records):
    return pd.DataFrame(records, columns=["release_date", "recapture_date", "count"])


def test_a_tagging_season_is_not_split_between_years():
    animals = dated(
        *((f"{year}-07-02", "", 3000) for year in range(2000, 2005)),
        ("2001-06-29", "2002-01-01", 600),
    )
    assert read_recoveries(animals).to_frame().released.tolist() == [3000, 3600, 3000, 3000, 3000]
    assert "600 animals of the 3,600 in 2000" in read_recoveries(animals, year_start=7).warnings[0]


def test_a_study_that_ends_within_a_year_is_noticed_and_can_be_cut():
    whole = [("2000-01-01", f"2000-{month:02}-15", 2) for month in range(1, 13)]
    animals = dated(*whole, ("2000-01-01", "2001-02-01", 5), ("2000-01-01", "", 71))
    assert "--last-year 2000" in read_recoveries(animals).warnings[0]
    cut = read_recoveries(animals, last_year=2000)
    assert (rows(cut), cut.warnings) == ([[2000, 100, 24]], ())
    assert "5 recoveries and 0 releases are left out" in " ".join(cut.notes)
    assert rows(read_recoveries(animals, last_year=2002)) == [[2000, 100, 24, 5, 0]]
    slip = dated(*whole, ("2000-01-01", "2031-02-01", 1), ("2000-01-01", "", 71))
    assert "between 2000 and 2031; rows 12" in " ".join(read_recoveries(slip).warnings)


def test_a_recovery_with_no_date_is_noticed():
    animals = dated(*[("2000-01-01", "2000-06-01", 1)] * 3, *[("2000-01-01", "", 1)] * 9)
    animals["gear"] = ["net"] * 4 + [""] * 8
    assert "also in rows 3," in read_recoveries(animals.assign(release_year=2000)).warnings[0]


def test_nothing_is_replaced_in_silence(write):
    with pytest.raises(InputError, match="'2' and 'X2' are the same period"):
        read_recoveries(write("release_year,released,1,2,X2\n1,20,3,2,1\n"))
    effort = pd.DataFrame({"year": [1], "effort": [5]})
    with pytest.raises(InputError, match="effort is in both"):
        read_recoveries(write("release_year,released,effort,1\n1,20,4,3\n"), yearly=effort)
    with pytest.raises(InputError, match="tags left at recovery"):
        read_recoveries(dated(("2000-01-01", "2000-06-01", 1)).assign(tags_before=2))
    swapped = write("recovery matrix group=2;\n1 0;\n9;\nrecovery matrix group=1;\n3 2;\n20;\n")
    assert rows(read_recoveries(swapped, groups="F,M"))[0] == ["F", 1, 20, 3, 2]


def test_check_knows_dated_returns(run, write):
    animals = dated(("2000-01-01", "2000-06-01", 1), ("2000-01-01", "", 9))
    doubles = run("check", write(animals.assign(tags_released=2, tags=[1, None])), "--json")
    releases = write("tag,date\nA1,2000-01-01\nA2,2000-01-01\n", "releases.csv")
    joined = run("check", write("tag,date\nA1,2000-03-01\n"), "--releases", releases, "--json")
    assert doubles.json["data"]["layout"] == joined.json["data"]["layout"] == "recoveries"
