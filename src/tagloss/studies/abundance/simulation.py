"""Simulated capture histories. Each animal is followed, as in Malcolm-White et al. (2020).

Nothing here is shared with the likelihoods, so that each can test the other. A random number is
drawn only for what the truth has, so a key that is left out changes no seeded draw.
"""

from typing import Any

import numpy as np
import pandas as pd

from tagloss.base.arrays import Array
from tagloss.studies.abundance.field_notes import FieldNotes
from tagloss.studies.abundance.truth import Truth


def simulate_histories(truth: Truth, random: np.random.Generator) -> dict[bool, pd.DataFrame]:
    """Simulate one study, and give its table with the recycled animals and without them.

    Without them, each animal keeps only its first history. The numbers that were really there are
    in `attrs["truth"]`.
    """
    population = _Population(truth, random)
    occasion, present = 0, []
    for period, samples in enumerate(truth.periods):
        population.admit(period)
        present.append(population.count_present())
        for _ in range(samples):
            population.sample(occasion, period)
            occasion += 1
        if period < len(truth.rates["intervals"]):
            population.pass_interval(period, occasion - 1)
    tables = population.notes.tables(population.marked)
    for table in tables.values():
        table.attrs["truth"] = _true_numbers(truth, population, np.array(present))
    return tables


def _true_numbers(truth: Truth, population: "_Population", present: Array) -> dict[str, Any]:
    numbers: dict[str, Any] = {
        "superpopulation": truth.size,
        "abundance": present.sum(axis=1).tolist(),
        "entrants": population.entrants.sum(axis=1).tolist(),
        "recycled": int(population.notes.is_recycled().sum()),
    }
    if truth.sites:
        for name, counts in (("abundance", present), ("entrants", population.entrants)):
            numbers[f"{name}_by_site"] = {
                site: counts[:, at].tolist() for at, site in enumerate(truth.sites)
            }
    return numbers


class _Population:
    """Every animal's state, as one cell of each array."""

    def __init__(self, truth: Truth, random: np.random.Generator) -> None:
        self.truth, self.random, self.notes = truth, random, FieldNotes(truth)
        self.first_caught = self._first_captures() if truth.skips_uncaught else None
        self.size = truth.size if self.first_caught is None else len(self.first_caught)
        self.uncaught = truth.size - self.size

        entry = truth.by_site["entry"]
        arrival = random.choice(entry.size, self.size, p=entry.ravel() / entry.sum())
        self.enters, self.site = np.divmod(arrival, entry.shape[1])
        self.entrants = np.bincount(arrival, minlength=entry.size).reshape(entry.shape)
        self.entrants[0, 0] += self.uncaught
        self.marked = self._chance(truth.permanent)
        self.catchability = self._catchability()

        self.alive = np.zeros(self.size, bool)
        self.away = np.zeros(self.size, bool)  # for now
        self.departed = np.zeros(self.size, bool)  # for good
        self.caught_last = np.zeros(self.size, bool)
        self.history = np.full(self.size, -1)  # the one under which it was last recorded
        self.tags = np.zeros((self.size, 2), bool)
        self.tags_given = np.zeros((self.size, 2), bool)
        self.tagged_at = np.zeros(self.size)
        self.clock = np.append(0, truth.rates["intervals"].cumsum())

    def admit(self, period: int) -> None:
        self.alive |= self.enters == period

    def count_present(self) -> Array:
        counts = np.bincount(self.site[self._present], minlength=len(self.truth.movement))
        counts[0] += self.uncaught
        return counts

    def sample(self, occasion: int, period: int) -> None:
        """Catch animals, tag those that look new, and record the tags on all of them."""
        truth = self.truth
        caught = self._present & self._chance(self._capture(occasion))
        if self.first_caught is not None:
            caught = np.where(self.history < 0, self.first_caught == occasion, caught)
        recaptured = self._recognisable
        new = np.flatnonzero(caught & ~recaptured)
        self.history[new] = self.notes.open_histories(new)
        self.tags[new, 0] = True
        self.tags[new, 1] = self.random.random(len(new)) < truth.rates["double_tagged"][occasion]
        self.tags_given[new] = self.tags[new]
        self.tagged_at[new] = self.clock[period]

        unread = np.zeros((np.count_nonzero(caught), 2), bool)
        if truth.unread:
            unread = (self.random.random(unread.shape) < truth.unread) & recaptured[caught, None]
        self.notes.seen(
            occasion, self.history[caught], self.tags[caught], unread, self.site[caught]
        )

        if truth.retagging:
            self.tags[caught] = self.tags_given[caught]
        taken = caught & self._chance(truth.rates["removed"][occasion])
        self.notes.lost_on_capture(self.history[taken])
        self.alive &= ~taken
        self.caught_last = caught

    def pass_interval(self, period: int, last_occasion: int) -> None:
        """An animal survives at its site and then moves. It sheds tags even if it dies."""
        truth, rates = self.truth, self.truth.rates
        length = rates["intervals"][period]
        survives = self._chance((truth.by_site["survival"][period] ** length)[self.site])
        died = self.alive & ~survives
        self.alive &= survives
        self._shed(period)
        if truth.recovers_dead:
            reported = died & self._recognisable & self._chance(rates["dead_recovery"][period])
            self.notes.found_dead(last_occasion, self.history[reported], self.tags[reported])
        if rates["transients"][period]:
            self.departed |= (self.enters == period) & self._chance(rates["transients"][period])
        if rates["fidelity"][period] < 1:
            self.departed |= self.alive & ~self._chance(rates["fidelity"][period])
        if rates["emigration"].any():
            stays_away, leaves = 1 - rates["immigration"][period], rates["emigration"][period]
            self.away = self.alive & self._chance(np.where(self.away, stays_away, leaves))
        if truth.sites:
            thresholds = truth.movement.cumsum(axis=1)[self.site, :-1]
            reached = (self.random.random(self.size)[:, None] >= thresholds).sum(axis=1)
            self.site = np.where(self.alive, reached, self.site)

    @property
    def _present(self) -> Array:
        return self.alive & ~self.away & ~self.departed

    @property
    def _recognisable(self) -> Array:
        return self.tags[:, 0] | self.tags[:, 1] | (self.marked & (self.history >= 0))

    def _chance(self, probability: Array | float) -> Array:
        return self.random.random(self.size) < probability

    def _first_captures(self) -> Array:
        """The occasion of first capture, for each animal of a closed population that has one."""
        waiting, counts = self.truth.size, []
        for capture in self.truth.rates["capture"]:
            counts.append(self.random.binomial(waiting, capture))
            waiting -= counts[-1]
        return np.repeat(np.arange(len(counts)), counts)

    def _catchability(self) -> Array | float:
        """Each animal's lifelong effect on the logit of capture."""
        truth = self.truth
        effect: Array | float = 0.0
        if truth.capture_sd:
            effect += self.random.normal(0, truth.capture_sd, self.size)
        if truth.class_effects.any():
            effect += self.random.choice(truth.class_effects, self.size, p=truth.class_shares)
        return effect

    def _capture(self, occasion: int) -> Array:
        """A trap response belongs to the animal, so it outlasts the animal's tags."""
        truth, capture = self.truth, self.truth.by_site["capture"][occasion][self.site]
        if not (truth.has_unequal_capture or truth.caught_last or truth.caught_before):
            return capture
        response = truth.caught_last * self.caught_last + truth.caught_before * (self.history >= 0)
        return shift_logit(capture, self.catchability + response)

    def _shed(self, period: int) -> None:
        """The first tag goes by its marginal probability, and the second by its conditional."""
        truth, rates = self.truth, self.truth.rates
        retention = rates["retention"][period]
        if truth.wear:
            retention = shift_logit(retention, -truth.wear * (self.clock[period] - self.tagged_at))
        kept = retention ** rates["intervals"][period]
        in_pair, beside_partner, when_alone = losses(kept, rates["dependence"][period])
        first, second = self.tags.T
        first &= ~self._chance(np.where(second, in_pair, when_alone))
        second &= ~self._chance(np.where(first, beside_partner, when_alone))


def shift_logit(probability: Array | float, effect: Array | float) -> Array:
    """Add an effect on the logit scale. A probability of 0 or 1 stays as it is."""
    raised = probability * np.exp(np.clip(effect, -500, 500))
    return raised / (raised + (1 - probability))


def losses(kept: Array | float, dependence: float) -> tuple[Array, Array, Array]:
    """The probabilities of losing a pair's first tag, its second if that stays, and a lone one.

    `dependence` multiplies the odds of losing a tag whose partner is gone.
    """
    lost = 1 - np.asarray(kept)
    when_alone = _ratio(lost * dependence, kept + lost * dependence)
    # Both orders of loss must be equally likely, which sets the first tag's probability in a pair.
    return _ratio(lost, lost + 1 - when_alone), lost, when_alone


def _ratio(part: Array, whole: Array) -> Array:
    return part / np.where(whole == 0, 1, whole)
