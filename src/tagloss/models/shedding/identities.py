"""Doubtful identities, weighted by the likelihood of the histories that they make.

Equal weights (Venerus et al. 2013, section 2.7) give a sighting with one tag as readily to an
animal just seen with two as to one known to have lost a tag. That invents losses. Here each
matrix is drawn from the posterior under a working model, in which tags are lost at a constant
rate r, animals leave at a rate e, and one that is present is seen at each survey with probability
p. From one sighting to the next, t later and after m surveys, a history gains the factor

    P(tags then | tags now) exp(-e t) (1 - p)^(m - 1) p,

and after its last sighting, the probability of never being recognised again. A Gibbs sampler draws
the identities, and r, e and p are fitted again after each sweep (stochastic EM). The models that
are reported then see the matrices as multiple imputations.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from tagloss.base.arrays import Array, run_starts
from tagloss.base.diagnostics import Diagnostic
from tagloss.base.wording import counted
from tagloss.data.recaptures.read import Recaptures
from tagloss.data.sighting_log.identities import Doubtful, equal_draws, settled_visits
from tagloss.data.sighting_log.sightings import Sightings, Visits
from tagloss.inference.links import log_expit
from tagloss.models.shedding.likelihood.two_tags import independent_outcomes, outcome_of

_SWEEPS = 6
_MUCH_DOUBT = 0.05  # of the resightings
_MATRICES_FITTED = 20


def settle(records: Recaptures, weights: str, matrices: int, seed: int) -> Recaptures:
    """Add the steps that doubtful sightings make, under "likelihood" or "equal" `weights`."""
    log = records._log
    if log is None or not log.doubtful:
        return records
    random = np.random.default_rng(seed)
    bases = equal_draws(log.sightings, log.doubtful, matrices, random, records.source)
    weighting, warnings = "with equal probabilities", list(records.warnings)
    if weights == "likelihood":
        repeats = (log.counts["merged_rows"] + 0.5) / (len(log.sightings.clock) + 1)
        with np.errstate(all="ignore"):
            bases = _posterior_draws(log.sightings, log.doubtful, bases, repeats, random)
        weighting = "in proportion to the likelihood of the history that this makes"
    elif len(log.doubtful) > _MUCH_DOUBT * (log.counts["sightings"] - log.counts["animals"]):
        text = (
            "Many sightings are doubtful. Drawing with equal probabilities overstates loss, by up "
            "to a fifth in simulations, and the intervals do not allow for that. Use --identities "
            "likelihood."
        )
        warnings.append(Diagnostic("many_doubtful", text))
    note = (
        f"{counted(len(log.doubtful), 'doubtful sighting')}: each was given to one of the animals "
        f"that it could be, {weighting}, in {matrices:,} ways. Counts are averages over those, and "
        "standard errors and intervals include the doubt."
    )
    steps = log.sightings.steps(settled_visits(log.sightings, log.doubtful, bases), matrices)
    return replace(records, _rows=steps, notes=(*records.notes, note), warnings=tuple(warnings))


@dataclass(frozen=True, eq=False)
class _WorkingModel:
    """Times are places in `clocks`. `point` holds log r, log e and logit p."""

    clocks: Array
    surveys: Array  # how many there have been by each of the clocks
    identical: bool
    point: Array

    def log_step(self, start: Array, before: Array, end: Array, after: Array) -> Array:
        rate, leaving = np.exp(self.point[:2])
        time, missed = self.clocks[end] - self.clocks[start], self.surveys[end - 1]
        fates = independent_outcomes(rate * time[None], before.T)
        gone = (before & ~after).sum(axis=1)
        log_tags = fates[outcome_of(after), np.arange(len(time))]
        if self.identical:
            log_tags = log_tags + np.log(2) * (before.all(axis=1) & (gone == 1))
        seen, unseen = log_expit(self.point[2]), log_expit(-self.point[2])
        log_step = log_tags - leaving * time + (missed - self.surveys[start]) * unseen + seen
        return np.where((after & ~before).any(axis=1), -np.inf, log_step)

    def log_never_again(self, start: Array, tags: Array, permanent: Array) -> Array:
        return self._never_again[np.where(permanent, 3, tags.sum(axis=1)), start]

    @cached_property
    def _never_again(self) -> Array:
        """The logarithm, by clock, for no tag, one, two, and a permanent mark."""
        rate, leaving = np.exp(self.point[:2])
        marked, one, both = (self._seen_again(leaving + n * rate) for n in range(3))
        return np.log(np.maximum(1 - np.array([0 * one, one, 2 * one - both, marked]), 1e-12))

    def _seen_again(self, hazard: float) -> Array:
        """Give the probability, from each clock, of a sighting before an event of this hazard."""
        seen, unseen = log_expit(self.point[2]), log_expit(-self.point[2])
        level = self.surveys * unseen - hazard * (self.clocks - self.clocks[0])
        at = np.where(np.diff(self.surveys) > 0, level[1:] + seen - unseen, -np.inf)
        later = np.append(np.logaddexp.accumulate(at[::-1])[::-1], -np.inf)
        return np.exp(later - level)


def _posterior_draws(
    sightings: Sightings,
    doubtful: Sequence[Doubtful],
    bases: Array,
    repeats: float,
    random: np.random.Generator,
) -> Array:
    """`repeats` is the share of sightings that are an animal's second of the day."""
    doubtful_clocks = [one.clock for one in doubtful]
    clocks = np.unique([*sightings.clock, *doubtful_clocks])
    resighted = [*sightings.clock[~run_starts(sightings.animal)], *doubtful_clocks]
    per_span = -np.log(max(np.ptp(clocks), 1e-9))
    start = np.array([per_span, per_span, 0.0])
    model = _WorkingModel(clocks, np.isin(clocks, resighted).cumsum(), sightings.counted, start)
    sampler = _Sampler.of(sightings, doubtful, clocks)
    for _ in range(_SWEEPS):
        visits = settled_visits(sightings, doubtful, bases[:_MATRICES_FITTED])
        model = _fitted(model, sightings, visits, min(len(bases), _MATRICES_FITTED))
        for position, one in enumerate(doubtful):
            log_weights = sampler.log_weights(model, bases, position, repeats)
            chosen = (log_weights + random.gumbel(size=log_weights.shape)).argmax(axis=1)
            possible = np.isfinite(log_weights).any(axis=1)
            bases[possible, position] = np.array(one.bases)[chosen[possible]]
    return bases


def _fitted(
    model: _WorkingModel, sightings: Sightings, visits: Visits, matrices: int
) -> _WorkingModel:
    from scipy.optimize import minimize

    at = np.searchsorted(model.clocks, visits.clock)
    weight = sightings.count[visits.base] / np.where(visits.matrix < 0, 1, matrices)
    last = np.roll(run_starts(visits.matrix, sightings.animal[visits.base]), -1)
    step = np.flatnonzero(~last & (np.roll(at, -1) > at))
    steps = at[step], visits.departure[step], at[step + 1], visits.arrival[step + 1]
    ends = at[last], visits.departure[last], sightings.permanent[visits.base[last]]

    def deviance(point: Array) -> float:
        trial = replace(model, point=point)
        log_steps = np.maximum(trial.log_step(*steps), -1e3)
        return -float(weight[step] @ log_steps + weight[last] @ trial.log_never_again(*ends))

    per_span = -np.log(max(np.ptp(model.clocks), 1e-9))
    bounds = [(per_span - 10, per_span + 6)] * 2 + [(-12, 6)]
    return replace(model, point=minimize(deviance, model.point, bounds=bounds, tol=1e-6).x)


@dataclass(frozen=True, eq=False)
class _Sampler:
    """The certain sightings and then the doubtful ones, in one numbering."""

    sightings: Sightings
    doubtful: Sequence[Doubtful]
    at: Array
    arrival: Array
    departure: Array
    rivals: Sequence[Array]  # for each doubtful sighting, the others that could share its base

    @classmethod
    def of(cls, sightings: Sightings, doubtful: Sequence[Doubtful], clocks: Array) -> "_Sampler":
        tags = np.array([one.tags for one in doubtful])
        at = np.searchsorted(clocks, [*sightings.clock, *(one.clock for one in doubtful)])
        following: dict[int, set[int]] = {}
        for position, one in enumerate(doubtful):
            for base in one.bases:
                following.setdefault(base, set()).add(position)
        rivals = [
            np.array(sorted(set().union(*map(following.__getitem__, one.bases)) - {position}), int)
            for position, one in enumerate(doubtful)
        ]
        arrival, departure = (
            np.vstack([t, tags]) for t in (sightings.arrival, sightings.departure)
        )
        return cls(sightings, doubtful, at, arrival, departure, rivals)

    def log_weights(
        self, model: _WorkingModel, bases: Array, position: int, repeats: float
    ) -> Array:
        """Give what each candidate's history gains by this sighting, as (matrices, candidates)."""
        candidates = np.array(self.doubtful[position].bases)
        previous, following = self._neighbours(bases, position, candidates)
        permanent = np.tile(self.sightings.permanent[candidates], len(bases))
        this = np.full(len(previous), len(self.sightings.clock) + position)

        def onwards(first: Array, second: Array) -> Array:
            start, tags = self.at[first], self.departure[first]
            step = model.log_step(start, tags, self.at[second], self.arrival[second])
            return np.where(second < 0, model.log_never_again(start, tags, permanent), step)

        gain = onwards(previous, this) + onwards(this, following) - onwards(previous, following)
        certain = previous < len(self.sightings.clock)  # and so already found to agree
        agrees = certain | (self.arrival[previous] == self.arrival[this]).all(axis=1)
        repeated = np.where(agrees, np.log(repeats), -np.inf)
        gain = np.where(self.at[previous] == self.at[this], repeated, gain)
        return np.where(np.isnan(gain), -np.inf, gain).reshape(len(bases), -1)

    def _neighbours(self, bases: Array, position: int, candidates: Array) -> tuple[Array, Array]:
        """Find each candidate's sightings just before and after this one. -1 is none."""
        animal, certain = self.sightings.animal, len(self.sightings.clock)
        later = np.minimum(candidates + 1, certain - 1)
        later = np.where((later > candidates) & (animal[later] == animal[candidates]), later, -1)
        previous, following = (np.tile(rows, (len(bases), 1)) for rows in (candidates, later))
        rivals, now = self.rivals[position], self.at[certain + position]
        gaps = self.at[certain + rivals] - now
        nearest_first = np.argsort(np.abs(gaps))
        for side, on_side in ((previous, gaps <= 0), (following, gaps > 0)):
            if len(near := rivals[nearest_first[on_side[nearest_first]]]):
                shared = bases[:, None, near] == candidates[:, None]
                np.copyto(side, certain + near[shared.argmax(axis=2)], where=shared.any(axis=2))
        return previous.ravel(), following.ravel()
