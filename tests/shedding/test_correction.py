"""Corrected rates, against hand calculations, closed forms and a simulated fishery."""

import json
import math

import numpy as np
import pandas as pd
import pytest
from scipy import stats
from support import one, shared
from support.simulation import simulate

from tagloss import InputError, correct_rates, fit_shedding, read_recaptures

RECOVERIES = pd.DataFrame({"years": [0.5, 1, 3], "count": [60, 30, 10]})
PUBLISHED = {"released": 1000, "initial": 0.9, "rate": 0.2}


def test_by_hand():
    result = correct_rates(RECOVERIES, **PUBLISHED, reporting=0.8)
    weights = np.array([60 * math.exp(0.1), 30 * math.exp(0.2), 10 * math.exp(0.6)]) / 0.9
    mean_time = weights @ [0.5, 1, 3] / weights.sum()
    for stage, caught, time in (
        ("uncorrected", 100, 0.9),
        ("shedding", weights.sum(), mean_time),
        ("corrected", weights.sum() / 0.8, mean_time),
    ):
        exploitation, mortality = (
            one(result.stages, p, stage=stage) for p in ("exploitation", "total_mortality")
        )
        assert exploitation.estimate == pytest.approx(caught / 1000)
        assert exploitation.bias_percent == pytest.approx(caught - 100)
        assert mortality.estimate == pytest.approx((caught - 1) / caught / time)
    assert "treated as exact" in result.warnings[0]


def test_the_intervals_of_a_beta_reporting_rate_and_of_binomial_recoveries():
    result = correct_rates(RECOVERIES, released=1000, rate=0, reporting=0.8, reporting_sd=0.1)
    found, raw = (
        one(result.estimates, "exploitation"),
        one(result.stages, "exploitation", stage="uncorrected"),
    )
    expected = 0.1 / stats.beta.ppf([0.975, 0.025], 12, 3)
    assert [found.correction_lower, found.correction_upper] == pytest.approx(expected, rel=0.015)
    assert [raw.lower, raw.upper] == pytest.approx(
        stats.binom.ppf([0.025, 0.975], 1000, 0.1) / 1000, abs=0.0011
    )
    assert found.lower < found.correction_lower < found.correction_upper < found.upper


@pytest.fixture(scope="module")
def fit():
    return fit_shedding(simulate(1, 3000, initial=0.9), initial="~ 1", times=2)


def test_joint_draws_give_back_the_fits_own_interval_for_retention(fit):
    """Independent draws would not: the two parameters are strongly correlated."""
    found = one(
        correct_rates(pd.DataFrame({"years": [2]}), released=10, fit=fit).estimates, "exploitation"
    )
    kept = one(fit.derived, "retention")
    drawn = 0.1 / np.array([found.estimate, found.correction_upper, found.correction_lower])
    assert drawn == pytest.approx(
        [kept.estimate, kept.lower, kept.upper], abs=0.05 * (kept.upper - kept.lower)
    )


def test_a_fit_and_its_saved_json_agree(fit, write, run):
    expected = json.loads(correct_rates(RECOVERIES, released=1000, fit=fit).to_json())["models"]
    without_correlation = json.loads(fit.to_json())
    del without_correlation["models"][0]["correlation"]
    for content in (fit.to_json().encode("utf-16"), json.dumps(without_correlation)):
        saved = write(content, "fit.json")
        found = run("correct", write(RECOVERIES), "--released", 1000, "--fit", saved, "--json").json
        for ours, theirs in zip(
            found["models"][0]["estimates"], expected[0]["estimates"], strict=True
        ):
            assert (ours["estimate"], ours["upper"]) == pytest.approx(
                (theirs["estimate"], theirs["upper"])
            )


@pytest.mark.parametrize(
    "options",
    [
        {"rate": "~ sex * tag", "curve": "weibull", "per": "day"},
        {"rate": "~ sex + age_class", "breaks": [0.7, 2], "initial": "~ tag"},
        {"rate": ["~ 1", "~ sex"], "curve": ["constant", "gamma"], "criterion": "bic"},
        {"curve": lambda t, rate: 1 / (1 + rate * t), "rate": "~ sex"},
    ],
)
def test_each_recovery_is_divided_by_the_fits_retention_for_it(options):
    fit = fit_shedding(
        simulate(2, 1500, initial=0.9, covariates={"sex": ["F", "M"] * 750}), **options
    )
    recoveries, days = RECOVERIES.assign(Sex=["f", "M", "M"]), 365.25 if "per" in options else 1
    kept = [
        fit.comparison.predict(
            {"sex": row.Sex, "tag": "right"}, times=row.years * days
        ).estimate.item()
        for row in recoveries.itertuples()
    ]
    result = correct_rates(recoveries, released=1000, fit=fit, tag="right", replicates=100)
    assert result.estimates.estimate[0] == pytest.approx(
        (recoveries["count"] / kept).sum() / 1000, rel=1e-3
    )


def test_a_simulated_fishery_is_recovered():
    """Fishing 0.3 and natural mortality 0.5; tags shed at 0.3 after 10% at once; 70% reported."""
    random, size = np.random.default_rng(3), 200_000
    death, shed = random.exponential(1 / 0.8, size), random.exponential(1 / 0.3, size)
    returned = (shed > death) & (random.random(size) < 0.3 / 0.8 * 0.9 * 0.7)
    recoveries = pd.DataFrame({"days": np.ceil(death[returned] * 365.25) - 0.5})
    result = correct_rates(
        recoveries, released=size, initial=0.9, rate=0.3, reporting=0.7, replicates=200
    )
    assert (abs(result.estimates.estimate - [0.3 / 0.8, 0.8]) < 3 * result.estimates.se).all()
    assert one(result.stages, "total_mortality", stage="uncorrected").lower > 1.05
    assert not any("Recoveries stop" in warning for warning in result.warnings)
    cut_short = correct_rates(
        recoveries[recoveries.days < 365], released=size, rate=0.3, replicates=20
    )
    assert "Recoveries stop" in cut_short.warnings[0]


def test_on_tuna_the_draws_agree_with_the_papers_bootstrap_pairs():
    fit = fit_shedding(shared("tuna/recaptures.csv"), initial="~ 1", ci="bootstrap")
    rate, initial = fit._result.replicates(fit._result.settings).coefficients.T
    kept = np.exp(-np.outer(np.exp(rate), [0.1, 0.5])) * stats.logistic.cdf(initial)[:, None]
    expected = np.quantile((1 / kept) @ [80, 20] / 1000, [0.025, 0.975])
    found = correct_rates(
        pd.DataFrame({"years": [0.1, 0.5], "count": [80, 20]}), released=1000, fit=fit
    ).estimates
    limits = [found.correction_lower[0], found.correction_upper[0]]
    assert limits == pytest.approx(expected, abs=0.2 * np.ptp(expected))


def test_parameters_that_trade_off_along_a_curve_do_not_blow_up_the_interval():
    frame = simulate(5, 1500, rate=0.01, initial=0.95)
    fit = fit_shedding(frame, curve="weibull", times=2)
    found = correct_rates(pd.DataFrame({"years": [2]}), released=10, fit=fit).estimates
    kept = one(fit.derived, "retention")
    drawn = 0.1 / np.array([found.correction_upper[0], found.correction_lower[0]])
    assert drawn == pytest.approx([kept.lower, kept.upper], abs=0.05 * (kept.upper - kept.lower))


def test_survival_is_divided_by_retention_and_warns_above_one():
    result = correct_rates(survival=0.75, survival_sd=0.02, initial=0.9, rate=0.2)
    assert result.estimates.estimate.tolist() == pytest.approx(
        [0.75 / 0.9 * math.exp(0.2), 0.75 * math.exp(0.2)]
    )
    assert result.estimates.se[1] == pytest.approx(0.02 * math.exp(0.2), rel=0.03)
    assert "survival is above 1" in result.warnings[-1]
    assert len(correct_rates(survival=0.5, rate=0.2, rate_sd=0.01).warnings) == 0


def test_releases_are_counted_and_double_tags_set_aside(write):
    releases = write(
        "tag1,tag2,date\nA100,,2020-01-01\nA101,,2020-01-01\nA102,A103,2020-01-01\n,A104,2020-01-01\n",
        "r.csv",
    )
    recoveries = write("tag,date\nA100,2021-01-01\nA103,2020-06-01\nA104,2020-02-01\n")
    result = correct_rates(recoveries, releases=releases, rate=0)
    assert result.estimates.estimate[0] == pytest.approx(2 / 3)
    assert "Set aside: 1 recovery of double-tagged" in result.summary()


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"rate": 0.1}, "--released N"),
        ({"released": 1000}, "Give retention in one way"),
        ({"released": 50, "rate": 0.1}, "only 50 were released"),
        (PUBLISHED | {"initial": 97}, "at most 1"),
        (PUBLISHED | {"reporting": 0.9, "reporting_sd": 0.4}, "below 0.3"),
        (PUBLISHED | {"reporting_sd": 0.1}, "with --reporting"),
        (PUBLISHED | {"rate": 3, "per": "day"}, "the unit of --per"),
    ],
)
def test_bad_options_are_explained(options, message):
    with pytest.raises(InputError, match=message):
        correct_rates(RECOVERIES, **options)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("Retention of one tag", "not valid JSON"),
        ("[]", "not a result of tagloss"),
        ('{"format": 2, "command": "shedding"}', "Upgrade tagloss"),
        ('{"format": 1, "command": "taggers"}', "not a result of tagloss shedding"),
        ('{"format": 1, "command": "shedding", "per": "year"}', "'models' is missing"),
    ],
)
def test_a_bad_saved_result(write, content, message):
    with pytest.raises(InputError, match=message):
        correct_rates(RECOVERIES, released=1000, fit=write(content, "fit.json"))


def test_recoveries_that_the_fit_cannot_speak_for():
    fit = fit_shedding(simulate(2, 300, covariates={"sex": ["F", "M"] * 150}), rate="~ sex")
    for frame, message in (
        (RECOVERIES, "depends on 'sex'"),
        (pd.DataFrame({"id": list("AAB"), "days": [0, 9, 0]}), "is a log of sightings"),
        (pd.DataFrame({"id": list("AAB"), "days": 9, "sex": "F"}), "row 1: id is 'A': it was rec"),
        (RECOVERIES.assign(sex=["F", "U", "M"]), "row 1: sex is 'U'"),
        (RECOVERIES.assign(sex="F", tags=[1, 1, 2]), "row 2: tags is '2'"),
    ):
        with pytest.raises(InputError, match=message):
            correct_rates(frame, released=1000, fit=fit)


def test_a_fit_at_a_boundary_carries_its_error_to_short_times():
    fits = (fit_shedding(simulate(seed, 600), initial="~ 1") for seed in range(9))
    fit = next(fit for fit in fits if fit.estimates.boundary.any())
    later = one(correct_rates(fit=fit, survival=0.9, per="month").estimates, "survival", tag_age=2)
    rate = one(fit.estimates, "rate")
    drawn = 12 * np.log(np.array([later.lower, later.upper]) / 0.9)
    assert drawn == pytest.approx([rate.lower, rate.upper], abs=0.3 * (rate.upper - rate.lower))


def test_dependence_by_group_and_extrapolation_are_warned_of():
    frame = simulate(6, 800, longest=1, covariates={"sex": ["F", "M"] * 400})
    result = correct_rates(RECOVERIES, released=1000, fit=fit_shedding(frame, dependence="~ sex"))
    said = " ".join(result.warnings)
    assert "dependent loss" in said
    assert "up to a tag age of 3 years, but the fit's data end at 1" in said


def test_few_recoveries_give_no_impossible_limit():
    mortality = one(
        correct_rates(pd.DataFrame({"days": [99, 200, 300]}), released=100, rate=0.1).estimates,
        "total_mortality",
    )
    assert 0 <= mortality.lower < mortality.estimate < mortality.upper < math.inf


def test_it_takes_what_the_reader_returned():
    records = read_recaptures(RECOVERIES.assign(tags=1))
    found, expected = (correct_rates(data, **PUBLISHED).estimates for data in (records, RECOVERIES))
    assert found.estimate.tolist() == expected.estimate.tolist()
