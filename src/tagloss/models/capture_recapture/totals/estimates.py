"""The superpopulation, and the abundance, entrants and growth at each time, with their errors.

A total's error is that of the estimate against the number of animals that were really there. It is
a sum over the animals of

    Y = (what its histories add to the estimate) - (what it counts for itself) + a' (its score),

where a = H^-1 times the total's gradient. So its variance is a' J a + 2 a' C + V, with J, C and V
the variances and covariance of the score and of the rest. The variance of a Poisson population is
no part of it.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from tagloss.base.arrays import Array
from tagloss.inference.estimate import Estimate
from tagloss.inference.interval_settings import IntervalSettings
from tagloss.inference.result import Result
from tagloss.inference.uncertainty.freed import by_observed_information, inverse, just_inside
from tagloss.models.capture_recapture.totals import limits
from tagloss.models.capture_recapture.totals.bootstrap import bootstrap_limits
from tagloss.models.capture_recapture.totals.ridge import end_of_ridge
from tagloss.models.capture_recapture.totals.sandwich import WholePopulation
from tagloss.models.capture_recapture.totals.table import Total, TotalsTable

_Z = 1.96
_MARGIN = 0.5  # in the root of the deviance. The profile is already skewed that near the ridge
_FIRST = np.zeros(1, dtype=int)


@dataclass(frozen=True, eq=False)
class Totals:
    """`assumed` holds the times, from 1, whose capture rests on a constraint that we chose."""

    result: Result
    table: TotalsTable
    population: WholePopulation
    assumed: Sequence[int]

    def estimates(self, settings: IntervalSettings) -> tuple[list[Estimate], int]:
        """One for each row of the table, and the number of bootstrap refits that failed."""
        rows, failures = self.table.rows, 0
        if not self.result.converged:
            return [Estimate(row.name, level=row.level) for row in rows], failures
        withheld = np.array(list(map(self._is_withheld, rows)))
        value = np.where(withheld | self._unknown, np.nan, self.value)
        variance = self._sampling_variance + self._variance_if_unlike
        se = np.where(np.isnan(value), np.nan, np.sqrt(variance * settings.inflation))
        z = settings.z * self.result.identifiability.widening(self._gradients[0], settings.level)
        ends, methods = (
            limits.wald_limits(self.table, value, se, z),
            np.full(len(rows), "wald", object),
        )
        if settings.method in ("auto", "profile") and self._reaches_the_ridge(settings):
            followed = self._limits_on_a_ridge(value, settings)
            if followed is not None:
                ends, se, methods[:] = followed, np.ptp(followed, axis=1) / (2 * z), "profile"
        if settings.method == "bootstrap":
            drawn, failures = bootstrap_limits(
                self.result, self.table, self.population, value, settings
            )
            counted = ~self.table.by_period  # the draws do not count the animals of each period
            ends[counted], methods[counted] = drawn[counted], "bootstrap"
        ceiling = limits.with_capture_at_its_lower_limit(self.result, self.table, settings)
        raised = ceiling > ends[:, 1]
        ends[raised, 1], methods[raised] = ceiling[raised], "profile"
        numbers = np.column_stack([value, se, ends]).tolist()
        return [
            Estimate(
                row.name,
                estimate,
                error,
                lower,
                upper,
                boundary=estimate == 0,
                interval=None if math.isnan(estimate) else methods[at],
                level=row.level,
                withheld=bool(withheld[at]),
            )
            for at, (row, (estimate, error, lower, upper)) in enumerate(
                zip(rows, numbers, strict=True)
            )
        ], failures

    @property
    def _maximum(self) -> Array:
        return self.result.maxima.coefficients[0]

    def _linear(self, *points: Array) -> list[Array]:
        return self.result.model.likelihood.predictors.linear(np.array(points))

    def _values_at(self, linear: Sequence[Array]) -> Array:
        by_group = self.table.per_history(linear)[0] * self.table.groups.histories[:, None]
        return self.table.values(self.table.sums(by_group))

    @cached_property
    def _scale(self) -> Array:
        """The size against which each row is small."""
        seen = self.table.members[1] @ self.table.groups.histories
        return np.array([seen[row.member] if row.over is None else 1 for row in self.table.rows])

    @cached_property
    def value(self) -> Array:
        value = self._values_at(self._linear(self._maximum))
        return np.where(value < limits.NONE * self._scale, 0, value)

    @cached_property
    def _inside(self) -> Array:
        return just_inside(self.result.model, self.result.identifiability, self._maximum)

    @cached_property
    def _entries(self) -> slice:
        columns = zip(
            self.result.model.designs, self.result.model.likelihood.predictors.columns, strict=True
        )
        return next((entries for design, entries in columns if design.name == "entry"), slice(0))

    @cached_property
    def _other_entries(self) -> Array:
        point = self._maximum.copy()
        point[self._entries] = self.result.identifiability.generic[self._entries]
        return point

    @cached_property
    def _gradients(self) -> Array:
        """Inside; and where the maximum is flat, also at it, at a generic point and at other
        entries."""
        identifiability, points = self.result.identifiability, [self._inside]
        if identifiability.curvature.flat.size or identifiability.ridges.size:
            points += [self._maximum, identifiability.generic, self._other_entries]
        return np.nan_to_num(self.table.linearised(self._linear(*points))[1])

    @cached_property
    def _information_and_score_variance(self) -> tuple[Array, Array]:
        """H and J. A random effect's departure from 0 adds to the score as more data would."""
        information, score_variance = self.population.information_and_score_variance(self._inside)
        penalty = self.result.model.penalty
        prior = np.diag(penalty.precision) if penalty else 0
        return information + prior, score_variance + prior

    @cached_property
    def _weights(self) -> Array:
        """a, for each row."""
        return self._gradients[0] @ inverse(self._information_and_score_variance[0])

    @cached_property
    def _counted(self) -> tuple[Array, Array, Array]:
        """Which rows are counts of animals, and their C and V."""
        table, counted = self.table, ~(self.table.named("entry") | self.table.by_period)
        per_history = table.per_history(self._linear(self._inside))[0]
        moments = self.population.moments(self._inside)
        return counted, *table.variances(per_history, counted, moments)

    def _variance_with(self, weights: Array) -> Array:
        """a' J a + 2 a' C + V."""
        table, (counted, cross, of_counts) = self.table, self._counted
        variance = ((weights @ self._information_and_score_variance[1]) * weights).sum(axis=1)
        variance[counted] += 2 * (weights[counted] * cross.T).sum(axis=1) + of_counts
        if table.by_period.any():
            variance[table.by_period] += table.variance_within_periods(self._linear(self._inside))
        return variance

    @cached_property
    def _sampling_variance(self) -> Array:
        variance = self._variance_with(self._weights)
        if self._hides_states:
            information = self._information_and_score_variance[0]
            variance = by_observed_information(
                variance, self._gradients[0], information, self.result.identifiability
            )
        return np.maximum(variance, 0)

    @cached_property
    def _variance_if_unlike(self) -> Array | float:
        return sum(self._change_if_unlike(time) ** 2 for time in self.assumed)

    def _reaches_the_ridge(self, settings: IntervalSettings) -> bool:
        """Whether the confidence region comes near random emigration, which fits as none does."""
        model = self.result.model
        estimated = {design.name for design in model.designs if design.size}
        if not estimated >= {"emigration", "immigration"} or self.table.groups.context.is_robust:
            return False
        if model.penalty or self._unknown[0]:
            return False
        without = self._refit("emigration", np.array(-np.inf))[1]
        return 2 * (self.result.loglik - without) < (settings.critical_value + _MARGIN) ** 2

    def _limits_on_a_ridge(self, value: Array, settings: IntervalSettings) -> Array | None:
        """Each row goes as far as it does along the superpopulation's profile, and is still
        uncertain at a given superpopulation. The two add as variances do."""
        weights, (information, score_variance) = self._weights, self._information_and_score_variance
        covariances = weights @ score_variance @ weights[0]
        composite = covariances[0] / (weights[0] @ information @ weights[0])
        cut_off = settings.critical_value * math.sqrt(composite)
        fewest, most = (end_of_ridge(self.result, self.table, side, cut_off) for side in (-1, 1))
        if fewest is None or most is None:
            return None
        at_ends = [self._values_at(self._linear(end)) for end in (fewest, most)]
        moves = np.array([value, *at_ends]) - value
        at_a_given_size = weights - np.outer(covariances / covariances[0], weights[0])
        variance = np.maximum(self._variance_with(at_a_given_size), 0) + self._variance_if_unlike
        rest = settings.critical_value * np.sqrt(variance)
        lower, upper = value - np.hypot(moves.min(0), rest), value + np.hypot(moves.max(0), rest)
        return limits.possible(self.table, limits.known_alive(self.table), value, lower, upper)

    @property
    def _hides_states(self) -> bool:
        return any(every.releases.hidden.any() for every in self.population.every)

    @cached_property
    def _unknown(self) -> Array:
        """Whether each row changes along a direction in which the likelihood does not."""
        unknown = ~np.isfinite(self.value) | limits.unbounded(self.result, self.table)
        if len(self._gradients) == 1:
            return unknown
        identifiability, (_, at_maximum, generic, other) = (
            self.result.identifiability,
            self._gradients,
        )
        drift = np.maximum(
            np.linalg.norm(
                at_maximum * identifiability.curvature.unit @ identifiability.curvature.flat, axis=1
            ),
            np.linalg.norm(other @ self._hidden_ridges(), axis=1),
        )
        return (
            unknown
            | identifiability.on_ridge(generic)
            | (drift > 1e-3 * np.maximum(self.value, self._scale))
        )

    def _hidden_ridges(self) -> Array:
        """Where capture is 0, that occasion's entrants cannot be told from the next one's. The fit
        may stop at an end of that ridge, so it is looked for with the entries elsewhere."""
        point, entries = self._other_entries, self._entries
        information = self.result.model.likelihood.derivatives(point[None], _FIRST, observed=False)[
            1
        ][0]
        sizes, axes = np.linalg.eigh(information[entries, entries])
        return np.eye(len(point))[:, entries] @ axes[:, sizes < 1e-6]

    def _change_if_unlike(self, time: int) -> Array:
        """The standard error that each row gains if capture at `time` differs from its neighbour's
        as the other occasions' do. Totals are far from linear in it, so it is taken at the 95%
        limit."""
        occasions = self.table.space.sampling.occasions
        position = [design.name for design in self.result.model.designs].index("capture")
        logits = self._linear(self._maximum)[position]
        by_time = logits.reshape(-1, occasions).mean(axis=0)
        free = np.setdiff1d(self.table.groups.context.times, self.assumed) - 1
        spread = _Z * np.clip(by_time[free], -6, 6).std(ddof=1)
        shift = -math.sqrt(2) * spread * (np.arange(logits.shape[-1]) % occasions == time - 1)
        return (self._values_at(self._refit("capture", shift)[0]) - self.value) / _Z

    def _refit(self, parameter: str, shift: Array) -> tuple[list[Array], float]:
        """The predictors and the log-likelihood, with an offset on one parameter's predictors."""
        model = self.result.model
        blocks = tuple(
            replace(block, offset=block.offset + shift) if block.name == parameter else block
            for block in model.likelihood.predictors.blocks
        )
        predictors = replace(model.likelihood.predictors, blocks=blocks)
        objective = model.penalised(replace(model.likelihood, predictors=predictors))
        optimum = model.maximise(objective, self._inside[None], _FIRST, 1e-3)
        return predictors.linear(optimum.coefficients), float(optimum.value[0])

    def _is_withheld(self, row: Total) -> bool:
        """Whether it is for a time that was not sampled, or is set by our own constraint."""
        if row.time is None or not self.table.is_open:
            return False
        context, time = self.table.groups.context, row.time + 1
        blind = set(range(1, self.table.times + 1)).difference(
            context.period[context.caught > 0] + 1
        )
        if row.name == "growth":
            return bool({time, time + 1} & {*blind, *self.assumed})
        if row.name == "abundance":
            return time in blind or time in self.assumed
        return time in blind or any(time - assumed in (0, 1) for assumed in self.assumed)
