"""Joint draws of the retention parameters, and the retention that they give.

Draws keep the estimates' correlations, and each parameter's own interval: a normal draw is
stretched on either side to reach the limit there. So they respect profile and bootstrap intervals,
c-hat and boundaries, where a normal distribution on the link scale can be absurdly wide.

Where two parameters trade off along a curve, no such draws can follow them. So the draws are held
against the fit's own intervals for retention, and where they miss, retention is drawn directly.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from statistics import NormalDist

import numpy as np

from tagloss.data.arrays import Array
from tagloss.data.covariates import level_key
from tagloss.data.problems import InputError
from tagloss.data.wording import listed, printable, quoted, suggestion
from tagloss.inference.bootstrap import percentiles
from tagloss.inference.estimate import Estimate
from tagloss.inference.levels import describe_level
from tagloss.inference.links import Link
from tagloss.shedding.correction.stored import Retention, StoredModel
from tagloss.shedding.curves.step import AGE_CLASS
from tagloss.shedding.derived import log_loss

Level = Mapping[str, object]

_TRIAL = 2000
_TOLERATED_MISS = 0.2  # of an interval's width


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
    parts: Sequence[_Part]
    z: float
    size: int

    def at(self, level: Level, times: Array) -> tuple[Array, Array]:
        """The estimate at each time, and the draws as (draws, times)."""
        estimate, draws = np.zeros(len(times)), np.empty((self.size, len(times)))
        for part in self.parts:
            own = {**level, **part.position}
            reach = np.delete(part.normals, slice(1, 1 + _TRIAL), axis=0) / self.z
            loss = _loss(part.model, own, reach, times)
            if (arms := self._missed_arms(part, own)) is not None:
                ages, below, above = arms
                beyond = np.maximum(1, times / ages[-1])
                arm = np.where(
                    reach[1:, :1] < 0, np.interp(times, ages, below), np.interp(times, ages, above)
                )
                loss[1:] = np.maximum(loss[0] + reach[1:, :1] * arm * beyond, 0)
            estimate += part.weight * np.exp(-loss[0])
            draws[part.draws] = np.exp(-loss[1:])
        if np.isnan(estimate).any() or np.isnan(draws).any():
            where = printable(f" where {describe_level(level)}" if level else "")
            raise InputError(
                f"The fit leaves a parameter or a limit unknown{where}, so retention cannot be "
                "drawn. Fit a simpler model, or give --initial and --rate."
            )
        return estimate, draws

    def _missed_arms(self, part: _Part, level: Level) -> Array | None:
        """The ages, and the arms of the fit's intervals for -log Q, if the draws miss those."""
        stored = [found for found in part.model.retention if _holds_at(found, level, stepped=False)]
        if not stored:
            return None
        stored.sort(key=lambda found: found.time or 0)
        ages = np.array([found.time for found in stored])
        low, centre, high = -np.log([[e.upper, e.estimate, e.lower] for e in stored]).T
        trial = _loss(part.model, level, part.normals[1 : 1 + _TRIAL] / self.z, ages)
        limits = percentiles(trial, 2 * NormalDist().cdf(self.z) - 1).T
        close = np.abs(limits - [low, high]) <= _TOLERATED_MISS * (high - low) + 1e-9
        if close.all() and not np.isnan(trial).any():
            return None
        return np.array([ages, centre - low, high - centre])


def _loss(model: StoredModel, level: Level, reach: Array, times: Array) -> Array:
    """-log Q as (rows of `reach`, times). NaN if the fit has no value for this level."""
    values = {}
    for parameter in model.curve.parameters:
        own = [(i, e) for i, e in enumerate(model.estimates) if e.parameter == parameter.name]
        if own and parameter.name != "dependence":
            slots = [
                _stretch(found, reach[:, i], parameter.link, natural=model.natural)
                for i, found in own
                if _holds_at(found, level, stepped=bool(model.curve.breaks))
            ]
            if not slots:
                return np.full((len(reach), len(times)), np.nan)
            values[parameter.name] = np.stack(slots, axis=1)[:, :, None]
    unknown = np.any([np.isnan(value).any(axis=1) for value in values.values()], axis=0)
    loss = np.exp(log_loss(model.curve, values, {"time": times})[:, 0])
    return np.where(unknown, np.nan, loss)


def covariates_of(retention: Retention) -> dict[str, list[object]]:
    """The categories that retention depends on, with their levels."""
    found: dict[str, dict[object, None]] = {}
    for model in retention.models:
        for estimate in model.estimates:
            for name, value in estimate.level:
                if estimate.parameter != "dependence" and not (
                    model.curve.breaks and name == AGE_CLASS
                ):
                    found.setdefault(name, {})[value] = None
    return {name: list(values) for name, values in found.items()}


def combinations_of(retention: Retention) -> list[Level]:
    """The combinations of those categories, other than the tag's position, that the fit covers."""
    names = [name for name in covariates_of(retention) if name != "tag"]
    combinations: list[dict[str, object]] = [{}]
    for model in retention.models:
        for parameter in dict.fromkeys(found.parameter for found in model.estimates):
            levels = {
                tuple(pair for pair in found.level if pair[0] in names): None
                for found in model.estimates
                if found.parameter == parameter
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
    chosen = [name for name in known if tag is None or level_key(name) == level_key(tag)]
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
    return RetentionDraws(parts, retention.z, size)


def _holds_at(found: Estimate, level: Level, *, stepped: bool) -> bool:
    return all(
        (stepped and name == AGE_CLASS) or level_key(value) == level_key(level[name])
        for name, value in found.level
    )


def _stretch(found: Estimate, reach: Array, link: Link, *, natural: bool) -> Array:
    """Values on the link scale, which meet the limits where `reach` is -1 and 1."""
    points = np.array([found.lower, found.estimate, found.upper])
    if found.fixed:
        return np.full(len(reach), link.forward(points[1]))
    if not natural and np.isfinite(link.forward(points)).all():
        return _through(link.forward(points), reach)
    if np.isposinf(found.upper) and found.lower > 0:  # an infinite shape is the reciprocal's zero
        inverse = replace(found, lower=0.0, estimate=1 / found.estimate, upper=1 / found.lower)
        return -_stretch(inverse, -reach, link, natural=False)
    if not np.isfinite(points).all():
        return np.where(reach == 0, link.forward(points[1]), np.nan)
    # A limit at the end of the range was cut short, so the other arm stands in for it.
    arms = np.diff(points)
    arms = np.where(np.isin(points[[0, 2]], link.ends) & (not natural), arms.max(), arms)
    values = _through(points[1] + np.array([-arms[0], 0, arms[1]]), reach)
    return link.forward(np.clip(values, *link.ends))


def _through(points: Array, reach: Array) -> Array:
    return points[1] + reach * np.where(reach < 0, points[1] - points[0], points[2] - points[1])
