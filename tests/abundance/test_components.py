"""Each component of the chain, alone and combined, against every fate of one animal."""

import math
from dataclasses import replace
from functools import cache

import numpy as np
import pytest
from support import one
from support.wanderings import Habitat, as_table, expected, fates

from tagloss import fit_abundance

SIZE = 2 * 10**8
TWO_SITES = {
    "entry": ((0.3, 0.2), (0.15, 0.05), (0.1, 0.2)),
    "survival": (0.8, 0.6),
    "capture": (0.5, 0.7),
    "movement": ((0.7, 0.3), (0.2, 0.8)),
}
BY_SITE = {"symbols": "sites", "survival": "~ site", "capture": "~ site"}
DEATHS, LIVE_DEAD = {"dead_recovery": 0.3, "fidelity": 0.8}, {"layout": "live-dead"}
AWAY, MARKOVIAN = {"emigration": 0.3, "immigration": 0.4}, {"emigration": "~ 1"}
FIVE = {"entry": ((0.4,), (0.1,), (0.2,), (0.1,), (0.2,)), "tagging": (((1, 1), 1),)}
CLOSED = FIVE | {"entry": ((1,), (0,), (0,), (0,), (0,)), "survival": (1,)}
ROBUST = FIVE | {"entry": ((0.5,), (0,), (0.2,), (0.3,), (0,)), "intervals": (0, 1, 1, 0, 1)}
NODES, WEIGHTS = np.polynomial.hermite_e.hermegauss(14)

# name: (the truth, the options, the true values that the fit must return)
DESIGNS = {
    "sites": (TWO_SITES, BY_SITE, {"movement": [0.7, 0.3, 0.2, 0.8], "survival": [0.8, 0.6]}),
    "sites, one not visited": (
        TWO_SITES | {"unvisited": ((1, 2),), "entry": ((0.4, 0.3), (0.15, 0.05), (0.1, 0))},
        BY_SITE | {"fix": ["capture[site=B,time=3]=0", "entry[site=B,time=3]=0"]},
        {},
    ),
    "sites, unread tags": (
        TWO_SITES | {"unread": 0.3, "permanent": True},
        BY_SITE | {"permanent": True},
        {"retention": [2 / 3]},
    ),
    "sites, retagging, losses on capture, unequal intervals": (
        TWO_SITES | {"retagging": True, "removed": 0.2, "intervals": (0.5, 2, 1)},
        BY_SITE | {"retagging": True, "intervals": [0.5, 2]},
        {"survival": [0.8, 0.6], "retention": [2 / 3]},
    ),
    "dead recoveries": (
        DEATHS,
        LIVE_DEAD,
        {"survival": [0.75], "dead_recovery": [0.3], "fidelity": [0.8]},
    ),
    "dead recoveries, permanent marks": (
        DEATHS | {"permanent": True},
        LIVE_DEAD | {"permanent": True},
        {"fidelity": [0.8]},
    ),
    "dead recoveries, sites": (
        DEATHS | TWO_SITES,
        LIVE_DEAD | BY_SITE,
        {"survival": [0.8, 0.6], "fidelity": [0.8]},
    ),
    "robust design": (
        ROBUST
        | AWAY
        | {"entry": ((0.5,), (0.2,), (0,), (0.2,), (0.1,)), "intervals": (1, 0, 1, 1, 1)},
        MARKOVIAN | {"periods": "1,2,1,1"},
        {"emigration": [0.3], "immigration": [0.4]},
    ),
    "robust design, random emigration": (
        ROBUST | {"emigration": 0.3, "immigration": 0.7},
        MARKOVIAN | {"periods": "2,1,2", "immigration": "random"},
        {"emigration": [0.3]},
    ),
    "robust design, sites": (
        TWO_SITES | {"entry": ((0.4, 0.3), (0, 0), (0.1, 0.2), (0, 0)), "intervals": (0, 1, 0, 1)},
        BY_SITE | {"periods": "2,2"},
        {"movement": [0.7, 0.3, 0.2, 0.8]},
    ),
    "robust design, dead recoveries": (
        ROBUST | DEATHS,
        LIVE_DEAD | {"periods": "2,1,2"},
        {"fidelity": [0.8]},
    ),
    "temporary emigration": (FIVE | AWAY, MARKOVIAN, {"emigration": [0.3], "immigration": [0.4]}),
    "transients": (
        {"transients": 0.3},
        {"transients": "~ 1"},
        {"transients": [0.3], "survival": [0.75]},
    ),
    "trap response": (
        FIVE | {"caught_last": 1},
        {"capture": "~ caught_last"},
        {"survival": [0.75]},
    ),
    "lasting trap response": (
        CLOSED | {"caught_before": -1},
        {"closed": True, "capture": "~ caught_before"},
        {},
    ),
    "two classes": (
        FIVE | {"classes": ((-1, 0.6), (1, 0.4))},
        {"heterogeneity": 2},
        {"class_share": [0.6, 0.4]},
    ),
    "logit-normal capture": (
        CLOSED | {"classes": tuple(zip(0.8 * NODES, WEIGHTS / WEIGHTS.sum(), strict=True))},
        {"closed": True, "capture": "~ 1", "heterogeneity": "normal"},
        {"capture_sd": [0.8], "capture": [0.55]},
    ),
}


@cache
def enumerated(design):
    world = replace(Habitat(), **DESIGNS[design][0])
    return world, *expected(world)


def fitted(design, counts, size=SIZE):
    options = {"survival": "~ 1", "ci": "wald"} | DESIGNS[design][1]
    if options.get("closed"):
        del options["survival"]
    return fit_abundance(as_table(enumerated(design)[0], counts, size), **options)


@cache
def fit_to_expected_counts(design):
    return fitted(design, enumerated(design)[1])


def chance_of_handling(world, seen, removed):
    """What the likelihood takes as given: the tags put on, and who is let go."""
    captures = [symbol for symbol in seen if symbol != "0"]
    tagging = dict(world.tagging)[(1, 1) if captures[0].endswith("++") else (1, 0)]
    return tagging * (1 - world.removed) ** (len(captures) - removed) * world.removed**removed


@pytest.mark.parametrize("design", DESIGNS)
@np.errstate(all="ignore")  # impossible cells have a log of 0
def test_every_history_has_its_enumerated_count(design):
    (world, counts, _), result = enumerated(design), fit_to_expected_counts(design)._result
    log_p = result.model.likelihood.log_probabilities(result.maxima.coefficients[:1])[0]
    records, animals = result.model.records, result.model.family.groups.animals
    chances = np.exp(np.bincount(records.animal, log_p[records.cell, records.stratum]))
    histories = [list(counts)[row] for row in animals.row]
    assert set(histories) == set(counts)
    modelled = [
        animals.count.sum() / SIZE * chance * chance_of_handling(world, seen, removed)
        for chance, (seen, _, removed) in zip(chances, histories, strict=True)
    ]
    assert modelled == pytest.approx(
        [counts[history] for history in histories], rel=2e-4, abs=2 / SIZE
    )


@pytest.mark.parametrize("design", DESIGNS)
def test_expected_counts_return_the_truth(design):
    (world, _, present), estimates = enumerated(design), fit_to_expected_counts(design).estimates
    for name, truth in DESIGNS[design][2].items():
        assert estimates.estimate[estimates.parameter == name].tolist() == pytest.approx(
            truth, rel=1e-3
        )
    assert one(estimates, "superpopulation").estimate == pytest.approx(SIZE, rel=2e-4)
    starts = [time for time in range(len(world.entry)) if time == 0 or world.intervals[time - 1]]
    by_site = np.array(
        [[present[time, site] for time in starts] for site in range(len(world.capture))]
    )
    truth = np.vstack([by_site.sum(axis=0), by_site])[: 1 if len(by_site) == 1 else None]
    abundance = estimates.estimate[estimates.parameter == "abundance"] / SIZE
    assert abundance.tolist() == pytest.approx(truth.ravel(), rel=2e-4)


@pytest.mark.parametrize(
    "design", ["sites", "dead recoveries, sites", "robust design", "two classes", "transients"]
)
@np.errstate(all="ignore")
def test_both_passes_give_the_slope_of_the_likelihood(design):
    result = fitted(design, enumerated(design)[1], size=10**5)._result
    likelihood, only = result.model.likelihood, np.zeros(1, int)
    point = result.maxima.coefficients[:1] + 0.1
    steps = 1e-5 * np.eye(point.shape[1])
    slope = [
        (likelihood.value(point + h, only) - likelihood.value(point - h, only))[0] / 2e-5
        for h in steps
    ]
    for observed in (False, True):
        assert likelihood.derivatives(point, only, observed=observed)[0][0] == pytest.approx(
            slope, abs=1e-3
        )


def test_the_sandwich_is_the_spread_of_one_animals_influence():
    """Refit with a few more animals of each history. A recycled animal adds several of those."""
    design = "transients"
    (world, counts, _), fit, step = enumerated(design), fit_to_expected_counts(design), 1e-4
    rows = fit.estimates.query("parameter in ('survival', 'superpopulation', 'abundance')")

    def effect(history):
        moved = fitted(design, counts | {history: counts[history] + step}).estimates.estimate
        return (moved[rows.index] - rows.estimate).to_numpy() / (step * SIZE)

    effects = {history: effect(history) for history in counts}
    chances, errors = [], []
    for chance, histories, path, _ in fates(world):
        real = [0, 1, *(site is not None for site in path)]
        chances.append(chance)
        errors.append(sum(effects[history] for history in histories) - np.array(real, float))
    variance = np.diag(np.cov(np.array(errors).T, aweights=chances, ddof=0)) * SIZE
    assert rows.se.tolist() == pytest.approx(np.sqrt(variance), rel=0.01)


@pytest.mark.parametrize("design", ["sites", "two classes", "dead recoveries"])
def test_a_bootstrap_of_whole_populations_agrees_with_the_sandwich(design):
    fit = fitted(design, enumerated(design)[1], size=200_000)
    settings = replace(fit._result.settings, method="bootstrap", replicates=120, jobs=1)
    wald, drawn = (fit._result.totals(given)[0] for given in (fit._result.settings, settings))
    assert drawn.lower < wald.estimate < drawn.upper
    assert math.isclose(drawn.upper - drawn.lower, wald.upper - wald.lower, rel_tol=0.25)


def test_growth_is_the_ratio_of_two_abundances():
    _, _, present = enumerated("transients")
    growth = fit_to_expected_counts("transients").predict(quantity="growth").estimate
    assert growth.tolist() == pytest.approx(
        [present[j + 1, 0] / present[j, 0] for j in (0, 1)], rel=1e-4
    )
