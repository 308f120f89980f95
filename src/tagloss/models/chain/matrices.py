"""From the parameters to the chain's matrices, and from a gradient in those back to the parameters.

Each matrix is an elementwise product with one factor from each component:

    transition[s, s'] = product over components c of  c.transition[context of s, s_c, s'_c]

So by Fisher's identity, the score is the expected number of times that each entry of each small
matrix is used, times the derivative of its logarithm.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from tagloss.base.arrays import Array, group_rows
from tagloss.inference import complex_step as cs
from tagloss.inference.predictors import Values
from tagloss.models.chain.component import Component
from tagloss.models.chain.sampling import Sampling
from tagloss.models.chain.states import StateSpace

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
        table = getattr(self.component, self.kind)({**arguments, "interval": interval[:, None]})
        leading = table.shape[: max(table.ndim - len(self.shape), 0)]
        return np.broadcast_to(table, (*leading, *self.shape)).reshape(*leading, -1)

    @cached_property
    def indicator(self) -> Array:
        return np.eye(np.prod(self.shape))[self.entry.ravel()]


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

    def gradient(self, values: Values, matrices: Matrices, adjoint: Matrices) -> dict[str, Array]:
        """The derivatives in `values`, from `adjoint`, the derivatives in the matrices."""
        uses = Matrices(
            adjoint.initial * matrices.initial,
            adjoint.detection * matrices.detection * ~self.space.dead,
            adjoint.transition * matrices.transition * ~self._closed,
        )
        gradient = {name: np.zeros(value.shape) for name, value in values.items()}
        for kind, used in uses._asdict().items():
            for factor in self._factors[kind]:
                if factor.slots:
                    counts = used.reshape(*used.shape[:-2], -1) @ factor.indicator
                    for name in factor.slots:
                        gradient[name] += self._score(factor, name, values, counts)
        return gradient

    def _score(self, factor: _Factor, name: str, values: Values, counts: Array) -> Array:
        value = values[name]
        steps = cs.STEP * np.eye(value.shape[-1]).reshape(
            -1, *[1] * (value.ndim - 1), value.shape[-1]
        )
        table = factor.table({**values, name: cs.join(value, steps)}, self.space.sampling.intervals)
        if not np.iscomplexobj(table):  # the parameter is in another of the component's matrices
            return np.zeros(())
        if table.shape[-3] == 1:
            counts = counts.sum(axis=-3, keepdims=True)
        d_log = np.where(table.real > 0, table.imag / cs.STEP / table.real, 0)
        score = np.einsum("j...e,...e->...j", d_log, counts)
        return score.sum(axis=-3, keepdims=True) if value.shape[-3] == 1 else score

    def _detection(self, values: Values) -> Array:
        """The probability of finding a dead animal is in the transition that leads to that
        state."""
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
        product = self._constants[kind]
        for factor in sorted(factors, key=np.size):
            product = product * factor
        return product

    @cached_property
    def _constants(self) -> dict[str, Array]:
        """The product of the factors that hold no parameter."""
        intervals, constants = self.space.sampling.intervals, {}
        for kind, factors in self._factors.items():
            product = np.ones((1, 1, len(intervals), 1, 1))
            for factor in factors:
                if not factor.slots:
                    product = product * factor.table({}, intervals)[..., factor.entry]
            constants[kind] = product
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
            layouts = dict.fromkeys(("initial", "detection"), ((contexts, size), entry))
            if not component.static:
                layouts["transition"] = ((contexts, size, size), entry[:1].T * size + state)
            for kind, (shape, entries) in layouts.items():
                inherited = getattr(type(component), kind) is getattr(Component, kind)
                used = {} if inherited else slots
                factors[kind].append(_Factor(component, kind, used, shape, entries))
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
