"""Movement between sites or stages: the multistate model."""

from dataclasses import dataclass

import numpy as np

from tagloss.base.arrays import Array
from tagloss.inference.links import LOG
from tagloss.inference.predictors import Values
from tagloss.models.chain.component import ChainParameter, Component, multinomial_logit

MOVEMENT = ChainParameter("movement", LOG, reported=False, spans=("site", "to_site"), start=0.2)


@dataclass(frozen=True, eq=False)
class Movement(Component):
    """The Arnason-Schwarz model (Arnason 1973; Schwarz, Schweigert and Arnason 1993).

    An animal survives at its site, then moves, then may be seen. The probability of going from r to
    s is exp(movement[r, s]) over its sum for all s, where staying has a predictor of 0.
    """

    parameters = (MOVEMENT,)

    @property
    def size(self) -> int:
        return self.sampling.sites

    @property
    def labels(self) -> dict[str, range]:
        return {"site": range(self.size)}

    def initial(self, values: Values) -> Array:
        """The entries give each site its weight."""
        return np.ones(self.size)

    def transition(self, values: Values) -> Array:
        return multinomial_logit(values["movement"])
