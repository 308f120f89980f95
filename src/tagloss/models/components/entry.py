"""The entry of new animals into the superpopulation."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from tagloss.base.arrays import Array
from tagloss.inference import complex_step as cs
from tagloss.inference.links import LOG
from tagloss.inference.predictors import Values
from tagloss.models.chain.component import ChainParameter, Component

ENTRY = ChainParameter("entry", LOG, reported=False, acts="entry")
SITE_SHARE = ChainParameter("site_share", LOG, reported=False, acts="entry", start=1.0)


@dataclass(frozen=True, eq=False)
class Entry(Component):
    """The entrants at an occasion are entry x the time since the last (Schwarz and Arnason 1996).

    The unit is the number there at the first occasion; with sites, the number at the first site,
    against which `site_share` gives the others. A closed population has no `entry`.
    """

    parameters = (SITE_SHARE, ENTRY)

    @property
    def applies(self) -> bool:
        return self.sampling.first_captures

    def initial(self, values: Values) -> Array:
        first, elapsed = self._timing
        weights = first * LOG.inverse(cs.clip(values.get("site_share", np.zeros(())), 100))
        if "entry" in values:
            weights = weights + elapsed * LOG.inverse(cs.clip(values["entry"], 100))
        return weights[..., None]

    @cached_property
    def _timing(self) -> tuple[Array, Array]:
        sampled = np.asarray(self.sampling.sampled.any(axis=0))
        first, elapsed = entry_times(self.sampling.intervals, sampled)
        return first[:, None], elapsed[:, None]


def entry_times(intervals: Array, sampled: Array) -> tuple[Array, Array]:
    """Whether each occasion is the first that was sampled, and the time since the last that was.

    Animals that arrive before an occasion that was not sampled are counted at the next that was.
    """
    occasions = np.flatnonzero(sampled)
    clock, elapsed = np.append(0, intervals.cumsum()), np.zeros(len(sampled))
    elapsed[occasions[1:]] = np.diff(clock[occasions])
    return np.arange(len(sampled)) == occasions[0], elapsed
