"""The exact second moments of sums along one animal's path, over all of its histories.

A recycled animal gives several histories, so they are not independent, and the inverse of the
information is not the estimates' variance. Animals are independent, though. Let Y be what one
animal adds to the score, and to some counts, in its whole life. The population is run forward
carrying, for each release and state, the expected number of animals m and their expected sum so
far, mu. Where they each add r,

    sum of Y Y'  +=  r (mu + m r / 2)'  +  its transpose,        mu += m r.

A row of animals holds m and then mu. It moves as a dual number does under constant rates.
"""

from typing import NamedTuple

from tagloss.base.arrays import Array
from tagloss.base.compiled import CompiledLoop, inlined
from tagloss.models.chain.recursions.arrays import Handling, Matrices, Moves, of_unit
from tagloss.models.chain.recursions.duals import add, advance, clear, sample
from tagloss.models.chain.recursions.population import move_animals


class Fates(NamedTuple):
    """Every release that could occur, and the one that follows each event, or -1 if none does."""

    unit: Array
    first_at: Array  # those of occasion j run from first_at[j] up to first_at[j + 1]
    outcome: Array  # of each marked state, with every tag read
    after_recapture: Array  # (releases, occasions, outcomes)
    after_tagging: Array  # (groups, occasions, sites x taggings)


class InfluenceTerms(NamedTuple):
    """The r of each event. The scores come first in Y, and the counts from `first_count` on."""

    release: Array  # (releases, scores): that of never being seen again
    recapture: Array  # (releases, occasions, outcomes, scores): less that one
    first_capture: Array  # (groups, occasions, sites, scores and then a count of histories)
    first_count: int
    entering: Array  # (occasions, states, counts)
    alive: Array  # the same


@CompiledLoop
def second_moments(
    handling: Handling,
    moves: Moves,
    matrices: Matrices,
    fates: Fates,
    terms: InfluenceTerms,
    scale: Array,
    untagged: Array,
    released: Array,
    scratch: Array,
    half: Array,
) -> None:
    """Fill `half`, which is (groups, row, row): column 0 has the sums of Y, and the rest with its
    transpose those of Y Y'.

    `scale` turns a group's entry weights into animals. `untagged` gets the animals that would be
    taken for new, by group and occasion, and `released` those of each release. Both start at 0.
    """
    animals, caught, missed, pooled = scratch[0], scratch[1], scratch[2], scratch[3, 0, 0]
    groups, occasions = handling.released.shape
    classes, states = animals.shape[:2]
    taggings = len(handling.after_tagging)
    for i in range(occasions):
        for group in range(groups):
            unit, new = group * handling.cohorts + min(i, handling.cohorts - 1), untagged[group, i]
            clear(animals)
            for c in range(classes):
                for s in range(states):
                    add(animals[c, s], of_unit(matrices, unit).initial[i, c, s], scale[group])
            _add_counts(half[group], animals, terms.entering[i], terms.first_count, pooled)
            move_animals(handling.taken_for_new[group], animals, new)
            _add_counts(half[group], new, terms.alive[i], terms.first_count, pooled)
            capture, at_risk = of_unit(matrices, unit).detection[i], handling.taken_for_new[group]
            sample(capture, at_risk, handling.after_miss, new, caught, missed)
            for s in range(states):
                site = handling.site[s]
                _add_term(half[group], caught, s, terms.first_capture[group, i, site], 1, pooled)
                for tagging, share in enumerate(handling.tagged[group, i]):
                    to = fates.after_tagging[group, i, site * taggings + tagging]
                    if to >= 0:
                        _let_go(caught, s, share, released[to], handling.after_tagging[tagging, s])
            if i + 1 < occasions:
                transition = of_unit(matrices, unit).transition[i]
                advance(moves, transition, missed, untagged[group, i + 1])

        for release in range(fates.first_at[i], fates.first_at[i + 1]):
            unit, waiting = fates.unit[release], released[release]
            group = unit // handling.cohorts
            for s in range(waiting.shape[1]):
                _add_term(half[group], waiting, s, terms.release[release], 1, pooled)
            for j in range(i + 1, occasions):
                clear(animals)
                advance(moves, of_unit(matrices, unit).transition[j - 1], waiting, animals)
                move_animals(handling.taken_for_new[group], animals, untagged[group, j])
                _add_counts(half[group], animals, terms.alive[j], terms.first_count, pooled)
                capture, at_risk = of_unit(matrices, unit).detection[j], handling.recognised[group]
                sample(capture, at_risk, handling.after_miss, animals, caught, missed)
                for s, outcome in enumerate(fates.outcome):
                    _add_term(
                        half[group], caught, s, terms.recapture[release, j, outcome], 1, pooled
                    )
                    to = fates.after_recapture[release, j, outcome]
                    if to >= 0:
                        share = handling.released[group, j]
                        _let_go(caught, s, share, released[to], handling.after_capture[s])
                waiting = missed


@inlined
def _add_term(half: Array, animals: Array, s: int, r: Array, first: int, pooled: Array) -> None:
    """The animals in state s each add r, which stands in the row from column `first` on."""
    number = 0.0
    for c in range(len(animals)):
        number += animals[c, s, 0]
    if number == 0:
        return
    clear(pooled)
    for c in range(len(animals)):
        add(pooled, animals[c, s], 1.0)
        add(animals[c, s, first:], r, animals[c, s, 0])
    add(pooled[first:], r, number / 2)
    for column in range(len(r)):
        if r[column] != 0:
            add(half[first + column], pooled, r[column])


@inlined
def _add_counts(half: Array, animals: Array, by_state: Array, first: int, pooled: Array) -> None:
    for s in range(len(by_state)):
        _add_term(half, animals, s, by_state[s], first, pooled)


@inlined
def _let_go(caught: Array, s: int, share: float, release: Array, state: int) -> None:
    for c in range(len(caught)):
        add(release[c, state], caught[c, s], share)
