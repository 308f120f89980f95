"""What happens to one release in one year, from the parameters.

Each function returns, as (..., outputs, release-years): the log of survival through the year; for
each part, the log of the chance that an animal alive at the year's start is recovered in it; and,
where tags are lost, -log of the year's retention and of `initial`.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from tagloss.base.arrays import Array
from tagloss.inference import complex_step as cs
from tagloss.inference.links import HUGE_EXPONENT, LOG, log_expit
from tagloss.inference.predictors import Values

_LARGEST = HUGE_EXPONENT


def log_seasons(season: Array | None, parts: int) -> list[Array]:
    """Each part's share of the year. `season` is the share of what is left that falls in a part."""
    shares, left = [], np.zeros((1, 1))
    for part in range(parts - 1):
        assert season is not None
        own = season[..., [min(part, season.shape[-2] - 1)], :]
        shares.append(left + log_expit(own))
        left = left + log_expit(-own)
    return [*shares, left]


@dataclass(frozen=True)
class Brownie:
    """Recovery in part k of year j, of an animal released in year i, has the chance

        S(i) ... S(j - 1) f(j) share(j, k)

    (Waterhouse and Hoenig 2012, equation 2 and Tables 1 and 2). f is the rate for the whole year,
    so f share(j, b) is their S(j, a) f(j, b). While a tag is clean, `recovery_new` takes the place
    of f (model 0), or of f x share (model 0 prime); or else f is divided by `visibility`.
    """

    parts: int
    bounded: bool

    def log_survival(self, values: Values) -> Array:
        survival = values["survival"]
        return log_expit(survival) if self.bounded else cs.clip(survival, _LARGEST)

    def log_recoveries(self, values: Values) -> list[Array]:
        """For fouled tags, by part."""
        shares = log_seasons(values.get("season"), self.parts)
        return [log_expit(values["recovery"]) + share for share in shares]

    def __call__(self, values: Values, data: Values) -> Array:
        clean = recoveries = self.log_recoveries(values)
        if "visibility" in values:
            clean = [own - cs.clip(values["visibility"], _LARGEST) for own in recoveries]
        elif "season_new" in values:
            shares = log_seasons(values["season_new"], self.parts)
            clean = [log_expit(values["recovery_new"]) + share for share in shares]
        elif "recovery_new" in values:
            new = log_expit(values["recovery_new"])
            clean = [new[..., [min(part, new.shape[-2] - 1)], :] for part in range(self.parts)]
        recoveries = list(map(np.where, data["clean"], clean, recoveries))
        return _outputs([self.log_survival(values), *recoveries], values, data)


@dataclass(frozen=True)
class Instantaneous:
    """Baranov's equation in each part of the year (Waterhouse and Hoenig 2012, equations 16, 17):

        S = exp(-F - M),      recovery = reporting x F / (F + M) x (1 - S).

    F is `fishing`, or `catchability` x effort, and `season` shares it among the parts. M is spread
    evenly. A fouled tag's reporting is multiplied by `visibility`.
    """

    lengths: tuple[float, ...]  # of the parts, in years
    reporting: float

    def fishing(self, values: Values, data: Values) -> Array:
        if "fishing" in values:
            return LOG.inverse(cs.clip(values["fishing"], _LARGEST))
        return LOG.inverse(values["catchability"]) * data["effort"]

    def log_caught(self, values: Values, data: Values) -> list[Array]:
        """By part, for an animal alive at the year's start."""
        fishing, natural = self.fishing(values, data), LOG.inverse(values["natural"])
        caught, earlier = [], np.zeros(())
        shares = log_seasons(values.get("season"), len(self.lengths))
        for share, length in zip(shares, self.lengths, strict=True):
            own = fishing * cs.exp(share)
            total = own + natural * length
            caught.append(cs.log(own * cs.mean_decay(total)) - earlier)
            earlier = earlier + total
        return caught

    def __call__(self, values: Values, data: Values) -> Array:
        fouled = cs.clip(values.get("visibility", np.zeros(())), _LARGEST)
        recoveries = [
            np.log(self.reporting) + caught + np.where(clean, 0, fouled)
            for caught, clean in zip(self.log_caught(values, data), data["clean"], strict=True)
        ]
        log_survival = -self.fishing(values, data) - LOG.inverse(values["natural"])
        return _outputs([log_survival, *recoveries], values, data)


def _outputs(rates: Sequence[Array], values: Values, data: Values) -> Array:
    survival, *recoveries = rates
    outputs = [np.where(data["open"], survival, 0), *recoveries]
    if "retention" in values:
        outputs.append(np.where(data["open"], -log_expit(values["retention"]), 0))
        at_once = -log_expit(values["initial"]) if "initial" in values else 0
        outputs.append(np.where(data["first"], at_once, 0))
    return np.concatenate(np.broadcast_arrays(*outputs, data["open"][None])[:-1], axis=-2)
