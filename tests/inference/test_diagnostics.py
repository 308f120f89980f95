"""The checks that run on every fit."""

import math

import numpy as np
import pandas as pd
import pytest
from support import one
from support.simulation import simulate

from tagloss import fit_shedding
from tagloss.inference.optimise import optimiser

ONE_TIME = pd.DataFrame({"years": 1, "tags": [2, 1], "count": [300, 100]})


def said(fit):
    return " ".join(fit.warnings)


def test_a_sound_fit_has_no_warnings():
    assert fit_shedding(simulate(1, 500), rate="~ tag").warnings == ()


@pytest.mark.parametrize(
    ("options", "names"),
    [({"initial": "~ 1"}, "rate, initial"), ({"curve": "weibull"}, "rate, shape")],
)
def test_confounded_parameters_are_named_withheld_and_counted_once(options, names):
    fit = fit_shedding(ONE_TIME, times=[1, 3], **options)
    simple = fit_shedding(ONE_TIME, times=1)
    assert (fit.k, fit.aic) == (1, pytest.approx(simple.aic))
    assert f"Not identifiable from these data: {names}" in said(fit)
    assert fit.estimates[["estimate", "se", "lower", "upper"]].isna().all(axis=None)
    assert fit.coefficients.estimate.isna().all()
    known, expected = one(fit.derived, "retention", time=1), one(simple.derived, "retention")
    assert (known.estimate, known.se) == pytest.approx((expected.estimate, expected.se), rel=1e-4)
    assert math.isnan(one(fit.derived, "retention", time=3).estimate)
    assert math.isnan(one(fit.derived, "mean_life").estimate)


def test_only_the_confounded_group_is_withheld():
    spread = simulate(2, 2000, initial=0.8).assign(site="a")
    data = pd.concat([spread, spread[spread.years == 1].assign(site="b")])
    fit = fit_shedding(data, rate="~ site", initial="~ site")
    assert fit.k == 3
    assert fit.estimates.estimate.isna().tolist() == [False, True, False, True]
    assert "rate[site=b], initial[site=b]" in said(fit)


def test_immediate_loss_is_not_seen_in_re_releases():
    data = simulate(3, 500, sightings=2)
    fit = fit_shedding(data[data.start > 0], initial="~ 1")
    assert (fit.k, fit.estimates.estimate.isna().tolist()) == (1, [False, True])


def test_redundant_terms_are_named_and_counted_once():
    data = simulate(4, 600, covariates={"year": np.tile([1, 2, 3], 200)})
    data["make"] = np.where(data.year == 3, "new", "old")
    fit = fit_shedding(data, rate="~ C(year) + make")
    assert (fit.k, fit.aic) == (3, pytest.approx(fit_shedding(data, rate="~ C(year)").aic))
    assert "make[T.old] is not identifiable" in said(fit)
    assert fit.estimates.estimate.notna().all()
    assert fit.predict({"year": 1, "make": "new"}).estimate.isna().all()


def test_a_shape_has_no_value_when_nothing_is_lost():
    data = pd.DataFrame({"years": [1, 2, 3], "tags": 2, "count": 20})
    found = fit_shedding(data, curve="gamma").estimates
    assert (found.estimate[0], found.boundary[0]) == (0, True)
    assert math.isnan(found.estimate[1])


def test_a_gamma_curve_with_no_heterogeneity_ends_at_the_constant_one():
    data = simulate(5, 1000, curve="weibull", shape=1.5)
    gamma, constant = fit_shedding(data, curve="gamma"), fit_shedding(data, rate="~ 1")
    shape = one(gamma.estimates, "shape")
    assert (shape.estimate, shape.boundary, gamma.k) == (math.inf, True, 2)
    assert 0 < shape.lower < math.inf
    assert gamma.loglik == pytest.approx(constant.loglik, abs=1e-6)
    assert "At a boundary: shape" in said(gamma)


def test_too_few_losses_overall_and_in_a_group():
    assert "Too few losses" in said(fit_shedding(ONE_TIME.assign(count=[300, 4])))
    groups = pd.concat([ONE_TIME.assign(sex="F"), ONE_TIME.assign(sex="M", count=[30, 3])])
    assert "about sex=M (3 of 66 tags lost)." in said(fit_shedding(groups, rate="~ sex"))


def test_a_fit_that_does_not_converge_gives_no_numbers(monkeypatch, run, write):
    monkeypatch.setattr(
        "tagloss.models.shedding.model.STEADY", optimiser.IterationLimits(most_iterations=1)
    )
    with pytest.warns(UserWarning, match="No model converged"):
        fit = fit_shedding(ONE_TIME)
    assert not fit.converged
    assert "--fix" in said(fit)
    assert np.isnan([fit.loglik, fit.aic, *fit.estimates.estimate, *fit.derived.estimate]).all()
    result = run("shedding", write(ONE_TIME), "--json")
    (model,) = result.json["models"]
    assert (result.status, model["converged"], model["weight"]) == (3, False, None)
    assert "did not converge" in run("shedding", write(ONE_TIME)).out
