"""The animals, gathered into the groups that a model's covariates tell apart."""

import hashlib
from collections.abc import Collection, Mapping
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from tagloss.base.arrays import Array, group_rows
from tagloss.data.columns.covariates import Variable
from tagloss.data.histories.records import HistoryRows
from tagloss.data.histories.symbols import (
    BOTH,
    FIRST,
    NEITHER,
    NOT_SAMPLED,
    READ_OF,
    SECOND,
    UNREAD,
    UNSEEN,
)
from tagloss.inference.design.uses import Use
from tagloss.models.capture_recapture.specification.context import Context
from tagloss.models.chain.sampling import ALL_READ, WITH_MARK, Outcome, Sampling

NO_YES = np.array(["no", "yes"], object)


@dataclass(frozen=True, eq=False)
class Animals:
    """The distinct histories of each group. A dead recovery stands at the occasion after it."""

    states: Array  # (histories, occasions), negative where not encountered
    sites: Array
    found_dead: Array  # whether the last encounter is a dead recovery
    removed: Array  # whether it is a loss on capture
    marked: Array  # whether a permanent mark was put on at first capture
    count: Array
    group: Array
    row: Array  # one in the file

    @cached_property
    def first(self) -> Array:
        return (self.states >= 0).argmax(axis=1)

    @cached_property
    def last(self) -> Array:
        return self.states.shape[1] - 1 - (self.states[:, ::-1] >= 0).argmax(axis=1)

    @cached_property
    def encounters(self) -> "Encounters":
        animal, occasion = np.nonzero(self.states >= 0)
        last = occasion == self.last[animal]
        return Encounters(
            animal=animal,
            occasion=occasion,
            tags=self.states[animal, occasion].astype(int),
            site=np.maximum(self.sites[animal, occasion], 0).astype(int),
            first=occasion == self.first[animal],
            last=last,
            dead=last & self.found_dead[animal],
            removed=last & self.removed[animal],
            count=self.count[animal],
        )


@dataclass(frozen=True, eq=False)
class Encounters:
    """One cell for each encounter of each distinct history, in order."""

    animal: Array
    occasion: Array
    tags: Array
    site: Array
    first: Array
    last: Array
    dead: Array
    removed: Array
    count: Array


@dataclass(frozen=True, eq=False)
class Groups:
    context: Context
    animals: Animals
    sampling: Sampling
    variables: Mapping[Use, Variable]  # the animals' covariates, with each group's code

    @cached_property
    def histories(self) -> Array:
        """The number in each group."""
        return np.bincount(self.animals.group, self.animals.count)

    def variable(self, name: str) -> Variable:
        return self.variables.get((name, True)) or self.variables[name, False]

    @property
    def fingerprint(self) -> str:
        animals, sampling = self.animals, self.sampling
        keys = [*animals.states.T, *animals.sites.T, animals.removed, animals.found_dead]
        keys += [animals.marked, sampling.permanent[animals.group]]
        alike, example = group_rows(keys, len(animals.count))
        kind = (sampling.first_captures, sampling.retagging, sampling.identical)
        digest = hashlib.sha256(f"abundance {kind} {sampling.sampled.any(axis=0)}".encode())
        for values in (*(key[example] for key in keys), np.bincount(alike, animals.count)):
            digest.update(values.astype(float).tobytes())
        return digest.hexdigest()


def gather(
    context: Context,
    rows: HistoryRows,
    columns: Mapping[Use, Variable],
    built_in: Collection[str],
    *,
    with_tags: bool,
    by_cohort: bool,
) -> Groups:
    """`columns` has a code for each row, and `built_in` names the other variables that are used."""
    applied = context.records._marks_applied
    by_row = dict(columns)
    for name, variable in _row_variables(rows, rows.permanent & (not applied), built_in).items():
        by_row |= {(name, False): variable, (name, True): replace(variable, categorical=True)}
    missing = rows.states == NOT_SAMPLED
    keys = [
        np.asarray(variable.codes)
        for variable in {id(v.codes): v for v in by_row.values()}.values()
    ]
    if missing.any():
        keys.append(group_rows(missing.T, len(missing))[0][rows.history])
    marked = rows.permanent & applied
    alike, example = group_rows(
        [*keys, 4 * rows.history + 2 * marked + rows.removed], len(rows.count)
    )
    group, of_group = group_rows([key[example] for key in keys], len(example))
    states, sites, found_dead = _encounter_arrays(
        context, rows, rows.history[example], with_tags=with_tags
    )
    animals = Animals(
        states=states,
        sites=sites,
        found_dead=found_dead,
        removed=rows.removed[example],
        marked=marked[example],
        count=np.bincount(alike, rows.count),
        group=group,
        row=rows.number[example],
    )
    examples = example[of_group]
    variables = {use: replace(v, codes=np.asarray(v.codes)[examples]) for use, v in by_row.items()}
    sampled = np.zeros((len(examples), states.shape[1]), dtype=bool)
    sampled[:, : context.samples] = ~missing[rows.history[examples]] & context.sampled
    sampling = _sampling(
        context, animals, variables, sampled, with_tags=with_tags, by_cohort=by_cohort
    )
    return Groups(context, animals, sampling, variables)


def _row_variables(
    rows: HistoryRows, permanent: Array, used: Collection[str]
) -> dict[str, Variable]:
    variables = {"permanent": Variable("permanent", NO_YES, permanent.view(np.int8), True)}
    if "young" in used and rows.young is not None:
        variables["young"] = Variable("young", NO_YES, rows.young.astype(np.int8), True)
    if "age" in used and rows.age is not None:
        variables["age"] = Variable("age", *np.unique(rows.age, return_inverse=True), False)
    return variables


def _encounter_arrays(
    context: Context, rows: HistoryRows, history: Array, *, with_tags: bool
) -> tuple[Array, Array, Array]:
    states = rows.states[history]
    sites = (
        rows.sites[history] if context.sites and rows.sites is not None else np.zeros_like(states)
    )
    found_dead = np.zeros(len(history), dtype=bool)
    if context.seeks_dead_afterwards:
        states, sites = (
            np.pad(part, ((0, 0), (0, 1)), constant_values=UNSEEN) for part in (states, sites)
        )
    if rows.died is not None and rows.dead_state is not None:
        died = rows.died[history]
        found_dead = died >= 0
        next_period = np.searchsorted(
            context.period, context.period[died[found_dead]], side="right"
        )
        states[found_dead, next_period] = rows.dead_state[history][found_dead]
    return states if with_tags else np.where(states < 0, states, FIRST), sites, found_dead


def _sampling(
    context: Context,
    animals: Animals,
    variables: Mapping[Use, Variable],
    sampled: Array,
    *,
    with_tags: bool,
    by_cohort: bool,
) -> Sampling:
    """The shares of each way of tagging, and of losses on capture, are taken as they were in each
    category and at each occasion."""
    records, seen, occasions = context.records, animals.encounters, animals.states.shape[1]
    categories = [
        np.asarray(v.codes) for v in variables.values() if v.categorical and v.name != "age"
    ]
    kind = group_rows(categories, len(sampled))[0]
    of_encounter, first = kind[animals.group[seen.animal]], seen.first

    taggings, way = np.unique(seen.tags[first] + WITH_MARK * animals.marked, return_inverse=True)
    new = np.zeros((kind.max() + 1, occasions, len(taggings) + 1))
    way = np.where(seen.removed[first], len(taggings), way)
    np.add.at(new, (of_encounter[first], seen.occasion[first], way), seen.count[first])
    new = np.where(new.any(axis=2, keepdims=True), new, new.sum(axis=1, keepdims=True))

    again, live = np.zeros((kind.max() + 1, occasions, 2)), ~first & ~seen.dead
    np.add.at(
        again, (of_encounter[live], seen.occasion[live], 1 * seen.removed[live]), seen.count[live]
    )
    again[..., 0] += ~again.any(axis=2)

    intervals = list(records._intervals)
    if context.seeks_dead_afterwards:
        intervals.append(next(filter(None, reversed(intervals)), 1.0))
    return Sampling(
        intervals=np.array([*intervals, 1.0]),
        cohorts=occasions if by_cohort else 1,
        outcomes=_outcomes(context, seen, with_tags=with_tags),
        sites=len(context.sites) or 1,
        identical=records._identical,
        retagging=records._retagging,
        first_captures=not context.survival_only,
        taggings=tuple(taggings.tolist()),
        permanent=np.asarray(variables["permanent", True].codes) > 0,
        recycles=np.zeros(len(sampled), dtype=bool),
        sampled=sampled,
        tagged=(new / new.sum(axis=2, keepdims=True))[kind, :, :-1],
        released=(again[..., 0] / again.sum(axis=2))[kind],
    )


def _outcomes(context: Context, seen: Encounters, *, with_tags: bool) -> tuple[Outcome, ...]:
    """Tags are taken to go unread at random, among live animals and among dead ones."""
    states = [BOTH, FIRST] if with_tags else [FIRST]
    if with_tags and not context.records._identical:
        states.append(SECOND)
    if with_tags and True in context.marks:
        states.append(NEITHER)

    def shown(among: Array) -> list[tuple[int, float]]:
        counts = np.bincount(READ_OF[seen.tags[among]], seen.count[among], ALL_READ + 1)
        shares = counts / counts.sum() if counts.any() else np.eye(ALL_READ + 1)[ALL_READ]
        unread = [
            tags for tags in range(UNREAD, len(READ_OF) + NOT_SAMPLED) if shares[READ_OF[tags]]
        ]
        return [(tags, float(shares[READ_OF[tags]])) for tags in (*states, *unread)]

    alive = shown(~seen.first & ~seen.dead)
    outcomes = [
        Outcome(tags, site, False, share)
        for site in range(len(context.sites) or 1)
        for tags, share in alive
    ]
    if context.has_deaths:
        outcomes += [Outcome(tags, 0, True, share) for tags, share in shown(seen.dead)]
    return tuple(outcomes)
