"""Retention trials with one tag, and the table of counts that papers print."""

import math
from datetime import date, timedelta

import pandas as pd
import pytest
from support import one

from tagloss import InputError, fit_shedding, read_recaptures

ONE_TAG = {"given": "tags_released=1", "permanent": True}
# Of 40 fish, 4 are first missing a tag at day 30, 3 at day 60 and 3 at day 90. 2 die after day 30.
FATES = ["000"] * 4 + ["100"] * 3 + ["110"] * 3 + ["1dd"] * 2 + ["111"] * 28
# Each check follows 30 days at risk: 40 + 34 + 31 of them, with 10 losses.
CHECKED_RATE = -math.log(1 - 10 / 105) / 30


def rate(data, **options):
    fit = fit_shedding(data, rate="~ 1", per="day", ci="wald", **options)
    return one(fit.estimates, "rate").estimate


def codes(records):
    return [warning.code for warning in records.warnings]


@pytest.mark.parametrize(
    ("header", "kept", "lost", "column"),
    [
        ("tags", 1, 0, None),
        ("retained", "Y", "N", None),
        ("Tag present", "yes", "no", None),
        ("state", "present", "shed", "tags=state"),
        ("lost", 0, 1, None),
        ("lost", "", "yes", None),
        ("x", "FALSE", "TRUE", "lost=x"),
    ],
)
def test_present_or_lost_at_one_check(header, kept, lost, column):
    data = pd.DataFrame({"days": 50, header: [kept] * 16 + [lost] * 4})
    assert rate(data, column=column, **ONE_TAG) == pytest.approx(-math.log(0.8) / 50, rel=1e-5)
    with pytest.raises(InputError, match=r"--given tags_released=1 --permanent|use --permanent"):
        rate(data, column=column)


def test_the_number_that_was_read_and_a_time_in_weeks():
    data = pd.DataFrame({"week": 7, "PIT": [f"3DD.00{n}" for n in range(10, 26)] + [""] * 4})
    estimate = rate(data, column="retained=PIT", **ONE_TAG)
    assert estimate == pytest.approx(-math.log(0.8) / 49, rel=1e-5)


def test_what_a_one_means_where_no_tag_changes():
    data = pd.DataFrame({"day7": [0, 0, 1], "day14": [0, 0, 1]})
    guessed, told = read_recaptures(data), read_recaptures(data, column="retained=day7")
    assert (codes(guessed), guessed._rows.lost.sum()) == (["coding_assumed"], 1)
    assert (codes(told), told._rows.lost.sum()) == ([], 2)


def test_the_number_lost_of_two():
    data = pd.DataFrame({"days": 50, "lost": [0] * 16 + [1] * 8 + [2]})
    assert rate(data, permanent=True) == pytest.approx(-math.log(0.8) / 50, rel=1e-5)
    with pytest.raises(InputError, match="more tags are lost than were put on"):
        rate(data, **ONE_TAG)


@pytest.mark.parametrize(
    ("headers", "words"),
    [
        (["day30", "day60", "day90"], ["1", "0", "dead"]),
        (["Tag d 30", "Tag d 60", "Tag d 90"], ["present", "lost", ""]),
        (["30 days", "60 days", "90 days"], ["0", "1", "NA"]),  # 1 is a loss
        (["2020-01-31", "2020-03-01", "2020-03-31"], ["Y", "N", "died"]),
    ],
)
def test_a_column_for_each_check(headers, words):
    spelled = dict(zip("10d", words, strict=True))
    data = pd.DataFrame([[spelled[state] for state in fate] for fate in FATES], columns=headers)
    data["release_date"] = "2020-01-01"
    assert rate(data) == pytest.approx(CHECKED_RATE, rel=1e-5)
    records = read_recaptures(data)
    assert len(records) == 40
    assert rate(records.to_frame()) == pytest.approx(CHECKED_RATE, rel=1e-5)


def long_checks(first_day):
    rows = [
        {"tank": "AB"[fish // 20], "fish": fish % 20, "days": 30 * check, "retained": state}
        for fish, fate in enumerate(FATES)
        for check, state in enumerate("1" + fate)
    ]
    data = pd.DataFrame(rows).replace({"retained": {"d": "dead"}}).sample(frac=1, random_state=1)
    return data[data.days >= first_day]


@pytest.mark.parametrize("first_day", [0, 30])
@pytest.mark.parametrize("dated", [False, True])
def test_a_row_for_each_check_with_numbers_that_restart_in_each_tank(first_day, dated):
    data, given = long_checks(first_day), ["tags_released=1"]
    if dated:
        data["date"] = [date(2020, 1, 1) + timedelta(days) for days in data.pop("days")]
        if first_day:
            with pytest.raises(InputError, match="--given release_date"):
                rate(data, **ONE_TAG)
            given.append("release_date=2020-01-01")
    assert rate(data, given=given, permanent=True) == pytest.approx(CHECKED_RATE, rel=1e-5)
    tidy = read_recaptures(data, given=given, permanent=True).to_frame()
    assert rate(tidy) == pytest.approx(CHECKED_RATE, rel=1e-5)


def test_checks_of_two_tags_follow_on_when_asked():
    data = pd.DataFrame({"id": list("AABB"), "days": [10, 20] * 2, "tags": [1, 1, 2, 1]})
    assert "--layout checks" in read_recaptures(data).warnings[0]
    frame = read_recaptures(data, layout="checks").to_frame()
    assert (frame.start.tolist(), frame.tags_before.tolist()) == ([0, 10, 0, 10], [2, 1, 2, 2])


def test_other_columns_by_check_are_not_tags_and_an_odd_word_hides_no_check():
    data = pd.DataFrame({"tag_d7": [1, 1], "tag_d14": [1, 0], "tag_d21": ["?!", "gone?"]})
    data = data.assign(healed_d7=[0, 0], healed_d14=[1, 0], length_d7=[201, 188])
    with pytest.raises(InputError, match="2 bad rows"):
        read_recaptures(data)
    assert read_recaptures(data, ignore="tag_d21").to_frame().tags.tolist() == [1, 1, 1, 0]


def test_a_row_of_states_is_not_taken_for_the_header(write):
    records = read_recaptures(
        write("size,day30,day60\nsmall,present,lost\nlarge,present,present\n")
    )
    assert records.to_frame()["size"].tolist() == ["small", "small", "large", "large"]


def test_a_blank_column_is_not_a_record_of_no_losses():
    with pytest.raises(InputError, match="lost is blank"):
        read_recaptures(pd.DataFrame({"days": [5, 9], "lost": ""}), **ONE_TAG)


def test_capture_histories_are_not_taken_for_checks():
    data = pd.DataFrame([[1, 0, 1], [0, 1, 0]] * 5, columns=["day1", "day2", "day3"])
    with pytest.raises(InputError, match="use tagloss abundance"):
        read_recaptures(data)


SHED = [12, 25, 31, 47, 66, 80]
EXPOSURE = sum(SHED) + 20 + 55 + 22 * 100  # two fish die with their tags, and 22 keep them


def shed_table():
    return pd.DataFrame(
        {"shed": SHED + [None] * 24, "died": [None] * 5 + [90, 20, 55] + [None] * 22}
    )


def test_the_day_of_shedding_in_its_own_column():
    data, column = shed_table(), ["shed_at=shed", "died_at=died"]
    with pytest.raises(InputError, match="--given days=120"):
        read_recaptures(data, column=column)
    records = read_recaptures(data, column=column, given="days=100")
    assert records.to_frame().days.sum() == EXPOSURE
    assert rate(records) == pytest.approx(6 / EXPOSURE, rel=1e-3)
    assert rate(records.to_frame()) == pytest.approx(rate(records))
    with pytest.raises(InputError, match="had died or left the trial by then"):
        read_recaptures(data, column=column, given="days=70")


def test_the_date_of_shedding():
    start = pd.Timestamp("2020-01-01")
    data = shed_table().apply(lambda days: start + pd.to_timedelta(days, "D"))
    data.columns = ["Date shed", "Mortality date"]
    given = ["release_date=2020-01-01", "recapture_date=2020-04-10"]
    assert rate(data, given=given) == pytest.approx(6 / EXPOSURE, rel=1e-3)


def test_a_time_and_an_event_flag():
    data = pd.DataFrame({"days": [*SHED, 20, 55] + [100] * 22, "lost": [1] * 6 + [0] * 24})
    assert codes(read_recaptures(data, **ONE_TAG)) == ["times_to_loss_assumed"]
    assert codes(read_recaptures(data, layout="time-to-loss", **ONE_TAG)) == []
    assert rate(data, **ONE_TAG) == pytest.approx(6 / EXPOSURE, rel=1e-3)
    assert "shed_at" not in read_recaptures(data, layout="checks", **ONE_TAG).to_frame()


@pytest.mark.parametrize(
    ("content", "options"),
    [
        ("days,two_tags,one_tag\n50,64,32\n", {}),
        ("Days at liberty,2 tags,1 tag,No tags\n40-60,64,32,4\n", {}),
        ("days,Both tags,One tag,Total\n50,60,32,92\n50,4,-,4\nTotal,64,32,96\n", {}),
        ("days,a,n\n50,64,96\n", {"column": "two_tags=a"}),
        ("days,kept,gone\n50,80,20\n", {"column": ["one_tag=kept", "no_tags=gone"]}),
        ("days,examined,x\n50,100,20\n", {"column": "no_tags=x", "given": "tags_released=1"}),
    ],
)
def test_counts_of_animals_by_tags_left(write, content, options):
    assert rate(write(content), **options) == pytest.approx(-math.log(0.8) / 50, rel=1e-5)


@pytest.mark.parametrize(
    ("content", "options", "message"),
    [
        ("days,two_tags,one_tag,total\n5,6,3,10\n", {}, "do not add up"),
        ("days,two_tags,one_tag\n5,6,-3\n", {}, "row 2: one_tag is '-3'"),
        ("days,two_tags,one_tag\n5,0,0\n", {}, "every count is 0"),
        ("days,a\n5,6\n", {"column": "two_tags=a"}, "only one count"),
        ("days,examined,lost\n5,60,7\n", {}, '--column "no_tags=lost"'),
    ],
)
def test_counts_that_cannot_be_used(write, content, options, message):
    with pytest.raises(InputError, match=message):
        read_recaptures(write(content), **options)


def test_one_batch_counted_again_is_warned_of(write):
    content = "days,one_tag,no_tags\n30,96,4\n60,93,7\n90,90,9\n120,90,9\n"
    assert codes(read_recaptures(write(content))) == ["same_animals_counted_again"]
    assert codes(read_recaptures(write(content), where="days=120")) == []


def test_days_of_retention_beside_a_state_and_days_of_survival():
    data = pd.DataFrame(
        {
            "Survival (days)": [100] * 6 + [20, 55] + [100] * 22,
            "Tag retention (days)": [*SHED, 20, 55] + [100] * 22,
            "Tag present": ["N"] * 6 + ["Y"] * 24,
        }
    )
    assert rate(data) == pytest.approx(6 / EXPOSURE, rel=1e-3)
    with pytest.raises(InputError, match="--column lost=HEADER"):
        read_recaptures(data, ignore="Tag present")
    data.loc[0, "Tag retention (days)"] = None  # lost at some time before day 100
    assert read_recaptures(data).to_frame().shed_at.count() == 5


def test_one_id_twice_at_one_check_is_not_merged():
    data = pd.DataFrame({"id": ["A", "A", "B"], "days": 30, "retained": [1, 1, 0]})
    with pytest.raises(InputError, match="another row for the same check"):
        read_recaptures(data, **ONE_TAG)
