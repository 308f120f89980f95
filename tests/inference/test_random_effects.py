"""Random effects, against a Laplace approximation written out for binomial counts."""

import json

import numpy as np
import pandas as pd
import pytest
from scipy import optimize, special, stats
from support import one, shared
from support.returns import brownie

from tagloss import InputError, fit_abundance, fit_recovery, fit_shedding


def trial(lost, tagged=200, **columns):
    """Single tags on branded animals, checked after a year. Each tagger has a row of `lost`."""
    taggers = pd.DataFrame({"tagger": [f"T{n}" for n in range(len(lost))], **columns})
    outcomes = [
        taggers.assign(tags=0, count=lost),
        taggers.assign(tags=1, count=tagged - np.array(lost)),
    ]
    return pd.concat(outcomes).query("count > 0").assign(years=1, tags_before=1, permanent=1)


def laplace(lost, tagged, means, sd):
    """Each tagger's integral in turn, with a numerical mode and second derivative."""
    total = 0.0
    for count, mean in zip(lost, means, strict=True):

        def height(u, count=count, mean=mean):
            rate = np.exp(mean + u)
            return count * np.log(-np.expm1(-rate)) - (tagged - count) * rate - u**2 / sd**2 / 2

        mode = optimize.minimize_scalar(lambda u: -height(u), (-1, 1), tol=1e-12).x
        bend = (2 * height(mode) - height(mode + 1e-3) - height(mode - 1e-3)) / 1e-6
        total += height(mode) - np.log(bend * sd**2) / 2
    return total


def test_the_fit_is_the_maximum_of_the_laplace_approximation():
    lost, gun = [2, 9, 0, 14, 5, 21, 3, 11], np.arange(8) // 4
    fit = fit_shedding(trial(lost, 60, gun=gun), rate="~ gun + (1|tagger)")
    peak = optimize.minimize(
        lambda x: -laplace(lost, 60, x[0] + x[1] * gun, np.exp(x[2])),
        [-2.5, 0.5, 0],
        method="Nelder-Mead",
        options={"xatol": 1e-4, "fatol": 1e-6},
    )
    assert (fit.k, fit.loglik) == (3, pytest.approx(-peak.fun, abs=1e-4))
    assert fit.coefficients.estimate[:2].tolist() == pytest.approx(peak.x[:2], abs=1e-3)
    sd = one(fit.estimates, "sd", of="tagger")
    assert sd.estimate == pytest.approx(np.exp(peak.x[2]), rel=2e-3)
    for limit in (sd.lower, sd.upper):
        profile = optimize.minimize(
            lambda x, limit=limit: -laplace(lost, 60, x[0] + x[1] * gun, limit),
            peak.x[:2],
            method="Nelder-Mead",
            options={"xatol": 1e-2, "fatol": 1e-3},
        )
        assert np.sqrt(2 * (profile.fun - peak.fun)) == pytest.approx(stats.t.isf(0.025, 7), 0.02)


def test_with_huge_groups_the_interval_is_students_for_their_mean():
    logs = np.array([-2.3, -1.1, -1.9, -2.8, -1.4])
    lost = (-np.expm1(-np.exp(logs)) * 1e7).round()
    fit = fit_shedding(trial(lost, 10**7), rate="~ (1|tagger)", ci="wald")
    rate = one(fit.estimates, "rate")
    expected = stats.t.interval(0.95, 4, logs.mean(), stats.sem(logs))
    assert np.log([rate.lower, rate.upper]) == pytest.approx(expected, abs=1e-3)
    own_rate = fit.predict({"tagger": "T1"}, quantity="rate").estimate[0]
    assert own_rate == pytest.approx(np.exp(-1.1), rel=1e-3)


@pytest.mark.parametrize("lost", [[20, 21, 19, 20], [0, 0, 0, 0]], ids=["alike", "no losses"])
def test_groups_that_are_alike_give_the_plain_model_and_one_more_parameter(lost):
    both = fit_shedding(trial(lost), rate=["~ 1", "~ (1|tagger)"]).comparison
    plain, mixed = both.fits
    assert (mixed.k, mixed.loglik) == (2, pytest.approx(plain.loglik, abs=1e-4))
    assert one(mixed.estimates, "sd")[["estimate", "boundary"]].tolist() == [0, True]
    assert one(mixed.estimates, "rate").upper > 0.9999 * one(plain.estimates, "rate").upper
    assert both.tests[["df", "boundary"]].to_numpy().tolist() == [[1, True]]


def test_a_bootstrap_of_animals_is_refused():
    with pytest.raises(InputError, match="Use --ci auto"):
        fit_shedding(trial([3, 9, 20]), rate="~ (1|tagger)", ci="bootstrap")


def test_years_of_recovery_have_the_spread_of_their_true_rates():
    survival = np.array([0.45, 0.7, 0.55, 0.62, 0.5, 0.75])
    returns = brownie(survival, [0.1] * 7)
    fit = fit_recovery(returns, model="1", survival="~ (1|year)", recovery="~ 1")
    entries = json.loads(fit.to_json())["models"][0]["estimates"]
    (sd,) = (entry for entry in entries if entry["parameter"] == "sd")
    assert sd["level"] == {"of": "year"}
    assert sd["estimate"] == pytest.approx(special.logit(survival).std(), rel=1e-3)


def test_the_dippers_agree_with_marked():
    fit = fit_abundance(shared("mark/dipper.inp"), survival_only=True, survival="~ (1|time)")
    assert -2 * fit.loglik == pytest.approx(666.6990, abs=1e-3)
    assert fit.coefficients.estimate[0] == pytest.approx(0.240544, rel=1e-3)
    assert np.log(one(fit.estimates, "sd").estimate) == pytest.approx(-2.1185, rel=1e-3)
