"""Recoveries joined to their releases by tag number."""

import pandas as pd
import pytest
from support import shared

from tagloss import InputError, read_recaptures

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


def test_every_difference_of_the_raw_tuna_tables_from_the_cleaned_file_has_its_reason():
    paths = [shared(f"tuna/{name}.csv") for name in ("recoveries", "releases", "recaptures")]
    raw, releases, clean = (
        pd.read_csv(path, dtype={"specimenid": str, "id": str}) for path in paths
    )
    raw.index, clean = raw.index + 2, clean.set_index("id")
    column = {"tag1": "ctcode1", "tag2": "ctcode2"}
    records = read_recaptures(paths[0], releases=paths[1], column=column, skip_invalid=True)
    listed = {problem.row for problem in records.skipped}
    assert len(records) + len(listed) == len(raw)
    ours = records.to_frame().query("tags_before == '2'").set_index("recovery_specimenid")

    lacking = clean.index.difference(ours.index)
    assert len(lacking) == 10
    assert set(raw.index[raw.specimenid.isin(lacking)]) <= listed

    extra = ours.drop(index=clean.index, errors="ignore")
    minor = ~extra.speciescode.isin(clean.species)
    repeated = extra.index.isin(raw.specimenid[raw.specimenid.duplicated()])
    mistyped = ~extra.index.isin(releases.specimenid)
    assert (len(extra), minor.sum(), repeated.sum(), mistyped.sum()) == (19, 16, 2, 1)

    both = clean.index.intersection(ours.index)
    ours, clean = ours.loc[both], clean.loc[both]
    assert (ours[["tag1", "tag2"]] == clean[["tag1", "tag2"]]).all(axis=None)
    days = (pd.to_datetime(clean.recapture_date) - pd.to_datetime(clean.release_date)).dt.days
    assert ((ours.days != days) == (ours.rcstagecode != "R-1")).all()


def test_the_releases_faults_are_reported_though_none_was_recovered(write):
    releases = write(RELEASES + "A110,A111,,YFT,40\n", "releases.csv")
    records = read_recaptures(write(HEADER + "A100,,2020-01-11,70\n"), releases=releases)
    undated, duplicated, reused = records.warnings
    assert "releases.csv: No date can be read for 1 release (rows 9)" in undated
    assert "Duplicated: 2 tag numbers, such as 'A108' in rows 7, 8" in duplicated
    assert "later date: 2 tag numbers, such as 'A106' in rows 5, 6" in reused


def test_tags_of_two_animals_name_both_releases(join):
    with pytest.raises(InputError, match=r"different animals \(row 2 and row 3 of"):
        join("A100,A103,2020-01-11,70\n")


def test_tags_handed_in_apart_do_not_make_a_loss(join):
    rows = "A102,A103,2020-01-11,70\nA100,,2020-01-11,70\nA101,,2020-01-12,70\n"
    records = join(rows, skip_invalid=True)
    assert ([p.row for p in records.skipped], len(records)) == ([3, 4], 1)


def test_a_recovery_before_release_does_not_displace_the_true_one(join):
    records = join("A100,,2019-01-11,70\nA100,,2020-01-11,70\n", skip_invalid=True)
    assert records.to_frame().days.to_dict() == {3: 10}


def test_a_tag_recovered_and_let_go_on_one_day(join):
    found = join("A106,A107,2021-01-01,70\nA106,,2021-01-11,70\n").to_frame()
    assert found.days.tolist() == [366, 10]


def test_each_file_has_its_own_names_dialect_and_date_order(write):
    releases = write(
        "Releases\nTag ID#1;Tag ID#2;Date Tagged\n007;008;01/02/2020\n7;8;25/02/2020\n"
        "1;2;01/02/2020\n0042;0043;01/02/2020\n",
        "releases.csv",
    )
    recoveries = write(
        "Tag No. 1,Tag No. 2,Date Recovered\n007,,03/02/2020\n8.0,7.0,02/27/2020\n"
        "1,,02/03/2020 to 02/05/2020\n43,,02/21/2020\n"
    )
    records = read_recaptures(recoveries, releases=releases)
    found = records.to_frame()[["days", "tag1", "tag2"]].to_numpy().tolist()
    assert found == [[30, 1, 0], [2, 1, 1], [3, 1, 0], [20, 0, 1]]
    assert "such as '43' to '0043'" in records.warnings[0]


def test_one_header_can_have_a_role_in_each_file(write):
    releases = write("a,b,When\nA1,A2,2020-01-01\n", "releases.csv")
    recoveries = write("x,b,When\nA2,,2020-01-31\n")
    column = ["tag1=a", "tag1=x", "tag2=b", "release_date=When", "recapture_date=When"]
    found = read_recaptures(recoveries, releases=releases, column=column).to_frame()
    assert found[["days", "tag1", "tag2"]].to_numpy().tolist() == [[30, 0, 1]]
    with pytest.raises(InputError, match=r"neither .* has a column named 'Wen'"):
        read_recaptures(recoveries, releases=releases, column=[*column, "tags=Wen"])


def test_the_tags_read_outrank_those_copied_from_the_release(write):
    recoveries = write("tag1,tag2,Recap tag 1,Recap tag 2,date\nA100,A101,A101,,2020-01-11\n")
    found = read_recaptures(recoveries, releases=write(RELEASES, "releases.csv")).to_frame()
    assert found[["tag1", "tag2"]].to_numpy().tolist() == [[0, 1]]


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
