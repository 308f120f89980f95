"""Links between a quantity's natural scale and the scale on which it is estimated."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cache, partial

import numpy as np

from tagloss.base.arrays import Array
from tagloss.inference import complex_step as cs

# exp(230) is 1e100: as good as infinite, yet safe to multiply by 0 or by itself.
HUGE_EXPONENT = 230.0


@dataclass(frozen=True)
class Scale:
    """A monotone map from the real line to the natural scale, and its values at -inf and +inf."""

    name: str
    inverse: Callable[[Array], Array]
    ends: tuple[float, float]

    def natural(self, working: Array) -> Array:
        """Apply `inverse`, and be exact at the ends."""
        inside = np.where(working >= HUGE_EXPONENT, self.ends[1], self.inverse(working))
        return np.where(working == -np.inf, self.ends[0], inside)

    def slope(self, working: Array) -> Array:
        return self.inverse(cs.join(working, cs.STEP)).imag / cs.STEP


@dataclass(frozen=True)
class Link(Scale):
    """A scale that can also be entered from the natural side."""

    forward: Callable[[Array], Array]


def _exp(working: Array) -> Array:
    return cs.exp(cs.at_most(working, HUGE_EXPONENT))


def _expit(working: Array) -> Array:
    return 1 / (1 + _exp(-working))


def log_expit(logit: Array) -> Array:
    """The logarithm of the share with this logit. It stays finite at a share of 0."""
    return -cs.softplus(cs.at_most(-logit, HUGE_EXPONENT))


def _logit(natural: Array) -> Array:
    return np.log(natural) - np.log1p(-natural)


def _exp_minus_exp(working: Array) -> Array:
    return cs.exp(-_exp(working))


def _log_minus_log(natural: Array) -> Array:
    return np.log(-np.log(natural))


LOG = Link("log", _exp, (0.0, np.inf), np.log)
LOGIT = Link("logit", _expit, (0.0, 1.0), _logit)
LOG_LOG = Link("log-log", _exp_minus_exp, (1.0, 0.0), _log_minus_log)


@cache
def signed_log(unit: float) -> Link:
    """A link for values of either sign: linear within a `unit` of 0, and logarithmic beyond."""
    inverse, forward = partial(_sinh, unit), partial(_arcsinh, unit)
    return Link(f"asinh(x / {unit:g})", inverse, (-np.inf, np.inf), forward)


def shifted_log(least: float) -> Link:
    """The log of the excess over `least`, as of the animals never caught in a population."""
    inverse, forward = partial(_least_plus_exp, least), partial(_log_excess, least)
    return Link(f"log(x - {least:g})", inverse, (least, np.inf), forward)


def _least_plus_exp(least: float, working: Array) -> Array:
    return least + _exp(working)


def _log_excess(least: float, natural: Array) -> Array:
    return np.log(natural - least)


def _sinh(unit: float, working: Array) -> Array:
    return unit * np.sinh(cs.clip(working, HUGE_EXPONENT))


def _arcsinh(unit: float, natural: Array) -> Array:
    return np.arcsinh(natural / unit)


log_share = log_expit  # its name in the first release, when the manual sent users to this module
