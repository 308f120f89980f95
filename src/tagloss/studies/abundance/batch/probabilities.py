"""The cell probabilities of the constant-rate model, with exact first and second derivatives.

An animal released with a tags is next seen L occasions later, with b tags, with probability

    step(a, b, L) = phi^L * (1 - p)^(L - 1) p * T(a, b; q^L)

where T is the binomial probability of keeping b tags of a, and b = 0 needs a permanent mark
(Malcolm-White et al. 2020). With n occasions left, it is never seen with

    never(a, n) = 1 - sum over b and L <= n of step(a, b, L)

Each factor holds one rate, so a derivative of the product is the product of the factors'
derivatives. They are taken in the logs of the rates, and lie along an array's first axis, called
`orders`: the value, the three first derivatives, and then the six second ones.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from tagloss.base.arrays import Array
from tagloss.models.components.tags import tag_transitions

# Where the first derivatives lie, and the second ones by pair of rates.
FIRST = slice(1, 4)
SECOND = np.array([[4, 5, 6], [5, 7, 8], [6, 8, 9]])
# How often each of the ten is differentiated in survival, in capture and in retention.
_ORDERS = np.array(
    [[0, 1, 0, 0, 2, 1, 1, 0, 0, 0], [0, 0, 1, 0, 0, 1, 0, 2, 1, 0], [0, 0, 0, 1, 0, 0, 1, 0, 1, 2]]
)


@np.errstate(divide="ignore")
def _shedding_polynomials() -> Array:
    """Give T(a, b; q) as the coefficients of 1, q and q^2, from its values at three points."""
    q = np.array([0, 0.5, 1])
    by_set = tag_transitions(np.log(q)[:, None, None] + np.zeros((2, 2)), dependence=np.ones(3))
    number_in = np.eye(3)[[2, 1, 1, 0]]  # the sets are 11, 10, 01 and 00
    by_number = by_set[:, [3, 1, 0]] @ number_in
    coefficients = np.linalg.solve(np.vander(q, increasing=True), by_number.reshape(3, 9))
    return coefficients.T.reshape(3, 3, 3).round()


_SHEDDING = _shedding_polynomials()


@dataclass(frozen=True, eq=False)
class CellProbabilities:
    """The probabilities at `log_rates`, which is (batch, [survival, capture, retention])."""

    log_rates: Array
    marks: Array  # whether each group has a permanent mark
    occasions: int
    orders: int = 10  # how many of the derivatives are wanted

    @cached_property
    def steps(self) -> Array:
        """step(a, b, L), as (orders, batch, groups, tags before, tags after, lag from 1)."""
        any_group = self._next_caught[:, :, None, None] * self._tags[..., 1:]
        recognised = (np.arange(3) > 0) | self.marks[:, None]
        return any_group[:, :, None] * recognised[:, None, :, None]

    @cached_property
    def never(self) -> Array:
        """never(a, n), as (orders, batch, groups, tags, occasions left from 1)."""
        never = -self.steps.sum(axis=4).cumsum(axis=-1)
        never[0] = np.maximum(never[0] + 1, 0)
        return never

    def of_recaptures(self, kinds: Array, starts: Array) -> Array:
        """Give just some cells of `steps` and then of `never`, as (orders, batch, cells).

        `kinds` holds the tags before and after, and `starts` the group and the tags.
        """
        timing = self._next_caught[:, :, None]
        group, tags = starts
        visible = (np.arange(3) > 0) | self.marks[group, None]
        shedding = np.vstack([_SHEDDING[*kinds], (_SHEDDING[tags] * visible[..., None]).sum(1)])
        cells = timing * self._through(shedding)[..., 1:]
        never = cells[:, :, kinds.shape[1] :]
        never[:] = never @ -np.triu(np.ones((self.occasions - 1,) * 2))
        never[0] = np.maximum(never[0] + 1, 0)
        return cells.reshape(*cells.shape[:2], -1)

    def carry_over(self, doubles: Array, recycles: Array) -> Array:
        """Give A[j, i], the first captures expected at j for each one at i.

            A[j, i] = phi (1 - p) [j = i + 1]  +  p phi^L P(the last tag is lost in interval L)

        with L = j - i. The first term is the untagged animals that were missed, and the second the
        recycled ones. `doubles` is the share given two tags. The axes are (orders, batch, groups,
        j, i).
        """
        lag = np.maximum(np.subtract.outer(*[np.arange(self.occasions)] * 2), 0)
        stays = (self._survives * self._missed)[..., 1] * (_ORDERS[2, : self.orders, None] == 0)
        stays = stays[..., None, None, None] * (lag == 1)
        if not recycles.any():
            return stays + np.zeros((len(recycles), 1, 1))
        capture = np.exp(self.log_rates[:, 1, None, None])
        gone = self._through(_SHEDDING[1:, 0])
        returns = capture * self._survives[:, :, None] * np.diff(gone, prepend=gone[..., :1])
        single, double = (returns[:, :, None, tags][..., lag] for tags in (0, 1))
        return stays + (single + (double - single) * doubles[:, :, None]) * recycles[:, None, None]

    @cached_property
    def unseen(self) -> tuple[Array, Array]:
        """Two probabilities for a survivor, as (batch, groups, tags before, lag from 0).

        The first is that it was missed since its release and can still be recognised. The second
        is that it was missed until it lost its last tag, just now.
        """
        gone, missed = self._tags[0, :, None, :, 0] * ~self.marks[:, None, None], self._missed[0]
        gone = gone - gone[..., :1]
        lost = np.diff(gone, prepend=0) * np.roll(missed, 1, axis=1)[:, None, None]
        return missed[:, None, None] * (1 - gone), lost

    @cached_property
    def _next_caught(self) -> Array:
        """phi^L (1 - p)^(L - 1) p, as (orders, batch, lag from 1)."""
        return self._survives[..., 1:] * -np.diff(self._missed)

    @cached_property
    def _survives(self) -> Array:
        """phi^L, as (orders, batch, lag from 0)."""
        return self._powers(0, np.arange(self.occasions))[_ORDERS[0, : self.orders]]

    @cached_property
    def _missed(self) -> Array:
        """(1 - p)^L, as (orders, batch, lag from 0)."""
        lag, log_capture = np.arange(self.occasions), self.log_rates[:, 1, None]
        caught, missed = np.exp(log_capture), (-np.expm1(log_capture)) ** lag
        first = -lag * caught * np.roll(missed, 1, axis=1)
        second = first + lag * (lag - 1) * caught**2 * np.roll(missed, 2, axis=1)
        return np.array([missed, first, second])[_ORDERS[1, : self.orders]]

    @cached_property
    def _tags(self) -> Array:
        """T(a, b; q^L), as (orders, batch, tags before, tags after, lag from 0)."""
        tags = self._through(_SHEDDING.reshape(9, 3))
        return tags.reshape(*tags.shape[:2], 3, 3, -1)

    def _through(self, shedding: Array) -> Array:
        """Evaluate polynomials in q^L, as (orders, batch, polynomials, lag)."""
        values = shedding @ self._powers(2, np.outer(range(3), range(self.occasions)))
        values[0] = np.maximum(values[0], 0)
        return values[_ORDERS[2, : self.orders]]

    def _powers(self, rate: int, exponents: Array) -> Array:
        """Give a rate's powers, and their first two derivatives in its log."""
        value = np.exp(np.multiply.outer(self.log_rates[:, rate], exponents))
        return np.array([value, value * exponents, value * exponents**2])
