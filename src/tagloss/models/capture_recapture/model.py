"""One candidate and the histories, as a model for the inference core."""

from tagloss.inference.optimise.optimiser import STEADY, IterationLimits
from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np

from tagloss.base.arrays import Array
from tagloss.base.errors import InputError, Problem, cannot_fit_error
from tagloss.base.wording import quoted
from tagloss.inference.design.design_matrix import Design
from tagloss.inference.design.specification import Term
from tagloss.inference.design.uses import uses_in
from tagloss.inference.model import Model
from tagloss.inference.predictors import Predictors, Values
from tagloss.inference.records import Records
from tagloss.inference.selection.auxiliary_fits import AuxiliaryFits
from tagloss.models.capture_recapture.family import CaptureRecapture
from tagloss.models.capture_recapture.shares import share_quantities
from tagloss.models.capture_recapture.specification.candidates import Candidate
from tagloss.models.capture_recapture.specification.dataset import Dataset
from tagloss.models.capture_recapture.specification.designs import Layout, state_levels
from tagloss.models.capture_recapture.specification.groups import Groups
from tagloss.models.capture_recapture.specification.records import cut_histories
from tagloss.models.capture_recapture.totals.sandwich import WholePopulation
from tagloss.models.capture_recapture.warnings import model_warnings
from tagloss.models.chain.component import Structure
from tagloss.models.chain.likelihood import ChainLikelihood
from tagloss.models.chain.matrices import Chain
from tagloss.models.chain.parts import Part
from tagloss.models.chain.states import StateSpace
from tagloss.models.components import registry

MOST_STATES = 300
_LARGEST_M_ARRAY = 30_000_000
# A departure that the data lack leaves a long flat valley, and any point along it will do.
_AMONG_MANY = IterationLimits(most_iterations=60, patience=14, rough=1e-4)
_PER_UNIT_OF_TIME = ("survival", "retention")
_IMPOSSIBLE = -200  # a log probability. Rates that are fixed at 0 or 1 are held 1e-100 inside


@dataclass(frozen=True, eq=False, kw_only=True)
class ChainModel(Model):
    """Its starting values are for a typical `interval`, so they do not depend on the unit of time.

    A start's `class_gap` is the difference in the logit of capture from one class to the next.
    """

    interval: float

    def coefficients_for(self, values: Mapping[str, float]) -> Array:
        return _coefficients_for(self.designs, self.interval, values)


@dataclass(frozen=True, eq=False)
class Builder:
    """Makes models of one set of histories."""

    dataset: Dataset

    def __call__(self, candidate: Candidate) -> Model:
        dataset, context = self.dataset, self.dataset.context
        groups = dataset.groups(uses_in(candidate.terms))
        levels = state_levels(context, candidate.heterogeneity)
        chain = _chain(groups, candidate, levels)
        designs = tuple(self._design(term, groups, levels) for term in candidate.terms)
        predictors = Predictors(tuple(design.block() for design in designs), _not_by_stratum, {})
        starts = _starts(dataset, groups, candidate)
        typical = _coefficients_for(designs, dataset.typical_interval, starts[0])
        parts = Part.split(chain, predictors, typical)
        releases, records = cut_histories(groups, parts)
        likelihood = ChainLikelihood(
            predictors, records.counts[None], records.cells, parts, releases
        )
        population = WholePopulation(parts, groups.histories)
        model = ChainModel(
            name=candidate.name,
            family=self._family(candidate, groups, designs, likelihood, records, population),
            sample=dataset.sample,
            designs=designs,
            likelihood=likelihood,
            starts=starts,
            unimodal=len(starts) == 1 and not _dependence_is_unseen(dataset, designs),
            scatter=len(starts) == 1,
            records=records,
            iteration_limits=_AMONG_MANY if context.by_default else STEADY,
            sandwich=population.sandwich if candidate.recycled else None,
            interval=dataset.typical_interval,
        )
        _refuse_impossible(model, groups)
        return model

    def _design(self, term: Term, groups: Groups, levels: dict[str, Array]) -> Design:
        """Over intervals far shorter than the unit of time, a logit must move far to be felt."""
        design = Layout(
            self.dataset, groups, registry.parameter(term.parameter.name), levels
        ).design(term)
        if design.name in _PER_UNIT_OF_TIME and (scale := 0.2 / self.dataset.typical_interval) > 1:
            scales = np.where(np.arange(design.size) < len(design.kept), scale, 1)
            return replace(
                design, matrix=design.matrix * scales, to_formula=design.to_formula * scale
            )
        return design

    def _family(
        self,
        candidate: Candidate,
        groups: Groups,
        designs: tuple[Design, ...],
        likelihood: ChainLikelihood,
        records: Records,
        population: WholePopulation,
    ) -> CaptureRecapture:
        context = self.dataset.context
        kind = "closed" if context.closed else "survival-only" if context.survival_only else "open"
        form: dict[str, object] = {"population": kind, "recycled": candidate.recycled}
        if candidate.heterogeneity:
            form["heterogeneity"] = candidate.heterogeneity
        parameters = [
            p for p in registry.parameters() if p.neutral is not None or candidate.has(p.name)
        ]
        return CaptureRecapture(
            command="abundance",
            form=form,
            time_unit="interval",
            parameters=[p for p in parameters if p.name != "immigration" or candidate.has(p.name)],
            derived=share_quantities(designs),
            warnings=list(model_warnings(groups, candidate, designs)),
            common=[p.name for p in parameters if p.acts != "capture"],
            dataset=self.dataset,
            groups=groups,
            candidate=candidate,
            likelihood=likelihood,
            records=records,
            population=population,
            auxiliary_fits=AuxiliaryFits(self),
        )


def state_space(groups: Groups, candidate: Candidate) -> StateSpace:
    context = groups.context
    sampling = replace(groups.sampling, recycles=~groups.sampling.permanent & candidate.recycled)
    structure = Structure(
        parameters={term.parameter.name for term in candidate.terms},
        variables={
            name for term in candidate.terms for name in term.names if name in context.built_in
        },
        heterogeneity=candidate.heterogeneity,
    )
    components = (component(sampling, structure) for component in registry.COMPONENTS)
    return StateSpace(sampling, tuple(component for component in components if component.applies))


def _chain(groups: Groups, candidate: Candidate, levels: dict[str, Array]) -> Chain:
    space = state_space(groups, candidate)
    if space.shape[1] > MOST_STATES or space.m_array_size > _LARGEST_M_ARRAY:
        raise InputError(
            f"The model {quoted(candidate.name, 200)} is too large: it has {space.shape[1]:,} "
            f"states over {groups.context.samples} occasions. The limit is {MOST_STATES} states, "
            "and fewer over many occasions or where a rate depends on the cohort. Pool sites or "
            "occasions, or leave out a part of the model."
        )
    slots = {
        t.parameter.name: [name for name in t.names if name in levels] for t in candidate.terms
    }
    return Chain(space, slots, {"tag": 2} | {name: len(values) for name, values in levels.items()})


def _starts(dataset: Dataset, groups: Groups, candidate: Candidate) -> tuple[dict[str, float], ...]:
    """Capture starts from the occasions between an animal's first and last, on which it was
    alive."""
    animals = groups.animals
    between = animals.count @ np.maximum(animals.last - animals.first - 1, 0)
    caught = animals.count @ np.maximum((animals.states >= 0).sum(axis=1) - 2, 0)
    start = {parameter.name: parameter.start for parameter in registry.parameters()}
    start["capture"] = float(np.clip((caught + 1) / (between + 3), 0.02, 0.9))
    start["entry"] /= dataset.typical_interval
    start["movement"] /= max(groups.sampling.sites - 1, 1) ** 0.5
    if not candidate.has("class_share"):
        return (start,)
    # A mixture has local maxima: classes of like size, and a few animals that are easily caught.
    return start | {"class_gap": 1.5}, start | {"class_gap": 2.5, "class_share": 0.15}


def _coefficients_for(
    designs: tuple[Design, ...], interval: float, values: Mapping[str, float]
) -> Array:
    coefficients = []
    for design in designs:
        value = values[design.name]
        predictor = np.full(
            len(design.patterns), design.term.parameter.link.forward(np.array(value))
        )
        if design.name in _PER_UNIT_OF_TIME:
            log_rate = np.log(value) / interval
            predictor[:] = log_rate - np.log(-np.expm1(log_rate))
        if design.name == "capture" and "class_gap" in values:
            classes = design.patterns["class"].to_numpy(float)
            predictor += values["class_gap"] * (classes - classes.mean())
        fixed_effects = np.arange(design.size) < len(design.kept)
        coefficients.append(
            fixed_effects * (predictor @ design.matrix) / (design.matrix**2).sum(axis=0)
        )
    return np.concatenate(coefficients)


def _dependence_is_unseen(dataset: Dataset, designs: tuple[Design, ...]) -> bool:
    return dataset.context.marks == {False} and any(
        d.name == "dependence" and d.size for d in designs
    )


def _refuse_impossible(model: Model, groups: Groups) -> None:
    records = model.records
    log_p = model.likelihood.log_probabilities(model.typical[None])[0]
    impossible = ~(log_p > _IMPOSSIBLE)[records.cell, records.stratum]
    rows = np.unique(groups.animals.row[np.asarray(records.animal)[impossible]]).tolist()
    reason, remedy = "the fixed values give its history no chance", "change or drop the --fix."
    if groups.context.is_robust and not any(design.term.fixes for design in model.designs):
        reason = "its tags or its site change within a period, which the robust design holds closed"
        remedy = "correct the history, or cut that period in two with --periods."
    if rows:
        problems = [Problem(row, reason, remedy) for row in rows]
        raise cannot_fit_error(quoted(model.name, 200), model.sample.source, problems)


def _not_by_stratum(_values: Values, _data: Values) -> Array:
    raise AssertionError("a cell spans occasions, so only the likelihood can evaluate the rates")
