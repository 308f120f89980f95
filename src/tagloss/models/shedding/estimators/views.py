"""The steps as each estimator sees them. All take the two tags to be alike and ageless."""

from dataclasses import dataclass, replace

import numpy as np

from tagloss.base.arrays import Array, latest, run_starts
from tagloss.data.tags.steps import Steps

MOST_INTERVALS = 10_000


def by_count(steps: Steps) -> Steps:
    return replace(
        steps,
        before=_first_places(steps.before),
        after=_first_places(steps.after),
        covariates={},
        applied=None,
        age_unknown=None,
    )


def exact_views(steps: Steps) -> dict[str, Steps]:
    """The RIV estimators use the full multinomial whether or not there is a permanent mark."""
    full = replace(steps, permanent=np.ones_like(steps.permanent))
    tagged, pair = steps.after[:, 0], steps.before[:, 1]
    return {
        "riv_full": full,
        "riv_nz": full.take(tagged),
        "riv_first": full.take(tagged & pair),
        "kw_exact": replace(steps, permanent=np.zeros_like(steps.permanent)).take(tagged & pair),
    }


@dataclass(frozen=True, eq=False)
class Pooled:
    """Each animal's last sighting with a tag in each interval, moved to the interval's midpoint."""

    steps: Steps  # from one such midpoint to the next
    interval: Array  # from 0
    actual: Array  # the time since release that each midpoint stands for
    repeated: bool  # some animal is in several intervals


def interval_of(time: Array, width: float) -> Array:
    """Give each time's interval, from 0. An interval includes its upper end."""
    return np.maximum(np.ceil(time / width - 1e-9) - 1, 0).astype(int)


def pool_times(steps: Steps, width: float) -> Pooled:
    """Replacing a tag makes a new release."""
    size = len(steps.count)
    animal = np.arange(size) if steps.animal is None else steps.animal
    matrix = np.zeros(size) if steps.matrix is None else steps.matrix
    steps = steps.take(np.lexsort((steps.end, steps.start, animal, matrix)))
    order = np.lexsort((animal, matrix))
    released = run_starts(matrix[order], animal[order], steps.count)
    released[1:] |= steps.start[1:] != steps.end[:-1]
    released[1:] |= (steps.before[1:] != steps.after[:-1]).any(axis=1)
    release = latest(released)
    actual = steps.end - steps.start[release]
    interval = interval_of(actual, width)
    seen = np.flatnonzero(steps.before[release, 1] & steps.after[:, 0] & (steps.count > 0))
    kept = seen[np.roll(run_starts(release[seen], interval[seen]), -1)]
    steps, midpoint, first = (
        steps.take(kept),
        (interval[kept] + 0.5) * width,
        run_starts(release[kept]),
    )
    moved = replace(
        steps,
        start=np.where(first, 0, np.roll(midpoint, 1)),
        end=midpoint,
        before=first[:, None] | np.roll(steps.after, 1, axis=0),
        permanent=np.zeros(len(kept), dtype=bool),
    )
    repeated = not run_starts(matrix[order][kept], animal[order][kept]).all()
    return Pooled(moved, interval[kept], actual[kept], repeated)


def _first_places(tags: Array) -> Array:
    return np.stack([tags.any(axis=1), tags.all(axis=1)], axis=1)
