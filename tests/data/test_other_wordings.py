"""The same records under other headers and codes give the same answer, or lead to it."""

import math
import re

import numpy as np
import pandas as pd
import pytest
from support import one

from tagloss import (
    InputError,
    fit_abundance,
    fit_recovery,
    fit_shedding,
    read_histories,
    read_recaptures,
    read_recoveries,
)

RATE = -math.log(0.8)  # 64 with two tags and 32 with one, after a year
DOUBLES = [2] * 64 + [1] * 32
ONE_TAG = {"given": "tags_released=1", "permanent": True}


def rate(data, **options):
    return one(fit_shedding(data, rate="~ 1", ci="wald", **options).estimates, "rate").estimate


def remedy(text):
    """The quoted options of a message, as keywords."""
    options = {}
    for flag, value in re.findall(r'--(\w+) "([^"]+)"', str(text)):
        options.setdefault(flag, []).append(value)
    return options


def advice(records, code):
    (text,) = (warning for warning in records.warnings if warning.code == code)
    return remedy(text)


@pytest.mark.parametrize(
    ("header", "double", "single"), [("type", "D", "S"), ("Double tagged", "Y", "N"), ("DT", 1, 0)]
)
def test_codes_for_the_tags_put_on(header, double, single):
    put_on = [double] * 96 + [single] * 50
    data = pd.DataFrame({"years": 1, "tags": DOUBLES + [1] * 50, header: put_on})
    with pytest.raises(InputError) as refusal:
        rate(data)
    assert rate(data, **remedy(refusal.value)) == pytest.approx(RATE, rel=1e-5)


def test_single_tagged_animals_shown_only_by_a_blank():
    spare = [f"B{n}" for n in range(96)] + [""] * 50
    data = pd.DataFrame({"years": 1, "tags": DOUBLES + [1] * 50, "spare": spare})
    options = advice(read_recaptures(data), "column_predicts_loss")
    assert rate(data, **options) == pytest.approx(RATE, rel=1e-5)


def test_columns_that_ask_whether_each_tag_was_lost():
    left, right = [0] * 80 + [1] * 20, [0] * 64 + [1] * 16 + [0] * 16 + [1] * 4
    data = pd.DataFrame({"years": 1, "left lost": left, "right lost": right})
    column = {"left": "left lost", "right": "right lost"}
    assert rate(data, column=column, permanent=True) == pytest.approx(RATE, rel=1e-5)
    data = pd.DataFrame({"years": 1, "Tags lost": np.add(left, right)})
    misread = read_recaptures(data, column="tags=Tags lost", permanent=True)
    options = advice(misread, "losses_read_as_tags")
    assert rate(data, permanent=True, **options) == pytest.approx(RATE, rel=1e-5)


def test_weeks_at_liberty():
    data = pd.DataFrame({"Weeks at liberty": 365.25 / 7, "tags": DOUBLES})
    assert rate(data) == pytest.approx(RATE, rel=1e-5)


def test_counts_of_recaptures_under_another_header():
    data = pd.DataFrame({"years": [1, 1, 2, 2], "tags": [2, 1] * 2, "Returns": [64, 32, 64, 72]})
    options = advice(read_recaptures(data), "rows_taken_as_animals")
    assert rate(data, **options) == pytest.approx(RATE, rel=1e-5)


@pytest.mark.parametrize("headers", [("DD", "DS"), ("Both retained", "One lost")])
def test_headers_of_printed_counts(headers):
    data = pd.DataFrame({"years": [1, 2], headers[0]: [64, 64], headers[1]: [32, 72]})
    assert rate(data) == pytest.approx(RATE, rel=1e-5)


def test_checks_that_mark_only_losses():
    # Five of 25 are lost in the first year, and four of the other 20 in the second.
    first, second = ["lost"] * 5 + [""] * 20, [""] * 5 + ["lost"] * 4 + [""] * 16
    data = pd.DataFrame({"id": range(25), "year1": first, "year2": second})
    assert rate(data) == pytest.approx(RATE, rel=1e-5)
    data = pd.DataFrame({"id": range(25), "year1": 1, "year2": [1] * 16 + [None] * 9})
    assert "blanks_censored" in [warning.code for warning in read_recaptures(data).warnings]


def test_numbered_checks_as_r_names_them():
    data = pd.DataFrame({"X1": [0] * 5 + [1] * 20, "X2": [0] * 9 + [1] * 16})
    assert rate(data, layout="checks") == pytest.approx(RATE, rel=1e-5)


def test_repeated_checks_under_an_unknown_id():
    kept = [0] * 5 + [1] * 20 + [0] * 9 + [1] * 16
    data = pd.DataFrame({"Crab": [*range(25)] * 2, "years": [1] * 25 + [2] * 25, "retained": kept})
    options = advice(read_recaptures(data, **ONE_TAG), "repeated_animals")
    assert rate(data, **ONE_TAG, **options) == pytest.approx(RATE, rel=1e-5)


def returns(share, total=0.5, **columns):
    """Expected returns, where `share` of a year's total mortality ends in a reported tag."""
    cells = [(release, year) for release in range(3) for year in range(release, 3)]
    release, year = np.array(cells).T
    recovered = 1e5 * share * np.exp(-total * (year - release)) * -np.expm1(-total)
    table = {"release_year": 2001 + release, "released": 100_000, "recovery_year": 2001 + year}
    return pd.DataFrame({**table, "recovered": recovered.round(), **columns})


def natural(data, **options):
    models = {"model": "instantaneous", "fishing": "~ 1", "natural": "~ 1", "ci": "wald"}
    return one(fit_recovery(data, **models, **options).estimates, "natural").estimate


def test_counts_of_returns_under_another_header():
    table = returns(0.6).rename(columns={"recovered": "sent in"})
    data, releases = table.drop(columns="released"), table.iloc[:, :2].drop_duplicates()
    with pytest.raises(InputError) as refusal:
        read_recoveries(data, releases=releases)
    estimate = natural(data, releases=releases, reporting=1, **remedy(refusal.value))
    assert estimate == pytest.approx(0.2, rel=2e-3)


@pytest.mark.parametrize(
    ("header", "kept", "let_go"),
    [("Kept", "Y", "N"), ("Released alive", "no", "yes"), ("Outcome", "killed", "C&R")],
)
def test_other_words_for_live_release(header, kept, let_go):
    data = pd.concat([returns(0.4, **{header: kept}), returns(0.2, **{header: let_go})])
    options = advice(read_recoveries(data), "live_releases_unread") if header == "Outcome" else {}
    assert natural(data, reporting=1, **options) == pytest.approx(0.2, rel=2e-3)


@pytest.mark.parametrize(
    ("header", "low", "high"), [("Reward ($)", 0, 5), ("reward", "€20", "€1.000")]
)
def test_the_highest_reward(header, low, high):
    data = pd.concat([returns(0.3, **{header: low}), returns(0.6, **{header: high})])
    assert natural(data) == pytest.approx(0.2, rel=2e-3)


def test_areas_under_other_headers():
    data = pd.concat([returns(0.3, From=home, To=away) for home in "EW" for away in "EW"])
    options = advice(read_recoveries(data), "release_counted_again")
    assert options == {"column": ["site=From", "recovery_site=To"]}
    assert natural(data, reporting=1, movement="none", **options) == pytest.approx(0.2, rel=2e-3)


def test_an_m_array_filled_with_zeros_is_no_table_of_returns():
    data = pd.DataFrame({"year": [2011, 2012], "released": 90, "2012": [30, 0], "2013": [9, 31]})
    with pytest.raises(InputError, match="--layout m-array"):
        read_recoveries(data, skip_invalid=True)


@pytest.mark.parametrize(
    ("columns", "options", "size"),
    [
        ({"M": [400], "C": [300], "R": [40]}, {}, 3000),
        ({"Ct": [400, 300], "Rt": [0, 40], "Mt": [0, 400]}, {}, 3000),
        ({"Unmarked": [400, 260], "Recaps": [0, 40]}, {"column": "caught=Unmarked"}, 3000),
        ({"Catch": [440, 300], "Recaps": [0, 40], "Deaths": [40, 0]}, {}, 3040),
    ],
)
def test_totals_give_petersens_estimate(columns, options, size):
    fit = fit_abundance(pd.DataFrame(columns), closed=True, capture="~ time", **options)
    assert fit.answer["estimate"].iloc[0] == pytest.approx(size, rel=1e-4)


def test_rows_of_a_log_that_are_no_sighting_of_a_marked_animal():
    rows = [(f"B{n}", 2011 + year, (n >> year) % 2) for n in range(1, 16) for year in range(4)]
    grid = pd.DataFrame(rows, columns=["id", "year", "seen"])
    log = grid[grid["seen"] == 1]
    expected = read_histories(log).to_frame()["history"].tolist()

    from_marking = grid[grid.groupby("id")["seen"].cummax() == 1]
    with pytest.raises(InputError, match="--where seen=1"):
        read_histories(from_marking)
    unmarked = pd.concat([log, log.head(5).assign(id="No tag")], ignore_index=True)
    for data, code in (
        (from_marking.drop(index=3), "absences_taken_as_sightings"),
        (unmarked, "unmarked_taken_as_one"),
    ):
        mended = read_histories(data, **advice(read_histories(data), code))
        assert mended.to_frame()["history"].tolist() == expected


def test_a_wide_table_may_have_a_column_named_as_in_a_long_one():
    data = pd.DataFrame({"release_year": [1, 2], "released": 90, "1": [30, None], "2": [9, 31]})
    assert len(read_recoveries(data.assign(recovery_year="fiscal"))) == 2


def test_live_recaptures_cannot_be_skipped_to_leave_dead_recoveries():
    histories = ["100000", "110000", "100100", "101000", "101010", "100010", "001010"]
    with pytest.raises(InputError, match="--layout live-dead"):
        read_recoveries(pd.DataFrame({"ch": histories, "freq": 9}), skip_invalid=True)


def test_blanks_before_the_first_capture(write):
    path = write("occ1,occ2,occ3\n1,0,1\n,1,0\n,,1\n1,1,0\n")
    histories = read_histories(path).to_frame()["history"].str.replace(" ", "")
    assert histories.tolist() == ["101", "010", "001", "110"]


@pytest.mark.parametrize(("other", "twins"), [("AB-12", True), ("AB012", True), ("AB1-2", False)])
def test_one_id_spelled_in_two_ways(other, twins):
    log = pd.DataFrame({"id": ["AB12", other, "C", "C"], "year": [2011, 2012] * 2})
    assert ("twin_ids" in [warning.code for warning in read_histories(log).warnings]) == twins


def test_check_says_when_many_rows_would_be_skipped(run, write):
    path = write(pd.DataFrame({"days": range(1, 11), "tags": [2, 1, 2, 2, 1, 2, 9, 9, 9, 9]}))
    assert "without 40% of the rows" in run("check", path).out


def test_few_losses_beside_the_number_examined():
    data = pd.DataFrame({"years": 1, "tank": [*"ABC"], "Number examined": [6, 5, 4], "Lost": 1})
    with pytest.raises(InputError) as refusal:
        rate(data, **ONE_TAG)
    assert rate(data, **ONE_TAG, **remedy(refusal.value)) == pytest.approx(RATE, rel=1e-5)


def test_a_scar_is_a_tag_lost():
    right = [f"R{n}" if tags == 2 else "scar" for n, tags in enumerate(DOUBLES)]
    data = pd.DataFrame({"years": 1, "left": [f"L{n}" for n in range(96)], "right": right})
    assert rate(data) == pytest.approx(RATE, rel=1e-5)
