"""One candidate and the returns, as a model for the inference core."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from tagloss.base.arrays import Array
from tagloss.base.errors import InputError, Problem, cannot_fit_error
from tagloss.base.wording import quoted
from tagloss.inference.model import Model
from tagloss.inference.predictors import Predictors
from tagloss.inference.selection.auxiliary_fits import AuxiliaryFits
from tagloss.models.tag_return.candidates import Candidate
from tagloss.models.tag_return.cohorts import Cohorts
from tagloss.models.tag_return.derived import derived_quantities
from tagloss.models.tag_return.external_retention import ExternalRetention
from tagloss.models.tag_return.family import Recovery
from tagloss.models.tag_return.layout import Layout
from tagloss.models.tag_return.likelihood import ReturnsLikelihood
from tagloss.models.tag_return.parameters import INITIAL, INSTANTANEOUS, RETENTION, VISIBILITY
from tagloss.models.tag_return.rates import Brownie, Instantaneous
from tagloss.report.recovery.tables import cell_names

_TYPICAL_SURVIVAL = 0.6
_DRAINS = ("survival", "recovery", "recovery_new")
_FEWEST_RECOVERIES = 3  # for each coefficient


@dataclass(frozen=True, eq=False)
class Builder:
    """Makes models of one set of returns."""

    cohorts: Cohorts
    reporting: float | None
    stated: ExternalRetention | None

    def __call__(self, candidate: Candidate) -> Model:
        cohorts, layout = self.cohorts, Layout(self.cohorts, candidate)
        designs = tuple(map(layout.design, candidate.terms))
        rates, data = self._rates(candidate), self._data(layout)
        predictors = Predictors(tuple(design.block() for design in designs), rates, data)
        evidence = None
        for design, columns in zip(designs, predictors.columns, strict=True):
            if design.name == "retention" and self.stated:
                evidence = self.stated.evidence(design, columns, predictors.size)
        counts = cohorts.records.counts
        own = [term.parameter for term in candidate.terms]
        brownie = isinstance(rates, Brownie)
        model = Model(
            name=candidate.name,
            family=Recovery(
                command="recovery",
                form={"model": candidate.model}
                | ({} if brownie else {"reporting": self.reporting}),
                time_unit="year",
                parameters=[*own, *(p for p in (VISIBILITY, RETENTION, INITIAL) if p not in own)],
                derived=derived_quantities(rates, by_effort=candidate.has("catchability")),
                warnings=list(self._warnings(predictors.size)),
                common=("survival", "retention") if brownie else (),
                layout=layout,
                rates=rates,
                auxiliary_fits=AuxiliaryFits(self),
            ),
            sample=cohorts.sample,
            designs=designs,
            likelihood=ReturnsLikelihood(
                predictors,
                counts[None],
                len(counts),
                cohorts.age >= 0,
                cohorts.double,
                layout.elapsed,
                evidence,
            ),
            starts=(self._start(data),),
            # Brownie's log-likelihood is close to concave in the logs of the rates.
            unimodal=brownie,
            records=cohorts.records,
        )
        # Beside a fixed rate, the usual start may recover more animals than were released.
        for shrink in (1, 0.3, 0.03):
            start = {n: v * shrink if n in _DRAINS else v for n, v in model.starts[0].items()}
            if not len(self._impossible(tried := replace(model, starts=(start,)))):
                return tried
        raise self._impossible_error(tried)

    def _rates(self, candidate: Candidate) -> Brownie | Instantaneous:
        if candidate.model == INSTANTANEOUS:
            lengths = tuple(months / 12 for months in self.cohorts.seasons.months)
            return Instantaneous(lengths, self.reporting or 1.0)
        bounded = candidate.terms[0].parameter.link.name == "logit"
        return Brownie(self.cohorts.returns.per_year, bounded)

    def _data(self, layout: Layout) -> dict[str, Array]:
        age = self.cohorts.age.ravel()
        data = {"open": age >= 0, "first": age == 0, "clean": layout.clean.reshape(-1, len(age))}
        if layout.candidate.has("catchability"):
            effort = self.cohorts.variables["effort", False]
            codes = self.cohorts.grid.codes(effort, layout.active("catchability"))
            if effort.variable.categorical or effort.variable.values.min() < 0:
                raise InputError("effort must be a number, 0 or more, in every year.")
            data["effort"] = effort.variable.values[codes].ravel()
        return data

    def _start(self, data: dict[str, Array]) -> dict[str, float]:
        cohorts = self.cohorts
        at_large = cohorts.released @ np.where(cohorts.age >= 0, _TYPICAL_SURVIVAL**cohorts.age, 0)
        recovery = min(cohorts.records.counts[:-1].sum() / at_large.sum(), 0.25)
        fishing = min(recovery / (self.reporting or 1), 0.6) / 0.75
        stated = np.exp(-np.maximum(self.stated.rates.mean(), 0.01)) if self.stated else 0.85
        return {
            **{
                "survival": _TYPICAL_SURVIVAL,
                "recovery": recovery,
                "season": 0.5,
                "season_new": 0.5,
            },
            "recovery_new": recovery / cohorts.returns.per_year,
            **{"fishing": fishing, "natural": 0.25, "visibility": 1.0},
            "catchability": fishing / max(float(np.mean(data.get("effort", 1))), 1e-300),
            **{"retention": float(stated), "initial": 0.92},
        }

    def _warnings(self, size: int) -> Iterator[str]:
        recovered = self.cohorts.records.counts[:-1].sum()
        if recovered < _FEWEST_RECOVERIES * size:
            yield (
                f"Too few recoveries to say much: {recovered:,.0f} for {size} coefficients. Rely "
                'on the intervals, or use constant rates, as with --survival "~ 1".'
            )

    def _impossible(self, model: Model) -> Array:
        records = self.cohorts.records
        log_p = model.likelihood.log_probabilities(model.typical[None])[0]
        # Rates that are fixed at 0 are held a hair above it, so that their logs stay finite.
        return np.flatnonzero(~(log_p > -200)[records.cell, records.stratum])

    def _impossible_error(self, model: Model) -> InputError:
        records, names = self.cohorts.records, cell_names(self.cohorts)
        remedy = (
            'change the fixed values or the effort; for a tag lost at once, add --initial "~ 1".'
        )
        problems = [
            Problem(
                int(self.cohorts.returns.fates.number[i]),
                f"the model gives {quoted(names[records.cell[i]])} no chance",
                remedy,
            )
            for i in self._impossible(model)
        ]
        return cannot_fit_error(quoted(model.name, 200), model.sample.source, problems)
