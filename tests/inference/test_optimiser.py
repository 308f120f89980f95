"""The optimiser and its derivatives, against SciPy and finite differences."""

import numpy as np
import pytest
from scipy import optimize
from support import plain
from support.simulation import simulate

import tagloss
from tagloss.inference import likelihood as likelihood_module
from tagloss.inference.optimise.optimiser import maximise

ONE = np.zeros(1, dtype=int)


@pytest.fixture(scope="module")
def frame():
    return simulate(1, 1500, rate=[0.2, 0.4], curve="weibull", shape=1.5, initial=0.9, sightings=2)


def direct(frame, curve, point):
    common = {"curve": curve, "initial": 1 / (1 + np.exp(-point[2])), "shape": np.exp(point[-1])}
    rates = np.exp([point[0], point[0] + point[1]])
    return plain.loglik(frame, *({"rate": rate, **common} for rate in rates))


def numerical_hessian(function, point, step=1e-3):
    axes = step * np.eye(len(point))
    corners = [(1, 1), (1, -1), (-1, 1), (-1, -1)]
    return np.array(
        [
            [sum(i * j * function(point + i * a + j * b) for i, j in corners) for a in axes]
            for b in axes
        ]
    ) / (4 * step**2)


@pytest.mark.parametrize(("curve", "size"), [("constant", 3), ("weibull", 4)])
def test_coefficients_and_covariance_agree_with_scipy(frame, curve, size):
    fit = tagloss.fit_shedding(frame, rate="~ tag", initial="~ 1", curve=curve)
    peer = optimize.minimize(lambda x: -direct(frame, curve, x), np.array([-1.0, 0, 2, 0])[:size])
    assert fit.loglik == pytest.approx(-peer.fun, abs=1e-6)
    assert fit.coefficients.estimate.tolist() == pytest.approx(peer.x, abs=1e-3)
    hessian = numerical_hessian(lambda x: -direct(frame, curve, x), peer.x)
    assert fit.vcov.to_numpy() == pytest.approx(np.linalg.inv(hessian), rel=2e-3, abs=1e-6)


@pytest.mark.parametrize("curve", ["constant", "gamma", "weibull"])
def test_derivatives_agree_with_finite_differences(frame, curve):
    model = tagloss.fit_shedding(frame, rate="~ tag", initial="~ 1", curve=curve)._result.model
    point = model.typical + 0.2

    def value(x):
        return model.likelihood.value(x[None], ONE)[0]

    with np.errstate(all="ignore"):
        score, information = model.likelihood.derivatives(point[None], ONE, observed=True)
        slopes = [(value(point + h) - value(point - h)) / 2e-5 for h in 1e-5 * np.eye(len(point))]
        assert score[0] == pytest.approx(slopes, rel=1e-6)
        assert -information[0] == pytest.approx(numerical_hessian(value, point), rel=1e-4, abs=1e-3)


def test_a_batch_gives_each_data_set_its_own_answer(frame):
    model = tagloss.fit_shedding(frame, initial="~ 1")._result.model
    counts = np.random.default_rng(1).poisson(model.likelihood.counts, (5, *model.records.shape))
    starts = np.tile(model.typical, (5, 1))
    with np.errstate(all="ignore"):
        batch = maximise(model.likelihood.with_counts(counts), starts, np.arange(5), model.typical)
        alone = [
            maximise(model.likelihood.with_counts(each[None]), starts[:1], ONE, model.typical)
            for each in counts
        ]
    assert batch.converged.all()
    assert len(set(batch.value)) == 5
    assert batch.coefficients == pytest.approx(np.vstack([each.coefficients for each in alone]))


def test_working_in_pieces_changes_nothing(frame, monkeypatch):
    whole = tagloss.fit_shedding(frame, rate="~ tag", initial="~ 1")
    monkeypatch.setattr(likelihood_module, "_ELEMENTS_AT_ONCE", 5000)
    pieces = tagloss.fit_shedding(frame, rate="~ tag", initial="~ 1")
    assert len(pieces._result.model.likelihood._parts) > 2
    assert pieces.vcov.to_numpy() == pytest.approx(whole.vcov.to_numpy(), rel=1e-4)


def test_the_scale_of_a_covariate_does_not_matter(frame):
    x = np.arange(len(frame)) % 9
    small, large = (
        tagloss.fit_shedding(frame.assign(x=values), rate="~ x + I(x^2)")
        for values in (x, 1000 * (x + 2000))
    )
    assert (large.k, large.loglik) == (3, pytest.approx(small.loglik, abs=1e-6))
