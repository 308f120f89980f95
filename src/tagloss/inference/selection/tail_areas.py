"""Model-averaged tail-area confidence intervals (Turek and Fletcher 2012).

Model i has weight w_i, and confidence T_i(x) that the true value is above x. The limits are the
points at which

    sum of w_i T_i(x) = alpha / 2    and    sum of w_i (1 - T_i(x)) = alpha / 2.

T_i is taken as a split normal through the model's own estimate and limits, so that a skewed or
profile-likelihood interval keeps its shape.
"""

import math
from collections.abc import Sequence
from statistics import NormalDist

import numpy as np

from tagloss.inference.estimate import Estimate
from tagloss.inference.links import Link

Weighted = Sequence[tuple[Estimate, float]]
"""Each model's estimate with its weight. The weights sum to 1."""

_NORMAL = NormalDist()
_END_OF_SCALE = 50.0


def tail_point(weighted: Weighted, link: Link, z: float, area: float, *, upper: bool) -> float:
    """The point beyond which the weighted tail area is `area`. The models' limits are at `z`."""
    # Flip the working scale so that the wanted tail is always the upper one.
    sign = 1.0 if upper == (link.ends[0] < link.ends[1]) else -1.0
    natural = np.array([(e.lower, e.estimate, e.upper) for e, _ in weighted])
    working = sign * link.forward(np.clip(natural, min(link.ends), max(link.ends)))
    arms = (working if upper else working[:, ::-1]).tolist()

    def too_close(point: float) -> bool:
        pairs = zip(arms, weighted, strict=True)
        return sum(weight * _tail_area(point, *arm, z=z) for arm, (_, weight) in pairs) > area

    low, high = -_END_OF_SCALE, _END_OF_SCALE
    if too_close(high) or not too_close(low):
        low = high = math.inf if too_close(high) else -math.inf
    while high - low > 1e-10:
        middle = (low + high) / 2
        low, high = (middle, high) if too_close(middle) else (low, middle)
    return float(link.natural(np.array(sign * high)))


def tail_limits(weighted: Weighted, link: Link, z: float) -> tuple[float, float]:
    lower, upper = (tail_point(weighted, link, z, _NORMAL.cdf(-z), upper=u) for u in (False, True))
    return lower, upper


def _tail_area(point: float, near: float, centre: float, far: float, *, z: float) -> float:
    """One model's confidence that the truth is above `point`.

    An arm that is unknown, or reaches the end of the scale, keeps all its confidence out there.
    """
    if math.isnan(centre):  # the model gives no estimate, but may still bound one side
        if math.isfinite(near) == math.isfinite(far):
            centre = (near + far) / 2
        else:
            centre = math.inf if math.isfinite(near) else -math.inf
    limit = far if point > centre else near
    if limit == centre:
        return float(point < centre)
    if not math.isfinite(limit) or math.isnan(centre):
        return 0.5
    if math.isinf(centre):  # at a boundary, distance is measured from the boundary itself
        share = math.exp(min(50.0, point - limit if centre < 0 else limit - point))
    else:
        share = (point - centre) / (limit - centre)
    return math.erfc((z if point > centre else -z) * share / math.sqrt(2)) / 2
