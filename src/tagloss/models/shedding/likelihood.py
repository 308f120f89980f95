"""The exact time-at-liberty likelihood of one step, from one sighting to the next."""

import numpy as np

from tagloss.base.arrays import Array
from tagloss.inference import complex_step as cs
from tagloss.inference.predictors import Values
from tagloss.models.shedding.curves.base import Curve, immediate_loss
from tagloss.models.shedding.dependence import dependent_outcomes

OUTCOMES = ("both", "first", "second", "neither")


def outcome_of(after: Array) -> Array:
    """The index in `OUTCOMES` of each (first kept, second kept) pair."""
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
    """What `log_probabilities` needs to know of each stratum.

    The tags' ages broadcast to (2, strata), and `before` is (strata, 2). A lone tag that is
    `identical` to its partner is in the first place.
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
    return {**data, "seen": permanent, "ways": log_ways}


def log_probabilities(curve: Curve, values: Values, data: Values) -> Array:
    """Log probabilities of `OUTCOMES`, as (..., 4, strata).

    Each tag carried at tag age s is kept to age t, independently, with probability q = Q(t) / Q(s),
    where Q = initial x exp(-H), and Q(0) counts as 1. An animal with a permanent mark gives

        q1 q2,   q1 (1 - q2),   (1 - q1) q2,   (1 - q1)(1 - q2)

    (Fabrizio et al. 1999, equations 5 and 7). Any other is seen only while it has a tag, so its
    first three are divided by their sum (Gaertner and Hallier 2015, section 2.2.2), after the
    middle two are multiplied by any reporting ratio. For identical tags the middle two are one
    outcome, which gives equation 5 of Venerus et al. (2013).
    """
    if "dependence" in values:
        return _observed(dependent_outcomes(curve, values, data), data)
    return given_loss(step_loss(curve, values, data), data)


def step_loss(curve: Curve, values: Values, data: Values) -> Array:
    """-log q, as (..., 1 or 2 tags, strata)."""
    if data["start"].any():
        later, earlier = curve.hazards(values, [data["end"], data["start"]])
        loss = later - earlier
    else:
        loss = curve.hazard(values, data["end"])
    if "initial" in values:
        loss = loss + immediate_loss(values) * (data["start"] == 0)
    return loss


def given_loss(loss: Array, data: Values) -> Array:
    """`log_probabilities` for independent tags, from each one's -log q."""
    gone = -cs.expm1(-loss)
    log_gone = cs.log(gone)
    if not data["carried"].all():
        log_gone = np.where(data["carried"], log_gone, 0)
    loss1, loss2, gone1, gone2 = (both[..., tag, :] for both in (loss, gone) for tag in (0, -1))
    log_gone1, log_gone2 = log_gone[..., 0, :], log_gone[..., -1, :]

    # log q1 and log q2, less log P(seen). The shift keeps that finite when both q underflow.
    shift = cs.at_most(loss1, loss2)
    kept1, kept2 = shift - loss1, shift - loss2
    with_first, without = cs.exp(kept1), cs.exp(kept2) * gone1
    if "ratio" in data:
        with_first, without = (
            with_first * (1 + (data["ratio"] - 1) * gone2),
            without * data["ratio"],
        )
    log_seen = cs.log(with_first + without)
    kept1 = np.where(data["seen"], -loss1, kept1 - log_seen)
    kept2 = np.where(data["seen"], -loss2, kept2 - log_seen)
    outcomes = [kept1 - loss2, kept1 + log_gone2, kept2 + log_gone1, log_gone1 + log_gone2]
    return _merged(np.stack(outcomes, axis=-2) + data["ways"], data)


def _observed(outcomes: Array, data: Values) -> Array:
    """Weigh the outcomes by how they can be seen, and make those that can be sum to one."""
    weighted = _merged(outcomes + data["ways"], data)
    weighted = weighted - weighted.real.max(axis=-2, keepdims=True)
    return weighted - cs.log(cs.exp(weighted).sum(axis=-2, keepdims=True))


def _merged(outcomes: Array, data: Values) -> Array:
    if "either" in data:
        outcomes[..., 1, :] = cs.log_add(outcomes[..., 1, :], outcomes[..., 2, :])
        outcomes[..., 2, :] = -np.inf
    return outcomes
