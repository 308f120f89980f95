"""Values that stand in for what is unknown, and rows that stand for other rows."""

import pytest

from tagloss import InputError, read_recaptures, read_recoveries

DATED = "release_date,recapture_date,tags\n2018-03-01,2018-09-01,2\n"


@pytest.mark.parametrize("empty", ["1900-01-01", "1899-12-30"])
def test_a_spreadsheets_empty_date_is_a_bad_row(empty, write):
    with pytest.raises(InputError, match=r"row 3: .*empty or zero date"):
        read_recaptures(write(DATED + f"{empty},2018-09-01,2\n"))


def test_a_date_in_the_future(write):
    assert not read_recaptures(write(DATED)).warnings
    (warning,) = read_recaptures(write(DATED + "2018-03-01,2081-09-01,2\n")).warnings
    assert "future in rows 3" in warning


def test_nines_for_a_lost_tag(write):
    text = "days,tag1,tag2\n100,1201,1202\n200,1203,9999\n300,1205,1206\n"
    assert not read_recaptures(write(text)).warnings
    assert "'9999'" in read_recaptures(write(text + "400,1207,9999\n")).warnings[0]


@pytest.mark.parametrize(("label", "warned"), [("All", True), ("Both sexes", True), ("U", False)])
def test_a_group_that_sums_the_others(label, warned, write):
    rows = [f"{sex},2001,{n * 100},{n * 7},{n * 4}" for sex, n in (("M", 1), ("F", 2), (label, 3))]
    rows += ["M,2002,100,,9"]
    found = read_recoveries(write("\n".join(["sex,release_year,released,2001,2002", *rows])))
    assert any("count twice" in warning for warning in found.warnings) == warned
