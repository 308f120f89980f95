"""Temporary emigration: animals that are alive, but away and so cannot be caught."""

import math
from dataclasses import dataclass

import numpy as np

from tagloss.base.arrays import Array
from tagloss.inference.links import LOGIT
from tagloss.inference.predictors import Values
from tagloss.models.chain.component import ChainParameter, Component, matrix

EMIGRATION = ChainParameter("emigration", LOGIT, neutral=0.0, start=0.15)
# Its absence means random emigration, which no one value stands for.
IMMIGRATION = ChainParameter("immigration", LOGIT, neutral=math.nan, start=0.4)


@dataclass(frozen=True, eq=False)
class TemporaryEmigration(Component):
    """The Markovian model of Kendall, Nichols and Hines (1997). The states are present and away.

    `emigration` is their gamma'', the probability of leaving, and `immigration` is 1 - gamma', that
    of coming back. Without it, emigration is random: gamma' = gamma''. Entrants are present.
    """

    parameters = (EMIGRATION, IMMIGRATION)
    size = 2
    labels = {"away": (0, 1)}  # noqa: RUF012

    def detection(self, values: Values) -> Array:
        return np.array([1.0, 0.0])

    def transition(self, values: Values) -> Array:
        leaves = values["emigration"]
        returns = values.get("immigration", -leaves)
        return LOGIT.inverse(matrix([-leaves, leaves], [returns, -returns]))
