"""The headline's estimates: averaged over the models, and widened for any lack of fit."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import combinations

import numpy as np

from tagloss.inference.estimate import Estimate
from tagloss.inference.links import Link
from tagloss.inference.result import Result
from tagloss.inference.selection.averaging import unconditional_se
from tagloss.inference.selection.ranking import NEGLIGIBLE, Ranking
from tagloss.inference.selection.tail_areas import Weighted, tail_limits, tail_point

_MOST_OF_THE_WEIGHT = 0.9
_WEIGHT_THAT_MATTERS = 0.05
_AS_GOOD_AS_NO_LIMIT = 10_000  # times the estimate


@dataclass(frozen=True)
class Answer:
    """`basis` is "model" or "average"."""

    estimate: Estimate
    basis: str
    widened: bool = False  # for lack of fit
    unbounded_in: tuple[str, ...] = ()  # models that carry weight and cannot bound it


def answers(ranking: Ranking) -> list[Answer]:
    """The main estimate, then the two levels of any contrast, then the family's other ones."""
    best = ranking.results[0]
    if not best.converged or not best.overall(best.settings):
        return []
    with np.errstate(all="ignore"):
        (main, scale), *others = best.overall(best.settings)
        widening = best.misfit.widening(best.settings) if best.misfit else 1.0
        levels = [pair for pair in others if is_level_of(pair[0], main)]
        rest = [pair for pair in others if not is_level_of(pair[0], main)]
        chosen = [(main, scale), *_main_contrast(levels, widening), *rest]
        widened = [_widened(_averaged(ranking, *pair), pair[1], widening) for pair in chosen]
    return [_unless_unbounded(a, link) for a, (_, link) in zip(widened, chosen, strict=True)]


def is_level_of(estimate: Estimate, main: Estimate) -> bool:
    """Whether it is the main quantity, for some of the animals."""
    same = (estimate.parameter, estimate.time) == (main.parameter, main.time)
    return same and bool(estimate.level) and not main.level


def _averaged(ranking: Ranking, estimate: Estimate, scale: Link) -> Answer:
    key = (estimate.parameter, estimate.level, estimate.time)
    settings = ranking.results[0].settings
    given: list[tuple[Result, Estimate, float]] = [
        (result, other, weight)
        for result, weight in ranking.carrying(NEGLIGIBLE)
        for other, _ in result.overall(ranking.settings_for(weight))
        if (other.parameter, other.level, other.time) == key
    ]
    total = sum(weight for _, _, weight in given)
    if len(ranking.results) == 1 or total < _MOST_OF_THE_WEIGHT:
        return Answer(estimate, "model")
    weighted = [(other, weight / total) for _, other, weight in given]
    unbounded = tuple(
        result.model.name
        for result, other, weight in given
        if weight > _WEIGHT_THAT_MATTERS and not _is_bounded(other)
    )
    if all(other == estimate for other, _ in weighted):
        return Answer(estimate, "average", unbounded_in=unbounded)
    lower, upper = tail_limits(weighted, scale, settings.z)
    usable = _usable(weighted)
    centre = _centre(usable, scale, settings.z)
    average = replace(
        estimate,
        estimate=centre,
        se=math.nan if centre in scale.ends else _standard_error(usable, scale, centre, settings.z),
        lower=float(np.fmin(lower, centre)),
        upper=float(np.fmax(upper, centre)),
        boundary=centre in scale.ends,
        fixed=False,
        interval="unconditional",
        imputation_variance=None,
    )
    return Answer(average, "average", unbounded_in=unbounded)


def _is_bounded(estimate: Estimate) -> bool:
    return math.isfinite(estimate.estimate + estimate.lower + estimate.upper)


def _usable(weighted: Weighted) -> Weighted:
    """The models that bound the number; failing those, the ones that estimate it."""
    usable = [pair for pair in weighted if _is_bounded(pair[0])]
    usable = usable or [pair for pair in weighted if math.isfinite(pair[0].estimate)]
    total = sum(weight for _, weight in usable)
    return [(estimate, weight / total) for estimate, weight in usable]


def _centre(usable: Weighted, scale: Link, z: float) -> float:
    """The weighted mean; or the point of equal tail areas, where a wild model could rule a mean."""
    values = {estimate.estimate for estimate, _ in usable}
    if len(values) < 2:
        return values.pop() if values else math.nan
    if math.isfinite(sum(scale.ends)):
        return sum(weight * estimate.estimate for estimate, weight in usable)
    return min(max(tail_point(usable, scale, z, 0.5, upper=True), min(values)), max(values))


def _standard_error(usable: Weighted, scale: Link, centre: float, z: float) -> float:
    """The unconditional one; or on an endless scale, the one that the tail areas imply."""
    if math.isfinite(sum(scale.ends)) or not usable:
        return unconditional_se(usable, centre, z)
    lower, upper = tail_limits(usable, scale, z)
    return (upper - lower) / (2 * z) if math.isfinite(upper) else math.nan


def _widened(answer: Answer, scale: Link, factor: float) -> Answer:
    estimate = answer.estimate
    if factor == 1 or estimate.fixed or math.isnan(estimate.estimate):
        return answer
    values = np.array([estimate.estimate, estimate.lower, estimate.upper])
    working = scale.forward(np.clip(values, min(scale.ends), max(scale.ends)))
    centre, limits = working[0], working[1:]
    if scale.ends[0] > 0 and estimate.estimate < scale.ends[0] + 0.5:  # no animal was missed
        centre = -math.inf
    if np.isinf(centre):  # the deviance grows in proportion to the distance from a boundary
        limits = limits - np.sign(centre) * 2 * math.log(factor)
    else:
        limits = centre + factor * (limits - centre)
    lower, upper = scale.natural(limits).tolist()
    wider = replace(
        estimate,
        se=estimate.se * factor,
        lower=min(lower, estimate.lower),
        upper=max(upper, estimate.upper),
    )
    return replace(answer, estimate=wider, widened=True)


def _unless_unbounded(answer: Answer, scale: Link) -> Answer:
    """A number whose interval is the whole of its range is unknown, wherever the fit stopped.

    An upper limit of absurd size says only that there is none.
    """
    estimate, ends = answer.estimate, sorted(scale.ends)
    if ends[1] == math.inf and estimate.upper > _AS_GOOD_AS_NO_LIMIT * estimate.estimate > 0:
        return replace(answer, estimate=replace(estimate, upper=math.inf))
    if ends[0] == 0 and [estimate.lower, estimate.upper] == ends:
        unknown = replace(estimate, estimate=math.nan, se=math.nan, boundary=False)
        return replace(answer, estimate=unknown)
    return answer


def _main_contrast(
    levels: Sequence[tuple[Estimate, Link]], widening: float
) -> Sequence[tuple[Estimate, Link]]:
    """The two levels of one covariate that are most clearly apart, if any are, lower first.

    The extremes would not do: among many groups, they are those with the fewest animals.
    """
    known = sorted((pair for pair in levels if _is_bounded(pair[0])), key=lambda p: p[0].estimate)

    def separation(pair: Sequence[tuple[Estimate, Link]]) -> float:
        (low, _), (high, _) = pair
        if dict(low.level).keys() != dict(high.level).keys():
            return 0.0
        arms = math.hypot(low.upper - low.estimate, high.estimate - high.lower)
        return (high.estimate - low.estimate) / (widening * arms) if arms > 0 else 0.0

    clearest = max(combinations(known, 2), key=separation, default=None)
    return clearest if clearest and separation(clearest) > 1 else ()
