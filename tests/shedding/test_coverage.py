"""Bias and coverage in simulation, with half the animals permanently marked."""

import pandas as pd
import pytest
from support.simulation import simulate

import tagloss

TRUTH = 0.3
AT_ONCE = 20


def fitted_apart(studies):
    """A rate for each study makes the likelihood a product, so one fit does the work of many."""
    names = [f"study {number:02}" for number in range(len(studies))]
    together = pd.concat(studies, keys=names, names=["study"]).reset_index("study")
    return tagloss.fit_shedding(together, rate="~ study").estimates


@pytest.mark.parametrize("sightings", [1, 2])
def test_the_rate_is_unbiased_and_its_intervals_cover(sightings):
    studies = [
        simulate(seed, 400, rate=TRUTH, marked=0.5, sightings=sightings) for seed in range(1500)
    ]
    rates = pd.concat(fitted_apart(studies[at : at + AT_ONCE]) for at in range(0, 1500, AT_ONCE))
    alone = pd.concat(tagloss.fit_shedding(study, rate="~ 1").estimates for study in studies[:5])
    numbers = ["estimate", "se", "lower", "upper"]
    assert rates[numbers].to_numpy()[:5] == pytest.approx(alone[numbers].to_numpy(), rel=1e-5)
    assert rates.estimate.notna().sum() == 1500
    assert rates.estimate.mean() == pytest.approx(TRUTH, rel=0.01)
    assert rates.se.mean() == pytest.approx(rates.estimate.std(), rel=0.06)
    assert 0.93 <= ((rates.lower < TRUTH) & (rates.upper > TRUTH)).mean() <= 0.97
