"""The probabilities of the m-array: when, and in what state, a released animal is next caught.

With G the transition and p the capture probabilities, row s of

    M(i, j) = G(i) D(1 - p(i + 1)) G(i + 1) ... D(1 - p(j - 1)) G(j - 1) D(p(j))

is for an animal released in state s at occasion i and next caught at j, where D makes a diagonal
matrix. With one state this is the model of Cormack (1964), Jolly (1965) and Seber (1965). With
sites it is that of Arnason (1973) and Schwarz, Schweigert and Arnason (1993), in the matrix form of
Brownie, Hines, Nichols, Pollock and Hestbeck (1993).
"""

from dataclasses import dataclass

import numpy as np

from tagloss.base.arrays import Array
from tagloss.models.chain.matrices import Matrices
from tagloss.models.chain.states import StateSpace
from tagloss.models.chain.sums import transposed


@dataclass(frozen=True, eq=False)
class MArray:
    """`caught` is M in the marked states: (..., units, i, classes, state at i, j, state at j)."""

    space: StateSpace
    capture: Array
    transition: Array
    caught: Array
    waiting: list[Array]  # for each interval, the animals not yet recaptured as it starts

    @classmethod
    def forward(cls, space: StateSpace, matrices: Matrices) -> "MArray":
        sampling, classes, size = space.sampling, space.shape[0], space.marked
        capture = matrices.detection[..., :size] * _recognised(space)
        transition = matrices.transition[..., :size, :size]
        leading = np.broadcast_shapes(capture.shape[:-3], transition.shape[:-3])
        occasions, dtype = sampling.occasions, np.result_type(capture, transition)
        caught = np.zeros((*leading, occasions, classes, size, occasions, size), dtype)
        released = np.broadcast_to(np.eye(size), (*leading, 1, classes, size, size))
        waiting = [released]
        for j in range(1, occasions):
            arrived = _advance(waiting[-1], transition[..., j - 1, :, :])
            seen = arrived * capture[..., j, None, :, None, :]
            caught[..., :j, :, :, j, :] = seen
            waiting.append(np.concatenate([space.missed(arrived - seen), released], axis=-4))
        return cls(space, capture, transition, caught, waiting)

    def backward(self, d_caught: Array, adjoint: Matrices) -> None:
        """Add to `adjoint` what follows from `d_caught`, the derivatives in `caught`."""
        size, recognised = self.space.marked, _recognised(self.space)[:, 0]
        d_waiting = np.zeros(self.waiting[-1].shape)
        for j in reversed(range(1, len(self.waiting))):
            waiting, transition = self.waiting[j - 1], self.transition[..., j - 1, :, :]
            d_missed = self.space.missed(d_waiting[..., :j, :, :, :], backward=True)
            d_seen = d_caught[..., :j, :, :, j, :] - d_missed
            d_capture = np.einsum("...icst,...icst->...ct", _advance(waiting, transition), d_seen)
            adjoint.detection[..., j, :, :size] += d_capture * recognised
            d_arrived = d_missed + d_seen * self.capture[..., j, None, :, None, :]
            d_transition = transposed(_as_rows(waiting)) @ _as_rows(d_arrived)
            adjoint.transition[..., j - 1, :size, :size] += d_transition
            d_waiting = _advance(d_arrived, transposed(transition))


def _recognised(space: StateSpace) -> Array:
    """(units, 1, 1, marked states)."""
    return space.recognised.repeat(space.sampling.cohorts, axis=0)[:, None, None, : space.marked]


def _as_rows(animals: Array) -> Array:
    return animals.reshape(*animals.shape[:-4], -1, animals.shape[-1])


def _advance(animals: Array, transition: Array) -> Array:
    """One product for each unit is far quicker than one for each release and class."""
    return (_as_rows(animals) @ transition).reshape(animals.shape)
