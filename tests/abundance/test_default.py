"""The command with no model options, and the numbers that it must withhold."""

import math

import numpy as np
import pandas as pd
import pytest
from support import one

from tagloss import InputError, fit_abundance, simulate

OPEN = {"family": "abundance", "superpopulation": 2500, "occasions": 5, "entry": [4, 1, 1, 1, 1]}
OPEN |= {"survival": 0.8, "capture": 0.5, "retention": 1, "double_tagged": 0}
CLOSED = {
    "family": "abundance",
    "closed": True,
    "superpopulation": 1000,
    "occasions": 5,
    "capture": 0.3,
}


def seen_or_not(spec, seed=1):
    frame = simulate(spec, seed=seed)
    histories = [
        "".join("0" if symbol == "00" else "1" for symbol in h.split()) for h in frame.history
    ]
    return pd.DataFrame({"history": histories, "count": frame["count"]})


def default(frame, **options):
    return fit_abundance(frame, symbols="plain", **options)


def covers(fit, truth):
    return fit.answer.lower[0] < truth < fit.answer.upper[0]


@pytest.mark.parametrize(
    ("departure", "named"),
    [({"capture_sd": 1}, "catchability"), ({"caught_before": -1}, "lasting trap response")],
)
def test_a_closed_population_is_covered_where_the_plain_model_misses(departure, named):
    frame = seen_or_not(CLOSED | departure)
    fit = default(frame, closed=True)
    assert covers(fit, 1000)
    assert not covers(default(frame, closed=True, capture="~ 1"), 1000)
    assert named in " ".join(fit._ranking.search.detected)
    assert fit.answer.basis[0] == "average"


def test_transients_are_found_and_the_test_points_to_them():
    fit = default(
        seen_or_not(OPEN | {"transients": 0.4, "superpopulation": 6000}), survival_only=True
    )
    assert "transients" in fit._ranking.search.detected
    assert covers(fit, 0.8)
    assert fit.checks.set_index("name").z["3.SR"] > 3


def test_a_column_is_screened_and_gives_the_contrast():
    sexes = {"F": 0.85, "M": 0.6}
    frames = [
        seen_or_not(OPEN | {"survival": s}, seed).assign(sex=sex)
        for seed, (sex, s) in enumerate(sexes.items())
    ]
    frame = pd.concat(frames, ignore_index=True)
    frame["fate"] = np.where(frame.history.str.count("1") > 1, "recaptured", "not")
    fit = default(frame, survival_only=True)
    assert fit.answer.level.tolist() == ["", "sex=M", "sex=F"]
    assert fit.answer.estimate[1:].tolist() == pytest.approx([0.6, 0.85], abs=0.04)
    assert "fate tells which animals were recaptured" in " ".join(fit.summary().split())


def test_an_empty_occasion_is_named_and_is_no_extinction():
    fit = default(
        seen_or_not(OPEN | {"capture": [0.5, 0.5, 0.5, 0.5, 0], "entry": [4, 1, 1, 1, 0]})
    )
    assert "empty_occasion" in fit.diagnostics.code.tolist()
    assert fit.predict(quantity="abundance").estimate.isna().tolist() == [False] * 4 + [True]
    assert covers(fit, 2500)


def test_what_rests_on_our_constraint_is_withheld_or_widened():
    frame = seen_or_not(OPEN | {"superpopulation": 25_000, "capture": [0.25, 0.6, 0.3, 0.6, 0.4]})
    fit, tied = (
        default(frame, models="basic"),
        default(frame, capture="~ time", equal="capture[time=1|2]"),
    )
    assert "capture_constrained" in fit.diagnostics.code.tolist()
    assert math.isnan(one(fit.estimates, "abundance", level="time=1").estimate)
    widened, narrow = (one(result.estimates, "superpopulation") for result in (fit, tied))
    assert narrow.upper < 25_000 < widened.upper


def test_a_total_that_holds_a_group_never_recaptured_is_unknown():
    unseen = pd.DataFrame(
        {"history": ["10000", "01000", "00100", "00010", "00001"], "count": 12, "site": "B"}
    )
    frame = pd.concat([seen_or_not(OPEN).assign(site="A"), unseen], ignore_index=True)
    abundance = default(frame, survival="~ site", capture="~ site", ci="wald").predict(
        quantity="abundance"
    )
    assert abundance.estimate.notna().tolist() == abundance.level.str.startswith("site=A").tolist()


def test_the_range_for_a_lasting_trap_response_is_what_one_does():
    """The default cannot see the response, so the truth must be where its stated range says."""
    frame = seen_or_not(OPEN | {"superpopulation": 400_000, "caught_before": math.log(2)})
    fit = default(frame, survival="~ 1", ci="wald")
    text = fit.assumptions.set_index("code").text["no_lasting_trap_response"]
    stated = float(text.split("it would be ")[1].split("%")[0]) / 100
    assert 400_000 / fit.answer.estimate[0] - 1 == pytest.approx(stated, abs=0.015)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"movement": "~ 1"}, "movement needs two sites"),
        ({"fidelity": "~ 1"}, "fidelity needs dead recoveries"),
        ({"closed": True, "transients": "~ 1"}, "--closed has no transients"),
        ({"closed": True, "periods": "2,3"}, "Give --closed or --periods"),
        ({"survival_only": True, "capture": "~ caught_before"}, "Use caught_last"),
        ({"capture": "~ class"}, "Give --heterogeneity 2"),
        ({"survival": "~ class", "heterogeneity": 2}, "survival cannot vary with class"),
        ({"heterogeneity": 4}, "--heterogeneity cannot be"),
        ({"fix": "capture_sd=1"}, "needs --heterogeneity normal"),
    ],
)
def test_a_combination_that_cannot_work_is_refused_by_name(options, message):
    with pytest.raises(InputError, match=message):
        default(seen_or_not(OPEN), **options)


def test_too_many_states_are_refused_before_any_work():
    frame = simulate(
        OPEN | {"sites": 20, "movement": 0.02, "retention": 0.8, "double_tagged": 1, "entry": 1}
    )
    with pytest.raises(InputError, match="The limit is 300 states"):
        fit_abundance(
            frame, symbols="sites", capture="~ caught_last", emigration="~ 1", transients="~ 1"
        )


def test_mean_survival_counts_a_year_at_a_boundary_and_skips_one_that_is_not_identifiable():
    frame = seen_or_not(OPEN | {"survival": [1, 0.6, 0.8, 0.8]}, seed=2)
    fit = default(frame, survival_only=True, survival="~ time", capture="~ time")
    yearly = fit.predict(quantity="survival")
    assert (yearly.boundary[0], math.isnan(yearly.estimate[3])) == (True, True)
    assert fit.answer.estimate[0] == pytest.approx(yearly.estimate[:3].mean())
    assert covers(fit, 0.8)


def test_the_wald_interval_of_mean_survival_leaves_a_year_at_a_boundary_free():
    frame = seen_or_not(OPEN | {"survival": [1, 0.6, 0.8, 0.8]}, seed=2)
    wald, profile = (
        default(frame, survival_only=True, survival="~ time", ci=ci) for ci in ("auto", "profile")
    )
    assert wald.predict(quantity="survival").boundary[0]
    assert (wald.answer.interval[0], profile.answer.interval[0]) == ("wald", "profile")
    widths = [fit.answer.upper[0] - fit.answer.lower[0] for fit in (wald, profile)]
    assert widths[1] < widths[0] < 1.25 * widths[1]


def test_on_the_ridge_of_random_emigration_the_interval_runs_to_the_ridges_ends():
    frame = seen_or_not(OPEN, seed=9)
    free, wald = (default(frame, emigration="~ 1", ci=ci).answer.iloc[0] for ci in ("auto", "wald"))
    none_away = default(frame, survival="~ 1").answer.iloc[0]
    all_caught = default(frame, emigration="~ 1", fix="capture=0.999").answer.iloc[0]
    assert wald.upper > 2 * none_away.upper
    assert free.interval == "profile"
    assert free.lower == pytest.approx(all_caught.lower, rel=0.02)
    assert none_away.estimate < free.upper < 1.05 * none_away.upper


def test_an_age_class_that_never_advances_is_warned_of_and_the_remedy_works():
    young = seen_or_not(
        OPEN | {"transients": 0.5, "entry": [1, 0, 0, 0, 0], "capture": [1, 0.5, 0.5, 0.5, 0.5]}
    )
    frame = pd.concat(
        [young.assign(Age="HY"), seen_or_not(OPEN).assign(Age="AHY")], ignore_index=True
    )
    frozen = default(frame, survival_only=True, survival="~ Age")
    assert "age_never_advances" in frozen.diagnostics.code.tolist()
    mended = default(frame, survival_only=True, survival="~ young", young="Age=HY")
    assert mended.predict(quantity="survival").estimate.tolist() == pytest.approx(
        [0.8, 0.4], abs=0.03
    )
