"""Bias and coverage in simulation, with half the animals permanently marked."""

import pandas as pd
import pytest
from support.simulation import simulate

import tagloss

TRUTH = 0.3


@pytest.mark.parametrize("sightings", [1, 2])
def test_the_rate_is_unbiased_and_its_intervals_cover(sightings):
    found = pd.concat(
        tagloss.fit_shedding(
            simulate(seed, 400, rate=TRUTH, marked=0.5, sightings=sightings), rate="~ 1"
        ).estimates
        for seed in range(1500)
    )
    assert found.estimate.notna().all()
    assert found.estimate.mean() == pytest.approx(TRUTH, rel=0.01)
    assert found.se.mean() == pytest.approx(found.estimate.std(), rel=0.06)
    assert 0.93 <= ((found.lower < TRUTH) & (found.upper > TRUTH)).mean() <= 0.97
