"""Starting values: from the histories, and from the fit of a simpler model."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from tagloss.base.arrays import Array
from tagloss.inference.design.design_matrix import Design
from tagloss.inference.optimise.optimiser import OptimiseResult
from tagloss.models.capture_recapture.specification.candidates import Candidate
from tagloss.models.capture_recapture.specification.groups import Groups
from tagloss.models.components import registry

PER_UNIT_OF_TIME = ("survival", "retention")
_NEARLY_CERTAIN = 3.0  # a logit
_FAITHFUL = 0.5
_MANY_RECAPTURES = 200  # from each site
_INSIDE, _FAR_OUT = 4.0, 10.0  # from the typical value, on a link scale


def starting_values(
    groups: Groups, candidate: Candidate, interval: float
) -> tuple[dict[str, float], ...]:
    """The first is typical of the data. Any others lead to the other likely local maxima.

    Capture starts from the occasions between an animal's first and last, on which it was alive.
    """
    animals = groups.animals
    between = animals.count @ np.maximum(animals.last - animals.first - 1, 0)
    caught = animals.count @ np.maximum((animals.states >= 0).sum(axis=1) - 2, 0)
    start = {parameter.name: parameter.start for parameter in registry.parameters()}
    start["capture"] = float(np.clip((caught + 1) / (between + 3), 0.02, 0.9))
    start["entry"] /= interval
    start["movement"] /= max(groups.sampling.sites - 1, 1) ** 0.5
    starts = [start]
    if candidate.has("class_share"):
        # The classes may be of like size, or a few animals may be easily caught.
        starts = [start | {"class_gap": 1.5}, start | {"class_gap": 2.5, "class_share": 0.15}]
    capture = next(term for term in candidate.terms if term.parameter.name == "capture")
    if "site" in capture.names and candidate.has("movement") and _sites_are_confounded(groups):
        starts += [starts[0] | {"easy_site": site} for site in range(groups.sampling.sites)]
    return tuple(starts)


def _sites_are_confounded(groups: Groups) -> bool:
    """Whether a site may as well be little used and easily watched, as much used and hard to watch.

    What tells the two apart is that an animal's last site predicts its next.
    """
    seen, sites = groups.animals.encounters, groups.sampling.sites
    again = np.flatnonzero(~seen.first & ~seen.dead)
    moves = np.zeros((sites, sites))
    np.add.at(moves, (seen.site[again - 1], seen.site[again]), seen.count[again])
    released, stayed = moves.sum(axis=1), np.diag(moves)
    if released.min() < _MANY_RECAPTURES:
        return True
    came = (moves.sum(axis=0) - stayed) / (moves.sum() - released)
    return bool((stayed / released - came).min() < _FAITHFUL)


def coefficients_for(
    designs: Sequence[Design], interval: float, sites: Sequence[str], values: Mapping[str, float]
) -> Array:
    """Rates per unit of time are given for a typical `interval`, so do not depend on that unit.

    `class_gap` is the difference in the logit of capture from one class to the next, and
    `easy_site` numbers a site at which capture is nearly certain.
    """
    coefficients = []
    for design in designs:
        value, link = values[design.name], design.term.parameter.link
        predictor = np.full(len(design.matrix), link.forward(np.array(value)))
        if design.name in PER_UNIT_OF_TIME:
            log_rate = np.log(value) / interval
            predictor[:] = log_rate - np.log(-np.expm1(log_rate))
        if design.name == "capture" and "easy_site" in values:
            easy = design.patterns["site"].to_numpy() == sites[int(values["easy_site"])]
            predictor = np.where(easy, _NEARLY_CERTAIN, predictor - 1)
        if design.name == "capture" and "class_gap" in values:
            classes = design.patterns["class"].to_numpy(float)
            predictor += values["class_gap"] * (classes - classes.mean())
        coefficients.append(_nearest(design, predictor))
    return np.concatenate(coefficients)


@dataclass(frozen=True, eq=False)
class WarmStart:
    """Moves of the starts, to be tried in turn until the fit is as good as a simpler model's."""

    displacements: Sequence[Array]
    loglik: float


@dataclass(frozen=True, eq=False)
class EarlierFit:
    """A model of the same histories. Its `maxima` are filled in as it is fitted."""

    candidate: Candidate
    designs: tuple[Design, ...]
    typical: Array
    maxima: list[OptimiseResult]

    @property
    def highest(self) -> OptimiseResult:
        return max(self.maxima, key=lambda maximum: maximum.value[0])

    def leads_to(self, candidate: Candidate) -> bool:
        """Whether it is fitted, and has no parameter or variable that the candidate lacks."""
        names = {term.parameter.name: set(term.names) for term in candidate.terms}
        return (
            bool(self.maxima)
            and self.candidate.heterogeneity in (None, candidate.heterogeneity)
            and all(
                term.parameter.name in names and names[term.parameter.name] >= set(term.names)
                for term in self.candidate.terms
            )
        )

    def warm_start(self, designs: Sequence[Design], occasions: int) -> WarmStart:
        """A rate at a boundary is first brought inside, as the other model may not have it there.

        Failing that, it is left far out; and failing that, this fit is ignored.
        """
        inside, far_out = (self._displacement(designs, occasions, d) for d in (_INSIDE, _FAR_OUT))
        others = [] if np.array_equal(inside, far_out) else [far_out]
        return WarmStart([inside, *others, 0 * inside], float(self.highest.value[0]))

    def _displacement(self, designs: Sequence[Design], occasions: int, most: float) -> Array:
        """How far its maximum is from its typical values, in the coefficients of other designs."""
        edges = np.cumsum([design.size for design in self.designs])[:-1]
        moved = np.split(self.highest.coefficients[0] - self.typical, edges)
        earlier = {
            design.name: (design, by) for design, by in zip(self.designs, moved, strict=True)
        }
        coefficients = []
        for design in designs:
            predictor = np.zeros(len(design.matrix))
            if design.name in earlier:
                simpler, by = earlier[design.name]
                limit = _FAR_OUT if design.name == "entry" else most
                cells = np.clip(simpler.matrix @ by, -limit, limit)[simpler.pattern_of]
                predictor[design.pattern_of] = _spread(cells, design.pattern_of.shape, occasions)
            coefficients.append(_nearest(design, predictor))
        return np.concatenate(coefficients)


def _spread(cells: Array, shape: tuple[int, ...], occasions: int) -> Array:
    """(slots, strata) over those of a richer design, whose added variables vary fastest."""
    if cells.shape[1] != shape[1]:
        by_occasion = cells.reshape(len(cells), -1, occasions).mean(axis=1)
        cells = np.tile(by_occasion, shape[1] // occasions)
    return cells[np.arange(shape[0]) * len(cells) // shape[0]]


def _nearest(design: Design, predictor: Array) -> Array:
    """By least squares, with any random effects at 0."""
    fixed_effects = np.arange(design.size) < len(design.kept)
    return fixed_effects * (predictor @ design.matrix) / (design.matrix**2).sum(axis=0)
