"""From the parameters to the chain's matrices, and from a gradient in those back to the parameters.

Each matrix is an elementwise product with one factor from each component:

    transition[s, s'] = product over components c of  c.transition[context of s, s_c, s'_c]

So by Fisher's identity, the score is the expected number of times that each entry of each small
matrix is used, times the derivative of its logarithm.
"""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, reduce
from typing import NamedTuple

import numpy as np

from tagloss.base.arrays import Array, group_rows
from tagloss.inference import complex_step as cs
from tagloss.inference.predictors import Values
from tagloss.models.chain.component import Component
from tagloss.models.chain.sampling import Sampling
from tagloss.models.chain.states import StateSpace
from tagloss.models.chain.sums import product

Slots = Mapping[str, Sequence[str]]
"""For each parameter, the variables whose combinations its slots run through."""


class Matrices(NamedTuple):
    """Each is (..., units or 1, occasions), and then the axes given here."""

    initial: Array  # (classes, states): the weight of the animals that enter
    detection: Array  # (classes, states)
    transition: Array  # (states, states)


@dataclass(frozen=True, eq=False)
class _Factor:
    """One component's small matrix, and the entry of it that each entry of the chain's takes."""

    component: Component
    kind: str
    slots: Mapping[str, Array]  # each parameter's slot, as (contexts, the axes that it spans)
    shape: tuple[int, ...]
    entry: Array

    def table(self, values: Values, interval: Array) -> Array:
        arguments = {name: values[name][..., slot] for name, slot in self.slots.items()}
        table: Array = getattr(self.component, self.kind)(
            {**arguments, "interval": interval[:, None]}
        )
        leading = table.shape[: max(table.ndim - len(self.shape), 0)]
        if table.shape[len(leading) :] != self.shape:
            table = np.broadcast_to(table, (*leading, *self.shape))
        return table.reshape(*leading, -1)

    def without_idle_parameters(self, interval: Array) -> "_Factor":
        """A component's parameters may all be in its other matrices. A complex step shows it."""
        probe = {
            name: np.zeros((len(interval), slot.max() + 1), complex)
            for name, slot in self.slots.items()
        }
        if self.slots and np.iscomplexobj(self.table(probe, interval)):
            return self
        return replace(self, slots={})

    def scores(self, values: Values, interval: Array, counts: Array) -> dict[str, Array]:
        """For each parameter: the sum over the entries of `counts` x d log(entry) / d slot."""
        widths = [values[name].shape[-1] for name in self.slots]
        ends, steps = np.cumsum(widths).tolist(), cs.STEP * np.eye(sum(widths))
        runs = {
            name: slice(end - width, end)
            for name, end, width in zip(self.slots, ends, widths, strict=True)
        }
        stepped = {
            name: cs.join(values[name], steps[:, None, None, None, run])
            for name, run in runs.items()
        }
        table = self.table(stepped, interval)
        d_log = np.where(table.real > 0, table.imag / cs.STEP / table.real, 0)
        score = np.einsum("j...e,...e->...j", d_log, counts)
        return {name: score[..., run] for name, run in runs.items()}

    @cached_property
    def indicator(self) -> Array:
        return np.eye(math.prod(self.shape))[self.entry.ravel()]


@dataclass(frozen=True, eq=False)
class Chain:
    """`values` are the parameters on their link scales, as (..., units or 1, occasions, slots)."""

    space: StateSpace
    slots: Slots
    levels: Mapping[str, int]  # the number of each of those variables' levels

    def under(self, sampling: Sampling) -> "Chain":
        """The same chain for some of the groups, or for other outcomes."""
        return replace(self, space=replace(self.space, sampling=sampling))

    def matrices(self, values: Values) -> Matrices:
        return Matrices(self.initial(values), self._detection(values), self._transition(values))

    def initial(self, values: Values) -> Array:
        return self._product("initial", values)

    def gradient(
        self, values: Values, matrices: Matrices, adjoint: Matrices, *, entries_only: bool = False
    ) -> dict[str, Array]:
        """The derivatives in `values`, from `adjoint`, the derivatives in the matrices."""
        uses = {"initial": adjoint.initial * matrices.initial}
        if not entries_only:
            uses["detection"] = adjoint.detection * (matrices.detection * ~self.space.dead)
            uses["transition"] = adjoint.transition * (matrices.transition * ~self._closed)
        gradient = {name: np.zeros(value.shape) for name, value in values.items()}
        for kind, used in uses.items():
            for factor in (factor for factor in self._factors[kind] if factor.slots):
                shared = all(values[name].shape[-3] == 1 for name in factor.slots)
                counts = _over_units(used, axis=-4) if shared else used
                counts = product(counts.reshape(*counts.shape[:-2], -1), factor.indicator)
                scores = factor.scores(values, self.space.sampling.intervals, counts)
                for name, score in scores.items():
                    shared = values[name].shape[-3] == 1
                    gradient[name] += _over_units(score, axis=-3) if shared else score
        return gradient

    def _detection(self, values: Values) -> Array:
        """The probability that a dead animal is found is in the transition to that state."""
        detection = self._product("detection", values)
        if not self._sampled.all():
            detection = detection * self._sampled
        return np.where(self.space.dead, 1, detection) if self.space.dead.any() else detection

    def _transition(self, values: Values) -> Array:
        transition = self._product("transition", values)
        if self._closed.any():
            return np.where(self._closed, np.diag(~self.space.dead), transition)
        return transition

    def _product(self, kind: str, values: Values) -> Array:
        intervals = self.space.sampling.intervals
        factors = [
            factor.table(values, intervals)[..., factor.entry]
            for factor in self._factors[kind]
            if factor.slots
        ]
        return reduce(np.multiply, sorted(factors, key=np.size), self._constants[kind])

    @cached_property
    def _constants(self) -> dict[str, Array]:
        """The product of the factors that hold no parameter."""
        intervals, constants = self.space.sampling.intervals, {}
        for kind, factors in self._factors.items():
            tables = (f.table({}, intervals)[..., f.entry] for f in factors if not f.slots)
            constants[kind] = reduce(np.multiply, tables, np.ones((1, 1, len(intervals), 1, 1)))
        return constants

    @cached_property
    def _closed(self) -> Array:
        """Within a closed period of the robust design, nothing changes between the samples."""
        return (self.space.sampling.intervals == 0)[:, None, None]

    @cached_property
    def _sampled(self) -> Array:
        sampling = self.space.sampling
        return sampling.sampled.repeat(sampling.cohorts, axis=0)[:, :, None, None]

    @cached_property
    def _factors(self) -> dict[str, list[_Factor]]:
        factors: dict[str, list[_Factor]] = {kind: [] for kind in Matrices._fields}
        for component, state in zip(self.space.components, self.space.codes, strict=True):
            context, slots = self._contexts(component)
            size, contexts = component.size, int(context.max()) + 1
            entry = context * size + state
            layouts: dict[str, tuple[tuple[int, ...], Array]]
            layouts = dict.fromkeys(("initial", "detection"), ((contexts, size), entry))
            if not component.static:
                layouts["transition"] = ((contexts, size, size), entry[:1].T * size + state)
            for kind, (shape, entries) in layouts.items():
                factor = _Factor(component, kind, slots, shape, entries)
                factors[kind].append(factor.without_idle_parameters(self.space.sampling.intervals))
        return factors

    def _contexts(self, component: Component) -> tuple[Array, dict[str, Array]]:
        """The context of each state, and each parameter's slot in each context."""
        parameters = [p for p in component.parameters if p.name in self.slots]
        names = {name for p in parameters for name in self.slots[p.name] if name not in p.spans}
        labels = {name: self.space.label(name).ravel() for name in sorted(names)}
        context, examples = group_rows(labels.values(), int(np.prod(self.space.shape)))
        slots = {}
        for parameter in parameters:
            grid = np.indices([len(examples), *(self.levels[name] for name in parameter.spans)])
            codes = {name: label[examples][grid[0]] for name, label in labels.items()}
            codes |= dict(zip(parameter.spans, grid[1:], strict=True))
            slot = np.zeros_like(grid[0])
            for name in self.slots[parameter.name]:
                slot = slot * self.levels[name] + codes[name]
            slots[parameter.name] = slot
        return context.reshape(self.space.shape), slots


def _over_units(values: Array, axis: int) -> Array:
    return values if values.shape[axis] == 1 else values.sum(axis=axis, keepdims=True)
