"""`tagloss check`."""

from typing import Any

from tagloss.cli import options
from tagloss.cli.output import list_skipped, reporting_errors
from tagloss.data.problems import bad_rows_error
from tagloss.data.recaptures import read_recaptures
from tagloss.data.returns.read import holds_returns, read_recoveries
from tagloss.recovery.check import ReturnsCheck
from tagloss.shedding.check import Check


def check(
    file: options.File,
    releases: options.Releases = None,
    permanent: options.Permanent = False,
    year_start: options.YearStart = None,
    fouling_months: options.FoulingMonths = None,
    parts: options.Parts = None,
    groups: options.Groups = None,
    column: options.Columns = None,
    date_order: options.DateOrder = None,
    skip_invalid: options.SkipInvalid = False,
    json: options.Json = False,
) -> None:
    """Show how a file is understood, and list what is wrong in it.

    \b
    Example:
      tagloss check recaptures.csv --column days=liberty
    """
    shared: dict[str, Any] = {"releases": releases, "column": column, "date_order": date_order}
    cutting: dict[str, Any] = {
        "year_start": year_start,
        "fouling_months": fouling_months,
        "parts": parts,
        "groups": groups,
    }
    with reporting_errors():
        found: Check | ReturnsCheck
        if any(cutting.values()) or (releases is None and holds_returns(file, column)):
            found = ReturnsCheck(read_recoveries(file, **shared, **cutting, skip_invalid=True))
        else:
            found = Check(read_recaptures(file, **shared, permanent=permanent, skip_invalid=True))
        records = found.records
        print(found.to_json() if json else found.summary(), flush=True)
        if records.skipped and not skip_invalid:
            raise bad_rows_error(records.source, records.skipped, skippable=True, most=None)
        list_skipped(records.skipped)
