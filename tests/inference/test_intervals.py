"""Wald, profile and bootstrap intervals, and the delta method."""

import math
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from scipy import special, stats
from support import one, plain
from support.simulation import simulate

from tagloss import fit_shedding
from tagloss.inference.records import Records
from tagloss.inference.uncertainty import bootstrap

Z = stats.norm.ppf(0.975)


@pytest.fixture(scope="module")
def frame():
    return simulate(1, 600, rate=0.2, initial=0.85)


def test_wald_limits_are_symmetric_on_the_link_scale(frame):
    fit = fit_shedding(frame, initial="~ 1", ci="wald", level=0.9)
    for row, term, inverse in zip(
        fit.estimates.itertuples(),
        fit.coefficients.itertuples(),
        (np.exp, special.expit),
        strict=True,
    ):
        limits = stats.norm.interval(0.9, term.estimate, term.se)
        assert (row.lower, row.upper) == pytest.approx(inverse(limits))


def test_the_delta_method_carries_the_covariance(frame):
    fit = fit_shedding(frame, initial="~ 1", times=2)
    rate, initial = fit.estimates.estimate
    gradient = initial * math.exp(-2 * rate) * np.array([-2 * rate, 1 - initial])
    expected = math.sqrt(gradient @ fit.vcov.to_numpy() @ gradient)
    assert one(fit.derived, "retention").se == pytest.approx(expected)


@pytest.mark.parametrize("initial", [0.85, 1.0], ids=["interior", "at a boundary"])
def test_profile_limits_lie_on_a_directly_computed_profile(initial):
    data = simulate(2, 300, rate=0.2, initial=initial)
    fit = fit_shedding(data, initial="~ 1", ci="profile", times=2)
    assert fit.estimates.boundary.tolist() == [False, initial == 1]

    def fall(rate_given_initial, least=0.5):
        def height(share):
            return plain.loglik(data, {"rate": rate_given_initial(share), "initial": share})

        return 2 * (fit.loglik - plain.highest(height, least, 1))

    for side in ("lower", "upper"):
        rate = one(fit.estimates, "rate")[side]
        kept = one(fit.derived, "retention")[side]
        life = one(fit.derived, "mean_life")[side]
        falls = [
            fall(lambda _, rate=rate: rate),
            fall(lambda share, kept=kept: math.log(share / kept) / 2, least=kept),
            fall(lambda share, life=life: share / life),
        ]
        assert falls == pytest.approx([Z**2] * 3, abs=0.002)


def test_no_losses_give_the_exact_upper_limit():
    data = pd.DataFrame({"years": [1, 3], "tags": 2, "count": [40, 10], "permanent": 1})
    for ci in ("auto", "wald", "profile", "bootstrap"):
        fit = fit_shedding(data, ci=ci, times=1)
        rate, upper = one(fit.estimates, "rate"), -math.log(0.025) / (2 * 70)
        assert (rate.estimate, rate.lower, rate.boundary, rate.interval) == (0, 0, True, "profile")
        assert rate.upper == pytest.approx(upper, rel=1e-4)
        assert math.isnan(rate.se)
        kept, life = one(fit.derived, "retention"), one(fit.derived, "mean_life")
        assert (kept.lower, kept.upper) == pytest.approx((math.exp(-upper), 1), rel=1e-5)
        assert (life.lower, life.upper) == pytest.approx((1 / upper, math.inf), rel=1e-4)


def test_all_lost_gives_the_closed_form_lower_limit():
    data = pd.DataFrame({"years": [1], "tags": 0, "count": 5, "permanent": 1})
    rate = one(fit_shedding(data).estimates, "rate")
    assert (rate.estimate, rate.upper, rate.boundary) == (math.inf, math.inf, True)
    assert rate.lower == pytest.approx(-math.log(1 - math.exp(-(Z**2) / 2 / 10)), rel=1e-4)


def test_a_boundary_in_one_group_leaves_the_other_as_it_was(frame):
    unharmed = frame.head(40).assign(left=1, right=1, site="calm")
    fit = fit_shedding(pd.concat([frame.assign(site="rough"), unharmed]), rate="~ site")
    alone, rough = fit_shedding(frame, rate="~ 1").estimates.iloc[0], fit.estimates.iloc[1]
    assert (rough.se, rough.upper) == pytest.approx((alone.se, alone.upper), rel=1e-4)
    assert (fit.k, rough.interval) == (2, "wald")
    assert fit.coefficients.se.isna().all()  # both involve the reference level's log of zero


def test_a_weak_estimate_gets_a_profile_unless_wald_is_asked_for():
    data = pd.DataFrame({"years": 1, "tags": [2, 1], "count": [60, 1]})
    assert fit_shedding(data).estimates.interval[0] == "profile"
    asked = fit_shedding(data, ci="wald")
    assert asked.estimates.interval[0] == "wald"
    assert any("--ci profile" in warning for warning in asked.warnings)


def test_a_weibull_that_mimics_immediate_loss_still_gives_retention():
    data = pd.DataFrame({"years": [1, 1, 2, 2, 3, 3], "tags": [2, 1] * 3})
    data["count"] = [85, 15, 88, 12, 90, 10]
    fit = fit_shedding(data, curve="weibull", times=2)
    at_once = fit_shedding(data, initial="~ 1", fix="rate=0", times=2)
    assert fit.loglik == pytest.approx(at_once.loglik, abs=1e-3)
    found, expected = (one(each.derived, "retention").estimate for each in (fit, at_once))
    assert found == pytest.approx(expected, abs=1e-4)
    assert fit.warnings


def test_a_profile_leaves_a_dead_end():
    # From the peak, the slope leads towards a rate of 0, where mean life stays infinite.
    data = pd.DataFrame(
        {
            "years": np.array([513, 455, 906, 928, 570, 808, 893, 853, 216, 526]) / 365.25,
            "left": [0, 0, 0, 0, 1, 0, 0, 0, 1, 1],
            "right": [0, 0, 1, 1, 1, 0, 1, 1, 1, 0],
            "sex": list("MMMMFMMFFM"),
            "permanent": 1,
        }
    )
    fit = fit_shedding(data, rate="~ sex + tag", curve="gamma")
    constant = fit_shedding(data, rate="~ sex + tag")  # a gamma curve with an infinite shape
    assert fit.loglik - constant.loglik < Z**2 / 2
    life, inside = (
        each.predict({"sex": "F", "tag": "right"}, quantity="mean_life") for each in (fit, constant)
    )
    assert life.lower[0] < inside.estimate[0] < life.estimate[0] == math.inf


def test_the_bootstrap_matches_the_exact_binomial_percentiles():
    data = pd.DataFrame({"years": 1, "tags_before": 1, "tags": [1, 0], "count": [300, 100]})
    fit = fit_shedding(data, permanent=True, ci="bootstrap", replicates=4000)
    kept = one(fit.derived, "retention")
    exact = stats.binom.ppf([0.025, 0.975], 400, 0.75) / 400
    assert (kept.lower, kept.upper) == pytest.approx(exact, abs=1.01 / 400)
    assert kept.interval == "bootstrap"


def test_the_bootstrap_depends_on_the_seed_alone(frame):
    def limits(data=frame, **options):
        fit = fit_shedding(data, initial="~ 1", ci="bootstrap", replicates=600, **options)
        return fit.estimates.lower.tolist()

    first = limits(seed=5, jobs=1)
    assert first == limits(seed=5, jobs=2) == limits(frame[::-1], seed=5)
    assert first != limits(seed=6)


def test_the_bootstrap_in_a_tiny_group():
    alike = pd.DataFrame({"years": [1], "tags": 1, "count": 5, "permanent": 1})
    rate = one(fit_shedding(alike, ci="bootstrap").estimates, "rate")
    assert (rate.interval, rate.lower < 0.5, rate.upper > 1) == ("profile", True, True)
    # All three are lost in 1 resample of 27, and none in 8: both ends are past 2.5%.
    three = pd.DataFrame({"years": 1, "tags_before": 1, "tags": [1, 1, 0], "permanent": 1})
    rate = one(fit_shedding(three, ci="bootstrap", replicates=4000).estimates, "rate")
    assert (rate.interval, rate.lower, rate.upper) == ("bootstrap", 0, math.inf)


def test_resampling_keeps_each_groups_size():
    cell, stratum, count = np.array([[0, 0, 0, 1], [0, 1, 2, 0], [5, 1, 1, 2]])
    records = Records(cell, stratum, count, cells=2, groups=np.array([0, 0, 1]))
    draws = records.resample(50, np.random.default_rng(1))
    assert set(draws[:, :, :2].sum(axis=(1, 2))) == {8}
    assert set(draws[:, 0, 2]) == {1}
    assert draws[:, 0, 0].std() > 0


@pytest.mark.parametrize(("every", "withheld"), [(10, False), (2, True)])
def test_failed_replicates_are_counted(frame, monkeypatch, every, withheld):
    maximise_with_restarts = bootstrap.maximise_with_restarts

    def failing(model, likelihood, starts, members):
        return replace(
            maximise_with_restarts(model, likelihood, starts, members),
            converged=members % every > 0,
        )

    monkeypatch.setattr(bootstrap, "maximise_with_restarts", failing)
    fit = fit_shedding(frame, rate="~ 1", ci="bootstrap", replicates=100)
    assert f"{100 // every} of 100 bootstrap refits" in fit.warnings[0]
    assert math.isnan(fit.estimates.lower[0]) == withheld
    with pytest.warns(UserWarning, match="did not converge"):
        fit_shedding(frame, rate="~ 1").confint(ci="bootstrap")
