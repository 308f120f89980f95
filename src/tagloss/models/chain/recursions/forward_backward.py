"""The q and chi of `m_array.py` for just the cells that hold an animal, and the gradient of log L.

Most cells hold none, so a release is followed only to the last occasion at which one of its animals
is next seen. With a the distribution of its state, its chi is 1 - a xi(i), where the probability of
being seen again from each state is

    xi(j - 1) = G(j - 1) [p(j) + (1 - p(j)) xi(j)].

Here p is 0 in a state that is not `recognised`, and a miss may change the state (`after_miss`).

The backward pass takes the same steps in reverse. A name that starts with d_ is the derivative of
log L in that quantity, so the gradient costs the same however many coefficients there are.
"""

from typing import NamedTuple

from tagloss.base.arrays import Array
from tagloss.base.compiled import CompiledLoop, inlined
from tagloss.models.chain.recursions.arrays import Handling, Matrices, Moves, Segments, of_unit
from tagloss.models.chain.recursions.duals import clear
from tagloss.models.chain.recursions.m_array import TINY


class Pass(NamedTuple):
    """What the forward pass finds, or else the derivatives in each of those."""

    q: Array  # (segments,)
    chi: Array  # (releases,)
    filtered: Array  # a, as (releases, classes, marked states)
    seen_again: Array  # xi, as (units, occasions, classes, marked states)
    # Working space for one release, as (occasions, classes, marked states).
    arrived: Array  # not yet seen again, as the sample starts
    waiting: Array  # the same, once it is over


@CompiledLoop
def forward(
    handling: Handling,
    moves: Moves,
    matrices: Matrices,
    segments: Segments,
    newly_marked: Array,
    values: Pass,
    totals: Array,
) -> None:
    """`values.filtered` starts as in `m_array`. `totals` gets what each was divided by."""
    classes, states = values.filtered.shape[1:]
    for unit in range(len(values.seen_again)):
        _find_seen_again(
            handling, moves, matrices, unit, values.arrived[0], values.seen_again[unit]
        )
    for release in range(len(segments.unit)):
        unit, i, a = segments.unit[release], segments.occasion[release], values.filtered[release]
        if segments.first_event[release] >= 0:
            site, tagging = divmod(segments.first_event[release], len(handling.after_tagging))
            animals = newly_marked[unit % len(newly_marked), i]
            for c in range(classes):
                for s in range(len(handling.site)):
                    if handling.site[s] == site:
                        a[c, handling.after_tagging[tagging, s]] += animals[c, s]
        if segments.hidden[release]:
            totals[release] = _normalise(a)
        values.chi[release] = max(1 - _dot(a, values.seen_again[unit, i]), 0.0)

        _follow_release(handling, moves, matrices, segments, release, values)
        capture = of_unit(matrices, unit).detection
        recognised = handling.recognised[unit // handling.cohorts]
        for segment in range(segments.start[release], segments.start[release + 1]):
            j, child = segments.next_seen[segment], segments.child[segment]
            for s in range(states):
                emission = handling.emission[s, segments.outcome[segment]]
                if emission > 0 and recognised[s]:
                    for c in range(classes):
                        caught = values.arrived[j, c, s] * capture[j, c, s]
                        values.q[segment] += caught * emission
                        if child >= 0:
                            values.filtered[child, c, handling.after_capture[s]] += caught


@CompiledLoop
def backward(
    handling: Handling,
    moves: Moves,
    matrices: Matrices,
    segments: Segments,
    values: Pass,
    totals: Array,
    d: Pass,
    d_matrices: Matrices,
    d_newly_marked: Array,
) -> None:
    """From `d.q` and `d.chi`, add to the last two arguments. The rest of `d` starts at 0."""
    occasions, classes, states = values.arrived.shape
    d_caught = d.arrived  # until each step back turns it into that
    for release in range(len(segments.unit) - 1, -1, -1):
        unit, i, a = segments.unit[release], segments.occasion[release], values.filtered[release]
        last = _follow_release(handling, moves, matrices, segments, release, values)
        clear(d_caught[i : last + 1])
        for segment in range(segments.start[release], segments.start[release + 1]):
            j, child = segments.next_seen[segment], segments.child[segment]
            for s in range(states):
                emission = handling.emission[s, segments.outcome[segment]]
                if emission > 0:
                    for c in range(classes):
                        d_caught[j, c, s] += d.q[segment] * emission
                        if child >= 0:
                            d_caught[j, c, s] += d.filtered[child, c, handling.after_capture[s]]
        _walk_back(handling, moves, matrices, unit, i, last, values, d, d_matrices)

        d_a = d.filtered[release]
        for c in range(classes):
            for s in range(states):
                d_a[c, s] = d.waiting[i, c, s] - d.chi[release] * values.seen_again[unit, i, c, s]
                d.seen_again[unit, i, c, s] -= d.chi[release] * a[c, s]
        if segments.hidden[release]:
            _normalise_back(a, totals[release], d_a)
        if segments.first_event[release] >= 0:
            site, tagging = divmod(segments.first_event[release], len(handling.after_tagging))
            d_animals = d_newly_marked[unit % len(d_newly_marked), i]
            for c in range(classes):
                for s in range(len(handling.site)):
                    if handling.site[s] == site:
                        d_animals[c, s] += d_a[c, handling.after_tagging[tagging, s]]

    # xi is the expected captures of an animal let go in each state, so its derivatives are those
    # of the captures among `d.seen_again` such animals.
    for unit in range(len(values.seen_again)):
        for j in range(occasions):
            for c in range(classes):
                for s in range(states):
                    values.waiting[j, c, s] = d.seen_again[unit, j, c, s]
                    d_caught[j, c, s] = handling.shown[s]
        _walk(handling, moves, matrices, unit, 0, occasions - 1, values)
        _walk_back(handling, moves, matrices, unit, 0, occasions - 1, values, d, d_matrices)


@inlined
def advance_back(
    moves: Moves,
    transition: Array,
    before: Array,
    d_after: Array,
    d_transition: Array,
    d_before: Array,
) -> None:
    """For after = before G: add to `d_transition`, and set `d_before`."""
    clear(d_before)
    for c in range(len(before)):
        for move in range(len(moves.source)):
            source, target = moves.source[move], moves.target[move]
            d_transition[move] += before[c, source] * d_after[c, target]
            d_before[c, source] += transition[move] * d_after[c, target]


@inlined
def _find_seen_again(
    handling: Handling, moves: Moves, matrices: Matrices, unit: int, on_arrival: Array, xi: Array
) -> None:
    _, capture, transition = of_unit(matrices, unit)
    recognised = handling.recognised[unit // handling.cohorts]
    for j in range(len(xi) - 1, 0, -1):
        for c in range(xi.shape[1]):
            for s in range(xi.shape[2]):
                p = capture[j, c, s] * recognised[s]
                on_arrival[c, s] = (
                    p * handling.shown[s] + (1 - p) * xi[j, c, handling.after_miss[s]]
                )
            for move in range(len(moves.source)):
                source, target = moves.source[move], moves.target[move]
                xi[j - 1, c, source] += transition[j - 1, move] * on_arrival[c, target]


@inlined
def _follow_release(
    handling: Handling,
    moves: Moves,
    matrices: Matrices,
    segments: Segments,
    release: int,
    values: Pass,
) -> int:
    """Walk as far as its last segment goes, and return that occasion."""
    i, stop = segments.occasion[release], segments.start[release + 1]
    last = segments.next_seen[stop - 1] if stop > segments.start[release] else i
    clear(values.waiting[i : last + 1])
    for c in range(values.filtered.shape[1]):
        for s in range(values.filtered.shape[2]):
            values.waiting[i, c, s] = values.filtered[release, c, s]
    _walk(handling, moves, matrices, segments.unit[release], i, last, values)
    return last


@inlined
def _walk(
    handling: Handling, moves: Moves, matrices: Matrices, unit: int, i: int, last: int, values: Pass
) -> None:
    """arrived(j) = waiting(j - 1) G(j - 1), and waiting(j) += arrived(j) (1 - p(j))."""
    _, capture, transition = of_unit(matrices, unit)
    recognised, arrived = handling.recognised[unit // handling.cohorts], values.arrived
    clear(arrived[i + 1 : last + 1])
    for j in range(i + 1, last + 1):
        for c in range(arrived.shape[1]):
            for move in range(len(moves.source)):
                source, target = moves.source[move], moves.target[move]
                arrived[j, c, target] += values.waiting[j - 1, c, source] * transition[j - 1, move]
            for s in range(arrived.shape[2]):
                missed = arrived[j, c, s] * (1 - capture[j, c, s] * recognised[s])
                values.waiting[j, c, handling.after_miss[s]] += missed


@inlined
def _walk_back(
    handling: Handling,
    moves: Moves,
    matrices: Matrices,
    unit: int,
    i: int,
    last: int,
    values: Pass,
    d: Pass,
    d_matrices: Matrices,
) -> None:
    """`d.arrived` starts as the derivatives in the animals caught."""
    _, capture, transition = of_unit(matrices, unit)
    _, d_capture, d_transition = of_unit(d_matrices, unit)
    recognised = handling.recognised[unit // handling.cohorts]
    clear(d.waiting[last])
    for j in range(last, i, -1):
        for c in range(d.arrived.shape[1]):
            for s in range(d.arrived.shape[2]):
                d_missed = d.waiting[j, c, handling.after_miss[s]]
                gain = (d.arrived[j, c, s] - d_missed) * recognised[s]
                d_capture[j, c, s] += values.arrived[j, c, s] * gain
                d.arrived[j, c, s] = d_missed + capture[j, c, s] * gain
        before, d_before = values.waiting[j - 1], d.waiting[j - 1]
        advance_back(moves, transition[j - 1], before, d.arrived[j], d_transition[j - 1], d_before)


@inlined
def _dot(x: Array, y: Array) -> float:
    total = 0.0
    for c in range(x.shape[0]):
        for s in range(x.shape[1]):
            total += x[c, s] * y[c, s]
    return total


@inlined
def _normalise(weights: Array) -> float:
    total = TINY
    for weight in weights.flat:
        total += weight
    for c in range(weights.shape[0]):
        for s in range(weights.shape[1]):
            weights[c, s] /= total
    return total


@inlined
def _normalise_back(a: Array, total: float, d_a: Array) -> None:
    """Turn the derivatives in a into those in the weights that it was made from."""
    mean = _dot(a, d_a)
    for c in range(a.shape[0]):
        for s in range(a.shape[1]):
            d_a[c, s] = (d_a[c, s] - mean) / total
