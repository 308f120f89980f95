"""Live recaptures with dead recoveries, which tell true survival from fidelity."""

from dataclasses import dataclass

import numpy as np

from tagloss.base.arrays import Array
from tagloss.inference import complex_step as cs
from tagloss.inference.links import LOGIT
from tagloss.inference.predictors import Values
from tagloss.models.chain.component import ChainParameter, Component, log_over_interval, matrix
from tagloss.models.components.survival import SURVIVAL

DEAD_RECOVERY = ChainParameter("dead_recovery", LOGIT, start=0.1)
FIDELITY = ChainParameter("fidelity", LOGIT, neutral=1.0, may_be_zero=False, start=0.85)


@dataclass(frozen=True, eq=False)
class DeadRecovery(Component):
    """The joint model of Burnham (1993). The states are in the study area, gone, and found dead.

    An animal survives with S wherever it is, and one that survives stays with fidelity F. One that
    dies is reported with Seber's r, if it can be recognised after that interval's loss of tags. It
    is encountered at the occasion that ends the interval.
    """

    parameters = (SURVIVAL, DEAD_RECOVERY, FIDELITY)
    size = 3
    labels = {"away": (0, 1, 0), "dead": (0, 0, 1)}  # noqa: RUF012

    @property
    def applies(self) -> bool:
        return "dead_recovery" in self.structure.parameters

    def detection(self, values: Values) -> Array:
        return np.array([1.0, 0.0, 1.0])

    def transition(self, values: Values) -> Array:
        log_survival = log_over_interval(values["survival"], values["interval"])
        survives = cs.exp(log_survival)
        found_dead = -cs.expm1(log_survival) * LOGIT.inverse(values["dead_recovery"])
        fidelity = values.get("fidelity", np.array(np.inf))
        return matrix(
            [survives * LOGIT.inverse(fidelity), survives * LOGIT.inverse(-fidelity), found_dead],
            [0, survives, found_dead],
            [0, 0, 0],
        )
