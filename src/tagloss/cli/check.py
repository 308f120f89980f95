"""`tagloss check`."""

import inspect
from collections.abc import Callable
from typing import Any

from tagloss.abundance.check import HistoriesCheck
from tagloss.cli import options
from tagloss.cli.output import list_skipped, reporting_errors
from tagloss.data.histories.read import read_histories
from tagloss.data.layouts import tell_layout
from tagloss.data.problems import InputError, bad_rows_error
from tagloss.data.recaptures import read_recaptures
from tagloss.data.returns.read import read_recoveries
from tagloss.recovery.check import ReturnsCheck
from tagloss.report.checks import FileCheck
from tagloss.shedding.check import RecapturesCheck

_READERS: dict[str, tuple[Callable[..., Any], type[FileCheck[Any]]]] = {
    "recaptures": (read_recaptures, RecapturesCheck),
    "recoveries": (read_recoveries, ReturnsCheck),
    "histories": (read_histories, HistoriesCheck),
}


def check(
    file: options.File,
    releases: options.Releases = None,
    permanent: options.Permanent = False,
    yearly: options.Yearly = None,
    year_start: options.YearStart = None,
    last_year: options.LastYear = None,
    fouling_months: options.FoulingMonths = None,
    parts: options.Parts = None,
    symbols: options.Symbols = None,
    retagging: options.Retagging = False,
    occasions: options.Occasions = None,
    groups: options.Groups = None,
    column: options.Columns = None,
    date_order: options.DateOrder = None,
    skip_invalid: options.SkipInvalid = False,
    json: options.Json = False,
) -> None:
    """Show how a file is understood, and list what is wrong in it.

    It may hold recaptures, a log of sightings, tag returns or capture histories.

    \b
    Example:
      tagloss check recaptures.csv --column days=liberty
    """
    given = {name: value for name, value in options.keywords(locals()).items() if value}
    with reporting_errors():
        likeliest = tell_layout(file, column, with_releases=bool(releases))
        for layout in (likeliest, *_READERS):
            read, report = _READERS[layout]
            if set(given) <= set(inspect.signature(read).parameters):
                break
        else:
            raise InputError("Those options belong to different kinds of file. Leave some out.")
        found = report(records := read(file, **given | {"skip_invalid": True}))
        print(found.to_json() if json else found.summary(), flush=True)
        if records.skipped and not skip_invalid:
            raise bad_rows_error(records.source, records.skipped, skippable=True, most=None)
        list_skipped(records.skipped)
