"""Joint draws of the retention parameters, and the retention that they give.

Draws keep the estimates' correlations, and each parameter's own interval: a normal draw is
stretched on either side to reach the limit there. So they respect profile and bootstrap intervals,
c-hat and boundaries, where a normal distribution on the link scale can be absurdly wide.
"""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from tagloss.data.arrays import Array
from tagloss.data.covariates import level_key
from tagloss.data.problems import InputError
from tagloss.data.wording import listed, printable, quoted, suggestion
from tagloss.inference.estimate import Estimate
from tagloss.inference.levels import describe_level
from tagloss.inference.links import LOG_LOG, Link
from tagloss.shedding.correction.stored import Retention, StoredModel
from tagloss.shedding.curves.step import AGE_CLASS
from tagloss.shedding.derived import log_loss

Level = Mapping[str, object]


@dataclass(frozen=True, eq=False)
class _Part:
    """One model at one tag position. `normals` has a row for the estimate and for each draw."""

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
            values = dict(self._values(part, {**level, **part.position}))
            kept = LOG_LOG.natural(log_loss(part.model.curve, values, {"time": times}))[:, 0]
            estimate += part.weight * kept[0]
            draws[part.draws] = kept[1:]
        return estimate, draws

    def _values(self, part: _Part, level: Level) -> Iterator[tuple[str, Array]]:
        model = part.model
        for parameter in model.curve.parameters:
            own = [(i, e) for i, e in enumerate(model.estimates) if e.parameter == parameter.name]
            if not own or parameter.name == "dependence":
                continue
            slots = [
                (i, e) for i, e in own if _holds_at(e, level, stepped=bool(model.curve.breaks))
            ]
            if not slots or any(np.isnan([e.estimate, e.lower, e.upper]).any() for _, e in slots):
                where = printable(f" where {describe_level(level)}" if level else "")
                raise InputError(
                    f"The fit does not determine {parameter.name}{where}, so retention cannot be "
                    "drawn. Fit a simpler model, or give --initial and --rate."
                )
            working = [
                _stretch(found, part.normals[:, i] / self.z, parameter.link, natural=model.natural)
                for i, found in slots
            ]
            yield parameter.name, np.stack(working, axis=1)[:, :, None]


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
        normals = random.standard_normal((len(draws) + 1, len(sizes))) * np.sqrt(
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
        raise InputError(
            f"The fit sets no bounds on {found.label}, so retention cannot be drawn. Fit a simpler "
            "model, or give --initial and --rate."
        )
    # A limit at the end of the range was cut short, so the other arm stands in for it.
    arms = np.diff(points)
    arms = np.where(np.isin(points[[0, 2]], link.ends) & (not natural), arms.max(), arms)
    values = _through(points[1] + np.array([-arms[0], 0, arms[1]]), reach)
    return link.forward(np.clip(values, *link.ends))


def _through(points: Array, reach: Array) -> Array:
    return points[1] + reach * np.where(reach < 0, points[1] - points[0], points[2] - points[1])
