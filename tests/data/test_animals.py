"""A row for each animal released, with its recaptures side by side."""

import pandas as pd
import pytest

from tagloss import InputError, correct_rates, fit_recovery, read_recaptures, read_recoveries

NUMBERED = """Tag ID#1,Tag ID#2,Date tagged,Recap 1 date,Recap 1 tag 1,Recap 1 tag 2,\
Recap 2 date,Recap 2 tag 1,Recap 2 tag 2
A10,A11,2020-01-01,2020-01-11,A11,A10,2020-01-31,A11,
A12,A13,2020-01-01,,,,,,
A14,,2020-01-01,2020-01-21,,A14,,,
A16,A17,2020-01-01,,,,2020-01-06,A16,
"""
STEPS = ["start", "days", "tags_before"]


def steps(records, *tags):
    return records.to_frame()[[*STEPS, *tags]].astype(str).to_numpy().tolist()


def test_numbers_are_followed_from_the_release_through_each_recapture(write):
    records = read_recaptures(write(NUMBERED))
    assert steps(records, "tag1", "tag2") == [
        ["0.0", "10.0", "2", "1", "1"],
        ["10.0", "30.0", "2", "0", "1"],
        ["0.0", "20.0", "tag1", "1", "0"],
        ["0.0", "5.0", "2", "1", "0"],
    ]
    assert (len(records), records.to_frame().index.tolist()) == (3, [2, 2, 4, 5])
    assert "never seen again: 1 row with no recapture (rows 3)" in " ".join(records.notes)


@pytest.mark.parametrize(
    "content",
    [
        "tags_released,days_1,tags_1,days_2,tags_2\n2,10,2,30,1\n2,,,,\n1,20,1,,\n",
        "tags_released,days,tags,days.1,tags.1\n2,10,2,30,1\n2,,0,,0\n1,20,1,NA,NA\n",
        "tags,days,tags_recovered,days_2,tags_recovered_2\n2,10,2,30,1\n2,,,,\n1,20,1,,\n",
    ],
)
def test_counts_side_by_side(write, content):
    assert steps(read_recaptures(write(content)), "tags") == [
        ["0.0", "10.0", "2", "2"],
        ["10.0", "30.0", "2", "1"],
        ["0.0", "20.0", "1", "1"],
    ]


@pytest.mark.parametrize(
    ("row", "words"),
    [
        ("2020-01-11,A20,A99,,,", "a number that the animal was not given"),
        ("2020-01-11,A20,,2020-01-31,A20,A21", "gained a tag since the recapture before"),
        ("2020-01-31,A20,A21,2020-01-11,A20,", "not after the one before it"),
        (",A20,A21,,,", "Recap 1 date is blank"),
        ("2020-01-11,A20,A21,soon,A20,", "'soon': not read as a date"),
    ],
)
def test_a_fault_in_one_recapture_leaves_out_its_whole_row(write, row, words):
    path = write(f"{NUMBERED}A20,A21,2020-01-01,{row}\n")
    with pytest.raises(InputError, match=f"row 6: .*{words}"):
        read_recaptures(path)
    records = read_recaptures(path, skip_invalid=True)
    assert (len(records), records.to_frame().index.tolist()) == (3, [2, 2, 4, 5])


def test_tags_at_release_are_never_taken_for_those_at_recapture(write):
    header = "tag1,tag2,release_date,recapture_date\n"
    rows = "".join(f"A{n},B{n},2020-01-01,{'2020-02-01' * (n < 2)}\n" for n in range(6))
    with pytest.raises(InputError, match="no column for the tags left at recapture"):
        read_recaptures(write(header + rows), skip_invalid=True)


@pytest.mark.parametrize(
    "content",
    [
        "days,tag1,tag2,tags_recovered\n5,1,1,2\n6,1,0,1\n",
        "days,tag1,tag2,tag1_present,tag2_present\n5,A1,A2,Y,Y\n6,A3,,Y,N\n",
        "days,left,right,recapture_tags\n5,1,1,0\n6,1,0,1\n",
        "days,tags,Left tag,Right tag\n5,2,red,blue\n6,1,red,blue\n",
        "days,tags,recap_left,recap_right\n5,2,A1,A2\n6,1,A3,A9\n",
    ],
)
def test_other_columns_about_tags_do_not_make_a_stage_of_release(write, content):
    rows = read_recaptures(write(content))._rows
    assert (rows.before.all(), rows.lost.tolist()) == (True, [0, 1])


@pytest.mark.parametrize("numbers", ["tag1,tag2", "Tag ID#1,Tag ID#2"])
def test_states_beside_the_numbers_that_were_put_on(write, numbers):
    content = f"{numbers},days,Tag 1 present?,Tag 2 present?\n101,102,5,Y,N\n103,104,6,Y,Y\n"
    assert read_recaptures(write(content))._rows.lost.tolist() == [1, 0]
    unread = read_recaptures(write(content.replace("present?", "lost")))
    assert "No tag was read as lost, and 'Tag 1 lost'" in unread.warnings[0]


def test_recovery_takes_the_first_recapture_and_counts_the_rest_as_released(write):
    found = read_recoveries(write(NUMBERED)).to_frame().to_numpy().tolist()
    assert found == [[2020, 1, 1, 1, 1], [2020, 3, 2, 2, 1], [2020, 3, 2, 1, 1]]


def test_a_recovery_with_tags_but_no_date_is_not_never_recovered(write):
    with pytest.raises(InputError, match=r"row 7: .*the animal was recovered"):
        read_recoveries(write(NUMBERED + "B1,B2,2020-01-01,,,,,,\nB3,B4,2020-01-01,,B3,,,,\n"))


@pytest.mark.parametrize("unknown", ["?", "#REF!", "not recorded"])
def test_an_unknown_date_is_not_never_recovered(write, unknown):
    dates = ["2000-06-01", "", "never", "#N/A", unknown]
    path = write("release_date,recapture_date\n" + "".join(f"2000-01-01,{d}\n" for d in dates))
    records = read_recoveries(path, skip_invalid=True)
    assert [problem.row for problem in records.skipped] == [6]
    assert records.to_frame().to_numpy().tolist() == [[2000, 4, 1]]


def test_correct_counts_the_single_tagged_releases():
    animals = pd.DataFrame(
        {"tags_released": [1] * 10 + [2] * 5, "days": [50, 90, *[None] * 8, 70, *[None] * 4]}
    )
    for released in (None, 10):
        found = correct_rates(animals, released=released, rate=0, replicates=20).estimates
        assert found.estimate[found.parameter == "exploitation"].tolist() == [pytest.approx(0.2)]
    with pytest.raises(InputError, match="days is blank"):
        correct_rates(animals, released=500, rate=0)


def test_a_column_known_only_at_recapture_cannot_explain_recovery():
    animals = pd.DataFrame(
        {
            "release_date": "2000-01-01",
            "recapture_date": ["2000-06-01", "2001-06-01", ""],
            "count": [9, 5, 86],
            "gear": ["net", "line", ""],
        }
    )
    with pytest.raises(InputError, match="'gear' is known only for animals that were recovered"):
        fit_recovery(animals, recovery="~ gear", skip_invalid=True)
