"""The product of the components' states, and what handling an animal does to its state."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from tagloss.base.arrays import Array
from tagloss.data.histories.symbols import NEITHER, READ_OF, TAGS_OF
from tagloss.models.chain.component import UNMARKED, Component, Marks
from tagloss.models.chain.recursions.arrays import Handling
from tagloss.models.chain.sampling import Sampling


@dataclass(frozen=True, eq=False)
class StateSpace:
    """The tags vary slowest, so the `marked` states, those that can be recognised, come first."""

    sampling: Sampling
    components: tuple[Component, ...]  # the tags first

    @cached_property
    def tags(self) -> Marks:
        assert isinstance(self.components[0], Marks)
        return self.components[0]

    @cached_property
    def shape(self) -> tuple[int, int]:
        """(classes, states)."""
        return np.broadcast_shapes(*(codes.shape for codes in self.codes))

    @cached_property
    def marked(self) -> int:
        return self.shape[1] // self.tags.size * self.tags.recognisable

    @cached_property
    def size(self) -> int:
        """The states of all the classes, over the units and occasions."""
        return self.sampling.units * self.sampling.occasions * self.shape[0] * self.shape[1]

    @property
    def m_array_size(self) -> int:
        """The elements in one group's m-array, with which a fit's time and memory grow."""
        return self.sampling.cohorts * self.shape[0] * (self.sampling.occasions * self.marked) ** 2

    @cached_property
    def codes(self) -> list[Array]:
        """Each component's state, as (classes, 1) if it is static and otherwise as (1, states)."""
        codes: dict[Component, Array] = {}
        for static, shape in ((True, (-1, 1)), (False, (1, -1))):
            members = [part for part in self.components if part.static == static]
            grid = np.indices([part.size for part in members])
            codes |= {part: code.reshape(shape) for part, code in zip(members, grid, strict=True)}
        return [codes[component] for component in self.components]

    def label(self, name: str) -> Array:
        """A component's label as (classes, states). It is 0 where no component gives it."""
        labels = np.zeros(self.shape, dtype=int)
        for component, codes in zip(self.components, self.codes, strict=True):
            if name in component.labels:
                labels = np.maximum(labels, np.asarray(component.labels[name])[codes])
        return labels

    @cached_property
    def dead(self) -> Array:
        """Whether a state is that of an animal that died in the last interval, and was found."""
        return self.label("dead")[0] > 0

    @cached_property
    def at_site(self) -> Array:
        """(states, sites): where a live animal is."""
        return np.eye(self.sampling.sites)[self.label("site")[0]] * ~self.dead[:, None]

    @cached_property
    def present(self) -> Array:
        """(states, sites): where an animal counts towards abundance."""
        return self.at_site * (self.label("away")[0] == 0)[:, None]

    @cached_property
    def unmarked(self) -> Array:
        return self.label("tags")[0] == UNMARKED

    @cached_property
    def recognised(self) -> Array:
        """(groups, states): whether an animal would be known for the one that it is."""
        stripped = (self.label("tags")[0] == NEITHER) & (self.label("mark")[0] == 0)
        return ~self.unmarked & (~stripped | self.sampling.permanent[:, None])

    @cached_property
    def taken_for_new(self) -> Array:
        """(groups, states): whether a capture would start a history."""
        return ~self.dead & (self.unmarked | (~self.recognised & self.sampling.recycles[:, None]))

    @cached_property
    def emission(self) -> Array:
        """(marked states, outcomes): the probability of each outcome, given an encounter."""
        bits, site = TAGS_OF[self.label("tags")[0]], self.label("site")[0]
        columns = [
            outcome.share
            * ((bits & READ_OF[outcome.tags]) == TAGS_OF[outcome.tags])
            * (self.dead if outcome.dead else ~self.dead & (site == outcome.site))
            for outcome in self.sampling.outcomes
        ]
        return np.column_stack(columns)[: self.marked]

    @cached_property
    def after_capture(self) -> Array:
        """The state in which an animal is let go, if it is recaptured in each state."""
        return self._states_with([part.after_capture for part in self.components])

    @cached_property
    def after_miss(self) -> Array:
        return self._states_with([part.after_miss for part in self.components])

    @cached_property
    def after_tagging(self) -> Array:
        """(taggings, states), for an animal that is caught as new."""
        others = [part.after_capture for part in self.components[1:]]
        put_on = ([self.tags.put_on(way)] * self.tags.size for way in self.sampling.taggings)
        return np.array([self._states_with([tags, *others]) for tags in put_on])

    @cached_property
    def as_unmarked(self) -> Array:
        """The state of the same animal, had it never been tagged."""
        others = [range(part.size) for part in self.components[1:]]
        return self._states_with([[self.tags.size - 1] * self.tags.size, *others])

    @cached_property
    def handling(self) -> Handling:
        arrays = {
            "site": self.label("site")[0],
            "after_miss": self.after_miss,
            "after_capture": self.after_capture,
            "after_tagging": self.after_tagging,
            "emission": self.emission,
            "shown": self.emission.sum(axis=1),
            "recognised": self.recognised,
            "taken_for_new": self.taken_for_new,
            "catchable": self.recognised | self.taken_for_new,
            "tagged": self.sampling.tagged,
            "released": self.sampling.released,
        }
        contiguous = {name: np.ascontiguousarray(array) for name, array in arrays.items()}
        return Handling(self.sampling.cohorts, **contiguous)

    def moved(self, animals: Array, states: Array) -> Array:
        """Send the animals along the last axis, which may hold only the marked states, to these."""
        size = animals.shape[-1]
        return animals @ np.eye(size)[states[:size]]

    def _states_with(self, targets: Sequence[Sequence[int] | Array]) -> Array:
        """The state to which each goes, given where each component's own states go."""
        states = np.zeros(self.shape[1], dtype=int)
        for component, codes, target in zip(self.components, self.codes, targets, strict=True):
            if not component.static:
                states = states * component.size + np.asarray(target)[codes[0]]
        return states
