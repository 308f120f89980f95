"""Instantaneous rates of fishing and natural mortality, with live release and incomplete mixing.

This is Brownie's likelihood (see `brownie`), with S and f from Baranov's equation (Hoenig et al.
1998, as in equations 16 and 17 of Waterhouse and Hoenig 2012). With catch and release it is the
model of Jiang et al. (2007): a fish that is released loses its tag, so tags die faster than fish.
"""

from dataclasses import dataclass

import numpy as np

from tagloss.base.arrays import Array
from tagloss.inference import complex_step as cs
from tagloss.inference.links import HUGE_EXPONENT, LOG
from tagloss.inference.predictors import Values
from tagloss.models.tag_return.rates import FATE, FISHERY, PART, Rates, log_factor


@dataclass(frozen=True, eq=False, kw_only=True)
class Instantaneous(Rates):
    """One year of Baranov's equation. For fishery g and part k of the year,

        Z(k) = sum over g of [F(g) + F'(g)] x share(g, k) + M x length(k)
        S    = exp(-sum over k of Z(k))
        f    = reporting x F(g) share(g, k) / Z(k) x [1 - exp(-Z(k))] x exp(-Z of earlier parts)

    and the same with F' in place of F for fish that are released alive. F is `fishing`, or
    `catchability` x effort; F' is `release_fishing`, and M is `natural`. In a tag's first year, F
    and F' are multiplied by `mixing`. A fouled tag's reporting is multiplied by `visibility`.
    """

    lengths: tuple[float, ...]  # of the parts, in years
    known_reporting: float  # a rate that was stated as exact, or 1
    hooking: float  # the share of fish released alive that die; it is not in the likelihood

    def __call__(self, values: Values, data: Values) -> Array:
        at = self.arranged(values)
        fishing = self.fishing_by_fate(at, data)
        if "mixing" in at:
            fishing = fishing * cs.exp(np.where(data["first"], log_factor(at, "mixing"), 0))
        fishing = self.by_part(fishing, at)
        total = self.all_fishing(fishing) + self.natural_by_part(at)
        log_survival = -total.sum(axis=PART, keepdims=True)
        log_reported = np.log(self.known_reporting) + log_factor(at, "reporting")
        if "visibility" in at:
            log_reported = log_reported + np.where(data["clean"], 0, log_factor(at, "visibility"))
        return self.stacked(log_survival, log_reported + log_caught(fishing, total), at, data)

    def fishing(self, at: Values, data: Values) -> Array:
        if "fishing" in at:
            return _rate(at["fishing"])
        return LOG.inverse(at["catchability"]) * data["effort"]

    def fishing_by_fate(self, at: Values, data: Values) -> Array:
        """F, and then F' where fish are released alive."""
        if "release_fishing" not in at:
            return self.fishing(at, data)
        both = np.broadcast_arrays(self.fishing(at, data), _rate(at["release_fishing"]))
        return np.concatenate(both, axis=FATE)

    def by_part(self, fishing: Array, at: Values) -> Array:
        return fishing * cs.exp(self.log_shares(at["season"])) if "season" in at else fishing

    def all_fishing(self, fishing: Array) -> Array:
        """The sum over fisheries and fates. A rate that is not by fishery acts in each one."""
        copies = self.sizes.fisheries // fishing.shape[FISHERY]
        return copies * fishing.sum(axis=(FISHERY, FATE), keepdims=True)

    def natural_by_part(self, at: Values) -> Array:
        return LOG.inverse(at["natural"]) * np.array(self.lengths)[:, None]

    def fish_mortality(self, at: Values, data: Values) -> Array:
        """F + hooking x F' + M by part, for fish that are mixed with the stock."""
        killing = self.fishing(at, data)
        if "release_fishing" in at:
            killing = killing + self.hooking * _rate(at["release_fishing"])
        return self.all_fishing(self.by_part(killing, at)) + self.natural_by_part(at)


def log_caught(fishing: Array, total: Array) -> Array:
    """Baranov's equation in each part, for an animal that is alive at the start of the year."""
    log_in_part = cs.log(fishing * cs.mean_decay(total))
    if total.shape[PART] == 1:
        return log_in_part
    earlier = np.zeros_like(total)
    np.cumsum(total[..., :-1, :], axis=PART, out=earlier[..., 1:, :])
    return log_in_part - earlier


def _rate(log_rate: Array) -> Array:
    return cs.exp(cs.clip(log_rate, HUGE_EXPONENT))
