"""Gamma frailty: an animal's tags share a factor Z on their hazard, with mean 1 and variance v.

Given Z the tags are independent. Averaging over Z gives E exp(-Z x) = (1 + v x)^(-1/v), as in
Kirkwood's (1981) model for one tag. Each step is conditional on all that the animal has shown so
far, so the steps of an animal that is seen many times multiply to its exact likelihood.
Immediate losses do not depend on Z.
"""

import numpy as np

from tagloss.base.arrays import Array, latest, run_starts
from tagloss.data.tags.steps import Steps
from tagloss.inference import complex_step as cs
from tagloss.inference.links import LOG
from tagloss.inference.predictors import Values
from tagloss.models.shedding.curves.base import Curve, immediate_loss
from tagloss.models.shedding.likelihood.two_tags import independent_outcomes, with_common_shock


def marginal_loss(variance: Array, hazard: Array, endured: Array | float = 0.0) -> Array:
    """Give -log E[exp(-Z hazard)] among animals whose tags have already endured some hazard:

    log(1 + v hazard / (1 + v endured)) / v.
    """
    variance = variance + 1e-100  # which gives the limit as v falls to 0
    return cs.log1p(variance * hazard / (1 + variance * endured)) / variance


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
    if hazard.shape[-2] == 1:  # two like tags need working out only once
        pair = carried.all(axis=0)
        of_partner, endured = pair * hazard, (1 + pair) * earlier
    else:
        of_partner = (carried * hazard)[..., ::-1, :]
        endured = (carried * earlier).sum(axis=-2, keepdims=True)
    separate = marginal_loss(variance, hazard, endured + of_partner)
    shock = (marginal_loss(variance, hazard, endured) - separate)[..., :1, :] * carried.all(axis=0)
    loss = separate + immediate_loss(values) * (data["start"] == 0)
    if "partner_lost" in data and (bereft := data["partner_lost"].any(axis=0)).any():
        of_bereft = ({name: x[..., bereft] for name, x in by.items()} for by in (values, data))
        loss[..., bereft] = _after_partners_loss(curve, *of_bereft)
    outcomes = independent_outcomes(np.where(loss.real > 0, loss, 0), carried)
    return with_common_shock(outcomes, np.where(shock.real > 0, shock, 0))


def _after_partners_loss(curve: Curve, values: Values, data: Values) -> Array:
    """Give -log q for a lone tag whose partner was last seen at age a, and was gone at age b.

    The hazard endured, k, includes the partner's H(a). With G(k) the probability of that loss
    among animals that have endured k, the tag's L(x) gains log G(k) - log G(k + x).
    """
    variance, alone, partner = LOG.inverse(values["frailty"]), data["carried"], data["partner_lost"]
    ages = [data[name] for name in ("start", "end", "partner_seen", "partner_gone")]
    earlier, later, seen, gone, at_once = (
        (tag * by_tag).sum(axis=-2, keepdims=True)
        for tag, by_tag in zip(
            (alone, alone, partner, partner, partner),
            (*curve.hazards(values, ages), immediate_loss(values) * (data["partner_seen"] == 0)),
            strict=True,
        )
    )
    before, after = (
        -cs.expm1(-at_once - marginal_loss(variance, gone - seen, endured))
        for endured in (earlier + seen, later + seen)
    )
    possible = after.real > 0
    evidence = cs.log(np.where(possible, before, 1) / np.where(possible, after, 1))
    return marginal_loss(variance, later - earlier, earlier + seen) + evidence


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
