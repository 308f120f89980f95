"""The directed tests: against R2ucare, a numerical score test, and simulated tag loss."""

from dataclasses import replace
from itertools import product

import numpy as np
import pytest
from scipy import optimize, stats
from support import shared

from tagloss import read_histories
from tagloss.data.histories.symbols import BOTH, FIRST, NOT_SAMPLED, UNSEEN
from tagloss.models.capture_recapture.directed_tests import (
    Captures,
    capture_frequencies,
    directed_tests,
)


def captures_of(states, counts=None, **more):
    counts = np.ones(len(states)) if counts is None else counts
    return Captures(np.asarray(states), counts, np.zeros(len(states), dtype=bool), **more)


def simulated(seed, animals, *, closed=False, transients=0.0, trap=0.0, spread=0.0, moves=0.0):
    """Double-tagged animals over six occasions. One that loses both tags is never known again."""
    random = np.random.default_rng(seed)
    entry = np.zeros(animals) if closed else random.integers(0, 5, animals)
    logit = random.normal(-0.2, spread, animals)
    site, tags = random.integers(0, 2, animals) * (moves > 0), np.full(animals, 2)
    alive, tagged, caught = np.ones(animals, bool), *np.zeros((2, animals), bool)
    states, sites = np.full((2, animals, 6), UNSEEN)
    for time in range(6):
        p = 1 / (1 + np.exp(-(logit + 0.4 * (time % 2) + trap * caught + 1.5 * site)))
        caught = alive & (entry <= time) & (tags > 0) & (random.random(animals) < p)
        states[caught, time] = np.where(tags == 2, BOTH, FIRST)[caught]
        sites[caught, time] = site[caught]
        alive &= ~(caught & ~tagged & (random.random(animals) < transients))
        tagged |= caught
        alive &= closed | (entry > time) | (random.random(animals) < 0.9)
        tags = np.where(tagged, random.binomial(tags, 0.7), tags)
        site = np.where(random.random(animals) < moves, 1 - site, site)
    return captures_of(states[tagged], sites=sites[tagged] if moves else None)


@pytest.mark.parametrize(
    ("name", "expected"),
    [
        ("wolves/wolf.inp", [(65.414, 29), (22.977, 25), (64.451, 31), (27.888, 30)]),
        ("mark/dipper.inp", [(1.773, 5), (2.873, 3), (9.463, 4), (0, 0)]),
    ],
)
def test_the_answers_of_r2ucare(name, expected):
    rows = read_histories(shared(name))._rows
    checks = directed_tests(captures_of(rows.states[rows.history], rows.count))
    # R2ucare rounds each table's statistic to three decimals before it adds them.
    assert [(c.statistic, c.df) for c in checks] == [
        (pytest.approx(statistic, abs=0.003), df) for statistic, df in expected
    ]
    if "wolf" in name:
        assert [checks[0].z, checks[2].z] == pytest.approx([5.037, -5.641], abs=0.001)


@pytest.mark.parametrize("table", [[[30, 20], [25, 60]], [[3, 0], [1, 9]]])
def test_one_table_is_pearsons_or_fishers(table):
    states = np.array([[1, 1, 1], [1, 1, 0], [0, 1, 1], [0, 1, 0]]) * 2 - 1
    check = directed_tests(captures_of(states, np.ravel(table)))[0]
    test = stats.fisher_exact if np.min(table) == 0 else lambda t: stats.chi2_contingency(t, False)
    assert (check.df, check.p) == (1, pytest.approx(test(table).pvalue))
    assert check.z > 0


def test_a_loss_on_capture_is_no_release():
    states, counts = (
        np.array([[1, 1, 1], [1, 1, -1], [-1, 1, 1], [-1, 1, -1], [-1, 1, -1]]),
        [9] * 5,
    )
    removed = np.arange(5) == 4
    assert directed_tests(Captures(states, np.array(counts), removed))[0].statistic == 0


@pytest.mark.parametrize("moves", [0, 0.2])
def test_size_under_tag_loss(moves):
    runs = [directed_tests(simulated(seed, 6000, moves=moves)) for seed in range(100)]
    rejected = np.mean([[check.p < 0.05 for check in run] for run in runs], axis=0)
    assert rejected.max() <= 0.12  # 3 standard errors over 5%
    assert rejected.mean() >= 0.02


def test_ignoring_the_tags_would_reject_a_true_model():
    captures = simulated(1, 100_000)
    unstratified = replace(captures, states=np.where(captures.states >= 0, FIRST, UNSEEN))
    assert directed_tests(unstratified)[0].p < 1e-6
    assert directed_tests(captures)[0].p > 0.01


@pytest.mark.parametrize(
    ("departure", "test", "words"),
    [
        ({"transients": 0.3}, 0, "transients"),
        ({"trap": 1}, 2, "trap-happiness"),
        ({"trap": -1}, 2, "trap-shyness"),
        ({"trap": 1, "moves": 0.2}, 2, "trap-happiness"),
    ],
)
def test_a_failure_says_what_it_points_to(departure, test, words):
    assert words in directed_tests(simulated(2, 20_000, **departure))[test].points_to


def test_occasions_not_sampled_and_periods():
    captures = simulated(3, 3000, trap=1)
    gap = replace(captures, states=np.insert(captures.states, 3, NOT_SAMPLED, axis=1))
    doubled = replace(captures, states=np.insert(captures.states, range(1, 7), UNSEEN, axis=1))
    for same in (gap, doubled.by_period([2] * 6)):
        assert [c.statistic for c in directed_tests(same)] == [
            check.statistic for check in directed_tests(captures)
        ]


def test_capture_frequencies_is_the_score_test():
    """The same statistic comes from a log-linear model of all fifteen histories."""
    seen = np.array(list(product((0, 1), repeat=4))[1:])
    counts = np.random.default_rng(4).integers(5, 60, 15).astype(float)
    times = np.column_stack([np.ones(15), seen])
    beta = optimize.root(lambda b: times.T @ (counts - np.exp(times @ b)), [3, 0, 0, 0, 0]).x
    expected, caught = np.exp(times @ beta), seen.sum(axis=1)
    design = np.column_stack([times, caught * (caught - 1) / 2])
    score = design.T @ (counts - expected)
    statistic = score @ np.linalg.solve(design.T * expected @ design, score)
    check = capture_frequencies(captures_of(2 * seen - 1, counts))
    assert check.statistic == pytest.approx(statistic, rel=1e-6)
    assert capture_frequencies(captures_of([[1, 1], [1, -1], [-1, 1]])).df == 0


def test_capture_frequencies_under_tag_loss():
    z = [capture_frequencies(simulated(seed, 3000, closed=True)).z for seed in range(100)]
    assert abs(np.mean(z)) < 0.3
    assert 0.8 < np.std(z) < 1.2
    unequal = capture_frequencies(simulated(0, 3000, closed=True, spread=1))
    assert unequal.points_to == "unequal catchability"
