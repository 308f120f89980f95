"""One candidate and the returns, as a model for the inference core."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from tagloss.base.arrays import Array, group_rows
from tagloss.base.diagnostics import Diagnostic
from tagloss.base.errors import InputError, Problem, cannot_fit_error
from tagloss.base.wording import name_key, quoted
from tagloss.inference.design.design_matrix import Design
from tagloss.inference.model import Model
from tagloss.inference.predictors import Predictors
from tagloss.inference.selection.auxiliary_fits import AuxiliaryFits
from tagloss.models.tag_return import parameters as p
from tagloss.models.tag_return.brownie import Brownie
from tagloss.models.tag_return.candidates import Candidate
from tagloss.models.tag_return.cohorts import Cohorts
from tagloss.models.tag_return.estimates.derived import derived_quantities
from tagloss.models.tag_return.family import Recovery
from tagloss.models.tag_return.instantaneous import Instantaneous
from tagloss.models.tag_return.layout import Layout
from tagloss.models.tag_return.likelihood import Releases, ReturnsLikelihood
from tagloss.models.tag_return.outside.evidence import Evidence, in_all_coefficients
from tagloss.models.tag_return.outside.retention import ExternalRetention, RetentionCurve, level_of
from tagloss.models.tag_return.rates import Outputs

_TYPICAL_SURVIVAL = 0.6
_DRAINS = ("survival", "recovery", "recovery_new")
_OPTIONAL = (p.VISIBILITY, p.RETENTION, p.INITIAL, p.MIXING)
_FEWEST_RECOVERIES = 3  # for each coefficient


@dataclass(frozen=True, eq=False)
class Builder:
    """A builder makes models of one set of returns."""

    cohorts: Cohorts

    def __call__(self, candidate: Candidate) -> Model:
        cohorts, layout = self.cohorts, Layout(self.cohorts, candidate)
        rates = self._rates(layout)
        designs, data, releases = self._distinct_years(
            [layout.design(term) for term in candidate.terms], self._data(layout)
        )
        predictors = Predictors(tuple(design.block() for design in designs), rates, data)
        counts, brownie = cohorts.records.counts, isinstance(rates, Brownie)
        parameters = [term.parameter for term in candidate.terms]
        form: dict[str, object] = {"model": candidate.model}
        if not brownie:
            form["reporting"] = cohorts.context.reporting.exact
        model = Model(
            name=candidate.name,
            family=Recovery(
                command="recovery",
                form=form,
                time_unit="year",
                parameters=[*parameters, *(q for q in _OPTIONAL if q not in parameters)],
                derived=derived_quantities(rates),
                warnings=list(self._warnings(candidate, predictors.size)),
                common=("survival", "retention", "reporting") if brownie else (),
                layout=layout,
                rates=rates,
                auxiliary_fits=self._auxiliary_fits,
            ),
            sample=cohorts.sample,
            designs=designs,
            likelihood=ReturnsLikelihood(
                predictors,
                counts[None],
                len(counts),
                releases,
                Outputs(rates.sizes, candidate.loses_tags),
                tuple(self._evidence(designs, predictors)),
            ),
            starts=(self._start(candidate, data),),
            # Brownie's log-likelihood is close to concave in the logs of the rates.
            unimodal=brownie,
            scatter=False,
            records=cohorts.records,
        )
        # Beside a fixed rate, the usual start may recover more animals than were released.
        for shrink in (1, 0.3, 0.03):
            start = {n: v * shrink if n in _DRAINS else v for n, v in model.starts[0].items()}
            if not len(self._impossible(tried := replace(model, starts=(start,)))):
                return tried
        raise self._impossible_error(tried)

    @cached_property
    def _auxiliary_fits(self) -> AuxiliaryFits[Candidate]:
        return AuxiliaryFits(self)

    def _rates(self, layout: Layout) -> Brownie | Instantaneous:
        context, terms = self.cohorts.context, layout.candidate.terms
        shapes = {term.parameter.name: layout.shape(term.names) for term in terms}
        sizes, elapsed = context.sizes, tuple(layout.elapsed.tolist())
        if layout.candidate.model != p.INSTANTANEOUS:
            bounded = not context.unbounded
            return Brownie(sizes=sizes, shapes=shapes, elapsed=elapsed, bounded=bounded)
        return Instantaneous(
            sizes=sizes,
            shapes=shapes,
            elapsed=elapsed,
            lengths=tuple(months / 12 for months in self.cohorts.seasons.months),
            known_reporting=context.reporting.exact or 1.0,
            hooking=context.hooking or 0.0,
        )

    def _data(self, layout: Layout) -> dict[str, Array]:
        """What a year's rates need beside the parameters, as (..., releases, years)."""
        cohorts = self.cohorts
        data = {"first": cohorts.age == 0, "clean": layout.clean}
        if layout.candidate.has("catchability"):
            effort = cohorts.variables["effort", False]
            codes = layout.codes("catchability", effort)[0]
            if effort.variable.categorical or effort.variable.values.min() < 0:
                raise InputError("effort must be a number, 0 or more, in every year.")
            data["effort"] = effort.variable.values[codes]
        if isinstance(curve := cohorts.context.retention, RetentionCurve):
            level = self._levels_of(curve)[:, None]
            age = np.clip(cohorts.age, 0, curve.loss.shape[1] - 1)
            data["curve_loss"] = np.moveaxis(curve.loss[level, age], -1, 0)
            data["curve_loadings"] = np.moveaxis(curve.loadings[:, level, age], -1, 1)
        return data

    def _levels_of(self, curve: RetentionCurve) -> Array:
        """Each release's group in the shedding fit."""
        grids = {name_key(name): g for (name, _), g in self.cohorts.variables.items()}
        columns = {name: grids[name_key(name)] for name in curve.levels[0]}
        rows = (
            {name: grid.variable.values[grid.codes[row, 0]] for name, grid in columns.items()}
            for row in range(len(self.cohorts.release))
        )
        return np.array([level_of(curve.levels, row) for row in rows])

    def _distinct_years(
        self, designs: Sequence[Design], data: dict[str, Array]
    ) -> tuple[tuple[Design, ...], dict[str, Array], Releases]:
        """Keep one of each set of release-years that have the same rates. There are often few."""
        cohorts, years = self.cohorts, len(self.cohorts.returns.years)
        cells = np.flatnonzero(cohorts.followed)
        flat = {name: values.reshape(*values.shape[:-2], -1) for name, values in data.items()}
        keys = [d.pattern_of for d in designs] + [v.reshape(-1, v.shape[-1]) for v in flat.values()]
        stratum, examples = group_rows((row[cells] for key in keys for row in key), len(cells))
        year = cohorts.release[:, None] + np.arange(cohorts.returns.years_followed)
        by_age = np.zeros(year.shape, dtype=int)
        by_age[year < years], kept = stratum, cells[examples]
        return (
            tuple(replace(design, pattern_of=design.pattern_of[:, kept]) for design in designs),
            {name: values[..., kept] for name, values in flat.items()},
            Releases(cohorts.release, cohorts.double, cohorts.home, year < years, by_age, years),
        )

    def _evidence(self, designs: Sequence[Design], predictors: Predictors) -> Iterator[Evidence]:
        context = self.cohorts.context
        for design, columns in zip(designs, predictors.columns, strict=True):
            if design.name in ("retention", p.CURVE_ERROR.name) and context.retention:
                rows = in_all_coefficients(design.matrix, columns, predictors.size)
                yield context.retention.evidence(design, rows)
            elif design.name == "reporting":
                yield from context.reporting.evidence(design, columns, predictors.size)

    def _start(self, candidate: Candidate, data: dict[str, Array]) -> dict[str, float]:
        cohorts, context = self.cohorts, self.cohorts.context
        sizes, stated = context.sizes, context.retention
        at_large = cohorts.released @ np.where(cohorts.followed, _TYPICAL_SURVIVAL**cohorts.age, 0)
        recovery = min(cohorts.records.counts[:-1].sum() / at_large.sum(), 0.25)
        reporting = 0.6 if candidate.has("reporting") else context.reporting.exact or 1
        ways = sizes.fisheries * sizes.fates
        fishing = min(recovery / reporting, 0.6) / 0.75 / ways
        retention = 0.85
        if isinstance(stated, ExternalRetention):
            retention = float(np.exp(-np.maximum(stated.rates.mean(), 0.01)))
        return {
            "survival": _TYPICAL_SURVIVAL,
            "recovery": recovery / ways,
            "recovery_new": recovery / ways / sizes.parts,
            "catchability": fishing / max(float(np.mean(data.get("effort", 1))), 1e-300),
            "natural": 0.25,
            "retention": retention,
            "initial": 0.92,
            "reporting": reporting,
            "movement": 0.3 / sizes.areas,
            p.CURVE_ERROR.name: 0.0,
            **dict.fromkeys(("fishing", "release_fishing"), fishing),
            **dict.fromkeys(("season", "season_new"), 0.5),
            **dict.fromkeys(("visibility", "mixing"), 1.0),
        }

    def _warnings(self, candidate: Candidate, size: int) -> Iterator[Diagnostic]:
        context, recovered = self.cohorts.context, self.cohorts.records.counts[:-1].sum()
        if recovered < _FEWEST_RECOVERIES * size:
            yield Diagnostic(
                "few_recoveries",
                f"Too few recoveries to say much: {recovered:,.0f} for {size} coefficients. Rely "
                'on the intervals, or use constant rates, as with --survival "~ 1".',
            )
        if "fate" in context.outcomes and candidate.model != p.INSTANTANEOUS:
            yield Diagnostic(
                "survival_of_tags",
                "Fish released without their tags count as dead here, so the fish survive "
                "better than this. To tell the two apart, give --reporting V and --hooking V.",
            )
        names = {name for term in candidate.terms for name in term.names}
        if context.sizes.fisheries > 1 and "fishery" not in names:
            yield Diagnostic(
                "fisheries_alike",
                "No formula names fishery, so every fishery is taken to catch as many as each of "
                'the others. Let them differ, as in "~ fishery" for fishing or recovery.',
            )

    def _impossible(self, model: Model) -> Array:
        records = self.cohorts.records
        log_p = model.likelihood.log_probabilities(model.typical[None])[0]
        # Rates that are fixed at 0 are held a hair above it, so that their logs stay finite.
        return np.flatnonzero(~(log_p > -200)[records.cell, records.stratum])

    def _impossible_error(self, model: Model) -> InputError:
        records, names = self.cohorts.records, self.cohorts.cell_names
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
