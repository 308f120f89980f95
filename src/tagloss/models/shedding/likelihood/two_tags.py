"""The probabilities of the four fates of two tags, and of seeing them.

Every departure from independence is expressed through the three functions here.
"""

import numpy as np

from tagloss.base.arrays import Array
from tagloss.inference import complex_step as cs
from tagloss.inference.predictors import Values

OUTCOMES = ("both", "first", "second", "neither")


def outcome_of(after: Array) -> Array:
    """Give the index in `OUTCOMES` of each (first kept, second kept) pair."""
    return 3 - 2 * after[:, 0] - after[:, 1]


def step_data(
    start: Array,
    end: Array,
    before: Array,
    permanent: Array,
    *,
    identical: bool,
    reporting_ratio: float = 1.0,
) -> dict[str, Array]:
    """Collect what the likelihood needs to know of each stratum.

    The tags' ages broadcast to (2, strata), and `before` is (strata, 2). A lone tag that is
    `identical` to its partner is in the first place. `ways` is the logarithm of the weight with
    which each outcome is seen.
    """
    first, second = before.T
    ratio = np.where(permanent, 1.0, reporting_ratio)
    ways = np.stack([first & second, first * ratio, second * ratio, permanent])
    data = {"start": np.atleast_2d(start), "end": np.atleast_2d(end), "carried": before.T}
    if identical and len(data["start"]) > 1:
        data["either"] = first & second  # of unlike age, so losing one or the other is not alike
    elif identical:
        ways[1], ways[2] = ways[1] + ways[2], 0
    if reporting_ratio != 1:
        data["ratio"] = ratio
    log_ways = np.log(ways, out=np.full(ways.shape, -np.inf), where=ways > 0)
    return {**data, "permanent": permanent, "ways": log_ways}


def independent_outcomes(loss: Array, carried: Array) -> Array:
    """Give the log probabilities of `OUTCOMES`, from each tag's -log q as (..., 1 or 2, strata).

        q1 q2,   q1 (1 - q2),   (1 - q1) q2,   (1 - q1)(1 - q2)

    (Fabrizio et al. 1999, equations 5 and 7). A tag that was not carried is certain to be absent.
    """
    log_lost = cs.log(-cs.expm1(-loss))
    if not carried.all():
        log_lost = np.where(carried, log_lost, 0)
    kept1, kept2 = -loss[..., 0, :], -loss[..., -1, :]
    lost1, lost2 = log_lost[..., 0, :], log_lost[..., -1, :]
    return np.stack([kept1 + kept2, kept1 + lost2, lost1 + kept2, lost1 + lost2], axis=-2)


def with_common_shock(outcomes: Array, shock: Array) -> Array:
    """Add an event that takes every tag at once, and is escaped with probability c = exp(-shock).

        c P(both),   c P(first),   c P(second),   c P(neither) + 1 - c

    This is the form of Marshall and Olkin's bivariate exponential distribution.
    """
    escaped = outcomes - shock
    neither = cs.log_add(escaped[..., 3:, :], cs.log(-cs.expm1(-shock)))
    return np.concatenate([escaped[..., :3, :], neither], axis=-2)


def as_observed(outcomes: Array, data: Values) -> Array:
    """Weigh the outcomes by how they can be seen, and make those that can be seen sum to one.

    An animal with no permanent mark is seen only while it has a tag, so its first three outcomes
    are divided by their sum (Gaertner and Hallier 2015, section 2.2.2), after the middle two are
    multiplied by any reporting ratio. For identical tags the middle two are one outcome, which
    gives equation 5 of Venerus et al. (2013).
    """
    weighted = outcomes + data["ways"]
    if "either" in data:
        weighted[..., 1, :] = cs.log_add(weighted[..., 1, :], weighted[..., 2, :])
        weighted[..., 2, :] = -np.inf
    if data["permanent"].all():
        return weighted
    tagged = weighted[..., :3, :]
    largest = tagged.real.max(axis=-2, keepdims=True)  # keeps the sum finite when every q is tiny
    log_seen = cs.log(cs.exp(tagged - largest).sum(axis=-2, keepdims=True))
    return np.where(data["permanent"], weighted, weighted - largest - log_seen)
