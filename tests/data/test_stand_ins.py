"""Values that stand in for what is unknown, and rows that stand for other rows."""

import pytest

from tagloss import InputError, read_histories, read_recaptures, read_recoveries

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


def codes(records):
    return [warning.code for warning in records.warnings]


TIMES = "days,tags\n100,2\n250,1\n400,2\n"


def test_nines_for_a_time_that_is_not_known(write):
    with pytest.raises(InputError, match=r"row 5: days is '9999': .*not known"):
        read_recaptures(write(TIMES + "9999,2\n"))
    assert codes(read_recaptures(write(TIMES + "999,2\n"))) == ["stand_in_time"]
    assert codes(read_recaptures(write(TIMES + "999,2\n900,1\n99,2\n"))) == []


@pytest.mark.parametrize("code", ["9999", "-99"])
def test_a_code_for_a_tag_that_was_never_shed(code, write):
    frame = read_recaptures(write(f"shed_at,days\n20,120\n{code},120\n99,120\n")).to_frame()
    assert (frame.days.tolist(), frame.tags.tolist()) == ([20, 120, 99], [0, 1, 0])


@pytest.mark.parametrize(
    ("values", "animals"),
    [
        (["150.123", "150.340", "151.020"] * 2, 6),
        ([149_120, 150_340, 151_020] * 2, 6),
        ([150, "", ""] * 2, 6),
        ([150, 151, 164] * 8, 24),
        ([150, 151, 164], 465),
        ([150, 12, 40] * 8, 1616),
    ],
)
def test_a_radio_frequency_is_no_count(values, animals, write):
    rows = [f"{10 * n},{1 + n % 2},{value}" for n, value in enumerate(values, 1)]
    records = read_recaptures(write("\n".join(["days,tags,Frequency", *rows])))
    assert records.to_frame()["count"].sum() == animals
    assert ("role_look_alike" in codes(records)) == (animals == len(values))


def test_a_blank_for_no_reward(write):
    text = "release_year,reward,released,2001,2002\n2001,{0},1000,70,40\n2001,100,200,30,15\n"
    blank, zero = (read_recoveries(write(text.format(none))).to_frame() for none in ("", "0"))
    assert blank.equals(zero)
    unknown = read_recoveries(write(text.format("") + "2001,0,500,30,20\n"))
    assert not any("no reward" in note for note in unknown.notes)


LOG = "id,date,left,right,comments\n" + "".join(
    f"{n},2018-06-01,L{n},R{n},\n{n},2019-06-01,L{n},R{n},{{}}\n" for n in (1, 2)
)


@pytest.mark.parametrize(
    ("remark", "dead"),
    [
        ("found dead; not weighed", True),
        ("DOA - hit by car", True),
        ("predated by fox", True),
        ("not dead", False),
        ("on a dead tree", False),
        ("collar battery died", False),
        ("tag remains attached", False),
    ],
)
def test_a_death_among_the_remarks(remark, dead, write):
    path = write(LOG.format(remark, "in good condition"))
    assert ("dead_finds" in codes(read_recaptures(path))) == dead
    if dead:
        with pytest.raises(InputError, match="may be of dead animals"):
            read_histories(path)


def test_an_animal_that_died_before_its_check(write):
    text = "days,retained,notes\n90,yes,\n90,no,\n90,yes,\n{},yes,died on day 12\n"
    options = {"given": {"tags_released": 1}, "permanent": True}
    assert codes(read_recaptures(write(text.format(90)), **options)) == ["deaths_not_censored"]
    assert codes(read_recaptures(write(text.format(12)), **options)) == []
