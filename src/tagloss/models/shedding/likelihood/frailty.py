"""Gamma frailty: an animal's tags share a factor Z on their hazard, with mean 1 and variance v.

Given Z the tags are independent. Averaging over Z gives E exp(-Z x) = (1 + v x)^(-1/v), as in
Kirkwood's (1981) model for one tag. Each step is conditional on all that the animal has shown so
far, so the steps of an animal that is seen many times multiply to its exact likelihood.
Immediate losses do not depend on Z.
"""

import numpy as np

from tagloss.base.arrays import Array, latest, run_starts
from tagloss.data.recaptures.steps import Steps
from tagloss.inference import complex_step as cs
from tagloss.inference.links import LOG
from tagloss.inference.predictors import Values
from tagloss.models.shedding.curves.base import Curve, immediate_loss
from tagloss.models.shedding.likelihood.two_tags import independent_outcomes, with_common_shock


def marginal_loss(variance: Array, hazard: Array, endured: Array | float = 0.0) -> Array:
    """Give -log E[exp(-Z hazard)] among animals whose tags have already endured some hazard:

    log(1 + v hazard / (1 + v endured)) / v.
    """
    scaled = hazard / (1 + variance * endured)
    u = variance * scaled
    small = u.real < 1e-4  # where log(1 + u) / u comes from its series, so that v may be 0
    x, safe = np.where(small, u, 0), np.where(small, 1, u)
    return scaled * np.where(small, 1 - x * (1 / 2 - x * (1 / 3 - x / 4)), cs.log1p(safe) / safe)


def frail_outcomes(curve: Curve, values: Values, data: Values) -> Array:
    """Give the log probabilities of keeping both tags, the first, the second or neither.

    Write L(x) for `marginal_loss`, and x1 and x2 for the tags' hazards over the step. Tag 1 is
    kept with probability exp(-L(x1)), and both are with exp(-L(x1 + x2)). The same probabilities
    come from independent losses of L(x1 + x2) - L(x2) and L(x1 + x2) - L(x1), and a common shock
    of L(x1) + L(x2) - L(x1 + x2).
    """
    variance, carried = LOG.inverse(values["frailty"]), data["carried"]
    earlier, later = curve.hazards(values, [data["start"], data["end"]])
    hazard = later - earlier
    if carried.all() and hazard.shape[-2] == 1:  # two like tags need working out only once
        endured = 2 * earlier
    else:
        hazard, endured = carried * hazard, (carried * earlier).sum(axis=-2, keepdims=True)
    evidence = np.zeros(())
    if "partner_seen" in data:
        endured, evidence = _after_partners_loss(curve, values, data, hazard, endured)
    separate = marginal_loss(variance, hazard, endured + hazard[..., ::-1, :])
    shock = (marginal_loss(variance, hazard, endured) - separate)[..., :1, :]
    loss = separate + evidence + immediate_loss(values) * (data["start"] == 0)
    outcomes = independent_outcomes(np.where(loss.real > 0, loss, 0), carried)
    return with_common_shock(outcomes, np.where(shock.real > 0, shock, 0))


def _after_partners_loss(
    curve: Curve, values: Values, data: Values, hazard: Array, endured: Array
) -> tuple[Array, Array]:
    """Allow for a partner that was last seen at age a and was gone at age b.

    The hazard endured gains H(a). With G(k) the probability of that loss among animals that have
    endured k, the lone tag's loss gains log G(k) - log G(k + x): its animal is likely to be frail.
    """
    variance, partner = LOG.inverse(values["frailty"]), data["partner_lost"]
    seen, gone = (
        (partner * by_tag).sum(axis=-2, keepdims=True)
        for by_tag in curve.hazards(values, [data["partner_seen"], data["partner_gone"]])
    )
    at_once = partner * immediate_loss(values) * (data["partner_seen"] == 0)
    at_once, endured = at_once.sum(axis=-2, keepdims=True), endured + seen
    before, after = (
        -cs.expm1(-at_once - marginal_loss(variance, gone - seen, k))
        for k in (endured, endured + hazard.sum(axis=-2, keepdims=True))
    )
    possible = after.real > 0
    return endured, cs.log(np.where(possible, before, 1) / np.where(possible, after, 1))


def partner_losses(rows: Steps) -> Array:
    """Give the ages between which each lone tag's partner was lost, as (2, steps).

    Both are 0 where no partner was lost, and NaN where the rows do not say.
    """
    size, lone = len(rows.count), rows.before.sum(axis=1) == 1
    if not (lone & (rows.start > 0)).any() or lone.all():
        return np.zeros((2, size))
    animal = np.arange(size) if rows.animal is None else rows.animal
    matrix = np.zeros(size) if rows.matrix is None else rows.matrix
    order = np.lexsort((rows.end, rows.start, animal, matrix))
    steps, lone = rows.take(order), lone[order]
    first = run_starts(matrix[order], animal[order])
    # The animal's last step with two tags, or else its first step.
    origin = latest(first | ~lone)
    parted = ~lone[origin] & (steps.lost[origin] == 1)
    always_alone = lone[origin] & (steps.start[origin] == 0)
    window = np.where(parted, [steps.start[origin], steps.end[origin]], np.nan)
    ages = np.empty((2, size))
    ages[:, order] = np.where(~lone | always_alone, 0, window)
    return ages
