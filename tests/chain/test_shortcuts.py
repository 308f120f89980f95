"""Each shortcut in fitting the chain, against the exact path. The data are simulated."""

import math
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from scipy import optimize

from tagloss import InputError, fit_abundance, simulate
from tagloss.base import compiled
from tagloss.inference.maxima.search import find_maxima
from tagloss.inference.optimise.quasi_newton import _best_step
from tagloss.models.capture_recapture.specification import dataset

OPEN = {"family": "abundance", "superpopulation": 900, "occasions": 5}
OPEN |= {"survival": 0.8, "capture": 0.45, "retention": 0.8}
FIRST = np.zeros(1, dtype=int)


def fitted(spec, **options):
    return fit_abundance(simulate(OPEN | spec, seed=1), symbols="pairs", ci="wald", **options)


def by_scoring(model):
    """The highest maximum, from the model's own starts and by Fisher scoring alone."""
    with np.errstate(all="ignore"):
        return find_maxima(replace(model, scoring_only=True, warm_start=None))


def slopes(function, point, step=1e-5):
    moves = step * np.eye(len(point))
    return (function(point + moves) - function(point - moves)) / (2 * step)


MODELS = {
    "plain": {},
    "two classes": {"heterogeneity": 2},
    "transients": {"transients": "~ 1", "survival_only": True},
    "groups": {"survival": "~ pond", "heterogeneity": 2},
    "groups and cohorts": {"survival": "~ pond + tag_trend"},
}


@pytest.fixture(scope="module", params=MODELS)
def model(request):
    ponds = [
        simulate(OPEN | {"capture_sd": 1}, seed=seed).assign(pond=f"P{seed}") for seed in (1, 2, 3)
    ]
    options = {"symbols": "pairs", "ci": "wald", "survival": "~ 1"} | MODELS[request.param]
    return fit_abundance(pd.concat(ponds), **options)._result.model


def test_occupied_cells_give_the_value_and_score_of_all_cells(model):
    likelihood, point = model.likelihood, model.typical + 0.1
    counts = likelihood.counts[0]

    def log_p(points):
        with np.errstate(divide="ignore"):
            return likelihood.log_probabilities(points)[:, counts > 0]

    with np.errstate(all="ignore"):
        value, score = likelihood.value_and_score(point[None], FIRST)
        jacobian = likelihood.jacobian(point[None])[0][:, counts > 0]
    assert value == pytest.approx(log_p(point[None]) @ counts[counts > 0], rel=1e-12)
    assert jacobian == pytest.approx(slopes(log_p, point), abs=1e-7)
    assert score[0] == pytest.approx(jacobian @ counts[counts > 0], abs=1e-8)


def test_the_rough_information_is_the_outer_product_of_the_cells_scores(model):
    likelihood, point = model.likelihood, model.typical[None] + 0.1
    counts = likelihood.counts[0].ravel()
    with np.errstate(all="ignore"):
        scores = likelihood.jacobian(point)[0].reshape(point.size, -1)
        score, information = likelihood.rough_derivatives(point, FIRST)
    assert score[0] == pytest.approx(scores @ counts, abs=1e-8)
    assert information[0] == pytest.approx((scores * counts) @ scores.T, abs=1e-8)


@pytest.mark.parametrize("seed", range(5))
def test_a_step_is_the_maximum_of_its_quadratic_in_the_box(seed):
    random = np.random.default_rng(seed)
    root = random.normal(size=(40, 30)) @ np.diag(np.geomspace(0.01, 10, 30))
    root = root @ np.linalg.qr(random.normal(size=(30, 30)))[0]
    target, low, high = 10 * random.normal(size=40), -random.integers(2, size=30), np.ones(30)
    step = _best_step(root.T @ root, root.T @ target, 1.0 * low, high)
    best = optimize.lsq_linear(root, target, (low, high), method="bvls", tol=1e-14, max_iter=999)
    assert step == pytest.approx(best.x, abs=1e-6)


def test_the_expected_information_is_the_observed_one_of_the_expected_counts(model):
    likelihood, point = model.likelihood, model.typical[None] + 0.1
    with np.errstate(all="ignore"):
        expected = np.exp(likelihood.log_probabilities(point)) * likelihood.counts.sum(axis=1)
        score, observed = likelihood.with_counts(expected).derivatives(point, FIRST, observed=True)
        information = likelihood.derivatives(point, FIRST, observed=False)[1]
    assert score == pytest.approx(0, abs=1e-8)
    assert information == pytest.approx(observed, abs=1e-5)


def test_python_and_compiled_loops_agree_to_the_last_bit(monkeypatch):
    def estimates(threshold):
        monkeypatch.setattr(compiled.CompiledLoop, "seconds_in_python", 0.0)
        monkeypatch.setattr(compiled, "_WORTH_COMPILING", threshold)
        return fitted({"occasions": 4, "capture_sd": 1}, heterogeneity=2).estimates

    pd.testing.assert_frame_equal(estimates(math.inf), estimates(0), check_exact=True)


@pytest.mark.parametrize("entry", [[3, 1, 1, 1, 1], [3, 0, 1, 0, 0]], ids=["inside", "at 0"])
def test_the_quasi_newton_method_ends_where_scoring_does(entry):
    model = fitted({"entry": entry}, survival="~ time")._result.model
    with np.errstate(all="ignore"):
        climbed, scored = find_maxima(replace(model, scoring_only=False)), by_scoring(model)
        cells = [
            np.exp(model.likelihood.log_probabilities(maxima.coefficients[:1]))
            for maxima in (climbed, scored)
        ]
    assert climbed.converged
    assert climbed.loglik[0] == pytest.approx(scored.loglik[0], abs=1e-7)
    assert cells[0] == pytest.approx(cells[1], abs=1e-6)


def test_warm_starts_of_the_default_set_lose_nothing():
    spec = {"capture_sd": 1, "occasions": 4, "entry": [3, 0, 1, 0]}
    results = fitted(spec)._ranking.results
    warm = [result for result in results if result.model.warm_start]
    assert len(warm) == len(results) - 1
    for result in warm[:2]:
        assert result.loglik > by_scoring(result.model).loglik[0] - 0.01


@pytest.mark.parametrize(("to_b", "starts"), [((0.4, 0.55), 3), ((0.1, 0.9), 1)])
def test_each_site_gets_a_start_only_where_animals_forget_their_site(to_b, starts):
    random = np.random.default_rng(1)
    sites = [random.integers(2, size=600)]
    for _ in range(4):
        sites.append(1 * (random.random(600) < np.take(to_b, sites[-1])))
    seen = random.random((5, 600)) < 0.6
    symbols = np.where(seen, np.take(["A", "B"], sites), "0").T[seen.any(axis=0)]
    frame = pd.DataFrame({"history": list(map("".join, symbols))})
    fit = fit_abundance(frame, symbols="sites", survival_only=True, capture="~ site", ci="wald")
    assert len(fit._result.model.starts) == starts


def test_bins_leave_the_uncorrected_estimate_as_it_was(monkeypatch):
    frames = []
    for seed, (survival, length) in enumerate([(0.6, 45), (0.85, 60)]):
        frame = simulate(OPEN | {"survival": survival, "superpopulation": 180}, seed=seed)
        histories = frame.history.repeat(frame["count"])
        lengths = np.random.default_rng(seed).lognormal(np.log(length), 0.15, len(histories))
        frames.append(pd.DataFrame({"history": histories, "length": lengths}))
    fit = fit_abundance(pd.concat(frames), symbols="pairs", survival="~ length", ci="wald")
    family = fit._result.model.family
    usual = replace(family.candidate, recycled=False)

    def superpopulation():
        result = replace(family.auxiliary_fits, _fitted={}).fit(usual, fit._result.settings)
        return result.totals(result.settings)[0], result.model.family.groups.sampling.groups

    binned, bins = superpopulation()
    monkeypatch.setattr(dataset, "_MANY_VALUES", 10**6)
    exact, groups = superpopulation()
    assert bins <= 100 < 200 < groups
    assert binned.estimate == pytest.approx(exact.estimate, rel=3e-4)
    assert binned.se == pytest.approx(exact.se, rel=3e-3)


def test_an_animal_recognised_with_no_tag_is_not_blamed_on_a_fix():
    histories = ["11 10 10 00", "11 11 01 00", "11 10 0? 00"]
    with pytest.raises(InputError, match="--permanent"):
        fit_abundance(pd.DataFrame({"history": histories}), symbols="pairs", survival="~ 1")
