"""Which estimators are valid for these data, and the direction in which the others err."""

from dataclasses import dataclass

import numpy as np

from tagloss.data.steps import Steps
from tagloss.data.wording import counted
from tagloss.shedding.estimators.views import Pooled

_FEWEST_IN_AN_INTERVAL = 10
_TOLERATED_SHIFT = 0.05


@dataclass(frozen=True)
class Verdict:
    """`bias` is "low", "high" or "either"; or None for a valid estimator."""

    bias: str | None
    reason: str


def exact_verdicts(steps: Steps) -> dict[str, Verdict]:
    unmarked = steps.total(~steps.permanent)
    return {
        "riv_full": Verdict(
            "low",
            f"It needs a permanent mark on every animal, and {counted(unmarked, 'recapture')} had "
            "none, so last tags were lost unseen.",
        )
        if unmarked
        else Verdict(None, "Every animal has a permanent mark, so it uses all that was seen."),
        "riv_nz": Verdict(
            "low", "It counts the times that a last tag held, but none of its losses."
        ),
        "riv_first": Verdict("low", "It misses animals that lost both tags between two sightings."),
        "kw_exact": Verdict(None, "It uses exact times, and needs no permanent mark."),
    }


def pooled_verdicts(pooled: Pooled) -> tuple[Verdict, Verdict]:
    """For the pooled likelihood, and for the regressions."""
    steps = pooled.steps
    shift = (steps.count @ pooled.actual) / (steps.count @ steps.end) - 1
    faults = {}
    if abs(shift) > _TOLERATED_SHIFT:
        when, bias = ("later", "high") if shift > 0 else ("earlier", "low")
        faults[f"Sightings were {abs(shift):.0%} {when} than their intervals' midpoints."] = bias
    likelihood = _verdict(faults, "The midpoints are close to the times of the sightings.")
    sizes = np.bincount(pooled.interval, steps.count)
    if sparse := np.count_nonzero((sizes > 0) & (sizes < _FEWEST_IN_AN_INTERVAL)):
        faults[
            f"There are under {_FEWEST_IN_AN_INTERVAL} sightings in {sparse} of "
            f"{counted(len(sizes[sizes > 0]), 'interval')}."
        ] = "high"
    if pooled.repeated:
        faults["An animal's one loss counts again in each later interval."] = "high"
    return likelihood, _verdict(faults, "The intervals are well filled, by different animals.")


def _verdict(faults: dict[str, str], otherwise: str) -> Verdict:
    directions = set(faults.values())
    bias = "either" if len(directions) > 1 else next(iter(directions), None)
    return Verdict(bias, " ".join(faults) or otherwise)
