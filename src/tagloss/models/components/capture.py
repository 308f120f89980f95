"""Capture, which may vary between animals as a logit-normal random effect."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from tagloss.base.arrays import Array
from tagloss.inference import complex_step as cs
from tagloss.inference.links import LOG, LOGIT
from tagloss.inference.predictors import Values
from tagloss.models.chain.component import ChainParameter, Component

CAPTURE = ChainParameter("capture", LOGIT, acts="capture")
CAPTURE_SD = ChainParameter("capture_sd", LOG, neutral=0.0, acts="capture", start=0.6)

_LARGEST_LOG_SD = 5.0  # beyond it, every class is always or never caught


@dataclass(frozen=True, eq=False)
class Capture(Component):
    """An animal is caught with probability expit(capture + capture_sd x z).

    Its z is standard normal among the animals that enter, and stays for life (Coull and Agresti
    1999; Gimenez and Choquet 2010). The integral over z is by Gauss-Hermite quadrature, so each
    node is a class. Without `capture_sd` there is one.
    """

    parameters = (CAPTURE, CAPTURE_SD)
    static = True

    @property
    def size(self) -> int:
        """More occasions tell more about each animal, so the integrand is sharper."""
        if "capture_sd" not in self.structure.parameters:
            return 1
        return min(9 + 2 * (self.sampling.occasions // 6), 21)

    def initial(self, values: Values) -> Array:
        return self._quadrature[1]

    def detection(self, values: Values) -> Array:
        logit = values["capture"][..., None]
        if "capture_sd" in values:
            sd = LOG.inverse(cs.at_most(values["capture_sd"], _LARGEST_LOG_SD))
            logit = logit + sd[..., None] * self._quadrature[0]
        return LOGIT.inverse(logit)

    @cached_property
    def _quadrature(self) -> tuple[Array, Array]:
        nodes, weights = np.polynomial.hermite_e.hermegauss(self.size)
        return nodes, weights / weights.sum()
