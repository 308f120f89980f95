"""No answer depends on the unit of time or of a covariate, or fails at extreme sizes."""

import math

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from support import one

from tagloss import fit_abundance, simulate

SPEC = {"family": "abundance", "superpopulation": 1500, "occasions": 5}
SPEC |= {"survival": 0.8, "capture": 0.5, "retention": 0.8}
NUMBERS = ["estimate", "se", "lower", "upper"]


def numbers(fit, *names):
    return fit.estimates[fit.estimates.parameter.isin(names)][NUMBERS].to_numpy()


def powers_of_ten(low, high):
    return st.floats(low, high).map(lambda exponent: 10**exponent)


@settings(max_examples=8)
@given(powers_of_ten(-4, 4))
def test_the_unit_of_time_changes_no_number_of_animals(unit):
    frame, gaps, names = (
        simulate(SPEC),
        np.array([1, 0.5, 2, 1]),
        ("capture", "superpopulation", "abundance"),
    )
    usual, scaled = (
        fit_abundance(frame, survival="~ 1", ci="wald", intervals=(gaps * factor).tolist())
        for factor in (1, unit)
    )
    assert scaled.loglik == pytest.approx(usual.loglik, abs=1e-5)
    assert numbers(scaled, *names) == pytest.approx(numbers(usual, *names), rel=1e-3)


@settings(max_examples=6)
@given(powers_of_ten(-6, 6), st.floats(-1000, 1000))
def test_the_scale_of_a_covariate_changes_nothing(factor, shift):
    lengths = np.array([-1.0, 0.2, 1.5])
    frames = [
        simulate(SPEC | {"capture": 0.5 + 0.1 * x}, seed=seed) for seed, x in enumerate(lengths)
    ]
    usual, scaled = (
        fit_abundance(
            pd.concat(
                [frame.assign(length=x) for frame, x in zip(frames, values, strict=True)],
                ignore_index=True,
            ),
            capture="~ length",
            ci="wald",
        )
        for values in (lengths, factor * (lengths + shift))
    )
    names = ("survival", "capture", "superpopulation")
    assert numbers(scaled, *names) == pytest.approx(numbers(usual, *names), rel=1e-3)


@settings(max_examples=15)
@given(powers_of_ten(1.7, 5), powers_of_ten(1.7, 7.9), st.integers(5, 45))
def test_two_samples_of_any_size_give_petersens_estimate_and_variance(marked, examined, recaptured):
    marked, examined = round(marked), round(examined)
    counts = [recaptured, marked - recaptured, examined - recaptured]
    fit = fit_abundance(pd.DataFrame({"history": ["11", "10", "01"], "count": counts}), closed=True)
    total = one(fit.estimates, "superpopulation")
    assert total.estimate == pytest.approx(marked * examined / recaptured, rel=1e-4)
    variance = marked * examined * counts[1] * counts[2] / recaptured**3
    assert total.se == pytest.approx(math.sqrt(variance), rel=1e-3)
