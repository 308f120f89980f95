"""Files that can be read as something that they are not. Each remedy is followed to its answer."""

import math
import re
import shlex

import numpy as np
import pandas as pd
import pytest
from support import one

from tagloss import InputError, fit_shedding, read_recaptures

RATE = -math.log(0.8)  # 64 with two tags and 32 with one, after a year
DOUBLES = [2] * 64 + [1] * 32


def rate(data, **options):
    return one(fit_shedding(data, rate="~ 1", ci="wald", **options).estimates, "rate").estimate


def remedy(text, flag):
    """The first value that a message gives for an option."""
    return shlex.split(re.search(rf'{flag} ("[^"]+"|[^\s;,]+)', str(text))[1])[0].rstrip(".")


def warning(records, code):
    (text,) = (warning for warning in records.warnings if warning.code == code)
    return text


def test_tags_released_counts_where_every_row_is_a_recapture():
    data = pd.DataFrame({"years": 1, "tags": DOUBLES + [1] * 50, "tags_released": 2})
    data.loc[96:, "tags_released"] = 1
    assert rate(data) == pytest.approx(RATE, rel=1e-5)


@pytest.mark.parametrize("words", [("double", "single"), (2, 1), ("Two tags", "one tag")])
def test_the_tags_put_on_under_another_header(words):
    put_on = [words[0]] * 96 + [words[1]] * 50
    data = pd.DataFrame({"years": 1, "tags": DOUBLES + [1] * 50, "protocol": put_on})
    with pytest.raises(InputError) as refusal:
        rate(data)
    assert rate(data, column=remedy(refusal.value, "--column")) == pytest.approx(RATE, rel=1e-5)


def test_a_level_at_which_every_animal_lost_a_tag():
    data = pd.DataFrame({"years": 1, "tags": DOUBLES + [1] * 50, "boat": ["A"] * 96 + ["B"] * 50})
    assert "'boat' is 'B'" in warning(read_recaptures(data), "column_predicts_loss")
    data.loc[96:, "years"] = 15  # so long at liberty explains it
    assert not read_recaptures(data).warnings


def test_nobody_has_two_tags(run, write):
    path = write(pd.DataFrame({"years": 1, "tags": [1] * 80 + [0] * 20}))
    with pytest.raises(InputError) as refusal:
        rate(path, permanent=True)
    given = remedy(refusal.value, "--given")
    assert rate(path, permanent=True, given=given) == pytest.approx(RATE, rel=1e-5)
    assert rate(path, permanent=True, given="tags_released=2") == pytest.approx(-math.log(0.4))
    verdict, *_ = run("check", path, "--permanent", "--json").json["analyses"]
    assert not verdict["supported"]


def test_counts_of_animals_are_not_tag_numbers():
    data = pd.DataFrame({"months": range(1, 7), "a": [3, 3, 4, 2, 4, 7], "b": [9, 8, 7, 9, 6, 5]})
    with pytest.raises(InputError, match="counts of animals"):
        read_recaptures(data, column=["tag1=a", "tag2=b"])


def log(size=12):
    rows = [
        {"id": f"A{animal}", "date": day, "tags": 2 if day < "2021" or animal % 3 else 1}
        for animal in range(size)
        for day in ("2020-05-01", "2021-05-01")
    ]
    return pd.DataFrame(rows)


@pytest.mark.parametrize(
    "time",
    [605 + 102 * np.arange(24) % 1700 // 100 * 100 + np.arange(24), np.nan, [0, 14] * 12, 0.4],
    ids=["hhmm", "blank", "hours", "fraction"],
)
@pytest.mark.parametrize("header", ["date", "Survey date"])
def test_a_clock_time_does_not_hide_the_dates(time, header):
    data = log().assign(time=time).rename(columns={"date": header})
    assert rate(data) == pytest.approx(rate(log()))


def test_a_time_that_keeps_step_with_the_dates_is_time_since_tagging():
    records = read_recaptures(log().assign(time=[0, 12] * 12))
    assert records.to_frame().time.tolist()[:2] == ["0", "12"]
    assert dict(records._headers)["time"] == "time"


def test_a_clock_time_with_no_dates_is_warned_of():
    data = pd.DataFrame({"time": [605 + 103 * n for n in range(12)], "tags": 2})
    assert "time of day" in warning(read_recaptures(data), "clock_time")


@pytest.mark.parametrize(
    "spell",
    [
        lambda n: f"98512{n % 4}000000000",
        lambda n: f"985.121012{n % 4}",
        lambda n: f"9851210123456{n:02}00",
    ],
    ids=["zeros", "decimals", "17 digits"],
)
def test_rounded_pit_numbers(spell):
    with pytest.raises(InputError, match="has rounded it"):
        read_recaptures(log().assign(id=[spell(n // 2) for n in range(24)]))


@pytest.mark.parametrize("start", ["9851210000000", "985.1210123456"])
def test_whole_pit_numbers_are_kept(start):
    assert len(read_recaptures(log().assign(id=[f"{start}{n // 2:02}" for n in range(24)]))) == 24


def test_ids_that_are_shared_by_both_sexes():
    assert warning(read_recaptures(log().assign(sex=["F", "M"] * 12)), "ids_shared")


def test_the_surviving_tag_typed_first():
    second = [f"B{n}" if tags == 2 else "" for n, tags in enumerate(DOUBLES)]
    data = pd.DataFrame({"years": 1, "tag1": [f"A{n}" for n in range(96)], "tag2": second})
    records = read_recaptures(data)
    assert records.to_frame().tags.tolist() == DOUBLES
    assert '--column "left=tag1"' in warning(records, "survivor_typed_first")
    assert "left" in read_recaptures(data, column=["left=tag1", "right=tag2"]).to_frame()


def test_dead_finds_in_a_log():
    data = log().assign(fate=["alive"] * 23 + ["Dead"])
    where = remedy(warning(read_recaptures(data), "dead_finds"), "--where")
    assert rate(data, where=where) == pytest.approx(rate(log()[:23]))


def test_the_number_released_filled_down_a_log_is_not_retagging():
    later = log()[1::2].assign(date="2022-05-01")
    data = pd.concat([log(), later], ignore_index=True)
    assert rate(data.assign(tags_released=2)) == pytest.approx(rate(data))


def test_a_tag_put_in_an_empty_ear_replaces_nothing(write):
    records = read_recaptures(
        write("id,date,left,right\nQ,2020-01-05,A10,\nQ,2020-06-05,A10,A77\n")
    )
    assert (records._log.counts["added_tags"], records._log.counts["replacements"]) == (1, 0)


def test_a_refusal_names_the_guess_and_the_option_that_undoes_it():
    data = log().assign(count="a few")
    with pytest.raises(InputError, match="'count' was taken as the count column") as refusal:
        read_recaptures(data)
    assert rate(data, ignore=remedy(refusal.value, "--ignore")) == pytest.approx(rate(log()))
