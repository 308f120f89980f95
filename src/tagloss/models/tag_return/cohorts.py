"""Returns gathered into releases, and the covariates of each release in each year.

Every model of a set gets the same releases and cells.
"""

import hashlib
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from tagloss.base.arrays import Array, group_rows
from tagloss.base.errors import InputError, count_rows
from tagloss.base.wording import counted, listed, name_key, printable
from tagloss.data.columns.covariates import (
    Variable,
    as_variable,
    check_covariate,
    has_few_values,
)
from tagloss.data.returns.read import Recoveries
from tagloss.data.returns.rows import NEVER, Fates, Returns
from tagloss.data.returns.seasons import Seasons
from tagloss.data.table import Column, Findings
from tagloss.inference.design.covariate_grid import MISSING, CovariateGrid, GriddedVariable
from tagloss.inference.design.uses import check_uses, uses_in, variables_for
from tagloss.inference.records import Records
from tagloss.inference.sample import Sample
from tagloss.models.tag_return.candidates import BUILT_IN, Candidate


@dataclass(frozen=True, eq=False)
class Cohorts:
    sample: Sample
    returns: Returns
    seasons: Seasons
    records: Records
    release: Array  # each one's year, from 0
    double: Array
    variables: Mapping[tuple[str, bool], GriddedVariable]  # by name and use as a category

    @property
    def age(self) -> Array:
        """Whole years since release, as (releases, years). Negative before it."""
        return np.arange(len(self.returns.years)) - self.release[:, None]

    @property
    def released(self) -> Array:
        return self.records.counts.sum(axis=0)

    @property
    def grid(self) -> CovariateGrid:
        return CovariateGrid(self.variables, self.released, "year")


def gather(records: Recoveries, candidates: Sequence[Candidate], *, skip_invalid: bool) -> Cohorts:
    returns, terms = records._returns, [term for c in candidates for term in c.terms]
    uses = dict.fromkeys(uses_in(terms))
    uses |= dict.fromkeys((name, False) for name in ("year", "part"))
    if any(name == "tag_age" for name, _ in uses):
        uses["cohort", False] = None
    if any(candidate.has("catchability") for candidate in candidates):
        uses["effort", False] = None
    columns = {h: c for h, c in returns.fates.covariates.items() if name_key(h) not in BUILT_IN[:2]}
    own = [use for use in uses if use[0] in columns]
    findings = Findings(returns.fates.number)
    check_uses(columns, own, findings)
    skipped = (*records.skipped, *findings.settle(records.source, skip_invalid=skip_invalid))
    fates = returns.fates.take(~findings.bad)
    if not _uses_pairs(fates, candidates):
        fates = replace(
            fates, tags_released=np.ones_like(fates.tags), tags=np.ones_like(fates.tags)
        )
    returns = replace(returns, fates=fates)
    by_row, notes = variables_for(fates.covariates, own)
    codes = {use: v.codes for use, v in by_row.items() if v.codes is not None}
    cohort, example = group_rows(
        [*codes.values(), fates.release, fates.tags_released], len(fates.count)
    )
    release, double = fates.release[example], fates.tags_released[example] == 2
    periods = len(returns.periods)
    never = (1 + double.any()) * periods
    cell = np.where(
        fates.period == NEVER, never, (fates.tags_released - fates.tags) * periods + fates.period
    )
    variables = {
        use: GriddedVariable(replace(by_row[use], codes=None), codes[use][example, None])
        if use in by_row
        else _by_year(returns, release, *use)
        for use in uses
    }
    recovered = fates.count @ (fates.period != NEVER)
    sample = Sample(
        source=records.source,
        columns=records._headers,
        description=f"{fates.count.sum():,.0f} released in {counted(len(set(release)), 'year')}, "
        f"{recovered:,.0f} recovered in {len(returns.years)}",
        rows=len(records) - count_rows(findings.problems),
        weights=fates.count,
        longest_time=float(len(returns.years)),
        fingerprint=_fingerprint(fates, cell),
        skipped=skipped,
        notes=(
            *records.notes,
            *dict.fromkeys(notes),
            *_notes(returns, columns, [name for name, _ in own], by_row, uses),
        ),
        warnings=records.warnings,
    )
    cells = Records(cell, cohort, fates.count, never + 1, np.arange(len(example)))
    return Cohorts(sample, returns, records._seasons, cells, release, double, variables)


def _uses_pairs(fates: Fates, candidates: Sequence[Candidate]) -> bool:
    kinds = {candidate.has("retention") for candidate in candidates}
    if len(kinds) > 1 and 2 in fates.tags_released:
        raise InputError(
            "A model without retention cannot use the tags left at recovery, so it is a model of "
            "different data. Fit --retention none by itself."
        )
    return True in kinds


def _by_year(returns: Returns, release: Array, name: str, as_category: bool) -> GriddedVariable:
    years = np.arange(len(returns.years))
    if name in returns.yearly:
        return _yearly(returns, returns.yearly[name], as_category=as_category)
    labels, numbers = returns.years.astype(float), years.astype(float)
    built_in = {
        "year": (labels, years),
        "trend": (numbers, years),
        "cohort": (labels, release[:, None]),
        "tag_age": (numbers + 1, np.maximum(years - release[:, None], 0)),
        "part": (
            np.array(returns.parts or ["a"], object),
            np.arange(returns.per_year)[:, None, None],
        ),
    }
    if name not in built_in:
        raise InputError(
            "--catchability needs the effort in each year: a column named effort, in the table or "
            "in --yearly FILE."
        )
    values, codes = built_in[name]
    nominal = name != "trend"
    return GriddedVariable(
        Variable(name, values, None, nominal or as_category, nominal), codes, not nominal
    )


def _yearly(returns: Returns, column: Column, *, as_category: bool) -> GriddedVariable:
    known = ~column.missing
    findings = Findings(returns.years[known])
    check_covariate(column.take(known), findings, as_category=as_category)
    if findings.problems:
        problem = findings.problems[0]
        raise InputError(f"In year {problem.row}, {problem.reason}. Remedy: {problem.remedy}")
    variable, codes = (
        as_variable(column.take(known), as_category=as_category),
        np.full(len(known), MISSING),
    )
    codes[known] = variable.codes
    return GriddedVariable(replace(variable, codes=None), codes, follows_time=True)


def _notes(
    returns: Returns,
    own: Mapping[str, Column],
    used: Sequence[str],
    by_row: Mapping[tuple[str, bool], Variable],
    uses: Mapping[tuple[str, bool], None],
) -> Iterator[str]:
    if pooled := [
        name for name, column in own.items() if name not in used and has_few_values(column)
    ]:
        yield (
            f"The releases were pooled over {listed(pooled)}. To tell them apart, use formulas "
            "such "
            f'as --survival "~ year * {printable(pooled[0])}".'
        )
    if numeric := dict.fromkeys(v.name for v in by_row.values() if not v.categorical):
        yield (
            f"{listed(numeric)}: a column of the table belongs to its release, in every later "
            "year. Give a covariate of the year itself with --yearly FILE."
        )
    if idle := [name for name in returns.yearly if name not in {name for name, _ in uses}]:
        yield f"No formula uses the yearly {listed(idle)}."


def _fingerprint(fates: Fates, cell: Array) -> str:
    digest = hashlib.sha256(b"recovery")
    for values in (fates.release, fates.tags_released, cell, fates.count):
        digest.update(values.astype(float).tobytes())
    return digest.hexdigest()
