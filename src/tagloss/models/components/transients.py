"""Transients: animals that are there for one occasion only."""

from dataclasses import dataclass

import numpy as np

from tagloss.base.arrays import Array
from tagloss.inference.links import LOGIT
from tagloss.inference.predictors import Values
from tagloss.models.chain.component import ChainParameter, Component, vector

TRANSIENTS = ChainParameter("transients", LOGIT, neutral=0.0, acts="entry", start=0.2)


@dataclass(frozen=True, eq=False)
class Transients(Component):
    """A share of the entrants leaves for good before the next occasion (Pradel et al. 1997).

    The states are resident and transient. `survival` is then that of residents.
    """

    parameters = (TRANSIENTS,)
    size = 2

    def initial(self, values: Values) -> Array:
        return vector(LOGIT.inverse(-values["transients"]), LOGIT.inverse(values["transients"]))

    def transition(self, values: Values) -> Array:
        return np.diag([1.0, 0.0])
