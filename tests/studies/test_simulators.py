"""Simulated data have the stated truth, by closed forms that share no code with the simulators."""

import numpy as np
import pandas as pd
import pytest

import tagloss
from tagloss.studies.abundance.batch.statistics import (
    SufficientStatistics,
    draw_statistics,
    group_marks,
    summarise_histories,
)
from tagloss.studies.abundance.simulation import simulate_histories
from tagloss.studies.abundance.truth import checked_truth
from tagloss.studies.trial import Expectation

ANIMALS = 40_000
SEEN = {"family": "shedding", "animals": ANIMALS, "occasions": 3, "intervals": [100, 200]}
SEEN |= {"rate": 0.003, "per": "day", "permanent": 1, "first_date": "2001-06-01"}


def shares_at_the_end(**truth):
    """Of all animals: seen on day 300 with 0, 1 and 2 tags."""
    log = tagloss.simulate(SEEN | truth)
    return np.bincount(log.tags[log.date == "2002-03-28"], minlength=3) / ANIMALS


def binomial(q):
    return np.array([(1 - q) ** 2, 2 * q * (1 - q), q**2])


Q = np.exp(-0.9)
GAMMA_ONE, GAMMA_TWO = (1 + 0.9 * 0.64) ** (-1 / 0.64), (1 + 1.8 * 0.64) ** (-1 / 0.64)
ALONE = 2 * (np.exp(-3 * 0.9) - Q**2) / (2 - 3)


@pytest.mark.parametrize(
    ("truth", "expected"),
    [
        ({}, binomial(Q)),
        ({"emigration": 0.002, "detection": 0.6}, binomial(Q) * np.exp(-0.6) * 0.6),
        ({"permanent": 0.25}, binomial(Q) * [0.25, 1, 1]),
        ({"initial": 0.8, "shape": 2}, binomial(0.8 * np.exp(-(0.9**2)))),
        ({"removed": 0.5, "detection": 0.8}, binomial(Q) * 0.6 * 0.8),
        ({"tagging": "random"}, (binomial(Q) + binomial(np.exp(-0.6))) / 2),
        ({"tagging": [0, 1]}, binomial(np.exp(-0.6))),
        ({"absent": [3]}, [0, 0, 0]),
        ({"absent": [9]}, binomial(Q)),
        ({"dependence": 3}, [1 - ALONE - Q**2, ALONE, Q**2]),
        (
            {"heterogeneity": 0.8},
            [1 - 2 * GAMMA_ONE + GAMMA_TWO, 2 * (GAMMA_ONE - GAMMA_TWO), GAMMA_TWO],
        ),
        ({"per": "year", "rate": 0.003 * 365.25}, binomial(Q)),
    ],
    ids=str,
)
def test_resightings(truth, expected):
    assert shares_at_the_end(**truth) == pytest.approx(expected, abs=4 * (0.25 / ANIMALS) ** 0.5)


@pytest.mark.parametrize(
    ("study", "command"),
    [
        ("venerus-2013", "estimators"),
        ("waterhouse-hoenig-2012", "recovery"),
        ("malcolm-white-2020", "check"),
    ],
)
def test_the_readers_take_what_is_written(study, command, run, tmp_path):
    made = run("simulate", study, "--out", path := tmp_path / "simulated.csv")
    assert "Simulated" in made.err
    assert run(command, path, "--json").json["data"]["skipped"] == []


def test_a_seed_gives_one_data_set():
    first, again, other = (tagloss.simulate("venerus-2013", seed=seed) for seed in (1, 1, 2))
    pd.testing.assert_frame_equal(first, again)
    assert not first.equals(other)


def test_returns_from_exploitation():
    truth = {"family": "recovery", "model": "0prime", "released": 4_000_000, "years": 2}
    truth |= {"survival": 0.57, "exploitation": 0.2, "reporting": 0.9, "fouled_reporting": 0.5}
    shares = tagloss.simulate(truth).iloc[0, 2:].to_numpy(float) / 4e6
    assert shares == pytest.approx([0.09, 0.05, 0.57 * 0.05, 0.57 * 0.05], rel=0.015)


def test_counts_are_distributed_as_the_animals_are():
    """In mean and in spread, with and without the recycled animals."""
    truth = checked_truth(
        {"superpopulation": 400, "occasions": 4, "survival": [0.9, 0.6, 0.8], "permanent": 0.3}
        | {"capture": [0.5, 0.8, 0.4, 0.7], "retention": 0.6, "dependence": 3}
        | {"double_tagged": 0.6, "entry": [3, 1, 2, 1]}
    )
    random, size = np.random.default_rng(1), 500
    tables = [simulate_histories(truth, random) for _ in range(size)]
    first, later, alive = draw_statistics(truth, random, 10 * size)
    means = draw_statistics(truth, Expectation(), 1)

    def flat(first, everyone, alive):
        parts = [*vars(first).values(), *vars(everyone).values(), alive]
        return np.hstack([part.reshape(len(alive), -1) for part in parts])

    by_animal = flat(
        *(
            SufficientStatistics.joined(
                [summarise_histories(both[recycled], group_marks(truth)) for both in tables]
            )
            for recycled in (False, True)
        ),
        np.array([both[True].attrs["truth"]["abundance"] for both in tables]),
    )
    by_count, expected = (
        flat(first, first + later, alive),
        flat(means[0], means[0] + means[1], means[2]),
    )
    for draws in (by_animal, by_count):
        assert (
            np.abs(draws.mean(0) - expected[0]) <= 4.2 * np.sqrt(expected[0] / len(draws))
        ).all()
    common = expected[0] > 3
    assert by_animal.std(0)[common] == pytest.approx(by_count.std(0)[common], rel=0.13)
