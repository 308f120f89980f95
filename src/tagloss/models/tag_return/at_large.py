"""The probability A that a released animal is alive in each area at the start of each year.

Arrays are (..., areas, releases, ages), where age is whole years since release. Derivatives have
the coefficients as their second axis. Movement is (..., from, to, releases, ages).
"""

from dataclasses import dataclass

import numpy as np

from tagloss.base.arrays import Array

_TINY = 1e-300


class OneArea:
    """log A(j) = log S(i) + ... + log S(j - 1). It is linear, so derivatives are the same sum."""

    def __init__(self, log_survival: Array) -> None:
        self.log_alive = sum_before(log_survival)

    def derivatives(self, d_survival: Array, _d_movement: Array) -> Array:
        return sum_before(d_survival)

    def backward(
        self, weights: Array, _d_log_alive: Array, _d_survival: Array, _d_movement: Array
    ) -> tuple[list[Array], Array]:
        """See `SeveralAreas.backward`."""
        return [sum_after(weights)], np.zeros(())


@dataclass(frozen=True, eq=False)
class _Step:
    """One year's movement. `origins` is the share of each area's arrivals that left each area."""

    arrived: Array  # (batch, to, releases)
    origins: Array  # (batch, from, to, releases)


class SeveralAreas:
    """Animals move at the start of every year, the first included, and then survive where they are:

        A(j, b) = sum over a of A(j - 1, a) x S(j - 1, a) x psi(j, a, b)

    with A x S in the year before release taken as 1 in the area of release and 0 elsewhere.
    """

    def __init__(self, log_survival: Array, log_movement: Array, home: Array) -> None:
        survival, movement = np.exp(log_survival), np.exp(log_movement)
        leaving = (np.arange(survival.shape[1])[:, None] == home)[None] * 1.0
        self.steps = []
        for age in range(survival.shape[-1]):
            flows = leaving[:, :, None] * movement[..., age]
            arrived = np.maximum(flows.sum(axis=1), _TINY)
            self.steps.append(_Step(arrived, flows / arrived[:, None]))
            leaving = arrived * survival[..., age]
        self.log_alive = np.log(np.stack([step.arrived for step in self.steps], axis=-1))

    def derivatives(self, d_survival: Array, d_movement: Array) -> Array:
        """The derivative of a log of a sum is the mean of those of its terms' logs."""
        origins = np.stack([step.origins for step in self.steps], axis=-1)
        d_log_alive = np.einsum("bftra,bkftra->bktra", origins, d_movement)
        for age in range(1, len(self.steps)):
            d_leaving = d_log_alive[..., age - 1] + d_survival[..., age - 1]
            d_log_alive[..., age] += np.einsum(
                "bftr,bkfr->bktr", self.steps[age].origins, d_leaving
            )
        return d_log_alive

    def backward(
        self, weights: Array, d_log_alive: Array, d_survival: Array, d_movement: Array
    ) -> tuple[list[Array], Array]:
        """Split the second derivative of the sum of `weights` x `log_alive` in two.

        Returns:
            The weights that fall on the logs of survival and movement, and what the sums over
            areas add: the covariance of the derivatives among the routes into an area.
        """
        on_survival, on_movement = np.zeros(weights.shape), np.zeros(d_movement[:, 0].shape)
        covariance = np.zeros(())
        for age in reversed(range(len(self.steps))):
            arriving = weights[..., age] + on_survival[..., age]
            flows = on_movement[..., age] = self.steps[age].origins * arriving[:, None]
            routes = d_movement[..., age] - d_log_alive[:, :, None, ..., age]
            if age:
                routes += (d_log_alive[..., age - 1] + d_survival[..., age - 1])[:, :, :, None]
                on_survival[..., age - 1] = flows.sum(axis=2)
            covariance = covariance + weighted_square(routes, flows)
        return [on_survival, on_movement], covariance


def weighted_square(derivatives: Array, weights: Array) -> Array:
    """The sum of weight x d d' over all but the first two axes, as (batch, size, size)."""
    flat = derivatives.reshape(*derivatives.shape[:2], -1)
    return (flat * weights.reshape(len(weights), 1, -1)) @ flat.transpose(0, 2, 1)


def sum_before(values: Array) -> Array:
    """The sum over earlier years."""
    sums = np.empty(values.shape)
    sums[..., 0] = 0
    np.cumsum(values[..., :-1], axis=-1, out=sums[..., 1:])
    return sums


def sum_after(values: Array) -> Array:
    return sum_before(values[..., ::-1])[..., ::-1]
