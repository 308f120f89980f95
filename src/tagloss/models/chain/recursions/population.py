"""The expected course of a population: the Jolly-Seber model with tag loss and recycled animals.

With x the expected animals in each state and b the entrants,

    x(j + 1) = [x(j) (1 - p(j)) + x(j) p(j) H(j)] G(j) + b(j + 1),

where H(j) tags the animals that are taken for new, and releases those that are not lost on capture.
The first captures are x(j) p(j) in the states that are taken for new. In the superpopulation model
of Schwarz and Arnason (1996), and in that of Malcolm-White, McMahon and Cowen (2020) for tag loss,
only animals that were never tagged are. With survival S, their number is then

    U(j + 1) = S (1 - p) U(j) + b(j + 1).

The correction for recycling also takes for new an animal that has lost its last tag, which is all
that `StateSpace.taken_for_new` has to change. That adds to U(j + 1) the R(j) animals that survive
interval j and lose their last tag in it. Each keeps its class, its site and its trap response.
Animals taken for new are kept in the newest cohort, so have the rates of the most recently tagged.
"""

from typing import NamedTuple

from tagloss.base.arrays import Array
from tagloss.base.compiled import CompiledLoop, inlined
from tagloss.models.chain.recursions.arrays import Handling, Matrices, Moves, of_unit
from tagloss.models.chain.recursions.duals import add, advance, clear, sample
from tagloss.models.chain.recursions.forward_backward import advance_back


class Population(NamedTuple):
    """In the unit of the entry weights, as (units, occasions, classes, states)."""

    alive: Array  # x
    caught: Array  # x p
    handled: Array  # the square bracket
    newly_marked: Array  # those caught and taken for new
    first_captures: Array  # the same, as (groups, occasions, sites)


@CompiledLoop
def run_population(
    handling: Handling, moves: Moves, matrices: Matrices, population: Population
) -> None:
    """Every number is a dual number, and `population` starts at 0."""
    groups, occasions = handling.released.shape
    for group in range(groups):
        oldest, new = group * handling.cohorts, handling.taken_for_new[group]
        for j in range(occasions):
            newest = oldest + min(j, handling.cohorts - 1)
            _add_animals(population.alive[newest, j], of_unit(matrices, newest).initial[j])
            for unit in range(oldest, newest + 1):
                x, caught = population.alive[unit, j], population.caught[unit, j]
                handled, at_risk = population.handled[unit, j], handling.catchable[group]
                _, capture, transition = of_unit(matrices, unit)
                if unit < newest:
                    move_animals(new, x, population.alive[newest, j])
                sample(capture[j], at_risk, handling.after_miss, x, caught, handled)
                for c in range(caught.shape[0]):
                    for s in range(caught.shape[1]):
                        if caught[c, s, 0] != 0:
                            _release(handling, group, j, s, caught[c, s], handled[c])
                            if new[s]:
                                at_site = population.first_captures[group, j, handling.site[s]]
                                add(at_site, caught[c, s], 1.0)
                                add(population.newly_marked[unit, j, c, s], caught[c, s], 1.0)
                if j + 1 < occasions:
                    advance(moves, transition[j], handled, population.alive[unit, j + 1])


@inlined
def _release(handling: Handling, group: int, j: int, s: int, caught: Array, handled: Array) -> None:
    """handled += caught H(j), for the animals caught in state s."""
    if handling.taken_for_new[group, s]:
        for tagging, share in enumerate(handling.tagged[group, j]):
            add(handled[handling.after_tagging[tagging, s]], caught, share)
    else:
        add(handled[handling.after_capture[s]], caught, handling.released[group, j])


@inlined
def _add_animals(total: Array, animals: Array) -> None:
    for c in range(total.shape[0]):
        for s in range(total.shape[1]):
            add(total[c, s], animals[c, s], 1.0)


@inlined
def move_animals(states: Array, source: Array, target: Array) -> None:
    """Those in the chosen `states`."""
    for c in range(source.shape[0]):
        for s in range(source.shape[1]):
            if states[s] and source[c, s, 0] != 0:
                add(target[c, s], source[c, s], 1.0)
                clear(source[c, s])


@CompiledLoop
def run_population_back(
    handling: Handling,
    moves: Moves,
    matrices: Matrices,
    population: Population,
    d: Population,
    d_matrices: Matrices,
) -> None:
    """From `d.newly_marked` and `d.first_captures`, add to `d_matrices`.

    The numbers are plain ones, and named as in `forward_backward.py`. The rest of `d` starts at 0.
    """
    groups, occasions = handling.released.shape
    for group in range(groups):
        oldest, new = group * handling.cohorts, handling.taken_for_new[group]
        for j in range(occasions - 1, -1, -1):
            newest = oldest + min(j, handling.cohorts - 1)
            for unit in range(newest, oldest - 1, -1):
                d_x, d_handled = d.alive[unit, j], d.handled[unit, j]
                _, capture, transition = of_unit(matrices, unit)
                d_initial, d_capture, d_transition = of_unit(d_matrices, unit)
                if j + 1 < occasions:
                    handled, d_next = population.handled[unit, j], d.alive[unit, j + 1]
                    advance_back(moves, transition[j], handled, d_next, d_transition[j], d_handled)
                for c in range(d_x.shape[0]):
                    for s in range(d_x.shape[1]):
                        d_caught = _release_back(handling, group, j, s, d_handled[c])
                        if new[s]:
                            d_caught += d.first_captures[group, j, handling.site[s]]
                            d_caught += d.newly_marked[unit, j, c, s]
                        d_missed = d_handled[c, handling.after_miss[s]]
                        gain = (d_caught - d_missed) * handling.catchable[group, s]
                        d_capture[j, c, s] += population.alive[unit, j, c, s] * gain
                        d_x[c, s] = d_missed + capture[j, c, s] * gain
                        if unit == newest:
                            d_initial[j, c, s] += d_x[c, s]
                        elif new[s]:
                            d_x[c, s] = d.alive[newest, j, c, s]


@inlined
def _release_back(handling: Handling, group: int, j: int, s: int, d_handled: Array) -> float:
    if not handling.taken_for_new[group, s]:
        return handling.released[group, j] * d_handled[handling.after_capture[s]]
    total = 0.0
    for tagging, share in enumerate(handling.tagged[group, j]):
        total += share * d_handled[handling.after_tagging[tagging, s]]
    return total
