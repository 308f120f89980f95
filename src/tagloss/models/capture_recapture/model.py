"""One candidate and the histories, as a model for the inference core."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from tagloss.base.arrays import Array
from tagloss.base.errors import Problem, cannot_fit_error
from tagloss.base.wording import counted, quoted
from tagloss.data.histories.symbols import UNSEEN
from tagloss.inference.model import Model
from tagloss.inference.predictors import Predictors, Values
from tagloss.inference.selection.auxiliary_fits import AuxiliaryFits
from tagloss.models.capture_recapture.candidates import PARAMETERS, Candidate, Context
from tagloss.models.capture_recapture.cells import Cells
from tagloss.models.capture_recapture.family import Abundance, active
from tagloss.models.capture_recapture.likelihood import StepsLikelihood
from tagloss.models.capture_recapture.sandwich import sandwich

_FEWEST_RECAPTURES = 5  # for each coefficient of survival, capture and the tags


@dataclass(frozen=True, eq=False)
class Builder:
    """Makes models of one set of histories."""

    context: Context
    cells: Cells

    def __call__(self, candidate: Candidate) -> Model:
        context, cells = self.context, self.cells
        designs = tuple(
            cells.grid(term.parameter.name).design(term, active(cells, term.parameter.name))
            for term in candidate.terms
        )
        study = replace(cells.study, recycles=~cells.study.permanent & candidate.recycled)
        predictors = Predictors(tuple(design.block() for design in designs), _not_by_stratum, {})
        counts = cells.records.counts
        likelihood = StepsLikelihood(predictors, counts[None], len(counts), study, cells.releases)
        unmarked = context.marks == {False}
        kind = "closed" if context.closed else "survival-only" if context.survival_only else "open"
        model = Model(
            name=candidate.name,
            family=Abundance(
                command="abundance",
                form={"population": kind, "recycled": candidate.recycled},
                time_unit="interval",
                parameters=[
                    p for p in PARAMETERS if p.neutral is not None or candidate.has(p.name)
                ],
                derived=(),
                warnings=list(
                    self._warnings(candidate, sum(d.size for d in designs if d.name != "entry"))
                ),
                cells=cells,
                candidate=candidate,
                groups=context.groups_in(candidate.terms),
                rests_on_independence=unmarked
                and context.doubles
                and not candidate.has("dependence"),
                auxiliary_fits=AuxiliaryFits(self),
            ),
            sample=cells.sample,
            designs=designs,
            likelihood=likelihood,
            starts=(self._start(),),
            unimodal=not (unmarked and any(d.name == "dependence" and d.size for d in designs)),
            records=cells.records,
            sandwich=partial(sandwich, likelihood, cells.histories) if candidate.recycled else None,
        )
        self._refuse_impossible(model)
        return model

    def _start(self) -> dict[str, float]:
        """Capture from the occasions between an animal's first and last, on which it was alive."""
        animals, typical = self.cells.animals, float(np.median(self.cells.study.intervals[:-1]))
        between = animals.count @ np.maximum(animals.last - animals.first - 1, 0)
        caught = animals.count @ np.maximum((animals.states != UNSEEN).sum(axis=1) - 2, 0)
        return {
            "survival": 0.7 ** (1 / max(typical, 0.2)),
            "capture": float(np.clip((caught + 1) / (between + 3), 0.02, 0.9)),
            "retention": 0.8 ** (1 / max(typical, 0.2)),
            "dependence": 1.0,
            "entry": 0.5 / typical,
        }

    def _warnings(self, candidate: Candidate, size: int) -> Iterator[str]:
        context, animals = self.context, self.cells.animals
        recaptures = float(animals.count @ ((animals.states != UNSEEN).sum(axis=1) - 1))
        if recaptures < _FEWEST_RECAPTURES * (size + 1):
            yield (
                f"Too few recaptures to say much: {recaptures:,.0f} for "
                f"{counted(size, 'coefficient')}. Rely on the intervals, not the estimates."
            )
        if context.marks == {False} and candidate.recycled and not candidate.has("dependence"):
            yield (
                "No animal has a permanent mark, so the correction for recycling assumes that tags "
                "are lost independently. If they go together, abundance is still too high."
            )
        free = [t for t in candidate.terms if t.parameter.name == "dependence" and not t.fixes]
        if context.marks == {False} and free:
            yield (
                "No animal has a permanent mark, so the loss of a last tag is never seen. "
                "Dependence then rests on the model's form alone. Prefer to hold it with --fix "
                "dependence=V."
            )
        elif context.marks == {False} and candidate.recycled and candidate.has("dependence"):
            yield (
                "No animal has a permanent mark, so the correction for recycling rests on the "
                "dependence that was fixed. Try other values too."
            )
        rates = [t for t in candidate.terms if t.parameter.name in ("survival", "capture")]
        by_tagging = {"cohort", "tag_age"}.difference(context.covariates)
        if self.cells.study.counts_new and any(by_tagging.intersection(t.names) for t in rates):
            yield (
                "Untagged animals have no cohort or tag age, so they are given the rates of the "
                "most recently tagged. Abundance rests on that."
            )

    def _refuse_impossible(self, model: Model) -> None:
        records = self.cells.records
        log_p = model.likelihood.log_probabilities(model.typical[None])[0]
        # Rates that are fixed at 0 or 1 are held a hair inside, so that their logs stay finite.
        impossible = ~(log_p > -90)[records.cell, records.stratum]
        rows = np.unique(self.cells.animals.row[np.asarray(records.animal)[impossible]]).tolist()
        problems = [
            Problem(row, "the fixed values give its history no chance", "change or drop the --fix.")
            for row in rows
        ]
        if problems:
            raise cannot_fit_error(quoted(model.name, 200), model.sample.source, problems)


def _not_by_stratum(_values: Values, _data: Values) -> Array:
    raise AssertionError("a cell spans occasions, so only the likelihood can evaluate the rates")
