"""Retention trials with one tag: exact days of shedding, censoring and repeated checks."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from tagloss import InputError, classical_estimators, fit_shedding

ONE_TAG = {"permanent": True, "given": {"tags_released": 1}, "per": "day"}


@pytest.fixture(scope="module")
def trial():
    random = np.random.default_rng(1)
    life, watched = np.ceil(150 * random.weibull(1.8, 300)), random.integers(60, 200, 300)
    return pd.DataFrame({"days": np.minimum(life, watched), "lost": (life <= watched).astype(int)})


def test_exact_days_give_events_over_exposure(trial):
    fit = fit_shedding(trial, layout="time-to-loss", rate="~ 1", **ONE_TAG)
    rate = trial.lost.sum() / trial.days.sum()
    assert fit.n == len(trial)
    assert fit.estimates.estimate[0] == pytest.approx(rate, rel=1e-4)
    assert fit.estimates.se[0] == pytest.approx(rate / trial.lost.sum() ** 0.5, rel=1e-3)


def test_the_default_finds_scipys_censored_weibull(trial):
    fit = fit_shedding(trial, layout="time-to-loss", **ONE_TAG)
    censored = stats.CensoredData.right_censored(trial.days, trial.lost == 0)
    shape, _, scale = stats.weibull_min.fit(censored, floc=0)
    assert fit.name == "weibull: rate ~ 1, shape ~ 1"
    assert list(fit.estimates.estimate) == pytest.approx([1 / scale, shape], rel=1e-3)
    assert fit.plot().axes
    with pytest.raises(InputError, match="days on which tags were shed"):
        classical_estimators(trial, layout="time-to-loss", **ONE_TAG)


def test_the_default_takes_one_check_of_each_animal():
    data = pd.DataFrame({"days": 30, "lost": [0, 1], "count": [80, 20]})
    answer = fit_shedding(data, layout="checks", **ONE_TAG).answer.iloc[0]
    assert (answer.time, answer.estimate, answer.se) == pytest.approx((30, 0.2, 0.04))
