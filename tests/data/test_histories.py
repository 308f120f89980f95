"""Capture histories in each layout and notation."""

import pandas as pd
import pytest

from tagloss import InputError, fit_abundance, read_histories

PAIRS = [["11 10 00", 3], ["00 11 11", -2], ["10 00 10", 1]]
COUNTS = [["2 1 0", 3], ["0 2 2", -2], ["1 0 1", 1]]
PLAIN = [["1 1 0", 3], ["0 1 1", -2], ["1 0 1", 1]]


def rows(data, **options):
    records = read_histories(data, **options)
    found = records.to_frame()[["history", "count"]].to_numpy().tolist()
    again = read_histories(records.to_frame(), retagging=options.get("retagging", False))
    assert again.to_frame()[["history", "count"]].to_numpy().tolist() == found
    return found


@pytest.mark.parametrize(
    ("content", "expected"),
    [
        ("history,count\n11 10 00,3\n00 11 11,-2\n10 00 10,1\n", PAIRS),
        ("ch;freq\n11 10 0;3\n0 11 11;-2\n10 0 10;1\n", PAIRS),
        ("cap_hist,freq\n111X00,3\n001111,-2\n1X001X,1\n", COUNTS),
        ("history,count\n210,3\n022,-2\n101,1\n", COUNTS),
        ("history,count\n110,3\n011,-2\n101,1\n", PLAIN),
        ("2001,2002,2003,count\n1,1,0,3\n0,1,1,-2\n1,0,1,1\n", PLAIN),
        ("/* dippers */\r\n110 3;\r\n011 -2; 101 1;\r\n", PLAIN),
        ("! a comment\n110 3\n# another\n011 -2\n101 1\n", PLAIN),
        (
            'ch,freq\n"++,+-,0",3\n"0,++,++",-2\n"+-,0,+-",1\n',
            [["++ +- 0", 3], ["0 ++ ++", -2], ["+- 0 +-", 1]],
        ),
    ],
)
def test_every_notation_and_layout(write, content, expected):
    assert rows(write(content)) == expected


def test_two_valid_readings_need_symbols(write):
    path = write("history,count\n111000,3\n001111,-2\n100010,1\n")
    with pytest.raises(InputError, match="--symbols plain or --symbols pairs"):
        read_histories(path)
    assert rows(path, symbols="pairs") == PAIRS
    assert rows(path, symbols="plain")[0] == ["1 1 1 0 0 0", 3]


def test_mark_groups_and_covariates(write):
    frame = read_histories(write("110 2 0 7.5;\n011 1 -4 8;\n", "a.inp"), groups="F,M").to_frame()
    found = frame[["history", "count", "group", "covariate1"]].to_numpy().tolist()
    assert sorted(found) == [
        ["0 1 1", -4, "M", "8"],
        ["0 1 1", 1, "F", "8"],
        ["1 1 0", 2, "F", "7.5"],
    ]


@pytest.mark.parametrize(
    ("good", "bad", "message"),
    [
        ("0110", "110", "dropped the leading zeros"),
        ("011", "01101", "not the 3 occasions"),
        ("011", "000", "never seen"),
        ("022", "122", "gains a tag.*\n.*--retagging"),
        ("022", "2B0", "without a permanent mark"),
        ("022", "2Z0", "not written in counts"),
        ("022", "?10", "tags at first capture"),
    ],
)
def test_a_bad_history_gets_its_row_and_remedy(write, good, bad, message):
    path = write(f"history\n{good}\n{good}\n{bad}\n")
    options = {"symbols": "counts" if "2" in good else "plain"}
    with pytest.raises(InputError, match=f"row 4: history is .*(\n.*)?{message}"):
        read_histories(path, **options)
    assert [p.row for p in read_histories(path, skip_invalid=True, **options).skipped] == [4]


def test_retagging_gives_back_only_the_tags_put_on(write):
    assert rows(write("history\n212\n"), retagging=True) == [["2 1 2", 1]]
    with pytest.raises(InputError, match="a tag that it never had"):
        read_histories(write("history\n112\n"), retagging=True)


def test_retention_needs_double_tags(write):
    with pytest.raises(InputError, match=r"no animal with two tags.*--fix retention=V"):
        fit_abundance(write("history,count\n110,9\n011,9\n101,3\n"), retention="~ 1")


def test_a_log_is_cut_into_occasions():
    log = pd.DataFrame(
        [
            ("a", "2001-03-01", 2),
            ("a", "2002-03-01", 2),
            ("a", "2002-09-01", 1),
            ("b", "2002-05-01", 2),
            ("b", "2004-05-01", 2),
        ],
        columns=["id", "date", "tags"],
    )
    assert rows(log, occasions="year") == [["2 1 0", 1], ["0 2 2", 1]]
    assert read_histories(log, occasions="year")._intervals == (1, 2)
    assert rows(log.drop(columns="tags"), occasions="2001-01-01,2002-07-01") == [["1 1", 1]] * 2
    with pytest.raises(InputError, match="from the first sighting on"):
        read_histories(log, occasions="2002-01-01,2003-01-01")


def test_intervals_must_match_the_occasions(write):
    with pytest.raises(InputError, match="--intervals gives 1, but 3 occasions have 2"):
        read_histories(write("history\n110\n"), intervals="2")


@pytest.mark.parametrize(
    "content",
    ["111000,200\n001111,200\n101100,1\n", "111011,20\n001111,20\n110111,20\n"],
    ids=["a slip", "replaced tags"],
)
def test_pairs_are_not_ruled_out_lightly(write, content):
    with pytest.raises(InputError, match="--symbols pairs"):
        read_histories(write("history,count\n" + content))


@pytest.mark.parametrize(
    "headers", ["y98,y99,y00,y01", "trip1,trip2,trip3,last4", "Apr,Aug,Jul,Jun"]
)
def test_occasions_are_never_reordered_or_dropped_on_a_guess(write, headers):
    with pytest.raises(InputError, match="ame them occ1, occ2"):
        read_histories(write(f"{headers}\n1,1,0,0\n0,1,1,1\n"))


def test_counts_and_covariates_are_not_confused(write):
    for sizes in ("230", "23.5"):
        with pytest.raises(InputError, match="look like covariates"):
            read_histories(write(f"101 1 0 {sizes};\n110 0 1 215;\n011 1 0 199;\n"))
    records = read_histories(write("history,males\n101,12\n110,30\n011,41\n"))
    assert "--column count=HEADER" in records.warnings[0]


def test_a_log_says_who_was_not_let_go():
    log = pd.DataFrame({"id": list("aabb"), "date": ["2001-03-01", "2002-03-01"] * 2})
    found = rows(log.assign(removed=["", "yes", "no", ""]), occasions="year")
    assert found == [["1 1", -1], ["1 1", 1]]
    with pytest.raises(InputError, match="row 0: the animal is removed, but seen later"):
        read_histories(log.assign(removed=["yes", "", "", ""]), occasions="year")
    with pytest.raises(InputError, match="sightings go on until 2002-03-01"):
        read_histories(log, occasions="2001-01-01,2001-02-01")
