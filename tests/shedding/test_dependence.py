"""Dependent loss and unequal reporting, against the forward equations and simulation."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import integrate
from support import one
from support.simulation import as_counts, simulate

from tagloss import InputError, fit_shedding
from tagloss.models.shedding.curves import CURVES
from tagloss.models.shedding.likelihood.outcomes import log_probabilities
from tagloss.models.shedding.likelihood.two_tags import step_data

STATES = [(1, 1), (1, 0), (0, 1), (0, 0)]
HAZARDS = {
    "constant": lambda age, rate, shape: rate,
    "gamma": lambda age, rate, shape: rate / (1 + rate * age / shape),
    "weibull": lambda age, rate, shape: shape * rate * (rate * age) ** (shape - 1),
    "step": lambda age, rate, shape: rate if age < 1 else shape,
}


def forward(hazards, factor, start, end, state):
    """The chances of `STATES`, by SciPy's integration of Kolmogorov's equations."""

    def change(time, p):
        a, b = (hazard(time) for hazard in hazards)
        lone = factor * a * p[1], factor * b * p[2]
        return [-(a + b) * p[0], b * p[0] - lone[0], a * p[0] - lone[1], sum(lone)]

    return integrate.solve_ivp(change, (start, end), state, rtol=1e-10, atol=1e-12).y[:, -1]


@pytest.mark.parametrize("factor", [0.3, 2.0, 5.0])
@pytest.mark.parametrize("curve", HAZARDS)
def test_it_solves_the_forward_equations_for_unlike_tags(curve, factor):
    """The right tag of the second animal is a replacement, put on at year 0.5."""
    own = {"left": (0.3, 1.4), "right": (0.8, 2.2)}
    fix = {"dependence": factor, "initial": 0.9}
    for side, (rate, shape) in own.items():
        if curve == "step":
            fix |= {
                f"rate[tag={side},age_class=0-1]": rate,
                f"rate[tag={side},age_class=1+]": shape,
            }
        else:
            fix |= {f"rate[tag={side}]": rate} | (
                {} if curve == "constant" else {f"shape[tag={side}]": shape}
            )
    hazards = [
        lambda t, side=side, born=born: HAZARDS[curve](t - born, *own[side])
        for side, born in (("left", 0), ("right", 0), ("right", 0.5))
    ]
    before = forward(hazards[:2], factor, 0, 0.5, [0.81, 0.09, 0.09, 0.01])[1]
    after = forward(hazards[::2], factor, 0.5, 2, [0.9, 0.1, 0, 0])
    for state, (left, right) in enumerate(STATES):
        log = pd.DataFrame(
            {
                "id": "A",
                "years": [0, 0.5, 2],
                "left": ["T10", "T10", "T10" * left],
                "right": ["T11", "T12", "T12" * right],
            }
        )
        options = {"curve": curve, "fix": fix, "breaks": 1 if curve == "step" else None}
        found = np.exp(fit_shedding(log, permanent=True, **options).loglik)
        assert found == pytest.approx(
            before * after[state], rel=1e-6 if curve in ("constant", "step") else 1e-3
        )


@pytest.mark.parametrize("curve", CURVES)
def test_a_factor_of_one_is_independence(curve):
    frame = simulate(1, 300, initial=0.9, sightings=2)
    options = {"curve": curve, "rate": "~ tag", "initial": "~ 1", "reporting_ratio": 0.7}
    held, free = fit_shedding(frame, fix="dependence=1", **options), fit_shedding(frame, **options)
    assert held.loglik == pytest.approx(free.loglik, abs=1e-6)


@given(
    predictors=st.lists(st.floats(-30, 30), min_size=4, max_size=4),
    start=st.sampled_from([0.0, 0.3]),
    gap=st.floats(0, 50),
    dependent=st.booleans(),
)
def test_outcomes_sum_to_one_for_identical_tags_of_unlike_age(predictors, start, gap, dependent):
    before, permanent = np.array([[1, 1], [1, 1], [1, 0]], bool), np.array([False, True, True])
    starts = np.array([[2.0] * 3, [start] * 3])
    data = step_data(starts, starts + gap, before, permanent, identical=True, reporting_ratio=0.6)
    values = dict(
        zip(
            ("rate", "initial", "shape", "dependence"),
            np.reshape(predictors, (4, 1, 1)),
            strict=True,
        )
    )
    values["shape"] = values["shape"] / 10
    if not dependent:
        del values["dependence"]
    with np.errstate(all="ignore"):
        chances = np.exp(log_probabilities(CURVES["weibull"], values, data))
    assert chances.sum(axis=0) == pytest.approx(1, abs=1e-9)
    assert not chances[2].any()


def test_dependence_is_recovered():
    frame = simulate(2, 20_000, rate=[0.2, 0.4], dependence=3, initial=0.9, sightings=2, longest=2)
    fit = fit_shedding(frame, rate="~ tag", initial="~ 1", dependence=["none", "~ 1"], times=1)
    truth = np.array([0.2, 0.4, 0.9, 3])
    assert (abs(fit.estimates.estimate - truth) < 3 * fit.estimates.se).all()
    assert (fit.estimates.se < 0.04 * truth).all()
    rate, _, initial, factor = fit.estimates.estimate
    alone = one(fit.derived, "retention_alone", tag="left")
    assert alone.estimate == pytest.approx(initial * np.exp(-factor * rate))
    assert not any("what-if" in warning for warning in fit.warnings)


def test_dependence_is_not_found_where_there_is_none():
    options = {"dependence": ["none", "~ 1"], "ci": "wald"}
    tests = [fit_shedding(simulate(seed, 500), **options).comparison.tests for seed in range(60)]
    assert 0.6 < np.mean([test.likelihood_ratio.item() for test in tests]) < 1.5  # chi-square, 1 df


def test_without_permanent_marks_it_says_what_dependence_rests_on():
    fit = fit_shedding(as_counts(simulate(3, 2000, marked=0)), dependence="~ 1", ci="wald")
    assert "rests only on how the share of animals with one tag changes" in fit.warnings[0]


def test_a_stated_reporting_ratio_undoes_unequal_reporting():
    frame = simulate(4, 30_000)
    unreported = np.random.default_rng(1).random(len(frame)) > 0.6
    frame = frame[~(unreported & (frame.left + frame.right == 1) & (frame.permanent == 0))]
    naive, told = (
        one(fit_shedding(frame, rate="~ 1", reporting_ratio=r).estimates, "rate") for r in (1, 0.6)
    )
    assert naive.upper < 0.28
    assert abs(told.estimate - 0.3) < 3 * told.se
    with pytest.raises(InputError, match="every animal here has a permanent mark"):
        fit_shedding(frame, permanent=True, reporting_ratio=0.6)
    with pytest.raises(InputError, match="above 0"):
        fit_shedding(frame, reporting_ratio=0)
