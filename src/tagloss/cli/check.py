"""`tagloss check`."""

from tagloss.cli import options
from tagloss.cli.output import list_skipped, reporting_errors
from tagloss.data.problems import bad_rows_error
from tagloss.data.recaptures import read_recaptures
from tagloss.shedding.check import Check


def check(
    file: options.File,
    releases: options.Releases = None,
    permanent: options.Permanent = False,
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
    with reporting_errors():
        records = read_recaptures(file, **options.keywords(locals() | {"skip_invalid": True}))
        print(Check(records).to_json() if json else Check(records).summary(), flush=True)
        if records.skipped and not skip_invalid:
            raise bad_rows_error(records.source, records.skipped, skippable=True, most=None)
        list_skipped(records.skipped)
