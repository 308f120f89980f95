"""Which numbers of animals a model reports, and their values at given coefficients.

A group's total is its number of histories, times the total expected for each history. With one
group, the superpopulation is n / (1 - P0), the estimator of Horvitz and Thompson.

A closed period of the robust design measures its own abundance, n / p* (Huggins 1989), which does
not rest on the survival and entries of the other periods.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from tagloss.base.arrays import Array, group_rows, run_starts
from tagloss.inference import complex_step as cs
from tagloss.inference.design.levels import plain
from tagloss.inference.estimate import Labels
from tagloss.models.capture_recapture.specification.groups import Groups
from tagloss.models.chain.cells import ForwardPass
from tagloss.models.chain.moments import Counted, Moments
from tagloss.models.chain.parts import Part
from tagloss.models.chain.recursions.m_array import TINY
from tagloss.models.chain.states import StateSpace

SUPERPOPULATION, RECYCLED = 0, 1  # the first columns of the table
ALL_SITES = 0


@dataclass(frozen=True)
class Total:
    """A `column` of the table, summed over the groups of a `member`, and perhaps `over` another."""

    name: str
    level: Labels
    member: int
    column: int
    over: int | None = None
    time: int | None = None  # from 0
    site: int = ALL_SITES  # otherwise from 1


@dataclass(frozen=True, eq=False)
class TotalsTable:
    """Its columns are the superpopulation and the recycled histories; then those present at each
    time, in all and at each site; and then the same for the entrants."""

    groups: Groups
    parts: Sequence[Part]
    categories: Sequence[str]  # those that get totals of their own

    @cached_property
    def space(self) -> StateSpace:
        return self.parts[0].chain.space

    @cached_property
    def recycling(self) -> bool:
        return any(part.sampling.recycles.any() for part in self.parts)

    @property
    def is_open(self) -> bool:
        return not self.groups.context.closed

    @cached_property
    def times(self) -> int:
        return int(self.groups.context.period[-1]) + 1

    @cached_property
    def members(self) -> tuple[list[Labels], Array]:
        """All the animals, and then each category: its labels, and which groups it holds."""
        variables, size = (
            list(map(self.groups.variable, self.categories)),
            self.groups.sampling.groups,
        )
        kind, examples = group_rows([np.asarray(v.codes) for v in variables], size)
        examples = examples if len(examples) > 1 else examples[:0]
        labels = [
            tuple((v.name, plain(v.values[np.asarray(v.codes)[g]])) for v in variables)
            for g in examples
        ]
        return [(), *labels], np.vstack([np.ones(size), kind == np.arange(len(examples))[:, None]])

    @cached_property
    def rows(self) -> list[Total]:
        levels, sites = self.members[0], self.groups.context.sites
        rows = [
            Total("superpopulation", level, member, SUPERPOPULATION)
            for member, level in enumerate(levels)
        ]
        if self.recycling:
            rows.append(Total("recycled", (), 0, RECYCLED))
        places = [(level, member, ALL_SITES) for member, level in enumerate(levels)]
        places += [((("site", name),), 0, site) for site, name in enumerate(sites, 1)]
        for name in ("abundance", "entrants", "entry") if self.is_open else ("abundance",):
            for level, member, site in places:
                if name != "entry" or member or len(levels) == 1:
                    over = SUPERPOPULATION if name == "entry" else None
                    rows += [
                        Total(
                            name,
                            (*level, ("time", j + 1)),
                            member,
                            self.column(name, j, site),
                            over,
                            j,
                            site,
                        )
                        for j in range(self.times)
                    ]
        return rows + [
            Total(
                "growth",
                (("time", j + 1),),
                0,
                self.column("abundance", j + 1),
                self.column("abundance", j),
                j,
            )
            for j in range(self.times - 1 if self.is_open else 0)
        ]

    def column(self, name: str, time: int, site: int = ALL_SITES) -> int:
        places = 1 + len(self.groups.context.sites)
        return 2 + ((name != "abundance") * places + site) * self.times + time

    def named(self, *names: str) -> Array:
        return np.array([row.name in names for row in self.rows])

    @cached_property
    def by_period(self) -> Array:
        """Whether each row is measured within the closed periods."""
        return self.named("abundance", "growth") & self.groups.context.is_robust

    def variance_within_periods(self, linear: Sequence[Array]) -> Array:
        """The binomial variance n (1 - p*) / p*^2 of those rows, at a known p*."""
        capture = np.concatenate(
            [self.capture_in_period(next(part.forward(linear)))[0].real for part in self.parts]
        )
        size = self.caught_in_period / capture
        sums, variances = (
            self.sums(self.as_abundance(part)) for part in (size, size * (1 - capture) / capture)
        )
        member, column, over = self._indices[:, self.by_period]
        column, over = (
            column - self.column("abundance", 0),
            np.maximum(over - self.column("abundance", 0), -1),
        )
        ratio = sums[member, column] / sums[member, over]
        of_ratio = (variances[member, column] + ratio**2 * variances[member, over]) / sums[
            member, over
        ] ** 2
        return np.where(over < 0, variances[member, column], of_ratio)

    def per_history(self, linear: Sequence[Array]) -> Array:
        """(batch, groups, columns)."""
        by_part = [
            [self._per_history(part, forward)[0].real for forward in part.forward(linear)]
            for part in self.parts
        ]
        return np.concatenate(by_part, axis=-2)

    def sums(self, by_group: Array) -> Array:
        """(..., groups, columns) as (..., members, columns)."""
        return self.members[1] @ by_group

    def values(self, sums: Array) -> Array:
        member, column, over = self._indices
        return sums[..., member, column] / np.where(over < 0, 1, sums[..., member, over])

    def linearised(self, linear: Sequence[Array]) -> tuple[Array, Array]:
        """The rows' values, and their gradients as (batch, rows, coefficients)."""
        shape = (len(linear[0]), len(self.members[0]), self.counted.alive.shape[-1])
        sums, derivatives = np.zeros(shape), np.zeros((self.parts[0].predictors.size, *shape))
        for part in self.parts:
            members = self.members[1][:, part.groups] * self.groups.histories[part.groups]
            for point, forward in enumerate(part.with_derivatives(linear)):
                table = self._per_history(part, forward)
                sums[point] += members @ table[0].real
                by_group = table[1:].imag.swapaxes(0, 1)[:, :, None] * members.T[:, None, :, None]
                derivatives[:, point] += part.directions.total(by_group)
        gradients = self.values(cs.join(sums, derivatives)).imag / cs.STEP
        return self.values(sums), gradients.transpose(1, 2, 0)

    def variances(
        self, per_history: Array, rows: Array, moments: Sequence[Moments]
    ) -> tuple[Array, Array]:
        """Of what the histories add to each of these rows' estimates, less what the animals add to
        its truth: the covariance with the score, as (coefficients, rows), and the variance."""
        member, column, over = (index[rows] for index in self._indices)
        sums = self.sums(per_history * self.groups.histories[:, None])
        denominator = np.where(over < 0, 1, sums[member, over])
        weights, each = np.zeros((sums.shape[1], len(member))), np.arange(len(member))
        weights[column, each] = 1 / denominator
        weights[over, each] -= np.where(over < 0, 0, sums[member, column] / denominator**2)
        weights = np.nan_to_num(weights, posinf=0, neginf=0)
        cross, variance = np.zeros((self.parts[0].predictors.size, len(each))), np.zeros(len(each))
        for part, of_part in zip(self.parts, moments, strict=True):
            belongs = self.members[1][member, part.groups].T[:, None]
            of_history = (per_history[part.groups] @ weights)[:, None] * belongs
            of_counts = np.concatenate([of_history, -weights * belongs], axis=1)
            cross += part.directions.total(of_part.cross @ of_counts)
            variance += ((of_part.counts @ of_counts) * of_counts).sum(axis=(0, 1))
        return cross, variance

    @cached_property
    def _indices(self) -> Array:
        return np.array(
            [(r.member, r.column, -1 if r.over is None else r.over) for r in self.rows]
        ).T

    @cached_property
    def counted(self) -> Counted:
        """The columns that an animal counts in. A period is counted at its first sample."""
        space, context = self.space, self.groups.context
        shape = (
            space.sampling.occasions,
            space.shape[1],
            self.column("entrants", 0, 1 + len(context.sites)),
        )
        alive, entering = np.zeros(shape), np.zeros(shape)
        entering[..., SUPERPOPULATION] = 1
        places = np.column_stack([space.present.sum(axis=1), space.present]).T[
            : 1 + len(context.sites)
        ]
        for time in range(self.times):
            samples = np.flatnonzero(context.period == time)
            for site, states in enumerate(places):
                alive[samples[0], :, self.column("abundance", time, site)] = states
                entering[samples, :, self.column("entrants", time, site)] = states
        return Counted(alive, entering)

    def _per_history(self, part: Part, forward: ForwardPass) -> Array:
        """(steps, groups, columns), with the complex steps of `_as_steps`."""
        population, cohorts = forward.population, self.space.sampling.cohorts
        alive, entered, first_captures = (
            _as_steps(by_state.sum(axis=2), forward.width)
            for by_state in (population.alive, forward.entered, population.newly_marked)
        )
        alive, first_captures = (
            by_unit.reshape(len(by_unit), -1, cohorts, *by_unit.shape[2:]).sum(axis=2)
            for by_unit in (alive, first_captures)
        )
        table = np.tensordot(alive, self.counted.alive, 2)
        table += np.tensordot(entered, self.counted.entering, 2)
        first_captures = first_captures.sum(axis=-2)
        table[..., RECYCLED] = first_captures @ ~self.space.unmarked
        table /= first_captures.sum(axis=-1, keepdims=True)
        if self.groups.context.is_robust:
            by_site = self.caught_in_period[part.groups] / self.capture_in_period(forward)
            table[..., 2 : self.column("entrants", 0)] = (
                self.as_abundance(by_site) / self.groups.histories[part.groups, None]
            )
        return table

    def as_abundance(self, by_site: Array) -> Array:
        """(..., groups, times, sites) as the table's columns of abundance."""
        columns = np.concatenate([by_site.sum(axis=-1, keepdims=True), by_site], axis=-1)
        columns = columns[..., : 1 + len(self.groups.context.sites)].swapaxes(-1, -2)
        return columns.reshape(*columns.shape[:-2], -1)

    @cached_property
    def caught_in_period(self) -> Array:
        """n, as (groups, periods, sites): the animals caught at least once."""
        animals, seen, sampling = (
            self.groups.animals,
            self.groups.animals.encounters,
            self.groups.sampling,
        )
        live = np.flatnonzero(~seen.dead)
        live = live[run_starts(seen.animal[live], self.groups.context.period[seen.occasion[live]])]
        caught = np.zeros((sampling.groups, self.times, sampling.sites))
        place = (
            animals.group[seen.animal[live]],
            self.groups.context.period[seen.occasion[live]],
            seen.site[live],
        )
        np.add.at(caught, place, seen.count[live])
        return caught

    def capture_in_period(self, forward: ForwardPass) -> Array:
        """p*, as (steps, groups, periods, sites): its probability, for an animal present."""
        space, by_period = forward.chain.space, []
        for time in range(self.times):
            samples = np.flatnonzero(self.groups.context.period == time)
            missed = present = _as_steps(forward.population.alive[:, samples[0]], forward.width)
            for sample in samples:
                capture = _as_steps(forward.matrices.detection[:, sample], forward.width)
                missed = space.moved(missed * (1 - capture), space.after_miss)
            by_group = (forward.width, space.sampling.groups, -1, space.shape[1])
            missed, present = (
                animals.reshape(by_group).sum(axis=2) @ space.present
                for animals in (missed, present)
            )
            by_period.append(1 - missed / (present + TINY))
        return np.stack(by_period, axis=-2) + TINY


def _as_steps(duals: Array, width: int) -> Array:
    """Dual numbers as complex steps along a first axis, where step 0 is no step at all."""
    steps = np.zeros((width, *duals.shape[:-1]), complex)
    steps.real = duals[..., 0]
    steps.imag[1 : duals.shape[-1]] = cs.STEP * np.moveaxis(duals[..., 1:], -1, 0)
    return steps
