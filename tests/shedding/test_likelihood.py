"""The likelihood against closed forms, a direct implementation, and simulated tag lifetimes."""

import math

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import integrate
from support import one, plain
from support.sightings import simulate_log
from support.simulation import as_counts, simulate

import tagloss
from tagloss.inference.likelihood import Likelihood
from tagloss.models.shedding.candidates import Request, requested_candidates
from tagloss.models.shedding.curves import CURVES
from tagloss.models.shedding.likelihood.outcomes import log_probabilities
from tagloss.models.shedding.likelihood.two_tags import step_data
from tagloss.models.shedding.model import build_model
from tagloss.models.shedding.sample import prepare

SHAPES = [("constant", None), ("gamma", 0.7), ("weibull", 1.8)]


def test_one_recapture_time_gives_chapmans_estimate_and_wetheralls_variance():
    two, single, years = 140, 37, 2.0
    fit = tagloss.fit_shedding(
        pd.DataFrame({"years": years, "tags": [2, 1], "count": [two, single]}), times=years
    )
    kept = 2 * two / (single + 2 * two)
    variance = kept * (1 - kept) * (2 - kept) ** 2 / (2 * (two + single))
    retention = one(fit.derived, "retention")
    assert (retention.estimate, retention.se) == pytest.approx((kept, variance**0.5), rel=1e-5)
    assert one(fit.estimates, "rate").estimate == pytest.approx(-math.log(kept) / years, rel=1e-5)
    share = two / (two + single)
    assert fit.loglik == pytest.approx(two * math.log(share) + single * math.log(1 - share))


def test_permanent_marks_give_the_binomial_estimate():
    frame = pd.DataFrame({"years": 1, "tags": [2, 1, 0], "count": [50, 30, 20]})
    retention = one(tagloss.fit_shedding(frame, permanent=True, rate="~ 1").derived, "retention")
    assert (retention.estimate, retention.se) == pytest.approx(
        (0.65, math.sqrt(0.65 * 0.35 / 200)), rel=1e-5
    )


@pytest.mark.parametrize(("curve", "shape"), SHAPES)
def test_it_equals_a_direct_implementation(curve, shape):
    frame = simulate(1, 400, initial=0.9, sightings=3)
    fix = {"rate[tag=left]": 0.2, "rate[tag=right]": 0.45}
    fix |= {"initial[tag=left]": 0.95, "initial[tag=right]": 0.8}
    fit = tagloss.fit_shedding(frame, curve=curve, fix=fix | ({"shape": shape} if shape else {}))
    common = {"curve": curve, "shape": shape}
    expected = plain.loglik(
        frame, {"rate": 0.2, "initial": 0.95, **common}, {"rate": 0.45, "initial": 0.8, **common}
    )
    assert (fit.loglik, fit.k) == (pytest.approx(expected, abs=1e-8), 0)


def test_identical_tags_differ_from_named_ones_only_by_the_two_ways_to_lose_one():
    frame = simulate(2, 500, sightings=2)
    named, counted = (tagloss.fit_shedding(data, rate="~ 1") for data in (frame, as_counts(frame)))
    halved = ((frame.tags_before == "2") & (frame.left + frame.right == 1)).sum()
    assert counted.loglik - named.loglik == pytest.approx(halved * math.log(2))
    assert counted.estimates.estimate[0] == pytest.approx(named.estimates.estimate[0], rel=1e-6)


@given(
    curve=st.sampled_from(sorted(CURVES)),
    predictors=st.lists(st.floats(-30, 30), min_size=4, max_size=4),
    start=st.sampled_from([0.0, 0.3, 5.0]),
    gap=st.floats(0, 50),
    identical=st.booleans(),
)
def test_the_outcomes_of_a_step_sum_to_one(curve, predictors, start, gap, identical):
    before = np.array([[True, True], [True, True], [True, False], [identical, not identical]])
    permanent = np.array([False, True, True, True])
    starts = np.full(4, start)
    data = step_data(starts, starts + gap, before, permanent, identical=identical)
    rates = predictors[:1] if identical else predictors[:2]
    values = {
        "rate": np.array(rates)[:, None],
        "initial": np.array([[predictors[2]]]),
        "shape": np.array([[predictors[3] / 10]]),
    }
    with np.errstate(all="ignore"):
        total = np.exp(log_probabilities(CURVES[curve], values, data)).sum(axis=0)
    assert total == pytest.approx(1, abs=1e-9)


@pytest.mark.parametrize(("curve", "shape"), SHAPES)
def test_it_recovers_the_truth_from_simulated_lifetimes(curve, shape):
    frame = simulate(
        3, 60_000, rate=[0.2, 0.4], curve=curve, shape=shape, initial=0.9, sightings=2, longest=2
    )
    found = tagloss.fit_shedding(frame, rate="~ tag", initial="~ 1", curve=curve).estimates
    truth = np.array([0.2, 0.4, 0.9, shape][: len(found)])
    assert (abs(found.estimate - truth) < 3 * found.se).all()
    assert (found.se < 0.1 * truth).all()


@pytest.mark.parametrize(("curve", "shape"), [("constant", None), ("gamma", 3), ("weibull", 0.7)])
def test_retention_and_mean_life_follow_from_the_parameters(curve, shape):
    frame = simulate(4, 20_000, curve=curve, shape=shape, initial=0.9, longest=8)
    fit = tagloss.fit_shedding(frame, initial="~ 1", curve=curve, times=[0, 2.5])
    values = dict(zip(fit.estimates.parameter, fit.estimates.estimate, strict=True))
    for time in (0, 2.5):
        kept, lost = (one(fit.derived, name, time=time) for name in ("retention", "lost"))
        assert kept.estimate == pytest.approx(plain.retention(time, curve, **values))
        assert (lost.estimate, lost.lower) == pytest.approx((1 - kept.estimate, 1 - kept.upper))
    area = integrate.quad(lambda t: plain.retention(t, curve, **values), 0, np.inf)[0]
    life = one(fit.derived, "mean_life")
    assert life.estimate == pytest.approx(area, rel=1e-6)
    assert life.lower < area < life.upper


def test_a_gamma_shape_below_one_gives_an_infinite_mean_life():
    frame = simulate(5, 3000, rate=1, curve="gamma", shape=0.8)
    fit = tagloss.fit_shedding(frame, curve="gamma")
    life = one(fit.derived, "mean_life")
    assert one(fit.estimates, "shape").estimate < 1
    assert (life.estimate, life.upper, life.boundary) == (math.inf, math.inf, True)


def by_side():
    return simulate(6, 200, initial=0.9, sightings=2, longest=1)


@pytest.mark.parametrize(
    ("table", "initial"),
    [
        (by_side, "~ 1"),
        (by_side, "~ tag"),
        (lambda: as_counts(by_side()), "~ 1"),
        (lambda: simulate_log(6, 40, detection=0.3, replace=True), "~ 1"),
    ],
    ids=["alike", "by position", "counted", "replaced"],
)
@pytest.mark.parametrize("curve", ["constant", "weibull", "rivalan"])
def test_the_quick_form_for_independent_tags_equals_the_general_one(curve, table, initial):
    records = tagloss.read_recaptures(table())
    (candidate,) = requested_candidates(records, Request({"initial": initial}, curve=curve), "year")
    with np.errstate(all="ignore"):
        model = build_model(prepare(records, [candidate], "year", 0.7), candidate)
        quick = model.likelihood
        general = Likelihood(quick.predictors, quick.counts, quick.outcomes)
        at = (model.typical[None] + np.linspace(0.1, 0.4, len(model.typical)), np.zeros(1, int))
        assert type(quick) is not Likelihood
        assert quick.value(*at) == pytest.approx(general.value(*at))
        for observed in (False, True):
            pairs = zip(
                *(form.derivatives(*at, observed=observed) for form in (quick, general)),
                strict=True,
            )
            assert all(ours == pytest.approx(theirs, rel=1e-6) for ours, theirs in pairs)
        shifts = 1e-6 * np.eye(len(model.typical))
        above, below = (general.value(at[0] + s, np.zeros(len(s), int)) for s in (shifts, -shifts))
        assert quick.derivatives(*at, observed=False)[0][0] == pytest.approx(
            (above - below) / 2e-6, rel=1e-4
        )
