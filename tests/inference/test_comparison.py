"""Criteria, weights and model averages."""

import math

import numpy as np
import pandas as pd
import pytest
from scipy import stats
from support import one
from support.simulation import simulate

from tagloss import InputError, compare, fit_shedding
from tagloss.inference.estimate import Estimate
from tagloss.inference.links import LOG
from tagloss.inference.optimise import optimiser
from tagloss.inference.selection.averaging import average

Z = stats.norm.ppf(0.975)


@pytest.fixture(scope="module")
def frame():
    sex = np.tile(["F", "M"], 200)
    return simulate(1, 400, rate=np.where(sex == "F", 0.26, 0.32)[:, None], covariates={"sex": sex})


@pytest.fixture(scope="module")
def fits(frame):
    return [fit_shedding(frame, rate=formula) for formula in ("~ 1", "~ sex")]


@pytest.mark.parametrize("criterion", ["aic", "aicc", "bic"])
def test_criteria_and_weights(frame, fits, criterion):
    table = compare(fits, criterion=criterion).table
    n, k = len(frame), table.k
    penalty = {"aic": 2 * k, "aicc": 2 * k * n / (n - k - 1), "bic": k * math.log(n)}[criterion]
    scores = penalty - 2 * table.loglik
    assert table[criterion].tolist() == pytest.approx(sorted(scores))
    assert table.weight.sum() == pytest.approx(1)
    assert table.weight[0] / table.weight[1] == pytest.approx(math.exp(table.delta[1] / 2))
    assert table.delta[1] == pytest.approx(scores[1] - scores[0])


def test_an_average_includes_the_spread_between_models(fits):
    comparison = compare(fits)
    weights = comparison.table.set_index("name").weight[["rate ~ 1", "rate ~ sex"]].to_numpy()
    assert weights.min() > 0.1
    rows = pd.DataFrame([one(fits[0].estimates, "rate"), one(fits[1].estimates, "rate", sex="F")])
    mean = weights @ rows.estimate
    found = one(comparison.averaged, "rate", sex="F")
    assert found.estimate == pytest.approx(mean)
    assert found.se**2 == pytest.approx(weights @ (rows.se**2 + (rows.estimate - mean) ** 2))
    spread = stats.lognorm(rows.se / rows.estimate, scale=rows.estimate)
    tails = weights @ spread.cdf(found.lower), weights @ spread.sf(found.upper)
    assert tails == pytest.approx((0.025, 0.025))


def test_curves_are_averaged_but_parameters_of_different_curves_are_not(frame):
    comparison = fit_shedding(frame, curve=["constant", "weibull"]).comparison
    assert set(comparison.averaged.parameter) == {"retention", "lost"}
    each = np.array([fit.predict(times=[0.5, 3]).estimate for fit in comparison.fits])
    expected = comparison.table.weight.to_numpy() @ each
    assert comparison.predict(times=[0.5, 3]).estimate.tolist() == pytest.approx(expected)


def test_a_model_without_immediate_loss_counts_as_keeping_every_tag():
    comparison = fit_shedding(simulate(3, 500, initial=0.96), initial=["none", "~ 1"]).comparison
    weight = comparison.table.set_index("name").weight["rate ~ 1"]
    larger = next(fit for fit in comparison.fits if fit.k == 2)
    found = one(comparison.averaged, "initial")
    assert 0.05 < weight < 0.95
    assert found.estimate == pytest.approx(weight + (1 - weight) * larger.estimates.estimate[1])
    assert found.lower < found.estimate < found.upper == 1


@pytest.mark.parametrize(
    "alone",
    [
        Estimate("rate", 0.2, 0.05, 0.11, 0.31),
        Estimate("rate", 0.0, math.nan, 0.0, 0.04, boundary=True),
        Estimate("rate", 0.01, 0.02, 0.0, 0.05),
        Estimate("rate", math.inf, math.nan, 2.0, math.inf, boundary=True),
    ],
)
def test_models_that_agree_keep_their_interval(alone):
    with np.errstate(all="ignore"):
        found = average([alone, alone], [0.7, 0.3], LOG, Z)
    assert (found.estimate, found.lower, found.upper, found.boundary) == pytest.approx(
        (alone.estimate, alone.lower, alone.upper, alone.boundary)
    )
    assert found.se != 0


def test_an_average_is_unknown_if_a_model_with_weight_cannot_say():
    estimates = [Estimate("rate", 0.2, 0.05, 0.11, 0.31), Estimate("rate")]
    assert math.isnan(average(estimates, [0.9, 0.1], LOG, Z).estimate)
    assert average(estimates, [0.9999, 0.0001], LOG, Z).estimate == 0.2


def test_a_model_that_did_not_converge_is_listed_with_no_weight(frame, fits, monkeypatch):
    monkeypatch.setattr(
        "tagloss.models.shedding.model.STEADY", optimiser.IterationLimits(most_iterations=1)
    )
    with pytest.warns(UserWarning, match="No model converged"):
        failed = fit_shedding(frame, curve="weibull")
    monkeypatch.undo()
    comparison = compare([failed, *fits])
    assert comparison.table.converged.tolist() == [True, True, False]
    pd.testing.assert_frame_equal(comparison.averaged, compare(fits).averaged)
    assert "Not converged" in comparison.summary()


def test_fits_of_different_data_are_refused(frame, fits):
    for other in (fit_shedding(frame[1:], rate="~ 1"), fit_shedding(frame, rate="~ 1", per="day")):
        with pytest.raises(InputError, match="different data"):
            compare([fits[0], other])
    swapped = fit_shedding(frame.assign(sex=frame.sex.to_numpy()[::-1]), rate="~ sex")
    with pytest.raises(InputError, match="different values"):
        compare([fits[1], swapped]).summary()


def test_one_model_under_two_spellings_is_pointed_out(frame):
    assert "doubles its weight" in str(fit_shedding(frame, rate=["~ sex + tag", "~ tag + sex"]))


def test_aicc_needs_enough_recaptures():
    tiny = pd.DataFrame({"years": 1, "tags": [2, 1]})
    assert fit_shedding(tiny).comparison.criterion == "aic"
    with pytest.raises(InputError, match="--criterion aic"):
        fit_shedding(tiny, criterion="aicc")
