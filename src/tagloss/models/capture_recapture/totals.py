"""The superpopulation, and the abundance and entrants at each occasion.

A group's total is its number of histories, times the total expected per history. Its error is that
of the estimate against the number of animals that were really there, which is a sum along each
animal's path: what its histories add, what its cells do to the coefficients, less what it counts
for itself. `Paths` gives that sum's variance, a sandwich. The variance of a Poisson population is
no part of it.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from tagloss.base.arrays import Array, group_rows
from tagloss.inference import complex_step as cs
from tagloss.inference.design.levels import plain
from tagloss.inference.estimate import Estimate, Labels
from tagloss.inference.optimise.search import pull_in
from tagloss.inference.predictors import Values
from tagloss.inference.result import Result
from tagloss.inference.uncertainty.bootstrap import in_batches, percentiles, refit
from tagloss.inference.uncertainty.intervals import MOST_FAILED
from tagloss.inference.uncertainty.settings import IntervalSettings
from tagloss.models.capture_recapture.cells import Cells
from tagloss.models.capture_recapture.likelihood import StepsLikelihood
from tagloss.models.capture_recapture.limits import NONE, log_limits, lowest_capture
from tagloss.models.capture_recapture.paths import Rewards, Run
from tagloss.models.capture_recapture.population import course
from tagloss.models.capture_recapture.sandwich import fitted_paths, information, inverse

_NEAR_THE_BOUNDARY = 6.0  # from the typical value, on a link scale
_SKEWED = 0.5  # past this error over the estimate, a log scale is absurd for a number that may be 0


@dataclass(frozen=True)
class _Row:
    name: str
    level: Labels
    group: int  # a row of `members`
    column: int  # of the table by group


@dataclass(frozen=True, eq=False)
class Totals:
    """`groups` names the categories that get totals of their own."""

    result: Result
    likelihood: StepsLikelihood
    cells: Cells
    groups: Sequence[str]
    failures: list[int]  # of a bootstrap, once one is run

    def estimates(self, settings: IntervalSettings) -> list[Estimate]:
        if not self.result.converged:
            return [Estimate(row.name, level=row.level) for row in self._rows]
        value, variance = self._moments
        se = np.sqrt(variance * settings.inflation)
        method = "bootstrap" if settings.method == "bootstrap" else "wald"
        if method == "bootstrap":
            limits = self._bootstrap(value, settings)
        else:
            rows = zip(self._rows, value, se, strict=True)
            limits = np.array([self._limits(row, at, error, settings.z) for row, at, error in rows])
        ceiling = self._ceiling(settings)
        methods = np.where(raised := ceiling > limits[:, 1], "profile", method).tolist()
        limits[raised, 1] = ceiling[raised]
        return [
            Estimate(
                row.name,
                estimate,
                error,
                lower,
                upper,
                boundary=estimate == 0,
                interval=None if math.isnan(estimate) else method,
                level=row.level,
            )
            for row, method, (estimate, error, lower, upper) in zip(
                self._rows, methods, np.column_stack([value, se, limits]).tolist(), strict=True
            )
        ]

    @cached_property
    def _members(self) -> tuple[list[Labels], Array]:
        """All the animals, and then each category: its labels, and which groups it holds."""
        known = self.cells.variables
        variables = [known.get((name, True)) or known[name, False] for name in self.groups]
        size = self.cells.study.shape[0]
        kind, examples = group_rows([np.asarray(v.codes) for v in variables], size)
        examples = examples[: len(examples) * (len(examples) > 1)]
        labels = [
            tuple((v.name, plain(v.values[np.asarray(v.codes)[g]])) for v in variables)
            for g in examples
        ]
        return [(), *labels], np.vstack([np.ones(size), kind == np.arange(len(examples))[:, None]])

    @cached_property
    def _rows(self) -> list[_Row]:
        levels, occasions = self._members[0], self.cells.study.shape[2]
        by_time = {"entry": 2 + occasions, "abundance": 2, "entrants": 2 + occasions}
        rows = [_Row("superpopulation", level, group, 0) for group, level in enumerate(levels)]
        if self.likelihood.study.recycling:
            rows.append(_Row("recycled", (), 0, 1))
        for name in ("abundance", "entrants", "entry") if self._is_open else ("abundance",):
            rows += [
                _Row(name, (*level, ("time", j + 1)), group, by_time[name] + j)
                for group, level in enumerate(levels)
                for j in range(occasions)
                if name != "entry" or group or len(levels) == 1
            ]
        return rows

    def _per_history(self, values: Values) -> Array:
        """(..., groups, columns): animals, recycled ones, those alive and those entering."""
        study = self.likelihood.study
        own = course(study, values, follow_tagged=True)
        histories = own.first_captures.sum(axis=-1, keepdims=True)
        seen = course(study, values, follow_tagged=False).first_captures.sum(axis=-1, keepdims=True)
        alive, entered = np.broadcast_arrays(own.alive, own.entered)
        return (
            np.concatenate([np.ones_like(histories), histories - seen, alive, entered], -1)
            / histories
        )

    def _totals(self, per_history: Array, histories: Array) -> Array:
        table = self._members[1] @ (per_history * histories[..., None])
        groups, columns = np.array([(row.group, row.column) for row in self._rows]).T
        shares = np.array([row.name == "entry" for row in self._rows])
        return table[..., groups, columns] / np.where(shares, table[..., groups, 0], 1)

    def _real(self, run: Run) -> Array:
        """The same totals, for the animals of a run. Recycled ones are not followed."""
        size = run.entered.sum(axis=-1, keepdims=True)
        table = np.concatenate([size, np.full(size.shape, np.nan), run.alive, run.entered], axis=-1)
        return self._totals(table, np.ones(table.shape[:-1]))

    @cached_property
    def _moments(self) -> tuple[Array, Array]:
        """A parameter at a boundary is left free for the variance, as the truth may lie inside."""
        result, histories = self.result, self.cells.histories
        identifiability, peak = result.identifiability, result.maxima.coefficients[0]
        size, entries = len(peak), self.likelihood.columns(["entry"])
        other_entries = peak.copy()
        other_entries[entries] = identifiability.generic[entries]
        inside = pull_in(result.model, peak[None], _NEAR_THE_BOUNDARY)[0]
        points = np.array([peak, inside, identifiability.generic, other_entries])
        per_history = self._per_history(self.likelihood.in_directions(points, slice(0, size)))
        totals = self._totals(per_history, histories)
        slopes = (totals.imag[:size] / cs.STEP).transpose(1, 2, 0)
        paths, expected, scores = fitted_paths(self.likelihood, histories, inside)
        rewards = self._own_rewards(per_history[0, 1].real, scores.shape[:2])
        cell = rewards.cell + scores @ (inverse(information(expected, scores)) @ slopes[1].T)
        variance = np.diag(paths.covariance(expected, replace(rewards, cell=cell)))
        seen = self._members[1] @ histories
        scale = np.array([1 if row.name == "entry" else seen[row.group] for row in self._rows])
        value = np.where(totals[0, 0].real < NONE * scale, 0, totals[0, 0].real)
        drift = np.maximum(
            np.linalg.norm(slopes[0] * identifiability.unit @ identifiability.flat, axis=1),
            np.linalg.norm(slopes[3] @ self._hidden_ridges(other_entries), axis=1),
        )
        unknown = identifiability.on_ridge(slopes[2]) | (drift > 1e-3 * np.maximum(value, scale))
        return np.where(unknown, np.nan, value), np.where(unknown, np.nan, variance)

    def _hidden_ridges(self, point: Array) -> Array:
        """Where capture is 0, that occasion's entrants cannot be told from the next one's. The fit
        may stop at an end of that ridge, so it is looked for with the entries elsewhere."""
        if not self.result.identifiability.flat.size:
            return np.zeros((len(point), 0))
        own = self.likelihood.columns(["entry"])
        found = self.likelihood.derivatives(point[None], np.zeros(1, int), observed=False)[1][0]
        sizes, axes = np.linalg.eigh(found[own, own])
        return np.eye(len(point))[:, own] @ axes[:, sizes < 1e-6]

    def _own_rewards(self, per_history: Array, shape: tuple[int, ...]) -> Rewards:
        """What a history adds to each estimate, less what an animal adds to the truth."""
        groups, _, occasions = self.cells.study.shape
        cell = np.zeros((*shape, len(self._rows)))
        truth = np.zeros((groups, 2 + 2 * occasions, len(self._rows)))
        for number, row in enumerate(self._rows):
            if row.name != "entry":
                member = self._members[1][row.group]
                cell[-occasions:, -groups:, number] = member * per_history[:, row.column]
                truth[:, row.column, number] = -member
        return Rewards(cell, truth[:, 2 : 2 + occasions], truth[:, 2 + occasions :])

    def _limits(self, row: _Row, value: float, se: float, z: float) -> tuple[float, float]:
        known = self._known_alive(row)
        shifts = not self.likelihood.study.recycling and (
            row.name == "superpopulation" or not self._is_open
        )
        ceiling = 1 if row.name == "entry" else math.inf
        lower, upper = map(float, log_limits(value, se, known * shifts, z))
        if row.name not in ("superpopulation", "abundance") and se >= _SKEWED * value:
            lower, upper = value - z * se, value + z * se
        return max(lower, min(known, value)), min(max(upper, known), ceiling)

    def _ceiling(self, settings: IntervalSettings) -> Array:
        """The totals if each capture that is estimated at 1 were at its lower limit."""
        lowest = lowest_capture(self.result, self.likelihood, settings)
        if (lowest == 1).all():
            return np.zeros(len(self._rows))
        if not self._is_open:  # any one occasion bounds the whole population
            best = np.where(lowest < 1, lowest, -1).max(axis=1, keepdims=True)
            lowest = np.broadcast_to(np.abs(best), lowest.shape)
        linear = self.likelihood.predictors.linear(self.result.maxima.coefficients[:1])
        table, occasions = self._per_history(self.likelihood.named(linear))[0], lowest.shape[1]
        table[:, 2:] /= np.tile(np.maximum(lowest, 1e-300), 2)
        table[:, 0] = table[:, 2 + occasions :].sum(axis=1)
        counted = [row.name not in ("entry", "recycled") for row in self._rows]
        return np.where(counted, self._totals(table, self.cells.histories), 0)

    def _known_alive(self, row: _Row) -> float:
        member = self._members[1][row.group]
        if row.name == "abundance":
            return float(member @ self._alive[:, row.column - 2])
        if row.name == "superpopulation" and self.likelihood.study.recycling:
            return float((member @ self._alive).max())
        return float(member @ self.cells.histories) * (row.name == "superpopulation")

    @cached_property
    def _alive(self) -> Array:
        """(groups, occasions): the fewest animals that the histories allow."""
        animals, (groups, _, occasions) = self.cells.animals, self.cells.study.shape
        first, last, time = animals.first[:, None], animals.last[:, None], np.arange(occasions)
        if not (self._is_open or self.likelihood.study.recycling):
            first, last = 0 * first, np.where(animals.removed[:, None], last, occasions)
        alive = np.zeros((groups, occasions))
        np.add.at(alive, animals.group, ((first <= time) & (time <= last)) * animals.count[:, None])
        return alive

    @property
    def _is_open(self) -> bool:
        return any(design.name == "entry" for design in self.result.model.designs)

    def _bootstrap(self, value: Array, settings: IntervalSettings) -> Array:
        """Whole populations are drawn from the fit, and each estimate is held against its truth.

        The limits are percentiles. Reflected ones cover far too seldom with survival near 1.
        """
        result, histories = self.result, self.cells.histories
        paths, expected, _ = fitted_paths(self.likelihood, histories, result.maxima.coefficients[0])
        size = expected.entered.sum(axis=1)
        relative = np.array([row.name in ("superpopulation", "abundance") for row in self._rows])
        followed = np.array([row.name not in ("recycled", "entry") for row in self._rows])

        def work(numbers: Array, random: np.random.Generator) -> Array:
            sizes = np.floor(size + random.random((len(numbers), len(size)))).astype(np.int64)
            run = paths.run(sizes, random.multinomial)
            optimum = refit(result.model, result.maxima, paths.likelihood.with_counts(run.counts))
            values = self.likelihood.named(self.likelihood.predictors.linear(optimum.coefficients))
            seen = run.counts[:, -run.alive.shape[-1] :, -len(size) :].sum(axis=1)
            found, truth = (
                self._totals(self._per_history(values), seen),
                np.where(followed, self._real(run), value),
            )
            return np.where(relative, value * found / truth, value + found - truth)[
                optimum.converged
            ]

        draws = np.concatenate(
            in_batches(work, settings.replicates, paths.likelihood.counts.size, settings)
        )
        self.failures.append(settings.replicates - len(draws))
        if self.failures[-1] > MOST_FAILED * settings.replicates:
            return np.full((len(value), 2), np.nan)
        stretched = (
            value[:, None]
            + (percentiles(draws, settings.level) - value[:, None]) * settings.inflation**0.5
        )
        return np.maximum(
            stretched, np.fmin(value, list(map(self._known_alive, self._rows)))[:, None]
        )
