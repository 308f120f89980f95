"""The product of the components' states, and what handling an animal does to its state."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from tagloss.base.arrays import Array
from tagloss.data.histories.symbols import NEITHER, READ_OF, TAGS_OF
from tagloss.models.chain.component import Component
from tagloss.models.chain.sampling import Sampling
from tagloss.models.chain.sums import product
from tagloss.models.components.tags import UNMARKED, Tags


@dataclass(frozen=True, eq=False)
class StateSpace:
    """The tags vary slowest, so the `marked` states, those that can be recognised, come first."""

    sampling: Sampling
    components: tuple[Component, ...]  # the tags first

    @cached_property
    def tags(self) -> Tags:
        assert isinstance(self.components[0], Tags)
        return self.components[0]

    @cached_property
    def shape(self) -> tuple[int, int]:
        """(classes, states)."""
        return np.broadcast_shapes(*(codes.shape for codes in self.codes))

    @cached_property
    def marked(self) -> int:
        return self.shape[1] // self.tags.size * self.tags.recognisable

    @property
    def m_array_size(self) -> int:
        """The elements in one group's m-array, which set the time and memory of a fit."""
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
        """(states, states) of 0 and 1, for an animal that is recaptured."""
        return self._moves([np.asarray(part.after_capture) for part in self.components])

    @cached_property
    def after_miss(self) -> Array | None:
        """The same for one that is missed, or None if a miss changes nothing."""
        moves = self._moves([np.asarray(part.after_miss) for part in self.components])
        return None if np.trace(moves) == len(moves) else moves

    @cached_property
    def after_tagging(self) -> Array:
        """(taggings, states, states), for an animal that is caught as new."""
        others = [np.asarray(part.after_capture) for part in self.components[1:]]
        put_on = (np.full(self.tags.size, self.tags.put_on(way)) for way in self.sampling.taggings)
        return np.array([self._moves([tags, *others]) for tags in put_on])

    @cached_property
    def recapture_events(self) -> Array:
        """(outcomes, marked states, marked states): the states that show each, and their next."""
        return (self.emission.T > 0)[:, :, None] * self.after_capture[: self.marked, : self.marked]

    @cached_property
    def first_events(self) -> Array:
        """(sites x taggings, states, marked states): the same for first captures."""
        events = self.at_site.T[:, None, :, None] * self.after_tagging[..., : self.marked]
        return events.reshape(-1, *events.shape[2:])

    @cached_property
    def release(self) -> Array:
        """(groups or 1, occasions, states, states): from the state when caught to that let go."""
        tagged = np.tensordot(self.sampling.tagged, self.after_tagging, 1)
        recaptured = self.sampling.released[:, :, None, None] * self.after_capture
        release = np.where(self.taken_for_new[:, None, :, None], tagged, recaptured)
        return release[:1] if (release == release[0]).all() else release

    @cached_property
    def as_unmarked(self) -> Array:
        """(states, states): the same animal, had it never been tagged."""
        others = [np.arange(part.size) for part in self.components[1:]]
        return self._moves([np.full(self.tags.size, self.tags.size - 1), *others])

    def missed(self, animals: Array, *, backward: bool = False) -> Array:
        """Apply `after_miss` along the last axis, which may hold only the marked states."""
        if self.after_miss is None:
            return animals
        moves = self.after_miss[: animals.shape[-1], : animals.shape[-1]]
        return product(animals, moves.T if backward else moves)

    def _moves(self, targets: list[Array]) -> Array:
        moves = np.ones((self.shape[1],) * 2)
        for component, codes, target in zip(self.components, self.codes, targets, strict=True):
            if not component.static:
                moves *= target[codes.T] == codes
        return moves
