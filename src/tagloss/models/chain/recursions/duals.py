"""Steps of the chain for dual numbers: rows that hold a value, and then its derivatives.

A row may stop short of another, and is then 0 from there on. Animals are (classes, states, row).
"""

from tagloss.base.arrays import Array
from tagloss.base.compiled import inlined
from tagloss.models.chain.recursions.arrays import Moves


@inlined
def add(total: Array, x: Array, weight: float) -> None:
    """total += weight x."""
    for d in range(min(len(total), len(x))):
        total[d] += weight * x[d]


@inlined
def add_product(total: Array, x: Array, y: Array) -> None:
    """total += x y, by the product rule."""
    add(total, x, y[0])
    add(total[1:], y[1:], x[0])


@inlined
def add_outer(total: Array, x: Array, weight: float) -> None:
    """total += weight x x', in its lower half."""
    for d in range(len(x)):
        for e in range(d + 1):
            total[d, e] += weight * x[d] * x[e]


@inlined
def clear(array: Array) -> None:
    flat = array.flat
    for position in range(array.size):
        flat[position] = 0.0


@inlined
def advance(moves: Moves, transition: Array, animals: Array, arrived: Array) -> None:
    """arrived += animals G."""
    for c in range(len(animals)):
        for move in range(len(moves.source)):
            leaving = animals[c, moves.source[move]]
            if leaving[0] != 0:
                add_product(arrived[c, moves.target[move]], leaving, transition[move])


@inlined
def sample(
    capture: Array, at_risk: Array, after_miss: Array, animals: Array, caught: Array, missed: Array
) -> None:
    """caught = animals p in the states `at_risk`, and missed = the rest, in their next state."""
    clear(caught)
    clear(missed)
    for c in range(animals.shape[0]):
        for s in range(animals.shape[1]):
            if animals[c, s, 0] != 0:
                if at_risk[s]:
                    add_product(caught[c, s], animals[c, s], capture[c, s])
                here, taken, left = animals[c, s], caught[c, s], missed[c, after_miss[s]]
                for d in range(len(left)):
                    left[d] += here[d] - taken[d]
