"""Returns gathered into releases, and the covariates of each release in each year.

Every model of a set gets the same releases and cells.
"""

import hashlib
import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import product

import numpy as np
import pandas as pd

from tagloss.base.arrays import Array, group_rows
from tagloss.base.errors import InputError, count_rows
from tagloss.base.wording import counted, listed, printable
from tagloss.data.columns.covariates import (
    Variable,
    as_variable,
    check_covariate,
    has_few_values,
    level_key,
)
from tagloss.data.parsing.values import parse_numbers
from tagloss.data.returns.rows import NEVER, Fates, Returns
from tagloss.data.returns.seasons import Seasons
from tagloss.data.table import Column, Findings
from tagloss.inference.design.covariate_grid import MISSING, GriddedVariable
from tagloss.inference.design.levels import describe_level, plain
from tagloss.inference.design.uses import Use, check_uses, variables_for
from tagloss.inference.records import Records
from tagloss.inference.sample import Sample
from tagloss.models.tag_return.context import Context

_MOST_CELLS = 20_000_000
_SPLITS = ("recovery_site", "fishery", "fate")


@dataclass(frozen=True, eq=False)
class Cohorts:
    context: Context
    sample: Sample
    returns: Returns
    records: Records
    release: Array  # each one's year, from 0
    double: Array
    home: Array  # each one's area
    variables: Mapping[Use, GriddedVariable]

    @property
    def seasons(self) -> Seasons:
        return self.context.records._seasons

    @cached_property
    def age(self) -> Array:
        """Whole years since release, as (releases, years). Negative before it."""
        return np.arange(len(self.returns.years)) - self.release[:, None]

    @cached_property
    def followed(self) -> Array:
        return (self.age >= 0) & (self.age < self.returns.years_followed)

    @cached_property
    def released(self) -> Array:
        return self.records.counts.sum(axis=0)

    @cached_property
    def labels(self) -> pd.DataFrame:
        """A row that describes each release."""
        categories = {
            name: grid.variable.values[grid.codes[:, 0]]
            for (name, _), grid in self.variables.items()
            if grid.variable.categorical
            and name in self.context.columns
            and not grid.variable.nominal
        }
        if self.context.young:
            categories["young"] = np.where(self.variables["young", False].codes.any(1), "yes", "no")
        levels = [
            describe_level({name: values[row] for name, values in categories.items()})
            for row in range(len(self.release))
        ]
        frame = pd.DataFrame({"level": levels, "release_year": self.returns.years[self.release]})
        return frame.assign(tags_released=1 + self.double) if self.double.any() else frame

    @cached_property
    def cell_names(self) -> list[str]:
        outcomes = self.context.outcomes
        ways = [[""], *(map(str, map(plain, outcomes[n].values)) for n in _SPLITS if n in outcomes)]
        losses = ["", " (tag lost)"] if self.double.any() else [""]
        cells = product(losses, map(" ".join, product(*ways)), self.returns.periods)
        return [*(f"{period}{way}{loss}" for loss, way, period in cells), "never"]


def gather(
    context: Context, uses: Sequence[Use], *, with_pairs: bool, skip_invalid: bool
) -> Cohorts:
    """`uses` are the covariates of every model. `with_pairs` keeps the tags left at recovery."""
    records, returns = context.records, context.returns
    moves = context.sizes.areas > 1
    of_releases = [use for use in uses if use[0] in context.columns]
    of_releases += [("release_site", True)] if moves else []
    findings = Findings(returns.fates.number)
    check_uses(context.columns, of_releases, findings)
    if context.young:
        check_covariate(returns.fates.covariates[context.young.column], findings, as_category=True)
    skipped = (*records.skipped, *findings.settle(records.source, skip_invalid=skip_invalid))
    fates = returns.fates.take(~findings.bad) if findings.bad.any() else returns.fates
    if not with_pairs:
        single = np.ones_like(fates.tags)
        fates = replace(fates, tags_released=single, tags=single)
    returns = replace(returns, fates=fates)
    by_row, notes = variables_for(fates.covariates, of_releases)
    codes = {use: v.codes for use, v in by_row.items() if v.codes is not None}
    young = [context.young.among(fates.covariates)] if context.young else []
    cohort, example = group_rows(
        [*codes.values(), *young, fates.release, fates.tags_released], len(fates.count)
    )
    release, double = fates.release[example], fates.tags_released[example] == 2
    cell, never = _cells(context, fates, len(example), 1 + int(double.any()))
    variables = _of_time(returns, release) | {
        use: GriddedVariable(replace(by_row[use], codes=None), codes[use][example, None])
        for use in by_row
    }
    variables |= {
        use: _yearly(returns, returns.yearly[use[0]], as_category=use[1])
        for use in uses
        if use[0] in returns.yearly and use not in by_row and use[0] not in ("year", "part")
    }
    if young:
        in_first_year = young[0][example, None] & (
            np.arange(len(returns.years)) == release[:, None]
        )
        variable = Variable("young", np.array(["no", "yes"], object), None, True, True)
        gridded = GriddedVariable(variable, in_first_year.astype(int))
        variables |= dict.fromkeys([("young", False), ("young", True)], gridded)
    sample = Sample(
        source=records.source,
        columns=records._headers,
        description=f"{fates.count.sum():,.0f} released in {counted(len(set(release)), 'year')}, "
        f"{fates.recovered.sum():,.0f} recovered in {len(returns.years)}",
        rows=len(records) - count_rows(findings.problems),
        weights=fates.count,
        longest_time=float(len(returns.years)),
        fingerprint=_fingerprint(context, fates, cell),
        skipped=skipped,
        notes=(*records.notes, *dict.fromkeys(notes), *_notes(context, by_row, uses)),
        warnings=records.warnings,
    )
    cells = Records(cell, cohort, fates.count, never + 1, np.arange(len(example)))
    home = codes["release_site", True][example] if moves else np.zeros(len(example), int)
    return Cohorts(context, sample, returns, cells, release, double, home, variables)


def _cells(context: Context, fates: Fates, releases: int, tag_states: int) -> tuple[Array, int]:
    """Each entry's cell, in the order of `Cohorts.cell_names`, and the cell for "never"."""
    periods = len(context.returns.periods)
    never = tag_states * math.prod(context.sizes[:3]) * periods
    if never * releases * context.sizes.areas > _MOST_CELLS:
        raise InputError(
            f"{printable(context.records.source)} makes {releases:,} distinct releases with "
            f"{never:,} ways each to come back, which is too many to fit. Round any numeric "
            "covariate into classes, or merge areas, fisheries or parts of the year."
        )
    cell = fates.tags_released - fates.tags
    for role in _SPLITS:
        if role in context.outcomes:
            levels = context.outcomes[role].values
            cell = cell * len(levels) + _positions(fates.splits[role], levels)
    return np.where(fates.period == NEVER, never, cell * periods + fates.period), never


def _positions(column: Column, levels: Array) -> Array:
    if levels.dtype.kind == "f":
        return np.searchsorted(levels, np.nan_to_num(parse_numbers(column)))
    position = {level_key(level): at for at, level in enumerate(levels)}
    return column.spread([position.get(level_key(label), 0) for label in column.labels], int)


def _of_time(returns: Returns, release: Array) -> dict[Use, GriddedVariable]:
    years = np.arange(len(returns.years))
    labels, numbers = returns.years.astype(float), years.astype(float)
    built_in = {
        "year": (labels, years),
        "trend": (numbers, years),
        "cohort": (labels, release[:, None]),
        "period": _periods(returns.years, np.unique(release)),
        "tag_age": (numbers + 1, np.maximum(years - release[:, None], 0)),
    }
    variables = {}
    for (name, (values, codes)), as_category in product(built_in.items(), (False, True)):
        nominal = name != "trend"
        variable = Variable(name, values, None, nominal or as_category, nominal)
        variables[name, as_category] = GriddedVariable(variable, codes, not nominal)
    return variables


def _periods(years: Array, releases: Array) -> tuple[Array, Array]:
    """Up to five runs of years with about three releases or more each, and each year's run."""
    runs = np.array_split(releases, min(len(releases), np.clip(len(releases) // 3, 2, 5)))
    # Survival after the last release is not identifiable alone, so that release never starts a run.
    starts = np.unique([0, *(min(run[0], releases[-2]) for run in runs[1:])]).astype(int)
    ends = [*(starts[1:] - 1), len(years) - 1]
    names = [f"{years[start]}-{years[end]}" for start, end in zip(starts, ends, strict=True)]
    return np.array(names, object), np.searchsorted(starts, np.arange(len(years)), "right") - 1


def _yearly(returns: Returns, column: Column, *, as_category: bool) -> GriddedVariable:
    known = ~column.missing
    findings = Findings(returns.years[known])
    check_covariate(column.take(known), findings, as_category=as_category)
    if findings.problems:
        problem = findings.problems[0]
        raise InputError(f"In year {problem.row}, {problem.reason}. Remedy: {problem.remedy}")
    variable = as_variable(column.take(known), as_category=as_category)
    codes = np.full(len(known), MISSING)
    codes[known] = variable.codes
    return GriddedVariable(replace(variable, codes=None), codes, follows_time=True)


def _notes(context: Context, by_row: Mapping[Use, Variable], uses: Sequence[Use]) -> Iterator[str]:
    used = {name for name, _ in (*uses, *by_row)} | {context.young and context.young.column}
    if pooled := [n for n, c in context.columns.items() if n not in used and has_few_values(c)]:
        yield (
            f"The releases were pooled over {listed(pooled)}. To tell them apart, use formulas "
            f'such as --survival "~ year * {printable(pooled[0])}".'
        )
    if numeric := dict.fromkeys(v.name for v in by_row.values() if not v.categorical):
        yield (
            f"{listed(numeric)}: a column of the table belongs to its release, in every later "
            "year. Give a covariate of the year itself with --yearly FILE."
        )
    if idle := [name for name in context.returns.yearly if name not in used]:
        yield f"No formula uses the yearly {listed(idle)}."


def _fingerprint(context: Context, fates: Fates, cell: Array) -> str:
    """What is known from outside is part of the data, and so is how long a release is followed."""
    digest = hashlib.sha256(b"recovery")
    for values in (fates.release, fates.tags_released, cell, fates.count):
        digest.update(values.astype(float).tobytes())
    limit = context.returns.max_years
    more = [context.retention and context.retention.digest, context.reporting.digest, limit]
    return " ".join([digest.hexdigest(), *map(str, filter(None, more))])
