"""From the parameters to the chain's matrices, and to their derivatives.

Each matrix is an elementwise product with one factor from each component:

    transition[s, s'] = product over components c of  c.transition[context of s, s_c, s'_c]

So the derivative of an entry's logarithm is the sum of those of its factors. By Fisher's identity,
the score is the expected number of times that each entry of each small matrix is used, times that
derivative.
"""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, reduce

import numpy as np

from tagloss.base.arrays import Array, group_rows
from tagloss.inference import complex_step as cs
from tagloss.inference.predictors import Values
from tagloss.models.chain.component import Component
from tagloss.models.chain.recursions.arrays import Matrices, Moves
from tagloss.models.chain.states import StateSpace

Slots = Mapping[str, Sequence[str]]
"""For each parameter, the variables whose combinations its slots run through."""

_NOT_SPECIAL = 0.123  # a predictor at which no probability is 0 by accident


@dataclass(frozen=True, eq=False)
class _Factor:
    """One component's small matrix, and the entry of it that each entry of the chain's takes."""

    component: Component
    kind: str
    slots: Mapping[str, Array]  # each parameter's slot, as (contexts, the axes that it spans)
    shape: tuple[int, ...]
    entry: Array
    interval: Array

    def table(self, values: Values) -> Array:
        """(..., entries of the small matrix)."""
        arguments = {name: values[name][..., slot] for name, slot in self.slots.items()}
        table: Array = getattr(self.component, self.kind)({**arguments, "interval": self.interval})
        leading = table.shape[: max(table.ndim - len(self.shape), 0)]
        if table.shape[len(leading) :] != self.shape:
            table = np.broadcast_to(table, (*leading, *self.shape))
        return table.reshape(*leading, -1)

    @cached_property
    def probe(self) -> Array:
        """The table at complex values. It is real if the parameters are all in other matrices."""
        values = {
            name: np.full((len(self.interval), slot.max() + 1), _NOT_SPECIAL, complex)
            for name, slot in self.slots.items()
        }
        return self.table(values)

    def linearised(self, values: Values) -> tuple[Array, dict[str, Array]]:
        """The table; and by parameter, d log(entry) / d slot, with a last axis of slots."""
        stepped = {name: cs.join(values[name], step) for name, (step, _) in self._steps.items()}
        table = self.table(stepped)
        value = table[0].real
        d_log = table.imag * np.where(value > 0, 1 / cs.STEP / value, 0)
        d_log = d_log.transpose(1, 2, 3, 4, 0)
        return value, {name: d_log[..., run] for name, (_, run) in self._steps.items()}

    @cached_property
    def indicator(self) -> Array:
        return np.eye(math.prod(self.shape))[self.entry]

    @cached_property
    def _steps(self) -> dict[str, tuple[Array, slice]]:
        """Each parameter's imaginary parts in one step for each slot, and which steps are its."""
        ends = np.cumsum([0, *(slot.max() + 1 for slot in self.slots.values())]).tolist()
        steps = cs.STEP * np.eye(ends[-1])[:, None, None, None]
        runs = map(slice, ends, ends[1:])
        return {name: (steps[..., run], run) for name, run in zip(self.slots, runs, strict=True)}


@dataclass(frozen=True, eq=False)
class _Product:
    """One matrix: `constant` x the `factors` that hold parameters, + what is `set` outright."""

    factors: Sequence[_Factor]
    constant: Array  # (1, units or 1, occasions, entries)
    set: Array | None
    shape: tuple[int, ...]  # of the entries

    def varying(self, tables: Sequence[Array]) -> Array:
        parts = (table.take(f.entry, -1) for f, table in zip(self.factors, tables, strict=True))
        return reduce(np.multiply, parts, self.constant)

    def matrix(self, varying: Array) -> Array:
        matrix = varying if self.set is None else varying + self.set
        return np.ascontiguousarray(matrix).reshape(*matrix.shape[:-1], *self.shape)


@dataclass(frozen=True, eq=False)
class Chain:
    """`values` are the linear predictors, as (batch, units or 1, occasions, slots)."""

    space: StateSpace
    slots: Slots
    levels: Mapping[str, int]  # the number of each of those variables' levels

    def matrices(self, values: Values) -> Matrices:
        """Each has a first axis for the batch, or of length 1."""
        return Matrices(
            *(
                product.matrix(product.varying([f.table(values) for f in product.factors]))
                for product in self.products
            )
        )

    @cached_property
    def moves(self) -> Moves:
        """The transitions that can occur. Those between marked states come first."""
        possible = np.ones((self.space.shape[1],) * 2, dtype=bool)
        for factor in self._factors["transition"]:
            table = factor.probe.real.reshape(-1, factor.probe.shape[-1])
            possible &= table.max(axis=0)[factor.entry] > 0
        if self._closed.any():
            possible |= np.diag(~self.space.dead)
        source, target = np.nonzero(possible)
        order = np.argsort(np.maximum(source, target) >= self.space.marked, kind="stable")
        return Moves(source[order], target[order])

    @cached_property
    def marked_moves(self) -> Moves:
        marked = np.maximum(*self.moves) < self.space.marked
        return Moves(*(states[marked] for states in self.moves))

    def as_square(self, transition: Array) -> Array:
        """(..., moves) as (..., states, states)."""
        square = np.zeros((*transition.shape[:-1], *(self.space.shape[1],) * 2))
        square[..., self.moves.source, self.moves.target] = transition
        return square

    @cached_property
    def products(self) -> tuple[_Product, ...]:
        """The probability that a dead animal is found is in the transition to that state. Within a
        closed period of the robust design, nothing changes between the samples."""
        space, sampling, (source, target) = self.space, self.space.sampling, self.moves
        sampled = sampling.sampled.repeat(sampling.cohorts, axis=0)
        if (sampled == sampled[0]).all():
            sampled = sampled[:1]
        dead = np.tile(space.dead, space.shape[0])
        stays = (source == target) & ~space.dead[source]
        return (
            self._product("initial", np.array(True), np.array(False)),
            self._product("detection", sampled[:, :, None] & ~dead, dead),
            self._product("transition", ~self._closed, self._closed & stays),
        )

    def _product(self, kind: str, applies: Array, is_one: Array) -> _Product:
        shape = (len(self.moves.source),) if kind == "transition" else self.space.shape
        constant = np.ones((1, 1, self.space.sampling.occasions, math.prod(shape))) * applies
        varying = []
        for factor in self._factors[kind]:
            if np.iscomplexobj(factor.probe):
                varying.append(replace(factor, entry=self._entries(factor)))
            elif (factor.probe != 1).any():
                constant = constant * factor.probe[..., self._entries(factor)]
        return _Product(varying, constant, 1.0 * is_one if is_one.any() else None, shape)

    def _entries(self, factor: _Factor) -> Array:
        if factor.kind == "transition":
            return factor.entry[self.moves]
        return np.broadcast_to(factor.entry, self.space.shape).ravel()

    @cached_property
    def _closed(self) -> Array:
        return (self.space.sampling.intervals == 0)[:, None]

    @cached_property
    def _factors(self) -> dict[str, list[_Factor]]:
        factors: dict[str, list[_Factor]] = {kind: [] for kind in Matrices._fields}
        interval = self.space.sampling.intervals[:, None]
        for component, state in zip(self.space.components, self.space.codes, strict=True):
            context, slots = self._contexts(component)
            size, contexts = component.size, int(context.max()) + 1
            entry = context * size + state
            layouts: dict[str, tuple[tuple[int, ...], Array]]
            layouts = dict.fromkeys(("initial", "detection"), ((contexts, size), entry))
            if not component.static:
                layouts["transition"] = ((contexts, size, size), entry[:1].T * size + state)
            for kind, (shape, entries) in layouts.items():
                factors[kind].append(_Factor(component, kind, slots, shape, entries, interval))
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


class Linearised:
    """The matrices at a batch of values, and their first derivatives."""

    def __init__(self, chain: Chain, values: Values) -> None:
        self._products, self._values = chain.products, values
        self._varying, self._d_log = [], []
        for product in chain.products:
            pairs = [factor.linearised(values) for factor in product.factors]
            self._varying.append(product.varying([table for table, _ in pairs]))
            self._d_log.append([d_log for _, d_log in pairs])
        self.matrices = Matrices(*map(_Product.matrix, chain.products, self._varying))

    def gradient(self, adjoint: Matrices) -> dict[str, Array]:
        """The derivatives in the values, from `adjoint`, the derivatives in the matrices."""
        gradient: dict[str, Array] = {}
        for product, varying, d_logs, d_matrix in zip(
            self._products, self._varying, self._d_log, adjoint, strict=True
        ):
            uses = d_matrix.reshape(*d_matrix.shape[:3], -1) * varying
            for factor, by_parameter in zip(product.factors, d_logs, strict=True):
                counts = (uses.reshape(-1, uses.shape[-1]) @ factor.indicator).reshape(
                    *uses.shape[:3], -1
                )
                for name, d_log in by_parameter.items():
                    score = np.einsum("...e,...es->...s", counts, d_log)
                    if self._values[name].shape[1] < score.shape[1]:
                        score = score.sum(axis=1, keepdims=True)
                    gradient[name] = gradient[name] + score if name in gradient else score
        return gradient

    def duals(self, member: int, directions: Mapping[str, Array]) -> Matrices:
        """One member's matrices as dual numbers.

        Each parameter's `directions` are (units or 1, occasions, slots, its own number of them).
        """
        ends = np.cumsum([1, *(rows.shape[-1] for rows in directions.values())]).tolist()
        columns = dict(zip(directions, map(slice, ends, ends[1:]), strict=True))
        duals = []
        for product, varying, d_logs, matrix in zip(
            self._products, self._varying, self._d_log, self.matrices, strict=True
        ):
            varying, matrix = (part[min(member, len(part) - 1)] for part in (varying, matrix))
            width = max((columns[name].stop for d_log in d_logs for name in d_log), default=1)
            dual = np.zeros((*varying.shape, width))
            for factor, by_parameter in zip(product.factors, d_logs, strict=True):
                for name, d_log in by_parameter.items():
                    along = d_log[member] @ directions[name]
                    dual[..., columns[name]] += along.take(factor.entry, -2)
            dual *= varying[..., None]
            dual = dual.reshape(*matrix.shape, width)
            dual[..., 0] = matrix
            duals.append(dual)
        return Matrices(*duals)
