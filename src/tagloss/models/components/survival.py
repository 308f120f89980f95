"""Survival between occasions."""

from dataclasses import dataclass

from tagloss.base.arrays import Array
from tagloss.inference import complex_step as cs
from tagloss.inference.links import LOGIT
from tagloss.inference.predictors import Values
from tagloss.models.chain.component import ChainParameter, Component, log_over_interval, matrix

SURVIVAL = ChainParameter("survival", LOGIT, may_be_zero=False, start=0.7)


@dataclass(frozen=True, eq=False)
class Survival(Component):
    """An animal survives an interval of length t with probability S ^ t.

    It is apparent survival: permanent emigration counts as death.
    """

    parameters = (SURVIVAL,)

    @property
    def applies(self) -> bool:
        return super().applies and "dead_recovery" not in self.structure.parameters

    def transition(self, values: Values) -> Array:
        return matrix([cs.exp(log_over_interval(values["survival"], values["interval"]))])
