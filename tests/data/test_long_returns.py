"""Long tables of returns, returns that are divided, and records that make no sense as returns."""

import io

import pandas as pd
import pytest

from tagloss import InputError, fit_recovery, read_recoveries

LONG = "release_year,released,recovery_year,recovered\n1,20,1,3\n1,20,3,1\n2,30,2,4\n"
TABLE = [[1, 20, 3, 0, 1], [2, 30, "", 4, 0]]
FLEETS = "release_year,released,gear,1,2\n1,20,net,3,2\n1,20,rod,1,0\n2,30,net,,4\n2,30,rod,,2\n"


def rows(records):
    return records.to_frame().astype(object).fillna("").to_numpy().tolist()


def frame(text):
    return pd.read_csv(io.StringIO(text))


def codes(records):
    return [warning.code for warning in records.warnings]


@pytest.mark.parametrize(
    "content",
    [
        LONG,
        "Release Year,Released,Recapture Year,Returns\n1,20,1,2\n1,,1,1\n1,,3,1\n2,30,2,4\n",
        "row,release_year,released,recovery_year,recovered\n1,1,20,1,3\n2,1,20,3,1\n3,2,30,2,4\n",
    ],
)
def test_a_cell_with_no_row_is_zero(write, content):
    assert rows(read_recoveries(write(content))) == TABLE


def test_releases_from_their_own_table_include_those_with_no_returns():
    releases = pd.DataFrame({"year": [1, 1, 2, 3], "released": [15, 5, 30, 9]})
    counted = frame(LONG).drop(columns="released")
    listed = counted.loc[counted.index.repeat(counted.recovered)].drop(columns="recovered")
    for recoveries in (counted, listed, frame(LONG)):
        assert rows(read_recoveries(recoveries, releases=releases)) == [*TABLE, [3, 9, "", "", 0]]
    with pytest.raises(InputError, match=r"no release in .* has these values"):
        read_recoveries(counted, releases=releases[releases.year != 2])


def test_later_returns_count_as_never_made(write):
    limited = read_recoveries(write(LONG), max_years=2)
    assert rows(limited) == [[1, 20, 3, 0, ""], [2, 30, "", 4, 0]]
    assert rows(read_recoveries(limited.to_frame(), max_years=2)) == rows(limited)
    with pytest.raises(InputError, match="--max-years N"):
        read_recoveries(limited.to_frame())


def test_a_column_of_the_recovery_year_is_no_release():
    table = frame(LONG + "1,20,2,2\n2,30,3,1\n")
    records = read_recoveries(table.assign(effort=table.recovery_year * 10))
    assert records.to_frame().released.tolist() == [20, 30, 0]


def test_a_mistyped_label_does_not_become_a_release():
    table = pd.concat([frame(LONG).assign(sex=sex) for sex in "FM"], ignore_index=True)
    assert read_recoveries(table).to_frame().released.sum() == 100
    table.loc[1, "sex"] = "Ff"
    with pytest.raises(InputError, match="row 1: sex is 'Ff': no other row has it"):
        read_recoveries(table)


def test_fleets_share_one_release(write):
    apart = read_recoveries(write(FLEETS))
    assert (codes(apart), fit_recovery(apart, model=1).n) == (["release_counted_again"], 100)
    shared = read_recoveries(write(FLEETS), column="fishery=gear")
    assert (codes(shared), fit_recovery(shared, model=1).n) == ([], 50)
    assert rows(read_recoveries(shared.to_frame())) == rows(shared)


def test_groups_of_one_size_are_doubted_only_if_that_size_was_not_planned():
    def table(sizes):
        cells = {"release_year": [1, 2, 3], "recovery_year": 3, "released": sizes, "recovered": 4}
        return pd.concat(
            [pd.DataFrame(cells).assign(boat=boat) for boat in "AB"], ignore_index=True
        )

    assert codes(read_recoveries(table([120, 120, 120]))) == []
    assert codes(read_recoveries(table([117, 93, 131]))) == ["release_counted_again"]


def test_every_layout_gives_the_same_divided_returns():
    animals = pd.DataFrame(
        [
            ("A", "2000-01-01", "2000-05-01", "B", "net", "kept", 3),
            ("A", "2000-01-01", "2001-05-01", "A", "rod", "Released", 2),
            ("B", "2000-01-01", "2001-06-01", "B", "rod", "harvested", 1),
            ("A", "2000-01-01", None, None, None, None, 15),
            ("B", "2000-01-01", None, None, None, None, 9),
        ],
        columns=[
            "site",
            "release_date",
            "recapture_date",
            "recovery_site",
            "fishery",
            "fate",
            "count",
        ],
    )
    expected = rows(read_recoveries(animals))
    assert ["A", 2000, 20, "A", "rod", "released_alive", 0, 2] in expected
    each = animals.loc[animals.index.repeat(animals["count"])].drop(columns="count")
    each = each.reset_index(drop=True).assign(tag=[f"T{n}" for n in range(100, 130)])
    recoveries = each.dropna()[["tag", "recapture_date", "recovery_site", "fishery", "fate"]]
    joined = read_recoveries(
        recoveries.rename(columns={"recovery_site": "site"}),
        releases=each[["tag", "release_date", "site"]],
    )
    long = animals[:3].assign(
        release_year=2000, recovery_year=[2000, 2001, 2001], released=[20, 20, 10]
    )
    long = long.drop(columns=["release_date", "recapture_date"])
    assert rows(joined) == rows(read_recoveries(long)) == expected
    assert rows(read_recoveries(joined.to_frame())) == expected


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (LONG.replace("1,20,3", "1,25,3"), r"row 3: .*disagree on its size \(row 2 gives 20\)"),
        (LONG.replace("2,30,2", "2,30,1"), "row 4: .*a recovery before its release"),
        (LONG.replace("2,30,2,4", "2,30,2,40"), "more were recovered than released"),
        (LONG.replace("2,30,2", "2,30,250"), "runs for 250 years.*the most is 200"),
        ("release_year,recovery_year\n1,1\n1,2\n", "lists recoveries, but not the releases"),
        (LONG.replace("recovered", "released_alive"), "no column for the number harvested"),
        ("release_year,released,2,3\n1,20,3,2\n2,30,,4\n", "m-array"),
        ("ch,freq\n1100,5\n1001,3\n0011,4\n", "needs all the releases"),
        (
            "release_date,recapture_date,count\n2000-01-01,2001-02-01,29\n2000-01-01,,1\n",
            "29 of the 30 animals came back",
        ),
        (
            "release_year,released," + ",".join(map(str, range(1, 202))) + "\n1,300" + ",1" * 201,
            "runs for 201 years",
        ),
    ],
    ids=range(10),
)
def test_bad_input_is_named(write, content, message):
    with pytest.raises(InputError, match=f"(?s){message}"):
        read_recoveries(write(content))


def test_doubtful_returns_are_warned_of(write):
    misaligned = "release_year,released,1,2,3\n1,200,0,30,12\n2,200,,0,35\n"
    assert codes(read_recoveries(write(misaligned))) == ["no_first_year_returns"]
    assert codes(read_recoveries(write("release_year,released,1,2\n1,20,12,5\n"))) == [
        "most_releases_recovered"
    ]
