"""Summaries that stand in for histories: m-arrays, and totals by sample."""

import numpy as np
import pandas as pd
import pytest
from support.histories import read, texts

from tagloss import InputError, read_histories

M_ARRAY = [("1 0 0", 12), ("1 1 0", -6), ("1 0 1", -2), ("0 1 0", 21), ("0 1 1", -9)]


def stand_ins(records):
    rows = records._rows
    histories = [" ".join("01"[state >= 0] for state in row) for row in rows.states.tolist()]
    counts = np.where(rows.removed, -rows.count, rows.count)
    return [(histories[at], count) for at, count in zip(rows.history, counts, strict=True)]


@pytest.mark.parametrize(
    "content",
    [
        "release_year,released,2002,2003\n2001,20,6,2\n2002,30,,9\n",
        "year,released,2001,2002,2003,total\n2001,20,,6,2,8\n2002,30,,,9,9\n",
        "R,j2,j3\n20,6,2\n30,0,9\n",
        "year,2,3,never\n2001,6,2,12\n2002,0,9,21\n",
    ],
)
def test_m_arrays(write, content):
    assert stand_ins(read(write(content), layout="m-array")) == M_ARRAY


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        ("2002,2003\n2001,7,6,2\n2002,30,,9", "row 2: .*do not fit the number released"),
        ("2002,2003\n2001,20,6,2\n2002,30,9,", "row 3: .*do not come after the release"),
        ("2001,2002\n2001,20,6,2\n2002,30,,9", "use tagloss recovery"),
    ],
)
def test_bad_m_arrays(write, rows, message):
    path = write(f"release_year,released,{rows}\n")
    with pytest.raises(InputError, match=message):
        read_histories(path, layout="m-array", skip_invalid=True)
    with pytest.raises(InputError, match="--layout m-array"):
        read_histories(path)


@pytest.mark.parametrize(
    ("header", "marks"),
    [("released_marked", "20 23 18 0"), ("newly_marked", "20 19 15 0"), ("marked", "0 20 39 54")],
)
def test_totals_keep_their_margins(header, marks):
    caught, recaptured = [20, 25, 18, 30], [0, 4, 3, 11]
    frame = pd.DataFrame({"caught": caught, "recaptured": recaptured, header: marks.split()})
    rows = read(frame)._rows
    seen = rows.states[rows.history] >= 0
    assert (rows.count @ seen).tolist() == caught
    assert (rows.count @ (seen & (seen.cumsum(axis=1) > 1))).tolist() == recaptured
    assert (rows.count * rows.removed).sum() == 2
    assert seen[rows.removed, 1].all()
    assert not seen[rows.removed, 2:].any()


def test_petersens_three_numbers(write):
    records = read(write("marked,caught,recaptured\n100,80,10\n"))
    assert sorted(stand_ins(records)) == [("0 1", 70), ("1 0", 90), ("1 1", 10)]
    with pytest.raises(InputError, match=r"row 3: .*marked animals at large"):
        read_histories(write("caught,recaptured\n5,0\n20,6\n"))


def test_columns_that_only_look_like_a_summary(write):
    assert texts(write("caught,recaptured\n1,0\n0,1\n")) == [["1 0", 1], ["0 1", 1]]
    assert texts(write("marked,y1,y2,y3\n2001,1,0,1\n")) == [["1 0 1", 1]]
    with pytest.raises(InputError, match="--symbols pairs"):
        read_histories(write("ch\n11..10\n00..11\n"))


def test_a_table_of_two_sample_studies(write):
    path = write("lake,mark,catch,recap\nLong,100,80,10\nRound,50,60,20\n")
    with pytest.raises(InputError, match='--where "lake=Long"'):
        read_histories(path)
    counts = [count for _, count in sorted(stand_ins(read(path, where="lake=Round")))]
    assert counts == [40, 30, 20]
