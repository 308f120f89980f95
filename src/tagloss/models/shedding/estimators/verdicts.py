"""Which estimators are valid for these data, and the direction in which the others err."""

from dataclasses import dataclass

import numpy as np

from tagloss.base.diagnostics import Diagnostic
from tagloss.base.wording import counted
from tagloss.data.tags.steps import Steps
from tagloss.models.shedding.estimators.views import Pooled

_FEWEST_IN_AN_INTERVAL = 10
_TOLERATED_SHIFT = 0.05
_UNLIKE = 3.0  # standard errors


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


def pooled_likelihood_verdict(pooled: float, exact: float) -> Verdict:
    """From its rate, and the one that the exact times give."""
    change = pooled / exact - 1 if 0 < exact < np.inf else 0
    if abs(change) > _TOLERATED_SHIFT:
        reason = (
            f"Moving sightings to their intervals' midpoints changes the rate by {change:+.0%}."
        )
        return Verdict("high" if change > 0 else "low", reason)
    return Verdict(None, "Moving sightings to their intervals' midpoints hardly changes the rate.")


def regression_verdict(pooled: Pooled) -> Verdict:
    steps = pooled.steps
    shift = (steps.count @ pooled.actual) / (steps.count @ steps.end) - 1
    faults = {}
    if abs(shift) > _TOLERATED_SHIFT / 2:
        when, bias = ("later", "high") if shift > 0 else ("earlier", "low")
        faults[f"Sightings were {abs(shift):.0%} {when} than their intervals' midpoints."] = bias
    sizes = np.bincount(pooled.interval, steps.count)
    if sparse := np.count_nonzero((sizes > 0) & (sizes < _FEWEST_IN_AN_INTERVAL)):
        faults[
            f"There are under {_FEWEST_IN_AN_INTERVAL} sightings in {sparse} of "
            f"{counted(len(sizes[sizes > 0]), 'interval')}."
        ] = "high"
    directions = set(faults.values())
    if pooled.repeated:
        faults["The same animals are in several intervals, which are then not independent."] = ""
    if not faults:
        return Verdict(None, "The intervals are well filled, by different animals.")
    return Verdict(directions.pop() if len(directions) == 1 else "either", " ".join(faults))


def unlike_positions(steps: Steps, names: tuple[str, ...]) -> list[Diagnostic]:
    """A sign test on the animals that lost one of two tags."""
    pair = steps.before.all(axis=1) & (steps.lost == 1)
    first, second = (steps.total(pair & ~steps.after[:, side]) for side in (0, 1))
    if not names or (first - second) ** 2 <= _UNLIKE**2 * (first + second):
        return []
    text = (
        f"All eight take the two tags to be alike, but {names[0]} was lost {first:,} times and "
        f'{names[1]} {second:,}. Use tagloss shedding with --rate "~ tag".'
    )
    return [Diagnostic("tags_unlike", text)]
