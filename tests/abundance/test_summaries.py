"""An m-array, totals by sample and Petersen's notation give the answers that they should."""

import numpy as np
import pandas as pd
import pytest
from scipy.optimize import brentq

from tagloss import fit_abundance


def estimate(fit, parameter):
    rows = fit.estimates[fit.estimates.parameter == parameter]
    return rows[["estimate", "se"]].to_numpy()[0]


def test_an_m_array_gives_the_fit_of_its_histories():
    random, size = np.random.default_rng(1), 5
    first, life = random.integers(0, size - 1, (400, 1)), random.geometric(0.25, (400, 1))
    age = np.arange(size) - first
    seen = (age == 0) | ((age > 0) & (age < life) & (random.random(age.shape) < 0.5))
    m_array = np.zeros((size, size), dtype=int)
    for history in seen:
        times = np.flatnonzero(history)
        m_array[times[:-1], times[1:]] += 1
    summary = pd.DataFrame(m_array[:-1, 1:], columns=range(2, size + 1))
    summary["released"] = seen.sum(axis=0)[:-1]
    options = {"survival_only": True, "survival": "~ 1", "capture": "~ time", "ci": "wald"}
    whole = fit_abundance(pd.DataFrame(1 * seen).add_prefix("occ"), **options)
    summed = fit_abundance(summary, layout="m-array", **options)
    assert summed.loglik == pytest.approx(whole.loglik, abs=1e-6)
    assert estimate(summed, "survival") == pytest.approx(estimate(whole, "survival"), rel=1e-3)


def test_totals_give_darrochs_estimate():
    caught, recaptured = np.array([20, 25, 18, 30]), np.array([0, 4, 3, 11])
    animals = (caught - recaptured).sum()
    size = brentq(lambda n: 1 - animals / n - np.prod(1 - caught / n), animals, 1e4)
    totals = pd.DataFrame({"caught": caught, "recaptured": recaptured})
    fit = fit_abundance(totals, closed=True, capture="~ time", ci="wald")
    assert estimate(fit, "superpopulation")[0] == pytest.approx(size, rel=1e-4)


def test_a_permanent_second_tag_gives_the_size_behind_exact_counts():
    """Of 10,000, a tenth are caught each time, 60% get the mark, and 70% keep their tag."""
    counts = {"1000": 372, "1010": 28, "1P00": 540, "1P1P": 42, "1P0P": 18, "0010": 912}
    frame = pd.DataFrame({"cap_hist": list(counts), "freq": list(counts.values())})
    fit = fit_abundance(frame, closed=True, capture="~ time", ci="wald")
    assert estimate(fit, "superpopulation")[0] == pytest.approx(10_000, rel=1e-4)
    assert estimate(fit, "retention")[0] == pytest.approx(0.7, rel=1e-4)
