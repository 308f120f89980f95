"""Histories with sites, deaths, periods and gaps, and files that could be taken for others."""

import re
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from support.histories import read, texts

from tagloss import InputError, read_histories
from tagloss.data.histories.symbols import (
    BOTH,
    FIRST,
    FIRST_OFF,
    FIRST_ON,
    NEITHER,
    NOT_SAMPLED,
    SECOND_ON,
    UNREAD,
    UNSEEN,
)

JOINT = "1000 90;\n1100 20;\n1010 25;\n1011 8;\n1001 7;\n0010 100;\n0011 22;\n"


def codes(records):
    return [warning.code for warning in records.warnings]


@pytest.mark.parametrize(
    ("content", "options", "names"),
    [
        ("A0B 3;\nBA0 2;\n", {}, ("A", "B")),
        ("ch,freq\nA0B,3\nBA0,2\n", {}, ("A", "B")),
        ("A0B 3\nBA0 2\n", {}, ("A", "B")),
        ("103 3;\n310 2;\n", {}, ("1", "3")),
        ("ch,freq\n102,3\n210,2\n", {"symbols": "sites"}, ("1", "2")),
        ("y1,y2,y3,freq\nN,0,S,3\nS,N,0,2\n", {}, ("N", "S")),
        ("y1,y2,y3,freq\nN,,T,3\nT,N,,2\n", {"symbols": "sites"}, ("N", "T")),
        ("y1,y2,y3,freq\nEast Bay,0,West,3\nWest,East Bay,0,2\n", {}, ("East Bay", "West")),
        ('ch,freq\n"A++,0,B+u",3\n"B++,Auu,0",2\n', {}, ("A", "B")),
        ("ch,freq\nA++0B+u,3\nB++Auu0,2\n", {}, ("A", "B")),
    ],
)
def test_sites(write, content, options, names):
    records = read(write(content), **options)
    assert records._site_names == names
    assert records._rows.sites.tolist() == [[0, -1, 1], [1, 0, -1]]
    assert records._rows.count.tolist() == [3, 2]


def test_one_tag_may_be_unread(write):
    rows = read(write('ch\n"++,+u,-u,uu,--"\n"++,u+,0,0,0"\n'), permanent=True)._rows
    assert rows.states[0].tolist() == [BOTH, FIRST_ON, FIRST_OFF, UNREAD, NEITHER]
    assert rows.states[1, 1] == SECOND_ON
    with pytest.raises(InputError, match=r"row 2: .*gains a tag"):
        read_histories(write('ch\n"++,-u,uu,+u"\n"++,0,0,0"\n'))


@pytest.mark.parametrize(
    ("bad", "message"),
    [
        ("A?0", "row 5: ch is 'A\\?0': an unknown site"),
        ("A0C", "row 5: ch is 'A0C': no animal is released at the site 'C'"),
    ],
)
def test_bad_sites(write, bad, message):
    path = write(f"ch\nAB0\nBA0\n0AB\n{bad}\n")
    with pytest.raises(InputError, match=message):
        read_histories(path)
    assert read_histories(path, skip_invalid=True)._site_names == ("A", "B")


def test_doubtful_sites(write):
    common = "AA0 100;\nAB0 100;\nBAB 100;\n"
    assert codes(read(write(common))) == []
    assert "'Z' (see row 4) is seen only 1" in read(write(common + "AZ0 1;")).warnings[0]
    assert "a death" in read(write(common + "AD0 40;")).warnings[0]
    many = "".join(f"{letter}0{letter} 1;\n" for letter in "ABCDEFGHIJKLMNOPQRSTV")
    with pytest.raises(InputError, match=r"21 sites.*the limit is 20"):
        read_histories(write(many))


def test_digits_that_go_up_are_not_tags(write):
    path = write("ch,freq\n120,9\n012,7\n212,3\n112,4\n100,30\n200,10\n")
    with pytest.raises(InputError, match=r"--symbols sites.*--symbols times") as refusal:
        read_histories(path)
    assert "--retagging" not in str(refusal.value)
    assert texts(path, symbols="times")[:2] == [["1 1 0", 9], ["0 1 1", 7]]
    assert texts(write("a1,a2,a3\n12,0,3\n0,1,1\n"), symbols="times")[0] == ["1 0 1", 1]
    with pytest.raises(InputError, match="--retagging"):
        read_histories(write("ch\n2120\n0212\n2112\n2200\n"))


def test_digits_in_a_mark_file_may_be_states(write):
    path = write("220 9;\n210 5;\n021 4;\n")
    assert codes(read_histories(path)) == ["digits_read_as_tags"]
    assert codes(read_histories(path, symbols="counts")) == []


@pytest.mark.parametrize("options", [{}, {"symbols": "plain"}])
def test_live_dead_pairs_are_not_taken_for_live_occasions(write, options):
    with pytest.raises(InputError, match="--layout live-dead"):
        read_histories(write(JOINT), **options)
    rows = read(write(JOINT), layout="live-dead", **options)._rows
    assert rows.died.tolist() == [-1, 0, -1, 1, 1, -1, 1]
    assert rows.states[3:5].tolist() == [[FIRST, FIRST], [FIRST, UNSEEN]]
    assert read_histories(write(JOINT), layout="live", symbols="plain")._rows.died is None


def test_recoveries_alone_are_sent_to_their_command(write):
    with pytest.raises(InputError, match="use tagloss recovery"):
        read_histories(write("1000 90;\n1100 20;\n1001 7;\n0010 100;\n0011 22;\n"))


@pytest.mark.parametrize(
    ("history", "state"),
    [
        ("2001", FIRST),
        ("11 00 00 10", FIRST),
        ("++,0,0,++", BOTH),
        ("++,0,0,1", UNREAD),
        ("A++,0,0,+-", FIRST),
    ],
)
def test_tags_on_a_carcass(history, state):
    rows = read(pd.DataFrame({"ch": [history]}), layout="live-dead")._rows
    assert (rows.died.tolist(), rows.dead_state.tolist()) == ([1], [state])


def test_sites_with_deaths_need_no_option(write):
    records = read(write("A0B1 3;\nB100 2;\nB0A0 2;\n"))
    assert (records._site_names, records._rows.died.tolist()) == (("A", "B"), [1, 0, -1])


@pytest.mark.parametrize(
    ("record", "options", "message"),
    [
        ("111000 1", {}, "row 2: .*a sighting after death"),
        ("110100 1", {}, "row 2: .*found dead twice"),
        ("110000 -1", {}, "row 2: .*negative count"),
        ("110000 1", {"periods": "2,1"}, "row 2: .*within a closed period"),
    ],
)
def test_bad_deaths(write, record, options, message):
    with pytest.raises(InputError, match=message):
        read_histories(write(f"101011 5;\n{record};\n"), layout="live-dead", **options)


def test_periods(write):
    path = write("111000 3;\n001111 2;\n")
    records = read_histories(path, periods="2,3,1", intervals="1,2.5")
    assert (records._periods, records._intervals) == ((2, 3, 1), (0, 1, 0, 0, 2.5))
    assert read_histories(path, periods=[3.0, 3.0])._intervals == (0, 0, 1, 0, 0)
    for options, message in [
        ({"periods": "2,3"}, "adds up to 5 samples, but .* has 6 occasions"),
        ({"periods": "6"}, "--closed"),
        ({"periods": "3,x"}, "cannot be '3,x'"),
        ({"periods": "3,3", "intervals": "1,1"}, "2 periods have 1"),
    ]:
        with pytest.raises(InputError, match=message):
            read_histories(path, symbols="plain", **options)


@pytest.mark.parametrize(
    "content",
    [
        "ch\n1.0\n0.1\n1.1\n",
        "1.0 1;\n0.1 1;\n1.1 1;\n",
        "2018,2019,2020\n1,NA,0\n0,NA,1\n1,NA,1\n",
        "2018,2019,2020\n1,,0\n0,,1\n1,,1\n",
        'ch\n"++,.,0"\n"0,.,++"\n"++,.,++"\n',
        "ch\n11..00\n00..11\n11..1X\n",
    ],
)
def test_an_occasion_that_was_not_sampled(write, content):
    states = read(write(content))._rows.states
    assert np.minimum(states, 0).tolist() == [[0, NOT_SAMPLED, -1], [-1, -2, 0], [0, -2, 0]]


def test_na_that_means_not_seen(write):
    expected = [["1 0 1", 1], ["0 1 0", 1], ["0 0 1", 1]]
    assert texts(write("a1,a2,a3\n1,NA,1\nNA,1,NA\nNA,NA,1\n")) == expected
    assert texts(write("a1,a2,a3\n1,0,1\nNA,1,0\nNA,NA,1\n")) == expected
    with pytest.raises(InputError, match="after an animal's last capture"):
        read_histories(write("ch\n101..\n01...\n0011.\n"))
    with pytest.raises(InputError, match="written as a number"):
        read_histories(write("ch\n110.0\n101.0\n"))


@pytest.mark.parametrize(
    ("headers", "options"),
    [
        ("sex,first,second,third", {}),
        ("sex,First visit,Second visit,Third visit", {}),
        ("sex,1st,2nd,3rd", {}),
        ("sex,fall 2001,spring 2002,fall 2002", {}),
        ("sex,Mon,Tue,Wed", {}),
        ("sex,s1_d1,s1_d2,s2_d1", {}),
        ("sex,dawn,noon,dusk", {"occasions": "dawn,noon,dusk"}),
    ],
)
def test_occasions_named_in_words(write, headers, options):
    records = read(write(f"{headers}\n0,1,1,0\n1,0,1,1\n"), **options)
    assert records.to_frame()[["history", "sex"]].to_numpy().tolist() == [
        ["1 1 0", "0"],
        ["0 1 1", "1"],
    ]


def test_words_put_occasions_in_order_or_ask(write):
    assert texts(write("third,first,second\n0,1,1\n")) == [["1 1 0", 1]]
    with pytest.raises(InputError, match='--occasions "dawn,noon,dusk"'):
        read_histories(write("sex,dawn,noon,dusk\n0,1,1,0\n1,0,1,1\n"))


@pytest.mark.parametrize(
    ("content", "counts"),
    [
        ("110\n011\n", [1, 1]),
        ("1,1,0\n0,1,1\n", [1, 1]),
        ("1 1 0\r\n0 1 1\r\n", [1, 1]),
        ("1;1;0;12\n0;1;1;1\n", [12, 1]),
        ("110,12\n011,1\n", [12, 1]),
        ("110 12;\n011 1", [12, 1]),
        ("1,2,3\n1,1,0\n0,1,1\n", [1, 1]),
    ],
)
def test_no_header_count_or_last_semicolon(write, content, counts):
    assert texts(write(content)) == [["1 1 0", counts[0]], ["0 1 1", counts[1]]]


def test_a_last_pair_is_not_a_count(write):
    assert texts(write("11 10 00\n00 11 10\n")) == [["11 10 00", 1], ["00 11 10", 1]]
    with pytest.raises(InputError, match="line 2: the record is not closed"):
        read_histories(write("110 12;\n01"))


def test_a_permanent_second_tag(write):
    records = read(write("cap_hist,freq\n0010,400\n1010,12\n1P00,260\n1P0P,9\n1P1P,27\n"))
    assert records._rows.permanent.tolist() == [False, False, True, True, True]
    assert records._rows.states[3:].tolist() == [[FIRST, NEITHER], [FIRST, FIRST]]
    with pytest.raises(InputError, match=r"row 3: .*at some captures only"):
        read_histories(write("cap_hist\n1P00\n1P10\n"))


def test_a_column_that_explains_every_lost_tag_is_the_permanent_mark(write):
    records = read(write("ch,perm\n2B0,yes\n220,no\n"))
    assert records._rows.permanent.tolist() == [True, False]
    with pytest.raises(InputError, match="without a permanent mark"):
        read_histories(write("ch,perm\n2B0,no\n220,yes\n"))


def test_a_column_named_removed_is_a_covariate_until_it_is_given_the_role(write):
    path = write("ch,removed\n110,yes\n011,no\n")
    assert codes(read_histories(path)) == ["deaths_not_read"]
    assert texts(path) == [["1 1 0", 1], ["0 1 1", 1]]
    assert texts(path, column="removed=removed") == [["1 1 0", -1], ["0 1 1", 1]]


def test_deaths_in_a_table(write):
    path = write("ch,fate\n110,died\n011,released\n")
    assert codes(read_histories(path)) == ["deaths_not_read"]
    assert texts(path, column="removed=fate") == [["1 1 0", -1], ["0 1 1", 1]]


@pytest.mark.parametrize(
    "content",
    [
        "101 1 58;\n101 2 41;\n110 1 65;\n101 3 47;\n",
        "101 12 0;\n101 7 1;\n110 9 0;\n110 4 1;\n",
        "101 1 0 3;\n110 0 1 2;\n011 1 0 0;\n",
    ],
)
def test_whole_number_covariates_are_not_animals(write, content):
    with pytest.raises(InputError, match="--groups"):
        read_histories(write(content))


def test_pooled_counts_of_groups_need_no_names(write):
    records = read(write("101 12 30;\n101 -1 -2;\n110 9 0;\n011 1 1;\n"))
    assert records._rows.count.sum() == 56


@pytest.mark.parametrize(
    ("content", "name"),
    [
        ("known fate group=1;\n50 3;\n47 2;\n", "known-fate data"),
        ("Nest Survival Group=1;\n1 35 35 0 1;\n", "nest survival data"),
        ("+0+0 1;\n0102 1;\nUnmarked Seen Group=1;\n10 12;\n", "mark-resight data"),
        ("proc chmatrix occasions=3 etype=Occupancy;\n000 1;\n", "occupancy data"),
        ("000 20;\n010 3;\n111 2;\n", "occupancy data"),
        ("120000 9;\n101200 9;\n001202 9;\n101100 9;\n", "Barker's model"),
    ],
)
def test_mark_files_for_other_models_are_named(write, content, name):
    with pytest.raises(InputError, match=name):
        read_histories(write(content))


def test_a_slip_spoils_its_own_row_only(write):
    answers = write("a1,a2,a3\n" + "yes,no,yes\nno,yes,yes\n" * 5 + "yse,no,no\n")
    signs = write("ch\n" + '"++,0,0"\n"++,+-,0"\n"++,0,0,0"\n', "signs.csv")
    for path, row in ((answers, 12), (signs, 4)):
        assert [problem.row for problem in read_histories(path, skip_invalid=True).skipped] == [row]


@pytest.mark.parametrize("headers", ["Fri,Thu,Wed", "fall 2002,spring 2001,fall 2001"])
def test_words_that_are_out_of_order_are_asked_about(write, headers):
    with pytest.raises(InputError, match="--occasions"):
        read_histories(write(f"{headers}\n1,1,0\n0,1,1\n"))


def test_skipping_animals_with_no_tags_is_warned_of(write):
    records = read_histories(write("ch\n2B0\n220\n"), skip_invalid=True)
    assert codes(records) == ["untagged_histories_skipped"]


def test_the_examples_in_the_manual_are_read(write):
    page = (Path(__file__).parents[2] / "docs" / "histories.md").read_text(encoding="utf-8")
    table, log, by_occasion, m_array, totals = re.findall(r"```text\n(.*?)```", page, re.DOTALL)
    assert texts(write(table)) == [["11 10 00", 12], ["00 11 BB", -1]]
    records = read(write(log), by_occasion=write(by_occasion, "effort.csv"))
    assert records.to_frame().history.tolist() == ["North:1/0 South:1/1", "South:1/0 North:1/0"]
    assert list(records._by_occasion) == ["effort", "temperature"]
    assert read(write(m_array), layout="m-array")._aggregated == "m-array"
    assert read(write(totals))._aggregated == "totals"


def test_live_and_dead_columns(write):
    path = write("L1,D1,L2,D2\n1,0,1,1\n1,1,0,0\n")
    with pytest.raises(InputError, match='--occasions "L1,D1,L2,D2"'):
        read_histories(path)
    records = read(path, occasions="L1,D1,L2,D2", layout="live-dead")
    assert (records._occasion_labels, records._rows.died.tolist()) == (("L1", "L2"), [1, 0])
