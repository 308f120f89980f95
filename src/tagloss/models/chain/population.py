"""The expected course of a population: the Jolly-Seber model with tag loss and recycled animals.

With x the expected animals in each state, b the entrants, p capture and G the transition,

    x(j + 1) = [x(j) (1 - p(j)) + x(j) p(j) R(j)] G(j) + b(j + 1),

where R(j) tags the animals that are taken for new, and releases those that are not lost on capture.
The first captures are x(j) p(j) in the states that are taken for new. In the superpopulation model
of Schwarz and Arnason (1996), and in that of Malcolm-White, McMahon and Cowen (2020) for tag loss,
only animals that were never tagged are. With survival S, their number is then

    U(j + 1) = S (1 - p) U(j) + b(j + 1).

The correction for recycling also takes for new an animal that has lost its last tag. It keeps its
class, its site and its trap response.
"""

from dataclasses import dataclass

import numpy as np

from tagloss.base.arrays import Array
from tagloss.models.chain.matrices import Matrices
from tagloss.models.chain.states import StateSpace
from tagloss.models.chain.sums import product, transposed


@dataclass(frozen=True, eq=False)
class Population:
    """The numbers are in the unit of the entry weights. Animals taken for new are kept in the
    newest cohort, so that they have the rates of the most recently tagged."""

    space: StateSpace
    matrices: Matrices  # with their units as (groups, cohorts)
    alive: list[Array]  # x at each occasion, as (..., groups, cohorts, classes, states)
    entered: Array  # (..., groups, occasions, classes, states)
    first_captures: Array  # the same

    @classmethod
    def forward(cls, space: StateSpace, matrices: Matrices) -> "Population":
        sampling = space.sampling
        initial, capture, transition = matrices = by_cohort(space, matrices)
        leading = np.broadcast_shapes(*(part.shape[:-3] for part in matrices))
        animals = np.zeros((*leading, *space.shape), np.result_type(*matrices))
        entered, first_captures = np.zeros(
            (2, *leading[:-1], sampling.occasions, *space.shape), animals.dtype
        )
        alive = []
        for j in range(sampling.occasions):
            cohort = sampling.cohort_of(j)
            animals = to_newest_cohort(space, animals, cohort)
            entered[..., j, :, :] = initial[..., cohort, j, :, :]
            animals[..., cohort, :, :] += initial[..., cohort, j, :, :]
            alive.append(animals)
            caught = animals * capture[..., j, :, :]
            first_captures[..., j, :, :] = caught[..., cohort, :, :]
            handled = space.missed(animals - caught) + product(caught, space.release[:, None, j])
            animals = handled @ transition[..., j, :, :]
        first_captures *= space.taken_for_new[:, None, None]
        return cls(space, matrices, alive, entered, first_captures)

    def backward(self, d_first_captures: Array, adjoint: Matrices) -> None:
        """Add to `adjoint` what follows from the derivatives in the first captures."""
        space, (_, capture, transition) = self.space, self.matrices
        sampling, new = space.sampling, space.taken_for_new[:, None, None]
        d_initial, d_capture, d_transition = (
            part.reshape(*part.shape[:-4], sampling.groups, sampling.cohorts, *part.shape[-3:])
            for part in adjoint
        )
        d_first_captures = d_first_captures * new
        d_animals = np.zeros(self.alive[0].shape)
        for j in reversed(range(sampling.occasions)):
            cohort, animals, release = (
                sampling.cohort_of(j),
                self.alive[j],
                space.release[:, None, j],
            )
            caught = animals * capture[..., j, :, :]
            handled = space.missed(animals - caught) + product(caught, release)
            d_transition[..., j, :, :] += transposed(handled) @ d_animals
            d_handled = d_animals @ transposed(transition[..., j, :, :])
            d_missed = space.missed(d_handled, backward=True)
            d_caught = product(d_handled, transposed(release)) - d_missed
            d_caught[..., cohort, :, :] += d_first_captures[..., j, :, :]
            d_capture[..., j, :, :] += animals * d_caught * _catchable(space)
            d_animals = d_missed + d_caught * capture[..., j, :, :]
            d_initial[..., cohort, j, :, :] += d_animals[..., cohort, :, :]
            if sampling.cohorts > 1:
                d_animals = np.where(new, d_animals[..., [cohort], :, :], d_animals)


def by_cohort(space: StateSpace, matrices: Matrices) -> Matrices:
    """The matrices as (..., groups, cohorts, occasions, ...), with a capture of 0 for the animals
    that are neither recognised nor taken for new."""
    sampling = space.sampling

    def split(part: Array) -> Array:
        full = np.broadcast_to(part, (*part.shape[:-4], sampling.units, *part.shape[-3:]))
        return full.reshape(*part.shape[:-4], sampling.groups, sampling.cohorts, *part.shape[-3:])

    initial, capture, transition = map(split, matrices)
    return Matrices(initial, capture * _catchable(space)[:, :, None], transition)


def to_newest_cohort(space: StateSpace, animals: Array, cohort: int) -> Array:
    """Move those taken for new, in (..., groups, cohorts, classes, states)."""
    if cohort == 0:
        return animals
    new = animals * space.taken_for_new[:, None, None]
    animals = animals - new
    animals[..., cohort, :, :] += new.sum(axis=-3)
    return animals


def _catchable(space: StateSpace) -> Array:
    return (space.recognised | space.taken_for_new)[:, None, None]
