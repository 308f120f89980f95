"""The Jolly-Seber likelihood against every fate of one animal."""

from dataclasses import replace

import numpy as np
import pytest
from support import one
from support.fates import World, as_table, expected, fates

from tagloss import fit_abundance

SIZE = 2 * 10**8
ENTRIES = {3: [0.5, 0.2, 0.3], 4: [0.4, 0.2, 0.25, 0.15]}


def by_cohort(time, cohort):
    return 0.75 if (cohort or time) == 1 else 0.6


def by_tag_age(time, cohort):
    return 0.6 if cohort in (None, time - 1) else 0.45


OPTIONS = {
    "recycled": ({}, {}),
    "not recycled": ({"recycled": False}, {"recycled": "no"}),
    "permanent marks": ({"permanent": True}, {"permanent": True}),
    "identical tags": ({"identical": True}, {}),
    "unlike tags": (
        {"retention": lambda time, cohort, tag, alone: 0.95 - 0.15 * tag},
        {"retention": "~ tag"},
    ),
    "three free transitions": (
        {
            "permanent": True,
            "dependence": 4,
            "retention": lambda time, cohort, tag, alone: 0.9 if alone else 0.7,
        },
        {"permanent": True, "retention": "~ alone", "dependence": "~ 1"},
    ),
    "dependence, recycled": ({"dependence": 3}, {"fix": {"dependence": 3}}),
    "losses on capture": ({"removed": (0.1, 0.3, 0.2, 0.4)}, {}),
    "unequal intervals": ({"intervals": (0.5, 2, 1.5)}, {"intervals": (0.5, 2, 1.5)}),
    "retagging": ({"retagging": True}, {"retagging": True}),
    "retagging, permanent": (
        {"retagging": True, "permanent": True},
        {"retagging": True, "permanent": True},
    ),
    "unread tags": ({"unread": 0.2}, {}),
    "unread, retagging": ({"unread": 0.2, "retagging": True}, {"retagging": True}),
    "unread, permanent": ({"unread": 0.2, "permanent": True}, {"permanent": True}),
    "survival by time": ({"survival": lambda time, _: 0.9 - 0.1 * time}, {"survival": "~ time"}),
    "survival by cohort": ({"survival": by_cohort}, {"survival": "~ cohort"}),
    "capture by tag age": ({"capture": by_tag_age}, {"capture": "~ tag_age"}),
    "retention by tag age": (
        {"retention": lambda time, cohort, tag, alone: 0.6 + 0.1 * (time - cohort)},
        {"retention": "~ tag_age"},
    ),
    "closed": (
        {"survival": 1, "capture": lambda time, _: 0.2 + 0.1 * time},
        {"closed": True, "capture": "~ time"},
    ),
    "all at once": (
        {"removed": (0.1, 0.3, 0.2, 0), "intervals": (2, 0.5, 1), "unread": 0.1, "dependence": 2},
        {"intervals": (2, 0.5, 1), "fix": {"dependence": 2}},
    ),
}


def fit_to_expected_counts(option, occasions, size=SIZE):
    truth, options = OPTIONS[option]
    entry = [1, 0, 0, 0][:occasions] if "closed" in options else ENTRIES[occasions]
    world = replace(World(entry), **truth)
    if "intervals" in options:
        options = options | {"intervals": options["intervals"][: occasions - 1]}
    counts, alive = expected(world)
    options = {"capture": "~ 1", "symbols": "pairs", "ci": "wald"} | options
    return world, counts, alive, fit_abundance(as_table(counts, size), **options)


def chance_of_handling(world, symbols, removed):
    """What the likelihood takes as given: the tags put on, and who is let go."""
    caught = [time for time, symbol in enumerate(symbols) if symbol != "00"]
    chance = dict(world.tagging)[(1, 1) if symbols[caught[0]] == "11" else (1, 0)]
    for time in caught:
        taken = removed and time == caught[-1]
        chance *= world.removed[time] if taken else 1 - world.removed[time]
    return chance


@pytest.mark.parametrize("occasions", [3, 4])
@pytest.mark.parametrize("option", OPTIONS)
@np.errstate(all="ignore")  # impossible cells have a log of 0
def test_every_history_has_its_enumerated_count(option, occasions):
    world, counts, alive, fit = fit_to_expected_counts(option, occasions)
    model = fit._result.model
    log_p = model.likelihood.log_probabilities(fit._result.maxima.coefficients[:1])[0]
    assert np.exp(log_p).sum(axis=0) == pytest.approx(1, abs=1e-12)
    records, animals = model.records, model.family.groups.animals
    chances = np.exp(np.bincount(records.animal, log_p[records.cell, records.stratum]))
    histories = [list(counts)[row] for row in animals.row]
    assert set(histories) == set(counts)
    found = [
        animals.count.sum() / SIZE * chance * chance_of_handling(world, *history)
        for chance, history in zip(chances, histories, strict=True)
    ]
    assert found == pytest.approx([counts[history] for history in histories], rel=2e-5)

    def totals(name):
        return (fit.estimates.query("parameter == @name").estimate / SIZE).tolist()

    assert totals("superpopulation") == pytest.approx([1], rel=1e-5)
    assert totals("abundance") == pytest.approx(alive, rel=1e-5)
    if option != "closed":
        assert totals("entrants") == pytest.approx(world.entry, rel=1e-4)
    if world.recycled and not world.permanent:
        again = sum(chance * max(len(own) - 1, 0) for chance, own, *_ in fates(world))
        assert totals("recycled") == pytest.approx([again], rel=1e-4)


@pytest.mark.parametrize(
    "option", ["recycled", "not recycled", "permanent marks", "retagging", "survival by cohort"]
)
def test_standard_errors_are_the_spread_of_one_animals_influence(option):
    """Refit with one more animal of each fate. The sandwich must be the variance of the effect."""
    world, counts, _, fit = fit_to_expected_counts(option, 3)
    options = {"capture": "~ 1", "symbols": "pairs", "ci": "wald"} | OPTIONS[option][1]
    rows = fit.estimates.query("parameter in ('survival', 'superpopulation', 'abundance')")
    step = 2e-4

    def effect(history):
        more = as_table(counts | {history: counts[history] + step}, SIZE)
        moved = fit_abundance(more, **options).estimates.estimate[rows.index]
        return (moved - rows.estimate).to_numpy() / (step * SIZE)

    effects = {history: effect(history) for history in counts}
    chances, errors = [], []
    for chance, histories, first, last in fates(world):
        real = [
            row.parameter == "superpopulation" or first <= row.time <= last
            for row in rows.itertuples()
        ]
        chances.append(chance)
        errors.append(sum(effects[history] for history in histories) - np.array(real, float))
    variance = np.diag(np.cov(np.array(errors).T, aweights=chances, ddof=0)) * SIZE
    assert rows.se.tolist() == pytest.approx(np.sqrt(variance), rel=0.01)


@pytest.mark.parametrize("option", ["all at once", "retagging", "survival by cohort", "closed"])
@np.errstate(all="ignore")
def test_derivatives_are_those_of_the_likelihood(option):
    fit = fit_to_expected_counts(option, 4, size=10**4)[-1]
    likelihood, only = fit._result.model.likelihood, np.zeros(1, int)
    point = fit._result.maxima.coefficients[:1] + 0.1
    steps = 1e-5 * np.eye(point.shape[1])

    def slopes(function):
        return np.array([(function(point + h) - function(point - h))[0] / 2e-5 for h in steps])

    score, information = likelihood.derivatives(point, only, observed=False)
    assert score[0] == pytest.approx(slopes(lambda at: likelihood.value(at, only)), abs=1e-4)
    p = np.exp(likelihood.log_probabilities(point))[0]
    of_p = slopes(lambda at: np.exp(likelihood.log_probabilities(at)))
    weights = likelihood.counts[0].sum(axis=0) / np.where(p > 0, p, np.inf)
    assert information[0] == pytest.approx(np.einsum("acs,bcs,cs", of_p, of_p, weights), abs=1e-3)


def test_the_usual_model_counts_recycled_animals_again():
    world, counts, _, fit = fit_to_expected_counts("recycled", 4)
    usual = fit_abundance(as_table(counts, SIZE), symbols="pairs", capture="~ 1", recycled=False)
    too_many = one(usual.estimates, "superpopulation").estimate
    assert too_many > 1.03 * SIZE
    assert one(fit.usual, "superpopulation").estimate == pytest.approx(too_many)
    assert one(usual.estimates, "survival").estimate == pytest.approx(world.survival, rel=1e-5)
