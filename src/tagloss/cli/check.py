"""`tagloss check`."""

from pathlib import Path
from typing import Annotated

from typer import Option

from tagloss.base.errors import InputError, bad_rows_error, describe_problems
from tagloss.base.wording import listed
from tagloss.cli import options
from tagloss.cli.output import list_skipped, reporting_errors, say
from tagloss.data.files.loading import Loader
from tagloss.data.recaptures.joining import load_both
from tagloss.report.check_files import write_check

_OF_LOADING = ("sheet", "encoding", "decimal")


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
    sheet: options.Sheet = None,
    encoding: options.Encoding = None,
    decimal: options.Decimal = None,
    date_order: options.DateOrder = None,
    skip_invalid: options.SkipInvalid = False,
    out: Annotated[
        str | None, Option(metavar="DIR", help="Write tidy.csv and problems.csv in this folder.")
    ] = None,
    json: options.Json = False,
) -> None:
    """Show how a file is understood, and list what is wrong in it.

    It may hold recaptures, a log of sightings, tag returns or capture histories. The report says
    which commands it can serve.

    \b
    Examples:
      tagloss check recaptures.csv --column days=liberty
      tagloss check recoveries.xlsx --releases releases.xlsx --out checked
    """
    given = {name: value for name, value in options.keywords(locals()).items() if value}
    from tagloss.cli.analyses import analyses_of, checked  # which imports every family

    given = {name: value for name, value in given.items() if name not in _OF_LOADING}
    with reporting_errors():
        loader, inputs = Loader.of(column, sheet, encoding, decimal), (file, releases, yearly)
        if releases:
            table, given["releases"] = load_both(file, releases, loader)
        else:
            table = loader.load(file, groups=groups)
        if yearly:
            given["yearly"] = loader.load(yearly, "yearly")
        try:
            found = checked(table, given)
        except InputError as error:
            if out and error.problems:
                _report_files(write_check(Path(out), None, error.problems, None, inputs))
            shown = describe_problems(error.problems)
            every = describe_problems(error.problems, most=None)
            raise InputError(str(error).replace(shown, every)) from None
        records, analyses = found.records, analyses_of(table, given, found)
        print(found.to_json(analyses) if json else found.summary(analyses), flush=True)
        if out:
            _report_files(write_check(Path(out), found.tidy(), records.skipped, table, inputs))
        if records.skipped and not skip_invalid:
            raise bad_rows_error(records.source, records.skipped, skippable=True, most=None)
        list_skipped(records.skipped)


def _report_files(paths: list[Path]) -> None:
    say(f"Wrote {listed(paths)}.")
