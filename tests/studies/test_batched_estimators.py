"""An estimator fitted in a batch gives what the command gives on each replicate alone."""

import numpy as np
import pytest

import tagloss
from tagloss.studies.abundance.trial import AbundanceTrial
from tagloss.studies.recovery.trial import RecoveryTrial
from tagloss.studies.shedding.simulation import follow_animals, sightings_log
from tagloss.studies.shedding.trial import SheddingTrial
from tagloss.studies.trial import Estimator

pytestmark = pytest.mark.filterwarnings("ignore::RuntimeWarning")  # the runner silences NumPy

SIGHTINGS = {
    "animals": 40,
    "occasions": 9,
    "intervals": [7, 50, 21, 3, 35, 60, 14, 90],
    "rate": 1.5,
}
SIGHTINGS |= {"detection": 0.7, "emigration": 0.5, "tagging": "random", "permanent": 0.5}


def assert_alike(trial, name, options, replicates=4, se=1e-4):
    estimators = [Estimator(name, name), Estimator("command", None, options)]
    batched, alone = trial.run(estimators, [(np.random.default_rng(1), replicates)], 0.8)
    for target, (truth, estimate, error, covered) in batched.scores.items():
        theirs = alone.scores[target]
        assert truth == pytest.approx(theirs[0])
        assert estimate == pytest.approx(theirs[1], rel=1e-4), target
        assert error == pytest.approx(theirs[2], rel=se, nan_ok=True), target
        assert covered.tolist() == theirs[3].tolist(), target
    return batched


@pytest.mark.parametrize("seed", [1, 2])
def test_the_eight(seed):
    trial, random = SheddingTrial(SIGHTINGS), np.random.default_rng(seed)
    states = np.array([follow_animals(trial.truth, random) for _ in range(3)])
    log = sightings_log(trial.truth, states[1], 0.5)
    theirs = tagloss.classical_estimators(
        log, interval=[10, 50], ci="wald", replicates=20
    ).estimates
    estimators = [
        Estimator(row.name, row.name, interval=row.interval_days if row.interval_days > 0 else None)
        for row in theirs.itertuples()
    ]
    ours = np.array(
        [one.scores["rate", ()][:, 1] for one in trial.estimate(states, estimators, 0.95)]
    )
    assert len(ours) == 12
    assert ours[:, 1:3] == pytest.approx(theirs[["estimate", "se"]].to_numpy(), rel=1e-4)
    assert ours[:, 3].tolist() == ((theirs.lower < 1.5) & (theirs.upper > 1.5)).tolist()


def test_the_shedding_model():
    assert_alike(SheddingTrial(SIGHTINGS), "constant", {}, replicates=8)


@pytest.mark.parametrize("rate", [0.02, 0.035])
def test_no_loss_gives_a_rate_of_0_and_a_profile_interval(rate):
    outcomes = assert_alike(SheddingTrial(SIGHTINGS | {"rate": rate}), "constant", {}, replicates=8)
    assert (outcomes.scores["rate", ()][1] == 0).any()


@pytest.mark.parametrize("model", ["1", "0", "0prime"])
@pytest.mark.parametrize("seasons", [{}, {"parts": [3, 3, 6], "fouling_months": 6}], ids=str)
def test_brownie_models(model, seasons):
    truth = {"model": "0prime", "released": [1000, 600, 900], "years": 4, "first_year": 1990}
    truth |= {"survival": [0.5, 0.7, 0.6, 0.6], "recovery": 0.12, "recovery_new": 0.06, **seasons}
    outcomes = assert_alike(RecoveryTrial(truth), model, {"model": model, "unbounded": True})
    assert len(outcomes.scores) == 4 + (model == "1")


def test_sparse_returns_with_rates_of_0():
    trial = RecoveryTrial({"released": [25, 25], "survival": 0.6, "recovery": 0.06})
    estimators = [Estimator("1", "1"), Estimator("own", None, {"unbounded": True})]
    batched, alone = trial.run(estimators, [(np.random.default_rng(1), 6)], 0.95)
    assert any((scores[1] == 0).any() for scores in batched.scores.values())
    for target, scores in batched.scores.items():
        assert scores[1:] == pytest.approx(alone.scores[target][1:], rel=1e-4, nan_ok=True)


@pytest.mark.parametrize(
    ("name", "options"),
    [
        ("corrected", {}),
        ("included", {"recycled": False}),
        ("ignored", {"recycled": False, "retention": "none"}),
    ],
)
@pytest.mark.parametrize(
    "truth",
    [
        {"survival": 0.8, "capture": 0.5, "retention": 0.7},
        {"survival": 0.7, "capture": 0.4, "retention": 0.6, "permanent": 0.3, "double_tagged": 0.5},
        {"survival": 0.9, "capture": 0.6, "retention": 0.5, "entry": [5, 0, 1, 0, 1]},
    ],
    ids=["plain", "marks", "entries at 0"],
)
def test_jolly_seber_models(name, options, truth):
    """At a boundary, the two take the variance at slightly different points just inside it."""
    trial = AbundanceTrial({"superpopulation": 900, "occasions": 5} | truth)
    assert_alike(trial, name, options, se=0.02 if "entry" in truth else 1e-4)


def test_the_command_steps_in_where_a_batch_cannot():
    truth = {"superpopulation": 3000, "occasions": 5, "survival": 0.8, "capture": 0.5}
    truth |= {"retention": 0.6, "removed": 0.2, "intervals": [1, 2, 0.5, 1]}
    spec = {"family": "abundance", "truth": truth, "estimators": ["corrected", "included"]}
    outcomes = tagloss.run_study(spec, replicates=5).performance.set_index(
        ["estimator", "parameter"]
    )
    assert abs(outcomes.relative_bias["corrected"]["superpopulation"]) < 0.05
    assert outcomes.relative_bias["included"]["superpopulation"] > 0.1
