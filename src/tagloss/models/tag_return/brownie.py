"""Brownie's models of tag returns: models 1, 0 and 0 prime, and those for young and adults.

Of N(i) animals released at the start of year i, r(i, j) are returned in year j. The likelihood is

    L = product over i of  [product over j of P(i, j)^r(i, j)] x [1 - sum over j of P(i, j)]^Y(i)

    P(i, j) = S(i) S(i + 1) ... S(j - 1) x f(j)

where Y(i) = N(i) - sum over j of r(i, j) never come back, S is yearly survival, and f is the
recovery rate. The source is Brownie, Anderson, Burnham and Robson (1985), in the notation of
Waterhouse and Hoenig (2012): L is their equation 4, P is from their equation 2, and models 0 and
0 prime are their Tables 1 and 2. Each step is one function:

    log S(j) and log f(j)                                  `Brownie.__call__`, below
    log A(i, j) = log S(i) + ... + log S(j - 1)            `at_large.OneArea`
    log P(i, j) = log A(i, j) + log f(j)                   `likelihood.ReturnsLikelihood._forward`
    1 - sum over j of P(i, j)                              `likelihood._Forward.never`
    log L                                                  `likelihood._Forward.log_likelihood`

The models for young and adults are these with S and f by `young`, which is yes only in the first
year of an animal that was marked as young.
"""

from dataclasses import dataclass

import numpy as np

from tagloss.base.arrays import Array
from tagloss.inference import complex_step as cs
from tagloss.inference.links import HUGE_EXPONENT, log_expit
from tagloss.inference.predictors import Values
from tagloss.models.tag_return.rates import Rates, log_factor


@dataclass(frozen=True, eq=False, kw_only=True)
class Brownie(Rates):
    """One year of Brownie's model. In part k of the year, the recovery rate is

        reporting x f x share(k)                  for a fouled tag, and always under model 1
        reporting x f_new x share_new(k)          for a clean tag under model 0
        reporting x f_new(k)                      for a clean tag under model 0 prime
        reporting x f x share(k) / visibility     for a clean tag, if `visibility` replaces f_new

    A tag is clean until it may have fouled: for whole years under model 0, and for parts of a
    year under model 0 prime. The shares come from `season`, and sum to 1. S may exceed 1 unless
    it is `bounded`.

    f is `recovery` and f_new is `recovery_new`. f x share(b) is Waterhouse and Hoenig's
    S(j, a) f(j, b). `reporting` is 1 unless rewards, seeded tags or a stated rate tell it from f.
    """

    bounded: bool

    def __call__(self, values: Values, data: Values) -> Array:
        at = self.arranged(values)
        log_f = np.where(data["clean"], self.log_f_clean(at), self.log_f_fouled(at))
        return self.stacked(self.log_survival(at), log_factor(at, "reporting") + log_f, at, data)

    def log_survival(self, at: Values) -> Array:
        survival = at["survival"]
        return log_expit(survival) if self.bounded else cs.clip(survival, HUGE_EXPONENT)

    def log_f_fouled(self, at: Values) -> Array:
        return log_expit(at["recovery"]) + self.log_shares(at.get("season"))

    def log_f_clean(self, at: Values) -> Array:
        if "season_new" in at:
            return log_expit(at["recovery_new"]) + self.log_shares(at["season_new"])
        if "recovery_new" in at:
            return log_expit(at["recovery_new"])
        return self.log_f_fouled(at) - log_factor(at, "visibility")
