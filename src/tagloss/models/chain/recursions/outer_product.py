"""The sum over the segments of their scores' outer products (Berndt, Hall, Hall and Hausman 1974).

It estimates the information well enough to steer by, and needs only the cells that hold an animal.
The steps are those of `forward_backward.forward`, in dual numbers.
"""

from tagloss.base.arrays import Array
from tagloss.base.compiled import CompiledLoop, inlined
from tagloss.models.chain.recursions.arrays import Handling, Matrices, Moves, Segments, of_unit
from tagloss.models.chain.recursions.duals import (
    add,
    add_outer,
    add_product,
    advance,
    clear,
    sample,
)
from tagloss.models.chain.recursions.m_array import TINY, add_recaptured, filter_release


@CompiledLoop
def outer_product(
    handling: Handling,
    moves: Moves,
    matrices: Matrices,
    segments: Segments,
    newly_marked: Array,
    recaptured: Array,
    never: Array,
    filtered: Array,
    seen_again: Array,
    scratch: Array,
    score: Array,
    information: Array,
) -> None:
    """Add to each group's score, and to the lower half of its information."""
    waiting, arrived, caught, q = scratch[0], scratch[1], scratch[2], scratch[3, 0, 0]
    for unit in range(len(seen_again)):
        _find_seen_again(handling, moves, matrices, unit, arrived, seen_again[unit])
    for release in range(len(segments.unit)):
        unit, j, a = segments.unit[release], segments.occasion[release], filtered[release]
        group, (_, capture, transition) = unit // handling.cohorts, of_unit(matrices, unit)
        of_group = score[group % len(score)], information[group % len(score)]
        filter_release(handling, segments, release, newly_marked, a, q)

        if never[release] > 0:
            clear(q)
            for c in range(a.shape[0]):
                for s in range(a.shape[1]):
                    if a[c, s, 0] != 0:
                        add_product(q, a[c, s], seen_again[unit, j, c, s])
            q[0] -= 1  # this is minus chi, which has the same score
            _add_cell(never[release], q, *of_group)

        for segment in range(segments.start[release], segments.start[release + 1]):
            while j < segments.next_seen[segment]:
                clear(arrived)
                advance(moves, transition[j], a, arrived)
                recognised = handling.recognised[group]
                sample(capture[j + 1], recognised, handling.after_miss, arrived, caught, waiting)
                a, j = waiting, j + 1
            outcome, child = segments.outcome[segment], segments.child[segment]
            if child >= 0:
                add_recaptured(handling, outcome, caught, filtered[child])
            clear(q)
            for s in range(a.shape[1]):
                if handling.emission[s, outcome] > 0:
                    for c in range(a.shape[0]):
                        add(q, caught[c, s], handling.emission[s, outcome])
            _add_cell(recaptured[segment], q, *of_group)


@inlined
def _add_cell(count: float, q: Array, score: Array, information: Array) -> None:
    if count > 0 and q[0] ** 2 > TINY:
        add(score, q[1:], count / q[0])
        add_outer(information, q[1:], count / q[0] ** 2)


@inlined
def _find_seen_again(
    handling: Handling, moves: Moves, matrices: Matrices, unit: int, on_arrival: Array, xi: Array
) -> None:
    """xi, as in `forward_backward.py`."""
    _, capture, transition = of_unit(matrices, unit)
    recognised = handling.recognised[unit // handling.cohorts]
    for j in range(len(xi) - 1, 0, -1):
        clear(on_arrival)
        for c in range(xi.shape[1]):
            for s in range(xi.shape[2]):
                later, p, total = (
                    xi[j, c, handling.after_miss[s]],
                    capture[j, c, s],
                    on_arrival[c, s],
                )
                add(total, later, 1 - p[0] * recognised[s])
                if recognised[s]:
                    total[0] += p[0] * handling.shown[s]
                    add(total[1:], p[1:], handling.shown[s] - later[0])
        advance(Moves(moves.target, moves.source), transition[j - 1], on_arrival, xi[j - 1])
