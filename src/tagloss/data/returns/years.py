"""Dated releases and recoveries, cut into years and their parts."""

import calendar
from collections.abc import Iterator, Sequence
from dataclasses import replace
from string import ascii_lowercase

import numpy as np

from tagloss.base.arrays import Array
from tagloss.base.diagnostics import Diagnostic
from tagloss.base.errors import InputError
from tagloss.base.wording import counted, listed, printable
from tagloss.data.returns.dated import Dated
from tagloss.data.returns.rows import NEVER, Fates, Returns, require_few_years
from tagloss.data.table import Findings

_EPOCH = 1970
_LATE = ((2, 0.1), (9, 0.005))  # months into the year, and the share of a release that may be later
_EMPTY_YEARS = 3
_UNLIKELY = 0.01


def tabulate(
    dated: Dated,
    start: int | None,
    last_year: int | None,
    months: Sequence[float],
    source: str,
    findings: Findings,
) -> Returns:
    """Years begin in the month `start`, and are named after the calendar year they begin in."""
    keep = dated.fates.count > 0
    fates, released, recovered = dated.fates.take(keep), dated.released[keep], dated.recovered[keep]
    back = ~np.isnan(recovered)
    out, home = _months(released), _months(np.fmax(recovered, released))
    if start is None:
        # Squares keep a tagging season whole: a day too early is a year too late.
        lateness = [fates.count @ ((out - month) % 12) ** 2 for month in range(12)]
        start = 1 + int(np.argmin(lateness))
        findings.notes.append(
            f"Years start in {calendar.month_name[start]}, which suits the releases best. Change "
            "that with --year-start."
        )
    out, home = out - (start - 1), home - (start - 1)
    first = int(out.min() // 12)
    last = int(home.max() // 12) if last_year is None else last_year - _EPOCH
    require_few_years(source, _EPOCH + first, _EPOCH + last)
    if last < first:
        raise InputError(
            f"The years of {printable(source)} would run from {_EPOCH + first} to {_EPOCH + last}. "
            "Check the dates, and any --last-year."
        )
    within, over = out // 12 <= last, back & (home // 12 > last)
    if over.any() or not within.all():
        findings.notes.append(
            f"After {_EPOCH + last}, {counted(fates.count[over].sum(), 'recovery', 'recoveries')} "
            f"and {counted(fates.count[~within].sum(), 'release')} are left out."
        )
    fates, out, home, back = fates.take(within), out[within], home[within], (back & ~over)[within]
    findings.warnings += _late_releases(fates, out)
    findings.warnings += _doubtful_end(fates.take(back), home[back], last)
    part = np.searchsorted(np.cumsum(months)[:-1], home % 12, side="right")
    period = (home // 12 - first).astype(int) * len(months) + part
    fates = replace(
        fates,
        release=(out // 12 - first).astype(int),
        period=np.where(back, period, NEVER),
        tags=np.where(back, fates.tags, 1),
    )
    parts = tuple(ascii_lowercase[: len(months)]) if len(months) > 1 else ()
    years = _EPOCH + np.arange(first, last + 1)
    return Returns("dated releases and recoveries", fates, years, parts, mixed=True)


def _late_releases(fates: Fates, out: Array) -> Iterator[Diagnostic]:
    years, year = np.unique(out // 12, return_inverse=True)
    released = np.bincount(year, fates.count)
    for months, share in _LATE:
        late = np.bincount(year, fates.count * (out % 12 > months))
        if (many := late > share * released).any():
            yield Diagnostic(
                "late_releases",
                "The models take every release to be at the start of its year, but "
                f"{counted(late[many].sum(), 'animal')} of the {released[many].sum():,.0f} in "
                f"{listed((_EPOCH + years[many]).astype(int).tolist(), 6)} went out over {months} "
                "months into it. They had less of that year to be caught or die in, which biases "
                "survival. Try another --year-start; or model 0, which is the least affected.",
            )
            return


def _doubtful_end(recoveries: Fates, home: Array, last: int) -> Iterator[Diagnostic]:
    """Every year up to the last is taken to have been watched in full."""
    years = np.unique(home // 12).astype(int)
    if len(gaps := np.flatnonzero(np.diff(years) > _EMPTY_YEARS)):
        before = years[gaps[0]]
        yield Diagnostic(
            "years_without_recoveries",
            f"No recovery falls between {_EPOCH + before} and {_EPOCH + years[gaps[0] + 1]}; rows "
            f"{listed(recoveries.number[home // 12 > before].tolist(), 6)} come after. The years "
            "between count as watched, which lowers the rates. Check those dates, or give "
            "--last-year.",
        )
    final, count = home // 12 == last, recoveries.count
    if final.any() and not final.all():
        reached = (home[final] % 12).max()
        as_early = count @ (~final & (home % 12 <= reached)) / (count @ ~final)
        if reached < 11 and as_early ** min(count @ final, count @ ~final) < _UNLIKELY:
            yield Diagnostic(
                "last_year_cut_short",
                f"Recoveries stop {reached:.1f} months into {_EPOCH + last}, though in other years "
                "they go on. If the study ended there, that year's rates are too low, and so is "
                f"any that is held constant. Add --last-year {_EPOCH + last - 1}.",
            )


def _months(days: Array) -> Array:
    """Calendar months since 1970, with the day as a fraction of its month."""
    day = np.floor(days).astype(np.int64).astype("datetime64[D]")
    month = day.astype("datetime64[M]")
    begins, ends = month.astype("datetime64[D]"), (month + 1).astype("datetime64[D]")
    return month.astype(np.int64) + (day - begins) / (ends - begins)
