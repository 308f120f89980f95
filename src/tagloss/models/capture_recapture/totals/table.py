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
from tagloss.models.chain.moments import InfluenceTerms
from tagloss.models.chain.parts import Part
from tagloss.models.chain.releases import TINY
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
            [self.capture_in_period(part.forward(linear))[0] for part in self.parts]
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
        return np.concatenate(
            [self._per_history(part, part.forward(linear)) for part in self.parts], axis=-2
        )

    def sums(self, by_group: Array) -> Array:
        """(..., groups, columns) as (..., members, columns)."""
        return self.members[1] @ by_group

    def values(self, sums: Array) -> Array:
        member, column, over = self._indices
        return sums[..., member, column] / np.where(over < 0, 1, sums[..., member, over])

    def gradients(self, linear: Sequence[Array]) -> Array:
        """Of the rows, as (batch, rows, coefficients)."""
        size, histories = self.parts[0].predictors.size, self.groups.histories
        sums = np.zeros(
            (size, len(linear[0]), len(self.members[0]), self._counted[0].shape[-1]), complex
        )
        for part in self.parts:
            members = self.members[1][:, part.groups] * histories[part.groups]
            for columns, forward in part.stepped(linear):
                sums[columns] += members @ self._per_history(part, forward)
        return (self.values(sums).imag / cs.STEP).transpose(1, 2, 0)

    def influence(self, per_history: Array, rows: Array) -> InfluenceTerms:
        """What a history adds to each of these rows' estimates, less what an animal adds to its
        truth."""
        member, column, over = (index[rows] for index in self._indices)
        sums = self.sums(per_history * self.groups.histories[:, None])
        denominator = np.where(over < 0, 1, sums[member, over])
        weights, each = np.zeros((sums.shape[1], len(member))), np.arange(len(member))
        weights[column, each] = 1 / denominator
        weights[over, each] -= np.where(over < 0, 0, sums[member, column] / denominator**2)
        weights, belongs = np.nan_to_num(weights, posinf=0, neginf=0), self.members[1][member].T
        alive, entering = (-counted @ weights for counted in self._counted)
        return InfluenceTerms(belongs * (per_history @ weights), alive, entering, belongs)

    @cached_property
    def _indices(self) -> Array:
        return np.array(
            [(r.member, r.column, -1 if r.over is None else r.over) for r in self.rows]
        ).T

    @cached_property
    def _counted(self) -> tuple[Array, Array]:
        """The columns that an animal counts in by being alive, and by entering.

        Each is (occasions, states, columns). A period's abundance is that at its first sample.
        """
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
        return alive, entering

    def _per_history(self, part: Part, forward: ForwardPass) -> Array:
        population, (alive, entering) = forward.population, self._counted
        present = np.stack([animals.sum(axis=(-3, -2)) for animals in population.alive], axis=-2)
        table = np.tensordot(present, alive, 2) + np.tensordot(
            population.entered.sum(axis=-2), entering, 2
        )
        first_captures = population.first_captures.sum(axis=(-3, -2))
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
        """p*, as (..., groups, periods, sites): the probability of that, for an animal present."""
        population, space, by_period = forward.population, forward.space, []
        for time in range(self.times):
            samples = np.flatnonzero(self.groups.context.period == time)
            missed = present = population.alive[samples[0]]
            for sample in samples:
                missed = space.missed(
                    missed * (1 - population.matrices.detection[..., sample, :, :])
                )
            missed, present = (
                part.sum(axis=(-3, -2)) @ space.present for part in (missed, present)
            )
            by_period.append(1 - missed / (present + TINY))
        return np.stack(by_period, axis=-2) + TINY
