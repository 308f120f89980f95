"""One candidate and the histories, as a model for the inference core."""

import math
from dataclasses import dataclass, field, replace
from functools import partial

import numpy as np

from tagloss.base.arrays import Array
from tagloss.base.errors import InputError, Problem, cannot_fit_error
from tagloss.base.wording import quoted
from tagloss.inference.design.design_matrix import Design
from tagloss.inference.design.specification import Term
from tagloss.inference.design.uses import uses_in
from tagloss.inference.model import Model
from tagloss.inference.optimise.optimiser import (
    STEADY,
)
from tagloss.inference.predictors import Predictors, Values
from tagloss.inference.records import Records
from tagloss.inference.selection.auxiliary_fits import AuxiliaryFits
from tagloss.models.capture_recapture.chain_model import AMONG_MANY, ChainModel
from tagloss.models.capture_recapture.family import CaptureRecapture
from tagloss.models.capture_recapture.shares import share_quantities
from tagloss.models.capture_recapture.specification.candidates import Candidate, Reference
from tagloss.models.capture_recapture.specification.dataset import Dataset
from tagloss.models.capture_recapture.specification.designs import Layout, state_levels
from tagloss.models.capture_recapture.specification.groups import Groups
from tagloss.models.capture_recapture.specification.records import cut_histories
from tagloss.models.capture_recapture.specification.starts import (
    PER_UNIT_OF_TIME,
    EarlierFit,
    coefficients_for,
    starting_values,
)
from tagloss.models.capture_recapture.totals.sandwich import WholePopulation
from tagloss.models.capture_recapture.totals.table import TotalsTable
from tagloss.models.capture_recapture.warnings import model_warnings
from tagloss.models.chain.component import Structure
from tagloss.models.chain.likelihood import ChainLikelihood
from tagloss.models.chain.matrices import Chain
from tagloss.models.chain.parts import Part
from tagloss.models.chain.states import StateSpace
from tagloss.models.components import registry

MOST_STATES = 300
_LARGEST_M_ARRAY = 30_000_000
_IMPOSSIBLE = -200  # a log probability. Rates that are fixed at 0 or 1 are held 1e-100 inside


@dataclass(frozen=True, eq=False)
class Builder:
    """Makes models of one set of histories."""

    dataset: Dataset
    _earlier: list[EarlierFit] = field(default_factory=list)

    def __call__(self, candidate: Candidate) -> Model:
        """A model that is asked for by name does not depend on those fitted before it."""
        return self._model(candidate, warm=self.dataset.context.by_default, nested=True)

    def auxiliary(self, candidate: Candidate) -> Model:
        """A model that is only set beside another, and may have its covariates finely binned."""
        dataset = self.dataset.binned(candidate.terms)
        warm = dataset.context.by_default or bool(dataset.in_bins)
        return Builder(dataset, [*self._earlier])._model(candidate, warm=warm, nested=False)

    def _model(self, candidate: Candidate, *, warm: bool, nested: bool) -> Model:
        """If `nested`, the fit from a `warm` start should be as good as the simpler model's."""
        dataset, context = self.dataset, self.dataset.context
        groups = dataset.groups(uses_in(candidate.terms))
        levels = state_levels(context, candidate.heterogeneity)
        chain = _chain(groups, candidate, levels)
        designs = tuple(self._design(term, groups, levels) for term in candidate.terms)
        predictors = Predictors(tuple(design.block() for design in designs), _not_by_stratum, {})
        starts = starting_values(groups, candidate, dataset.typical_interval)
        from_values = partial(coefficients_for, designs, dataset.typical_interval, context.sites)
        typical = from_values(starts[0])
        doubtful = _dependence_is_unseen(dataset, designs)
        simpler = self._best_simpler(candidate) if warm and not doubtful else None
        warm_start = None
        if simpler:
            warm_start = simpler.warm_start(designs, groups.sampling.occasions)
            if not nested:
                warm_start = replace(warm_start, loglik=-math.inf)
            # That fit has chosen among the local maxima, unless the classes are new.
            new_classes = candidate.has("class_share") and not simpler.candidate.has("class_share")
            starts = starts[: 2 if new_classes else 1]
        parts = Part.split(chain, predictors, typical)
        releases, records = cut_histories(groups, parts)
        likelihood = ChainLikelihood(
            predictors, records.counts[None], records.cells, parts, releases
        )
        population = WholePopulation(TotalsTable(groups, parts, context.groups_in(candidate.terms)))
        has_a_ridge = candidate.has("emigration")
        model = ChainModel(
            name=candidate.name,
            family=self._family(candidate, groups, designs, likelihood, records, population),
            sample=dataset.sample,
            designs=designs,
            likelihood=likelihood,
            starts=starts,
            unimodal=len(starts) == 1 and not doubtful,
            scatter=len(starts) == 1,
            records=records,
            iteration_limits=AMONG_MANY if context.by_default else STEADY,
            sandwich=population.sandwich if candidate.recycled else None,
            from_values=from_values,
            scoring_only=not (warm or len(starts) > 1 or likelihood.is_costly or has_a_ridge),
            warm_start=warm_start,
        )
        _refuse_impossible(model, groups)
        self._earlier.append(EarlierFit(candidate, designs, typical, model.maxima))
        return model

    def _best_simpler(self, candidate: Candidate) -> EarlierFit | None:
        simpler = (fit for fit in self._earlier if fit.leads_to(candidate))
        return max(simpler, key=lambda fit: fit.highest.value[0], default=None)

    def _design(self, term: Term, groups: Groups, levels: dict[str, Array]) -> Design:
        """Over intervals far shorter than the unit of time, a logit must move far to be felt."""
        design = Layout(
            self.dataset, groups, registry.parameter(term.parameter.name), levels
        ).design(term)
        if design.name in PER_UNIT_OF_TIME and (scale := 0.2 / self.dataset.typical_interval) > 1:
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
            auxiliary_fits=AuxiliaryFits(self.auxiliary),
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


def _dependence_is_unseen(dataset: Dataset, designs: tuple[Design, ...]) -> bool:
    return dataset.context.marks == {False} and any(
        d.name == "dependence" and d.size for d in designs
    )


def _refuse_impossible(model: Model, groups: Groups) -> None:
    records = model.records
    log_p = model.likelihood.log_probabilities(model.typical[None])[0]
    impossible = ~(log_p > _IMPOSSIBLE)[records.cell, records.stratum]
    rows = np.unique(groups.animals.row[np.asarray(records.animal)[impossible]]).tolist()
    fixes = (fix for design in model.designs for fix in design.term.fixes)
    if not groups.context.by_default and not all(isinstance(fix, Reference) for fix in fixes):
        reason, remedy = "the fixed values give its history no chance", "change or drop the --fix."
    elif groups.context.is_robust:
        reason = "its tags or its site change within a period, which the robust design holds closed"
        remedy = "correct the history, or cut that period in two with --periods."
    else:
        reason = "it was recognised when, by its history, it had no tag left"
        remedy = "add --permanent if the animals carry a permanent mark, or correct the history."
    if rows:
        problems = [Problem(row, reason, remedy) for row in rows]
        raise cannot_fit_error(quoted(model.name, 200), model.sample.source, problems)


def _not_by_stratum(_values: Values, _data: Values) -> Array:
    raise AssertionError("a cell spans occasions, so only the likelihood can evaluate the rates")
