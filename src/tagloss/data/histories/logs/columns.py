"""The columns of a log that only abundance uses: occasions, periods, sites, deaths and removals."""

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from tagloss.base.arrays import Array, group_rows
from tagloss.base.errors import InputError
from tagloss.base.wording import listed, name_key, printable, quoted
from tagloss.data.columns.roles import TAG_LAYOUTS, Roles, assign_roles, column_pairs
from tagloss.data.histories.covariates import departures, value_codes
from tagloss.data.histories.fates import read_fate, refuse_unread_deaths
from tagloss.data.histories.logs.occasions import cut_column
from tagloss.data.histories.options import HistoriesOptions
from tagloss.data.histories.schedule import UNITS, option_words
from tagloss.data.histories.sites import UNKNOWN_SITES
from tagloss.data.parsing.dates import read_dates, settle_order
from tagloss.data.parsing.values import require_values
from tagloss.data.recaptures import read as recaptures
from tagloss.data.sighting_log.rows import id_key
from tagloss.data.table import Column, Findings, Table

_OF_ABUNDANCE = {"site": ("site",), "dead": ("dead",), "removed": ("removed",)}
_OCCASION_HEADERS = (
    "occasion",
    "occ",
    "sample",
    "session",
    "survey",
    "trip",
    "visit",
    "period",
    "season",
    "sheet",
)


@dataclass(frozen=True, eq=False)
class LogColumns:
    """The arrays and columns are parallel to `table`, which is as the reader of logs needs it."""

    table: Table
    headers: tuple[str, ...]  # those of the file
    named: Mapping[str, str]  # the headers of the log's roles, for its reader
    roles: Mapping[str, str]  # the role of each header that was taken here
    date_order: str | None
    precision: str  # of the dates; "occasion" where they only stand in for a column of those
    tagged: bool
    ids: Column
    animal: Array
    occasion: Column | None
    period: Column | None
    site: Column | None
    dead: Array
    removed: Array
    unread_carcass: Array
    carcass_days: Array  # of those rows alone


def log_roles(table: Table, options: HistoriesOptions) -> Roles:
    return assign_roles(table, {**recaptures.SPELLINGS, **_OF_ABUNDANCE}, options.column)


def is_log(table: Table) -> bool:
    """Whether the table has an id that repeats, and the date or the occasion of each row."""
    roles = assign_roles(table, {"id": ("id",), "date": ("date",)}, None).columns
    ids = roles.get("id")
    timed = "date" in roles or any(map(table.column, _OCCASION_HEADERS))
    return bool(ids and timed and len(ids.labels) < len(table.rows))


def read_log_columns(table: Table, options: HistoriesOptions) -> LogColumns:
    roles, findings = log_roles(table, options), Findings.of(table)
    ids, dates = roles.columns.get("id"), roles.columns.get("date")
    period = _named_column(table, option_words(options.periods))
    occasion = _occasion_column(table, options, period, dated=dates is not None)
    if ids is None or not (dates or occasion):
        raise InputError(
            f"--occasions cuts a log of sightings, so {printable(table.source)} needs id and date "
            "columns. Name them so, or point to yours, as in --column date=HEADER. For a table "
            "with a column for each occasion, give their headers, as in --occasions "
            "spring,autumn; for a column that names the occasions, list all its values."
        )
    animal = pd.factorize(np.array(list(map(id_key, ids.labels)), object))[0][ids.codes]
    refuse_unread_deaths(
        roles.others(table, roles.columns).values(), animal, findings, table.source
    )
    dead, removed = (read_fate(roles.columns.get(role), findings) for role in ("dead", "removed"))
    dead &= ~removed  # it died on capture
    site = _site_column(roles, animal, ~dead, dates or occasion, options, findings)
    for column in filter(None, (occasion, period)):
        require_values(column, findings)
    unread = _unread_carcasses(roles, dead, permanent=options.permanent)
    if findings.bad.all():
        findings.settle(table.source, skip_invalid=False)

    taken = {"occasion": occasion, "period": period, "site": site}
    taken |= {role: roles.columns.get(role) for role in ("dead", "removed")}
    role_of = {column.header: role for role, column in taken.items() if column}
    columns = [column for column in table.columns if column.header not in role_of]
    precision = dates.precision if dates else "occasion"
    if dates is None:
        assert occasion is not None
        dates = _stand_in_dates(occasion, period, ~findings.bad, table.source)
        columns.append(dates)
    tagged = bool(roles.layouts(TAG_LAYOUTS)) or "lost" in roles.columns
    if not tagged:
        columns.append(Column("tags", np.ones(len(table.rows), int)))
    order, days = options.date_order, np.zeros(len(table.rows))
    if unread.any():
        order = order or settle_order([dates], table.source, findings)
        on_carcass = Findings(table.rows[unread], findings.problems)
        days[unread] = np.floor(read_dates(dates.take(unread), order, on_carcass))
        findings.bad[unread] |= on_carcass.bad
    good = ~findings.bad
    pairs = column_pairs(options.column)
    named = {role: header for role, header in pairs if name_key(role) not in _OF_ABUNDANCE}
    return LogColumns(
        findings.onto(replace(table, columns=tuple(columns))).take(good),
        tuple(column.header for column in table.columns),
        named | {"date": dates.header},
        role_of,
        order,
        precision,
        tagged,
        ids.take(good),
        animal[good],
        occasion.take(good) if occasion else None,
        period.take(good) if period else None,
        site.take(good) if site else None,
        dead[good],
        removed[good],
        unread[good],
        days[unread & good],
    )


def _named_column(table: Table, words: list[str]) -> Column | None:
    """The column that an option names. A unit of time means the dates, if the table has them."""
    if len(words) != 1:
        return None
    is_unit = words[0].casefold() in UNITS and words[0].casefold() != "season"
    dated = "date" in assign_roles(table, {"date": ("date",)}, None).columns
    return None if is_unit and dated else table.column(words[0])


def _occasion_column(
    table: Table, options: HistoriesOptions, period: Column | None, *, dated: bool
) -> Column | None:
    words = option_words(options.occasions)
    if len(words) > 1 and not dated:
        return _with_listed_values(table, words)
    if words or dated:
        return _named_column(table, words)
    columns = [c for header in _OCCASION_HEADERS if (c := table.column(header)) and c is not period]
    columns = [column for column in columns if len(column.labels) > 1]
    if len(columns) > 1:
        fine, coarse = (printable(column.header) for column in columns[:2])
        raise InputError(
            f"In {printable(table.source)}, the occasions could be in "
            f"{listed(quoted(column.header) for column in columns)}. Say which, as in --occasions "
            f"{coarse}. For the robust design, give --periods {coarse} --occasions {fine}."
        )
    return columns[0] if columns else None


def _with_listed_values(table: Table, words: list[str]) -> Column | None:
    """The column whose values are the words, with each replaced by its place among them."""
    place = {name_key(word): str(number) for number, word in enumerate(words, 1)} | {"": ""}
    for column in table.columns:
        if column.glimpse() and all(name_key(label) in place for label in column.labels):
            numbers = [place[name_key(label)] for label in column.labels]
            return Column(column.header, column.spread(numbers, object))
    return None


def _stand_in_dates(occasion: Column, period: Column | None, good: Array, source: str) -> Column:
    """A day for each occasion, in their order, since the reader of logs sorts by date."""
    rows = np.flatnonzero(good)
    keys = [cut_column(c, None, source, rows, None).group for c in (period, occasion) if c]
    days = np.zeros(len(good), dtype=int)
    days[rows] = group_rows(keys, len(rows))[0]
    texts = (np.datetime64("2000-01-01") + np.arange(days.max() + 1)).astype(str).astype(object)
    return Column("date", texts[days])


def _site_column(
    roles: Roles,
    animal: Array,
    live: Array,
    when: Column | None,
    options: HistoriesOptions,
    findings: Findings,
) -> Column | None:
    """A site that no animal leaves is a covariate, unless the user says that it is a state."""
    column = roles.columns.get("site")
    if column is None or when is None:
        if options.symbols == "sites":
            raise InputError(
                "--symbols sites needs a log's column of sites. Point to it with --column "
                "site=HEADER."
            )
        return None
    unknown = column.missing | column.where(lambda label: label.casefold() in UNKNOWN_SITES)
    values = np.where(live & ~unknown, value_codes(column), -1)
    asked = "site" in roles.named or options.symbols == "sites"
    if not asked and not departures(values, animal).any():
        return None
    findings.reject(
        unknown & live,
        [column],
        "an unknown site",
        f'give the site of every sighting, or pool the sites with --ignore "{column.header}".',
    )
    return column


def _unread_carcasses(roles: Roles, dead: Array, *, permanent: bool) -> Array:
    """The dead whose tags are all blank. Beside a permanent mark, two blanks may be two losses."""
    layouts = roles.layouts(TAG_LAYOUTS)
    if not layouts or not dead.any():
        return np.zeros_like(dead)
    blank = dead & np.all([roles.columns[role].missing for role in layouts[0]], axis=0)
    may_be_lost = len(layouts[0]) == 2 and (permanent or "permanent" in roles.columns)
    return np.zeros_like(dead) if may_be_lost and (dead & ~blank).any() else blank
