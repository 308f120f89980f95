"""Recoveries joined to their releases by tag number."""

import pytest
from support import shared

from tagloss import InputError, fit_shedding, read_recaptures

RELEASES = """tag1,tag2,date,species,len
A100,A101,2020-01-01,YFT,40
A102,A103,2020-01-01,BET,50
A104,,2020-01-01,BET,60
A106,A107,2020-01-01,SKJ,45
A106,A107,2021-01-01,YFT,55
A108,A109,2020-01-01,SKJ,45
A108,A109,2020-01-01,SKJ,46
"""
HEADER = "tag1,tag2,recovery_date,len\n"


@pytest.fixture
def join(write):
    releases = write(RELEASES, "releases.csv")
    return lambda rows, **options: read_recaptures(
        write(HEADER + rows), releases=releases, **options
    )


def test_either_number_in_either_column(join):
    rows = (
        "a101,A100,2020-01-11,70\nA103,,2020-01-21,71\n,A104,2020-01-31,72\nA106,,2021-01-06,73\n"
    )
    frame = join(rows).to_frame()
    assert frame.days.tolist() == [10, 20, 30, 5]
    assert frame[["tag1", "tag2"]].to_numpy().tolist() == [[1, 1], [0, 1], [1, 0], [1, 0]]
    assert frame.tags_before.tolist() == ["2", "2", "tag1", "2"]
    assert frame.species.tolist() == ["YFT", "BET", "BET", "YFT"]
    assert (frame["len"][2], frame.recovery_len[2]) == ("40", "70")


@pytest.mark.parametrize(
    ("row", "words"),
    [
        ("Z999,,2020-02-01,1", "no release"),
        ("A102,A104,2020-02-01,1", "no one release has both"),
        ("A108,,2020-02-01,1", "several releases"),
        ("A101,,2020-02-01,1", "recovered in another row"),
        ("A102,,2019-02-01,1", "before the release"),
        ("A102,unreadable,2020-02-01,1", "does not say whether the tag was there"),
        ("A104,yes,2020-02-01,1", "no one release has both"),
        ("A102,,,1", "recapture_date is blank"),
    ],
)
def test_what_cannot_be_joined_is_named(join, row, words):
    rows = f"A100,A101,2020-01-11,70\n{row}\n"
    with pytest.raises(InputError, match=f"row 3: .*{words}"):
        join(rows)
    records = join(rows, skip_invalid=True)
    assert (len(records), [problem.row for problem in records.skipped]) == (1, [3])


def test_the_raw_tuna_tables_give_nearly_the_cleaned_files_answer():
    column = {"tag1": "ctcode1", "tag2": "ctcode2"}
    releases, recoveries = shared("tuna/releases.csv"), shared("tuna/recoveries.csv")
    options = {"initial": "~ 1", "ci": "wald"}
    raw = fit_shedding(recoveries, releases=releases, column=column, skip_invalid=True, **options)
    clean = fit_shedding(shared("tuna/recaptures.csv"), **options)
    assert raw.n == pytest.approx(clean.n, rel=0.03)
    assert (abs(raw.estimates.estimate - clean.estimates.estimate) < clean.estimates.se).all()


def test_a_second_tag_may_be_given_without_its_number(join, write):
    releases = write(RELEASES, "releases.csv")
    worded = join("A100,yes,2020-01-11,70\nA103,lost,2020-01-11,70\n")
    counted = write("tag,tags,date\nA100,2,2020-01-11\nA103,1,2020-01-11\n")
    for records in (worded, read_recaptures(counted, releases=releases)):
        assert records.to_frame()[["tag1", "tag2"]].to_numpy().tolist() == [[1, 1], [0, 1]]
    unsaid = read_recaptures(write("tag,date\nA100,2020-01-11\n"), releases=releases)
    assert "one column of tag numbers" in unsaid.warnings[-1]


@pytest.mark.parametrize(
    ("releases", "words"),
    [
        (
            RELEASES.replace("A101,2020-01-01", "A101,soon"),
            "row 2 of .*releases.csv, date is 'soon'",
        ),
        (RELEASES.replace("A103", "unreadable"), "releases.csv has bad rows"),
        (RELEASES.replace("tag1,tag2", "ct1,ct2"), "releases.csv has no column"),
    ],
)
def test_a_fault_in_the_releases_is_blamed_on_them(write, releases, words):
    with pytest.raises(InputError, match=words):
        read_recaptures(
            write(HEADER + "A100,,2020-01-11,70\n"), releases=write(releases, "releases.csv")
        )
