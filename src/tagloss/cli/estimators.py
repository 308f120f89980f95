"""`tagloss estimators`."""

from typing import Annotated

from typer import Option

import tagloss
from tagloss.cli import options
from tagloss.cli.output import deliver


def estimators(
    file: options.File,
    interval: Annotated[
        list[str] | None,
        Option(metavar="DAYS", help="The width of the pooling intervals. Repeatable."),
    ] = None,
    per: options.Per = "year",
    ci: options.Ci = "auto",
    level: options.Level = 0.95,
    replicates: options.Replicates = 1000,
    matrices: options.Matrices = 500,
    seed: options.Seed = 1,
    jobs: options.Jobs = None,
    scheduler: options.Scheduler = None,
    releases: options.Releases = None,
    permanent: options.Permanent = False,
    column: options.Columns = None,
    sheet: options.Sheet = None,
    encoding: options.Encoding = None,
    decimal: options.Decimal = None,
    date_order: options.DateOrder = None,
    skip_invalid: options.SkipInvalid = False,
    full: options.Full = False,
    json: options.Json = False,
    out: options.Out = None,
    figures: options.Figures = None,
    report: options.Report = None,
) -> None:
    """Compare the eight classical estimators of a constant rate of loss.

    Each is marked as valid for these data, or with the direction in which it errs.

    \b
    Example:
      tagloss estimators sightings.csv --interval 30 --interval 50 --per day
    """
    deliver(tagloss.classical_estimators, locals())
