"""Recoveries pooled into batches: one tagger, one cruise, one level of each category in a model."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from tagloss.base.arrays import Array, group_rows
from tagloss.base.errors import InputError
from tagloss.base.wording import counted, listed, name_key, printable
from tagloss.data.columns.covariates import Variable, as_variable, level_key
from tagloss.data.columns.times import DAYS_IN
from tagloss.data.recaptures.read import Recaptures, apply_findings
from tagloss.data.table import Column, Findings
from tagloss.data.tags.steps import Steps
from tagloss.inference.design.levels import plain
from tagloss.inference.design.specification import Term, Vocabulary
from tagloss.inference.design.uses import check_uses, uses_in
from tagloss.models.shedding.taggers.experience import Record, keys_of, tagger_record


@dataclass(frozen=True, eq=False)
class Batches:
    """`table` has every batch. The other arrays, and the variables' codes, have those in use."""

    records: Recaptures
    table: pd.DataFrame
    lost: Array  # animals recovered with one tag
    size: Array
    variables: Mapping[tuple[str, bool], Variable]  # by name and use as a category
    notes: tuple[str, ...]


def with_batch_roles(records: Recaptures) -> Recaptures:
    """Give the tagger, cruise and experience columns those names, whatever their headers."""
    records._require_sense()
    roles, covariates = dict(records._batch_headers), dict(records._rows.covariates)
    if "tagger" not in roles:
        raise InputError(
            f"{printable(records.source)} has no column for the tagger. Name it tagger, or point "
            "to yours, as in --column tagger=HEADER."
        )
    for role, header in roles.items():
        column = covariates.pop(header)
        covariates[role] = replace(column, header=role, holds_text=role != "experience")
    return replace(records, _rows=replace(records._rows, covariates=covariates))


def vocabulary_of(records: Recaptures) -> Vocabulary:
    names = list(records._rows.covariates)
    refused = {
        "cruise": "needs a column named cruise, or --column cruise=HEADER.",
        "experience": "needs a column of that name, or --releases with the tagger and the cruise.",
    }
    built_in = ["liberty"]
    if records._releases is not None and "cruise" in names:
        built_in.append("experience")
    return Vocabulary([*names, *(n for n in built_in if n not in map(name_key, names))], refused)


def make_batches(
    records: Recaptures,
    terms: Sequence[Term],
    min_batch: int,
    min_releases: int,
    *,
    skip_invalid: bool,
) -> Batches:
    covariates = records._rows.covariates
    keys = [name for name in ("tagger", "cruise") if name in covariates]
    uses = dict.fromkeys([*((key, False) for key in keys), *uses_in(terms)])
    releases = records._releases
    record = tagger_record(releases, by_cruise="cruise" in covariates) if releases else None
    usable = _first_recoveries(records._rows)
    notes = list(_set_aside(records, usable))
    records = replace(records, _rows=records._rows.take(usable))
    findings = Findings(records._rows.number)
    check_uses(records._rows.covariates, uses, findings)
    if record:
        _require_releases(records._rows, keys, record, findings)
    records = apply_findings(records, findings, skip_invalid=skip_invalid)
    rows = records._rows
    columns = {**_built_in(records, record), **rows.covariates}
    by_row = {use: as_variable(columns[use[0]], as_category=use[1]) for use in uses}
    categories = {
        v.name: (v, v.codes) for v in by_row.values() if v.categorical and v.codes is not None
    }
    batch, example = group_rows([codes for _, codes in categories.values()], len(rows.count))
    size, lost = (np.bincount(batch, rows.count * part) for part in (1, rows.lost))

    def mean_of(values: Array) -> Array:
        return np.bincount(batch, rows.count * values) / size

    table = pd.DataFrame(
        {
            name: list(map(plain, v.values[codes[example]]))
            for name, (v, codes) in categories.items()
        }
    )
    for name in dict.fromkeys([*(name for name, _ in uses), "experience", "liberty"]):
        if name not in table and name in columns:
            numbers = by_row.get((name, False)) or as_variable(columns[name], as_category=False)
            if not numbers.categorical:
                table[name] = mean_of(numbers.values[numbers.codes])
    table = table.assign(recoveries=size.astype(int), one_tag=lost.astype(int), share=lost / size)
    small, novice = size < min_batch, np.zeros(len(size), dtype=bool)
    if record:
        table["releases"] = [record.double_tagged[level_key(tagger)] for tagger in table.tagger]
        totals = table.groupby("tagger").recoveries.transform("sum")
        if (over := table[totals > table.releases]).size:
            raise InputError(
                f"Tagger {printable(str(over.tagger.iloc[0]))} has more recoveries than the "
                f"{over.releases.iloc[0]:,.0f} double-tagged releases. Check the releases' counts."
            )
        novice = table.releases.to_numpy() < min_releases
    table["used"] = used = ~small & ~novice
    notes += [*(record.notes if record else ()), *_left_out(table, novice, min_batch, min_releases)]
    if used.sum() < 2:
        raise InputError(
            f"{printable(records.source)} leaves {counted(used.sum(), 'batch', 'batches')} to "
            f"compare. {' '.join(notes)} Lower --min-batch or --min-releases."
        )
    variables = {use: _of_batches(v, table[v.name].to_numpy()[used]) for use, v in by_row.items()}
    return Batches(records, table, lost[used], size[used], variables, tuple(notes))


def _first_recoveries(rows: Steps) -> Array:
    return rows.before.all(axis=1) & rows.tagged & (rows.start == 0) & (rows.count > 0)


def _set_aside(records: Recaptures, usable: Array) -> Iterator[str]:
    if not usable.any():
        raise InputError(
            f"{printable(records.source)} has no first recovery of a double-tagged animal with a "
            "tag left, which is what the batches count."
        )
    doubtful = len(records._log.doubtful) if records._log else 0
    if others := records._rows.total(~usable) + doubtful:
        yield (
            f"Not in any batch: {counted(others, 'recapture')} that are not the first certain "
            "recovery of a double-tagged animal with a tag left."
        )


def _require_releases(rows: Steps, keys: list[str], record: Record, findings: Findings) -> None:
    columns = [rows.covariates[key] for key in keys]
    known = {*record.experience, *((tagger,) for tagger in record.double_tagged)}
    absent = np.array([key not in known for key in zip(*map(keys_of, columns), strict=True)])
    remedy = "correct the spelling, or add the releases."
    findings.reject(absent & ~findings.bad, columns, "the releases have no such batch", remedy)


def _built_in(records: Recaptures, record: Record | None) -> dict[str, Column]:
    rows = records._rows
    years = rows.end * DAYS_IN[records._unit or "year"] / DAYS_IN["year"]
    columns = {"liberty": Column("liberty", years)}
    if record and record.experience:
        pairs = zip(*(keys_of(rows.covariates[key]) for key in ("tagger", "cruise")), strict=True)
        columns["experience"] = Column(
            "experience", np.array([record.experience[p] for p in pairs])
        )
    return columns


def _left_out(
    table: pd.DataFrame, novice: Array, min_batch: int, min_releases: int
) -> Iterator[str]:
    if "releases" not in table:
        yield "With no --releases, no tagger was left out for having released few animals."
    elif novice.any():
        yield (
            f"Left out, with under {min_releases:,} double-tagged releases: "
            f"{listed(dict.fromkeys(table.tagger[novice]))} "
            f"({counted(table.recoveries[novice].sum(), 'recovery', 'recoveries')})."
        )
    if (small := ~table.used & ~novice).any():
        yield (
            f"Left out, with under {min_batch:,} recoveries each: "
            f"{counted(small.sum(), 'batch', 'batches')} "
            f"({counted(table.recoveries[small].sum(), 'recovery', 'recoveries')})."
        )


def _of_batches(variable: Variable, values: Array) -> Variable:
    levels = (
        np.unique(values.astype(float)) if variable.values.dtype.kind == "f" else variable.values
    )
    levels = levels[pd.Index(levels).isin(values)]
    return replace(variable, values=levels, codes=pd.Index(levels).get_indexer(pd.Index(values)))
