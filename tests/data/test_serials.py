"""The quick way of telling tag numbers agrees with the careful one."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from tagloss import read_recaptures
from tagloss.data.parsing.serials import plain_serials
from tagloss.data.table import Column
from tagloss.data.tags.tag_states import says_present, tag_numbers

PIECES = ["0", "00", "1", "12", "A", "e", "lost", "No", ".", "-", "+", "#", " ", "\n", "é"]
CELLS = st.lists(
    st.lists(st.sampled_from(PIECES), max_size=4).map("".join), min_size=1, max_size=40
)


@given(CELLS)
def test_a_plain_cell_is_a_tag_number_and_hides_no_other(cells):
    cells = np.array(["A100", *cells], object)
    (numbers,) = tag_numbers([Column("", np.array([*cells, *["B200"] * 50], object))])
    assert not np.isin(numbers[: len(cells)][plain_serials(cells)], ["", "#"]).any()
    many = np.array([*cells, *(f"C{n}" for n in range(100, 400))], object)
    assert (says_present(Column("", many))[: len(cells)] == says_present(Column("", cells))).all()


def test_usual_numbers_are_plain():
    cells = np.array(["A1024", "985.121012345678", "NZ-77", "", "000", "1.0", "-99"], object)
    assert plain_serials(cells).tolist() == [True] * 3 + [False] * 4


@pytest.mark.parametrize("odd", ["A7 lost", "Å7", "A" * 30 + "7"])
def test_a_large_file_with_one_odd_number_far_down(write, odd):
    size = 60_000
    second = [f"B{n:06}" if n % 5 else "" for n in range(size)]
    frame = pd.DataFrame({"days": 5, "left": [f"A{n:06}" for n in range(size)], "right": second})
    frame.loc[size - 1, "left"] = odd
    frame.loc[size - 9 : size - 6, "right"] = "9999"
    records = read_recaptures(write(frame.assign(id=frame.left)), skip_invalid=True)
    assert records._rows.lost.sum() == size // 5
    assert [problem.row for problem in records.skipped] == ([size + 1] if "lost" in odd else [])
    assert "placeholder_tag" in [warning.code for warning in records.warnings]
    assert "lost" in odd or records.to_frame().id.iloc[-1] == odd
