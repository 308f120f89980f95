"""The headline: the share of tags lost by one time, over all the animals and within each group.

With p(i) the model's share for an animal like i, it is the sum of w(i) p(i) over the sum of w(i).
The sums run over first recaptures. An animal with no permanent mark has the Horvitz-Thompson weight
1 / P(it still has a tag), so that groups that lose more tags are not undercounted. The weights are
treated as known.
"""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from tagloss.base.arrays import Array, group_rows
from tagloss.data.columns.covariates import Variable
from tagloss.inference import complex_step as cs
from tagloss.inference.design.levels import plain
from tagloss.inference.estimate import Estimate, Labels
from tagloss.inference.interval_settings import IntervalSettings
from tagloss.inference.links import LOG, LOG_LOG, Link
from tagloss.inference.predictors import Block, Predictors, Values
from tagloss.inference.quantity import Quantity
from tagloss.inference.result import Result
from tagloss.inference.uncertainty.targets import Targets
from tagloss.models.shedding.curves.base import Curve, immediate_loss
from tagloss.models.shedding.likelihood.dependence import cuts
from tagloss.models.shedding.likelihood.outcomes import log_fates
from tagloss.models.shedding.sample import SheddingData

_SKEWED_SE = 0.3  # on the log scale, as about ten losses give
_MOST_WEIGHT = 10.0
_MOST_CLASSES = 60
_MOST_LEVELS = 40


def _share_lost(working: Array) -> Array:
    return -cs.expm1(-LOG.inverse(working))


def _log_hazard(lost: Array) -> Array:
    return LOG_LOG.forward(1 - lost)


LOST = Link("complementary log-log", _share_lost, (0.0, 1.0), _log_hazard)


@dataclass(frozen=True, eq=False)
class _Classes:
    """The strata of first recaptures, gathered into classes that share their parameters."""

    strata: Array
    class_of: Array
    animals: Array  # in each of those strata
    levels: dict[str, Array]  # each category's value in each class

    @property
    def shares(self) -> Array:
        return np.bincount(self.class_of, self.animals) / self.animals.sum()


def overall_loss(
    result: Result, curve: Curve, data: SheddingData, time: float, settings: IntervalSettings
) -> list[tuple[Estimate, Link]]:
    """Estimate the share lost by `time` for all the animals, and then at each category's levels."""
    classes, designs = _classes_of(result, curve), result.model.designs
    by_tag = not data.identical and any("tag" in design.term.names for design in designs)
    groups = _groups(classes, data.tag_names if by_tag else ())
    weights = np.stack([weight / weight.sum() for weight in groups.values()], axis=-1)
    step = {
        "start": np.zeros((1, 1)),
        "end": np.full((1, 1), time),
        "carried": np.ones((2, 1), bool),
    }
    step["cuts"] = cuts(curve, step["start"], step["end"], tags_differ=by_tag)
    blocks, slots = zip(*_blocks(result, classes, len(groups)), strict=True)
    names = [block.name for block in blocks]
    function = partial(_mean_loss, curve, dict(zip(names, slots, strict=True)), weights, step)
    predictors = Predictors(blocks, function, {"group": np.arange(len(groups))})
    quantity = Quantity(f"lost by {time}", LOST, function)
    targets = Targets(quantity, predictors, np.ones(len(groups), bool))
    if data.screened and settings.method == "auto":
        estimates = _by_wald_where_it_serves(result, targets, settings)
    else:
        estimates = result.estimate(targets, settings)
    return [
        (replace(estimate, parameter="lost", level=level, time=time), LOST)
        for estimate, level in zip(estimates, groups, strict=True)
    ]


def _by_wald_where_it_serves(
    result: Result, targets: Targets, settings: IntervalSettings
) -> list[Estimate]:
    """The share lost is often well determined though the parameters behind it are not.

    A profile would then be slow and add little, so parameters at a boundary are held there.
    """
    blocks = []
    for position, block in enumerate(targets.predictors.blocks):
        side = result.identifiability.side_of(result.model, position, block.matrix[..., 0])[:, None]
        offset = np.where(side == 0, block.offset, side * np.inf)
        blocks.append(Block(block.name, block.matrix * (side == 0)[..., None], offset))
    held = replace(targets, predictors=replace(targets.predictors, blocks=tuple(blocks)))
    estimates = result.estimate(held, replace(settings, method="wald"))
    width = np.diff(LOST.forward(np.array([[e.lower, e.upper] for e in estimates])))[:, 0]
    rough = np.flatnonzero(~((width > 0) & (width < 2 * settings.z * _SKEWED_SE)))
    if len(rough):
        for row, estimate in zip(
            rough, result.estimate(targets.take(rough), settings), strict=True
        ):
            estimates[row] = estimate
    return estimates


def _classes_of(result: Result, curve: Curve) -> _Classes:
    """Numeric covariates that make too many classes are binned by the loss that they give."""
    likelihood, designs = result.model.likelihood, result.model.designs
    animals = likelihood.counts[0].sum(axis=0) * _weights(result, curve)
    strata = np.flatnonzero(animals)
    patterns = [design.pattern_of[0, strata] for design in designs]
    categories = {
        variable.name: design.patterns[variable.name].to_numpy()[pattern]
        for design, pattern in zip(designs, patterns, strict=True)
        for variable in design.variables
        if variable.categorical and variable.codes is not None
    }
    class_of, examples = group_rows(patterns, len(strata))
    if len(examples) > _MOST_CLASSES:
        codes = [np.unique(values, return_inverse=True)[1] for values in categories.values()]
        bins = _MOST_CLASSES / len(group_rows(codes, len(strata))[1])
        linear, ages = _linear(result), likelihood.predictors.data["end"]
        hazard = curve.hazard(linear, np.full((1, len(animals)), ages.mean()))
        loss = (hazard + immediate_loss(linear))[0, 0, strata]
        rank = np.unique(loss, return_inverse=True)[1]
        place = np.floor(max(bins, 5) * rank / (rank.max() + 1))
        class_of, examples = group_rows([*codes, place], len(strata))
    levels = {name: values[examples] for name, values in categories.items()}
    return _Classes(strata, class_of, animals[strata], levels)


def composition(
    result: Result, curve: Curve, variables: Iterable[Variable]
) -> list[tuple[dict[str, object], float]]:
    """List each combination of these categories that occurs, with its share of the animals."""
    records = result.model.records
    with np.errstate(all="ignore"):
        animals = records.count * _weights(result, curve)[records.stratum]
    codes = {v: v.codes for v in variables if v.categorical and v.codes is not None}
    group, examples = group_rows(codes.values(), len(animals))
    shares = np.bincount(group, animals) / animals.sum()
    return [
        ({v.name: plain(v.values[code[row]]) for v, code in codes.items()}, float(share))
        for row, share in zip(examples, shares, strict=True)
        if share > 0
    ]


def _weights(result: Result, curve: Curve) -> Array:
    """Give the number of animals that one of each stratum stands for: none, if it is a repeat."""
    data = result.model.likelihood.predictors.data
    first = ~data["start"].any(axis=0)
    tagged = -np.expm1(log_fates(curve, _linear(result), data)[0, 3])
    weights = np.where(data["permanent"], 1, np.fmin(1 / np.abs(tagged), _MOST_WEIGHT))
    return weights * first if first.any() else weights


def _linear(result: Result) -> Values:
    predictors = result.model.likelihood.predictors
    linear = predictors.linear(result.maxima.coefficients[:1])
    return {block.name: values for block, values in zip(predictors.blocks, linear, strict=True)}


def _groups(classes: _Classes, tag_names: Sequence[str]) -> dict[Labels, Array]:
    """Give each group's weights, as (tag positions, classes)."""
    every = np.tile(classes.shares, (2, 1))
    groups: dict[Labels, Array] = {(): every}
    for position, name in enumerate(tag_names):
        groups[(("tag", name),)] = every * (np.arange(2) == position)[:, None]
    for name, values in classes.levels.items():
        if 1 < len(levels := dict.fromkeys(values)) <= _MOST_LEVELS:
            groups |= {((name, plain(level)),): every * (values == level) for level in levels}
    return groups


def _blocks(result: Result, classes: _Classes, groups: int) -> list[tuple[Block, Array]]:
    """Give each design's distinct rows as slots, and which slot each class has.

    A class's row is the mean of its animals' rows. Those differ only where numbers were binned.
    """
    blocks, totals = [], np.bincount(classes.class_of, classes.animals)
    examples = np.unique(classes.class_of, return_index=True)[1]
    share = classes.animals / totals[classes.class_of]
    for design in result.model.designs:
        patterns = design.pattern_of[:, classes.strata]
        rows = np.zeros((len(patterns), len(totals), design.size))
        for slot, pattern in zip(rows, patterns, strict=True):
            np.add.at(slot, classes.class_of, share[:, None] * design.matrix[pattern])
        offset = design.offset[patterns[:, examples]].ravel()
        matrix = rows.reshape(len(offset), design.size)
        slot_of, distinct = group_rows([*matrix.round(9).T + 0.0, offset], len(offset))
        tiled = (part[distinct, ..., None].repeat(groups, axis=-1) for part in (matrix, offset))
        blocks.append((Block(design.name, *tiled), slot_of.reshape(len(patterns), -1)))
    return blocks


def _mean_loss(
    curve: Curve, slots: Values, weights: Array, one_step: Values, values: Values, data: Values
) -> Array:
    """Give log(-log(1 - the mean share lost)). `weights` is (tag positions, classes, groups)."""
    weights = weights[:, :, data["group"]]
    size = weights[0].size
    by_class = {}
    for name, value in values.items():
        spread = value[..., slots[name], :]
        by_class[name] = spread.reshape(*spread.shape[:-2], size)
    step = {name: np.broadcast_to(column, (len(column), size)) for name, column in one_step.items()}
    fates = cs.exp(log_fates(curve, by_class, step))
    by_tag = fates[..., [2, 1], :] + fates[..., 3:, :]
    lost = (by_tag.reshape(*by_tag.shape[:-1], *weights.shape[1:]) * weights).sum(axis=(-3, -2))
    return cs.log(-cs.log1p(-cs.at_most(lost, 1.0)))[..., None, :]
