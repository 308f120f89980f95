"""Single-tag recoveries, grouped by the categories that retention depends on."""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from tagloss.base.arrays import Array, group_rows
from tagloss.base.diagnostics import Diagnostic
from tagloss.base.errors import InputError
from tagloss.base.wording import counted, listed, name_key, printable, quoted
from tagloss.data.columns.covariates import level_key
from tagloss.data.columns.times import DAYS_IN
from tagloss.data.recaptures.single_recoveries import SingleRecoveries
from tagloss.inference.sample import Sample
from tagloss.models.shedding.correction.rates import Group

_STILL_TO_COME = 5


@dataclass(frozen=True, eq=False)
class Grouped:
    groups: Sequence[Group]
    released: float
    sample: Sample


def group_recoveries(
    recoveries: SingleRecoveries,
    released: float,
    categories: Mapping[str, Sequence[object]],
    per: str,
    *,
    skip_invalid: bool,
) -> Grouped:
    findings, name = recoveries.findings, printable(recoveries.source)
    codes = {key: _codes(recoveries, key, levels) for key, levels in categories.items()}
    skipped = findings.settle(recoveries.source, skip_invalid=skip_invalid)
    used = ~findings.bad & (recoveries.count > 0)
    count = recoveries.count[used]
    time = recoveries.time[used] * DAYS_IN[recoveries.unit or per] / DAYS_IN[per]
    if not (time > 0).any():
        raise InputError(f"{name} has no recovery of a single-tagged animal after its release day.")
    if count.sum() > released:
        raise InputError(
            f"{name} has {counted(count.sum(), 'recovery', 'recoveries')}, but only "
            f"{released:,.0f} were released. Correct --released or --releases."
        )
    group, examples = group_rows([column[used] for column in codes.values()], len(count))
    groups = []
    for number, example in enumerate(examples):
        times, which = np.unique(time[group == number], return_inverse=True)
        level = {key: categories[key][column[used][example]] for key, column in codes.items()}
        groups.append(Group(level, times, np.bincount(which, count[group == number])))
    notes = [*findings.notes]
    if recoveries.unit is None:
        notes.append(f"The time column has no unit, so it was read as {per}s.")
    sample = Sample(
        source=recoveries.source,
        columns=recoveries.headers,
        description=f"{counted(count.sum(), 'recovery', 'recoveries')} of {released:,.0f} released",
        rows=int(np.count_nonzero(~findings.bad)),
        weights=count,
        longest_time=float(time.max()),
        fingerprint="",
        skipped=skipped,
        notes=tuple(notes),
        warnings=(*findings.warnings, *_warnings(time, count, per, skipped=bool(skipped))),
        details={"released": released},
    )
    return Grouped(groups, released, sample)


def _codes(recoveries: SingleRecoveries, name: str, levels: Sequence[object]) -> Array:
    columns = {name_key(header): column for header, column in recoveries.covariates.items()}
    if (column := columns.get(name_key(name))) is None:
        raise InputError(
            f"In the fit, retention or reporting depends on {quoted(name)}, but "
            f"{printable(recoveries.source)} has no such column. Add it, or fit a model without it."
        )
    known = {level_key(level): code for code, level in enumerate(levels)}
    keys = [level_key(label) for label in column.labels]
    codes = column.spread([known.get(k, known.get(k.removesuffix(".0"), -1)) for k in keys], int)
    recoveries.findings.reject(
        (codes < 0) & (recoveries.count > 0),
        [column],
        "there is no retention or reporting rate for that",
        f"use one of {listed(levels, 30)}, or fit a model without {printable(name)}.",
    )
    return codes


def _warnings(time: Array, count: Array, per: str, *, skipped: bool) -> Iterator[str]:
    if skipped:
        yield Diagnostic(
            "skipped_recoveries",
            "Recoveries that were left out still count as released, so exploitation is too low. "
            "Correct those rows if you can.",
        )
    if count.sum() < 2:
        yield Diagnostic(
            "too_few_recoveries",
            "Total mortality is left out, as it takes at least two recoveries.",
        )
    expected = count.sum() * math.exp(-time.max() / np.average(time, weights=count))
    if expected > _STILL_TO_COME:
        yield Diagnostic(
            "recoveries_cut_short",
            f"Recoveries stop at {time.max():.3g} {per}s, though at this mortality about "
            f"{expected:,.0f} would come later. Chapman's estimator needs them all: cut short, it "
            "puts total mortality too high.",
        )
