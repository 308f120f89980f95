"""The departures that shedding's simulator and plans know, against closed forms."""

import numpy as np
import pytest

import tagloss
from tagloss.studies.shedding.simulation import checked_truth

TRUTH = {"animals": 20_000, "occasions": 2, "intervals": 730, "per": "day", "rate": 0.001}


@pytest.mark.parametrize(
    ("departure", "one_kept", "both_kept"),
    [
        ({"frailty": 2, "shape": 2}, (1 + 2 * 0.73**2) ** -0.5, (1 + 4 * 0.73**2) ** -0.5),
        ({"joint_loss": 0.0005}, np.exp(-1.5 * 0.73), np.exp(-2.5 * 0.73)),
    ],
)
def test_tags_are_lost_together(departure, one_kept, both_kept):
    log = tagloss.simulate({"family": "shedding", "permanent": 1, **TRUTH, **departure})
    tags = log.tags[log.date == log.date.max()]
    assert (tags.mean() / 2, (tags == 2).mean()) == pytest.approx((one_kept, both_kept), abs=0.01)
    assert checked_truth(TRUTH | departure).lost_by(730) == pytest.approx(1 - one_kept, abs=0.0015)


def test_a_plan_allows_for_joint_loss_and_needs_marks_to_see_it():
    truth = {"rate": 0.2, "joint_loss": 0.1, "intervals": 365, "occasions": 3, "detection": 0.5}
    spec = {"family": "shedding", "parameter": "lost", "cv": 0.1, "truth": truth}
    plan = tagloss.plan_study(spec | {"choices": {"permanent": [0, 0.5]}}, replicates=50, jobs=1)
    assert plan.best["permanent"] == 0.5
    assert plan.designs.animals.isna().sum() == 1
    assert '--joint-loss "~ 1"' in plan.command
    assert plan.simulations.cv.iloc[0] == pytest.approx(0.1, rel=0.25)
