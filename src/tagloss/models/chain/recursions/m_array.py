"""The probabilities of the m-array: when, and with what outcome, a released animal is next seen.

With a the distribution of the state at a release at occasion i, and E the emission matrix, the
animal is next seen at j with outcome o with the probability

    q(j, o) = a G(i) D(1 - p(i + 1)) G(i + 1) ... D(1 - p(j - 1)) G(j - 1) D(p(j)) E(o),

where D makes a diagonal matrix, and never again with chi = 1 - sum of q. With one state this is the
model of Cormack (1964), Jolly (1965) and Seber (1965). With sites it is that of Arnason (1973) and
Schwarz, Schweigert and Arnason (1993), in the matrix form of Brownie, Hines, Nichols, Pollock and
Hestbeck (1993).

Every number here is a dual number, so the derivatives of each cell come with it.
"""

from tagloss.base.arrays import Array
from tagloss.base.compiled import CompiledLoop, inlined
from tagloss.models.chain.recursions.arrays import Handling, Matrices, Moves, Segments, of_unit
from tagloss.models.chain.recursions.duals import add, add_outer, advance, clear, sample

TINY = 1e-300
_LEAST_PROBABILITY = 1e-14  # chi is found by subtraction, so is noise below this


@CompiledLoop
def m_array(
    handling: Handling,
    moves: Moves,
    matrices: Matrices,
    segments: Segments,
    newly_marked: Array,
    counts: Array,
    filtered: Array,
    scratch: Array,
    cells: Array,
    score: Array,
    information: Array,
) -> None:
    """Fill `cells` with q and then chi, for each release or just for the latest.

    With any `counts`, add each release's score and expected information to its group's.
    `filtered` starts with a for the releases whose state is certain, and 0 for the others.
    """
    waiting, arrived, caught = scratch[0], scratch[1], scratch[2]
    occasions, outcomes = matrices.detection.shape[1], handling.emission.shape[1]
    for release in range(len(segments.unit)):
        unit, i = segments.unit[release], segments.occasion[release]
        group, a = unit // handling.cohorts, filtered[release]
        _, capture, transition = of_unit(matrices, unit)
        filter_release(handling, segments, release, newly_marked, a, arrived[0, 0])

        q, segment = cells[min(release, len(cells) - 1)], segments.start[release]
        clear(q)
        for j in range(i + 1, occasions):
            clear(arrived)
            advance(moves, transition[j - 1], a if j == i + 1 else waiting, arrived)
            recognised = handling.recognised[group]
            sample(capture[j], recognised, handling.after_miss, arrived, caught, waiting)
            _add_outcomes(handling.emission, caught, arrived[0, 0], q[j * outcomes :])
            while segment < segments.start[release + 1] and segments.next_seen[segment] == j:
                child = filtered[segments.child[segment]]
                add_recaptured(handling, segments.outcome[segment], caught, child)
                segment += 1

        possible, chi = q[(i + 1) * outcomes :], q[-1]
        chi[0] = 1.0
        for cell in range(len(possible) - 1):
            for d in range(len(chi)):
                chi[d] -= possible[cell, d]
        chi[0] = max(chi[0], 0.0)
        if len(counts):
            total, observed = group % len(score), counts[release, (i + 1) * outcomes :]
            _add_multinomial(observed, possible, score[total], information[total])


@inlined
def _add_multinomial(counts: Array, q: Array, score: Array, information: Array) -> None:
    """score += sum of count dq / q, and information += n sum of dq dq' / q in its lower half."""
    released = 0.0
    for count in counts:
        released += count
    for cell in range(len(q)):
        probability, dq = q[cell, 0], q[cell, 1:]
        if counts[cell] > 0 and probability > TINY:
            add(score, dq, counts[cell] / probability)
        if probability > _LEAST_PROBABILITY:
            add_outer(information, dq, released / probability)


@inlined
def _add_outcomes(emission: Array, caught: Array, pooled: Array, q: Array) -> None:
    """q += caught E. The classes look alike, so they are pooled first."""
    for s in range(emission.shape[0]):
        animals = caught[0, s]
        if len(caught) > 1:
            animals = pooled
            clear(animals)
            for c in range(len(caught)):
                add(animals, caught[c, s], 1.0)
        if animals[0] != 0:
            for outcome in range(emission.shape[1]):
                if emission[s, outcome] > 0:
                    add(q[outcome], animals, emission[s, outcome])


@inlined
def filter_release(
    handling: Handling,
    segments: Segments,
    release: int,
    newly_marked: Array,
    a: Array,
    spare: Array,
) -> None:
    """Finish a, to which a recapture has already added its weights."""
    if segments.first_event[release] >= 0:
        site, tagging = divmod(segments.first_event[release], len(handling.after_tagging))
        animals = newly_marked[
            segments.unit[release] % len(newly_marked), segments.occasion[release]
        ]
        for c in range(len(a)):
            for s in range(len(handling.site)):
                if handling.site[s] == site:
                    add(a[c, handling.after_tagging[tagging, s]], animals[c, s], 1.0)
    if segments.hidden[release]:
        _normalise(a, spare)


@inlined
def add_recaptured(handling: Handling, outcome: int, caught: Array, weights: Array) -> None:
    for c in range(len(weights)):
        for s in range(len(handling.emission)):
            if handling.emission[s, outcome] > 0:
                add(weights[c, handling.after_capture[s]], caught[c, s], 1.0)


@inlined
def _normalise(weights: Array, total: Array) -> None:
    """Divide by the total, by the quotient rule."""
    clear(total)
    for c in range(weights.shape[0]):
        for s in range(weights.shape[1]):
            add(total, weights[c, s], 1.0)
    scale = 1 / (total[0] + TINY)
    for c in range(weights.shape[0]):
        for s in range(weights.shape[1]):
            weight = weights[c, s]
            add(weight[1:], total[1:], -weight[0] * scale)
            for d in range(len(weight)):
                weight[d] *= scale
