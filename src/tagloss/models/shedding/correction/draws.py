"""Joint draws of the retention parameters, and the retention that they give.

Draws keep the estimates' correlations, and each parameter's own interval: a normal draw is
stretched on either side to reach the limit there. So they respect profile and bootstrap intervals,
c-hat and boundaries, where a normal distribution on the link scale can be absurdly wide.

The draws are then held against the fit's own intervals for retention. Where they miss, they are
scaled to meet them. Where they miss by far, as when two parameters trade off along a curve,
retention is drawn from those intervals directly.
"""

from collections.abc import Collection, Sequence
from dataclasses import dataclass, field, replace
from itertools import product
from statistics import NormalDist

import numpy as np

from tagloss.base.arrays import Array
from tagloss.base.errors import InputError
from tagloss.base.wording import listed, name_key, printable, quoted, suggestion
from tagloss.data.columns.covariates import level_key
from tagloss.data.tags.tag_states import TAG_SPELLINGS
from tagloss.inference.design.levels import describe_level
from tagloss.inference.estimate import Estimate
from tagloss.inference.links import Link
from tagloss.inference.predictors import Values
from tagloss.inference.uncertainty.bootstrap import percentiles
from tagloss.models.shedding.correction.stored import Level, Retention, StoredModel
from tagloss.models.shedding.curves.step import AGE_CLASS
from tagloss.models.shedding.derived import log_loss

_TRIAL = 2000
_NODES = 9
_WEIGHT_OF_A_CONTRAST = 0.5
_MOST_SCALING = 3.0
_WEIGHT_THAT_MATTERS = 0.1
_TOLERATED_MISS = 0.1  # of an interval's width


@dataclass(frozen=True, eq=False)
class _Part:
    """One model at one tag position. `normals` holds the estimate, `_TRIAL` rows, the draws."""

    model: StoredModel
    position: Level
    weight: float
    draws: Array  # those that fall to it
    normals: Array


@dataclass(frozen=True, eq=False)
class RetentionDraws:
    retention: Retention
    parts: Sequence[_Part]
    size: int
    _direct: dict[int, float] = field(default_factory=dict)  # the weight of each part so drawn

    @property
    def drawn_directly(self) -> bool:
        return sum(self._direct.values()) > _WEIGHT_THAT_MATTERS

    def at(self, level: Level, times: Array) -> tuple[Array, Array]:
        """Give the estimate at each time, and the draws as (draws, times)."""
        estimate, draws = np.zeros(len(times)), np.zeros((self.size, len(times)))
        for group, share in self.retention.groups_within(level):
            in_group, drawn = self._in_group(group, times)
            estimate, draws = estimate + share * in_group, draws + share * drawn
        return estimate, draws

    def _in_group(self, level: Level, times: Array) -> tuple[Array, Array]:
        estimate, draws = np.zeros(len(times)), np.empty((self.size, len(times)))
        for part in self.parts:
            tag_level = {**level, **part.position}
            deviates = np.delete(part.normals, slice(1, 1 + _TRIAL), axis=0) / self.retention.z
            loss = _loss(part.model, tag_level, deviates, times)
            errors = self._errors(part, tag_level, times, loss, deviates[1:, :1])
            centre = _over_random_groups(part.model, tag_level, times)
            estimate += part.weight * np.exp(-centre)
            draws[part.draws] = np.exp(-np.maximum(centre + errors, 0))
        if np.isnan(estimate).any() or np.isnan(draws).any():
            where = printable(f" where {describe_level(level)}" if level else "")
            raise InputError(
                f"The fit leaves a parameter or a limit unknown{where}, so retention cannot be "
                "drawn. Fit a simpler model, or give --initial and --rate."
            )
        return estimate, draws

    def _errors(
        self, part: _Part, level: Level, times: Array, loss: Array, deviates: Array
    ) -> Array:
        """The draws of -log Q less its estimate, which is the first row of `loss`."""
        errors = loss[1:] - loss[0]
        stored = {
            e.time or 0: e for e in part.model.retention if _holds_at(e, level, stepped=False)
        }
        if not stored:
            return errors
        ages = np.array(sorted(stored))
        low, centre, high = -np.log(
            [[stored[t].upper, stored[t].estimate, stored[t].lower] for t in ages]
        ).T
        trial = _loss(part.model, level, part.normals[1 : 1 + _TRIAL] / self.retention.z, ages)
        wanted = np.array([centre - low, high - centre])
        drawn = np.abs(percentiles(trial, 2 * NormalDist().cdf(self.retention.z) - 1).T - centre)
        close = np.abs(drawn - wanted) <= _TOLERATED_MISS * (high - low) + 1e-9
        factors = np.where(close, 1, wanted / drawn)
        if (np.abs(np.log(factors)) < np.log(_MOST_SCALING)).all() and not np.isnan(trial).any():
            below, above = (np.interp(times, ages, factor) for factor in factors)
            return errors * np.where(errors < 0, below, above)
        self._direct[id(part)] = part.weight
        # Outside the stored ages, the arms keep their proportion to the loss; or else to the age.
        shape, at_ages = (loss[0], centre) if centre.min() > 0 else (times, np.maximum(ages, 1e-9))
        below, above = (np.interp(times, ages, arm / at_ages) * shape for arm in wanted)
        return deviates * np.where(deviates < 0, below, above)


def _over_random_groups(model: StoredModel, level: Level, times: Array) -> Array:
    """Give the estimate of -log Q, where Q is the mean over any random groups, such as taggers."""
    nodes, weights = np.polynomial.hermite_e.hermegauss(_NODES)
    grid = np.array(list(product(range(_NODES), repeat=len(model.spreads))), dtype=int)
    shifts = {
        name: sd * nodes[at] for (name, sd), at in zip(model.spreads.items(), grid.T, strict=True)
    }
    loss = _loss(model, level, np.zeros((len(grid), len(model.estimates))), times, shifts)
    return -np.log((weights / weights.sum())[grid].prod(axis=1) @ np.exp(-loss))


def _loss(
    model: StoredModel, level: Level, deviates: Array, times: Array, shifts: Values | None = None
) -> Array:
    """Give -log Q as (rows of `deviates`, times), or NaN if the fit has no value for this level.

    `shifts` holds a value for each row, to add to a parameter on its link scale.
    """
    values = {}
    for parameter in model.curve.parameters:
        estimates = [(i, e) for i, e in enumerate(model.estimates) if e.parameter == parameter.name]
        if estimates and parameter.name != "dependence":
            slots = [
                through_limits(estimate, deviates[:, i], parameter.link, natural=model.natural)
                for i, estimate in estimates
                if _holds_at(estimate, level, stepped=bool(model.curve.breaks))
            ]
            if not slots:
                return np.full((len(deviates), len(times)), np.nan)
            values[parameter.name] = np.stack(slots, axis=1)[:, :, None]
            if shifts and parameter.name in shifts:
                values[parameter.name] += shifts[parameter.name][:, None, None]
    unknown = np.any([np.isnan(value).any(axis=1) for value in values.values()], axis=0)
    loss = np.exp(log_loss(model.curve, values, {"time": times})[:, 0])
    return np.where(unknown, np.nan, loss)


def covariates_of(retention: Retention) -> dict[str, list[object]]:
    """List the categories that retention depends on, with their levels.

    A category that the default set tried, and gave little weight, is left to be averaged over.
    """
    categories: dict[str, dict[object, None]] = {}
    for model in retention.models:
        for estimate in model.estimates:
            for name, value in estimate.level:
                by_age = model.curve.breaks and name == AGE_CLASS
                if estimate.parameter not in ("dependence", "sd") and not by_age:
                    categories.setdefault(name, {})[value] = None
    screened = {name for group, _ in retention.composition for name in group}
    return {
        name: list(values)
        for name, values in categories.items()
        if name not in screened or _weight_of(name, retention) > _WEIGHT_OF_A_CONTRAST
    }


def categories_among(
    retention: Retention, columns: Collection[str]
) -> tuple[dict[str, list[object]], list[str]]:
    """Give the categories that some animals' `columns` need to have, and those averaged over.

    Only a category that the default set chose may be averaged over. Tag position is left out.
    """
    screened = {name for group, _ in retention.composition for name in group}
    categories, known = covariates_of(retention), set(map(name_key, columns))
    lacking = [name for name in categories if name in screened and name_key(name) not in known]
    return {name: v for name, v in categories.items() if name not in ("tag", *lacking)}, lacking


def _weight_of(name: str, retention: Retention) -> float:
    models = (m for m in retention.models if any(name in dict(e.level) for e in m.estimates))
    return sum(model.weight for model in models)


def combinations_of(retention: Retention, without: Collection[str] = ()) -> list[Level]:
    """The combinations of those categories, other than the tag's position, that the fit covers."""
    names = [name for name in covariates_of(retention) if name not in ("tag", *without)]
    combinations: list[dict[str, object]] = [{}]
    for model in retention.models:
        for parameter in dict.fromkeys(estimate.parameter for estimate in model.estimates):
            levels = {
                tuple(pair for pair in estimate.level if pair[0] in names): None
                for estimate in model.estimates
                if estimate.parameter == parameter
            }
            combinations = [
                known | dict(level)
                for known in combinations
                for level in levels
                if all(known.get(name, value) == value for name, value in level)
            ]
    return list(combinations)


def positions_of(retention: Retention, tag: str | None) -> list[Level]:
    """The tag positions to draw among: the one named, or else all that the fit tells apart."""
    known = [str(value) for value in covariates_of(retention).get("tag", [])]
    chosen = [name for name in known if tag is None or name_key(tag) in TAG_SPELLINGS.get(name, ())]
    if known and not chosen:
        raise InputError(
            f"--tag cannot be {quoted(tag)}.{suggestion(str(tag), known)} "
            f"The fit has {listed(known)}."
        )
    return [{"tag": name} for name in chosen] or [{}]


def draw_retention(
    retention: Retention, positions: Sequence[Level], size: int, random: np.random.Generator
) -> RetentionDraws:
    pairs = [(model, position) for model in retention.models for position in positions]
    weights = np.array([model.weight for model, _ in pairs])
    weights = weights / weights.sum()
    falls_to, parts = random.choice(len(pairs), size, p=weights), []
    for number, (model, position) in enumerate(pairs):
        draws = np.flatnonzero(falls_to == number)
        sizes, axes = np.linalg.eigh(model.correlation)
        normals = random.standard_normal((1 + _TRIAL + len(draws), len(sizes))) * np.sqrt(
            np.maximum(sizes, 0)
        )
        normals[0] = 0
        parts.append(_Part(model, position, weights[number], draws, normals @ axes.T))
    return RetentionDraws(retention, parts, size)


def _holds_at(estimate: Estimate, level: Level, *, stepped: bool) -> bool:
    return all(
        (stepped and name == AGE_CLASS) or level_key(value) == level_key(level.get(name, value))
        for name, value in estimate.level
    )


def through_limits(estimate: Estimate, deviates: Array, link: Link, *, natural: bool) -> Array:
    """Give values on the link scale, which meet the limits where `deviates` is -1 and 1."""
    points = np.array([estimate.lower, estimate.estimate, estimate.upper])
    if estimate.fixed:
        return np.full(len(deviates), link.forward(points[1]))
    if not natural and np.isfinite(link.forward(points)).all():
        return _through(link.forward(points), deviates)
    if (
        np.isposinf(estimate.upper) and estimate.lower > 0
    ):  # an infinite shape is the reciprocal's zero
        inverse = replace(
            estimate, lower=0.0, estimate=1 / estimate.estimate, upper=1 / estimate.lower
        )
        return -through_limits(inverse, -deviates, link, natural=False)
    if not np.isfinite(points).all():
        return np.where(deviates == 0, link.forward(points[1]), np.nan)
    # A limit at the end of the range was cut short, so the other arm stands in for it.
    arms = np.diff(points)
    arms = np.where(np.isin(points[[0, 2]], link.ends) & (not natural), arms.max(), arms)
    values = _through(points[1] + np.array([-arms[0], 0, arms[1]]), deviates)
    return link.forward(np.clip(values, *link.ends))


def _through(points: Array, deviates: Array) -> Array:
    return points[1] + deviates * np.where(
        deviates < 0, points[1] - points[0], points[2] - points[1]
    )
