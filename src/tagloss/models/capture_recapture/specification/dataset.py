"""The rows that a set of models is fitted to. Every model of a set gets the same ones."""

from collections.abc import Collection, Iterable, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from tagloss.base.arrays import Array
from tagloss.base.errors import InputError, count_rows
from tagloss.base.wording import counted, printable
from tagloss.data.columns.covariates import Variable
from tagloss.data.histories.records import HistoryRows
from tagloss.data.table import Findings
from tagloss.inference.design.specification import Term
from tagloss.inference.design.uses import Use, check_uses, uses_in, variables_for
from tagloss.inference.sample import Sample
from tagloss.models.capture_recapture.specification.context import OF_A_COHORT, Context
from tagloss.models.capture_recapture.specification.groups import Groups, gather

_MANY_VALUES, _BINS = 200, 100


@dataclass(frozen=True, eq=False)
class Dataset:
    """Every model's groups tell apart the `common` variables, and then those that it uses
    itself."""

    context: Context
    rows: HistoryRows
    with_tags: bool
    common: Sequence[Use]
    sample: Sample
    in_bins: Collection[str] = ()  # covariates, each of whose values stands for its bin
    _groups: dict[object, Groups] = field(default_factory=dict)

    def groups(self, uses: Iterable[Use]) -> Groups:
        context, uses = self.context, list(dict.fromkeys([*self.common, *uses]))
        columns = tuple(use for use in uses if use[0] in context.covariates)
        of_cohort = frozenset(
            name for name, _ in uses if name in OF_A_COHORT and name in context.built_in
        )
        key = (frozenset(columns), of_cohort, frozenset(self.in_bins))
        if key not in self._groups:
            variables = variables_for(self.rows.covariates, columns)[0]
            for name in self.in_bins:
                variables[name, False] = _binned(variables[name, False], self.rows.count)
            self._groups[key] = gather(
                context,
                self.rows,
                variables,
                of_cohort,
                with_tags=self.with_tags,
                by_cohort=bool(of_cohort),
            )
        return self._groups[key]

    def binned(self, terms: Sequence[Term]) -> "Dataset":
        """The same rows, with bins for any continuous covariates that make very many groups.

        A covariate is left alone if a formula transforms it, as that may hold a threshold.
        """
        groups = self.groups(uses_in(terms))
        transformed = {name for term in terms if "(" in term.formula.text for name in term.names}
        names = [
            name
            for (name, as_category), variable in groups.variables.items()
            if name in self.context.covariates
            and not (as_category or variable.categorical or (name, True) in groups.variables)
            and name not in transformed
            and len(variable.values) > _MANY_VALUES
        ]
        return replace(self, in_bins=names)

    def by_occasion(self, name: str, *, as_category: bool) -> Variable:
        """A covariate of the occasions. Its code is -1 where it has no value."""
        column = self.context.records._by_occasion[name]
        known = column.take(~column.missing)
        findings = Findings(np.flatnonzero(~column.missing) + 1)
        check_uses({name: known}, [(name, as_category)], findings)
        findings.settle(f"{name}, by occasion,", skip_invalid=False)
        variable = variables_for({name: known}, [(name, as_category)])[0][name, as_category]
        codes = np.full(len(column.missing), -1)
        codes[~column.missing] = variable.codes
        return replace(variable, name=name, codes=codes)

    @cached_property
    def typical_interval(self) -> float:
        intervals = [length for length in self.context.records._intervals if length]
        return float(np.median(intervals or [1]))


def _binned(variable: Variable, count: Array) -> Variable:
    """Each value becomes the mean of its bin. No bin is wide, and none holds many of the values."""
    values, codes = variable.values.astype(float), np.asarray(variable.codes)
    shares = np.linspace(0, 1, _BINS + 1)[1:-1]
    position = (
        (values - values.min()) / np.ptp(values) + values.argsort().argsort() / len(values)
    ) / 2
    bins = np.unique(np.searchsorted(shares, position), return_inverse=True)[1][codes]
    means = np.bincount(bins, count * values[codes]) / np.bincount(bins, count)
    return replace(variable, values=means, codes=bins)


def prepare(
    context: Context, common: Collection[Use], *, with_tags: bool, skip_invalid: bool
) -> Dataset:
    records, columns = context.records, [use for use in common if use[0] in context.covariates]
    findings = Findings(context.rows.number)
    check_uses(context.rows.covariates, columns, findings)
    skipped = (*records.skipped, *findings.settle(records.source, skip_invalid=skip_invalid))
    rows = context.rows.take(~findings.bad)
    sample = Sample(
        source=records.source,
        columns=records._headers,
        description="",
        rows=len(records) - count_rows(findings.problems),
        weights=np.zeros(0),
        longest_time=float(sum(records._intervals)),
        fingerprint="",
        skipped=skipped,
        notes=(*records.notes, *variables_for(rows.covariates, columns)[1]),
        warnings=records.warnings,
    )
    dataset = Dataset(context, rows, with_tags, list(common), sample)
    return replace(dataset, sample=_described(sample, dataset.groups(())))


def _described(sample: Sample, groups: Groups) -> Sample:
    """The n of AICc counts the releases, and the first captures if they are modelled."""
    context, seen, histories = groups.context, groups.animals.encounters, groups.histories.sum()
    if seen.first.all():
        raise InputError(
            f"In {printable(sample.source)} no animal is seen twice, so there is nothing to fit."
        )
    released = ~(seen.removed | seen.dead) & (seen.occasion < groups.sampling.occasions - 1)
    span = f"{context.samples} occasions"
    if context.is_robust:
        span = f"{context.samples} samples in {counted(context.period[-1] + 1, 'period')}"
    if context.sites:
        span += f" at {len(context.sites)} sites"
    description = (
        f"{counted(histories, 'history', 'histories')} over {span}, "
        f"{counted(float(seen.count @ (~seen.first & ~seen.dead)), 'recapture')}"
    )
    if context.has_deaths:
        description += (
            f", {counted(float(seen.count @ seen.dead), 'dead recovery', 'dead recoveries')}"
        )
    size = seen.count @ released + (histories if groups.sampling.first_captures else 0)
    return replace(
        sample, description=description, weights=np.array([size]), fingerprint=groups.fingerprint
    )
