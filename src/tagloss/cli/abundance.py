"""`tagloss abundance`."""

from typing import Annotated

from typer import Argument, Option

import tagloss
from tagloss.cli import options
from tagloss.cli.output import deliver

_Many = list[str] | None


def abundance(
    file: Annotated[
        str, Argument(metavar="FILE", help="Capture histories, or a log of sightings.")
    ],
    survival: Annotated[
        _Many, Option(metavar="FORMULA", help="Survival between occasions.")
    ] = None,
    capture: Annotated[
        _Many, Option(metavar="FORMULA", help="The chance of capture at an occasion.")
    ] = None,
    retention: Annotated[
        _Many, Option(metavar="FORMULA", help="A tag's retention, or none.")
    ] = None,
    dependence: Annotated[
        _Many, Option(metavar="FORMULA", help="On the odds of losing a tag with its partner.")
    ] = None,
    entry: Annotated[_Many, Option(metavar="FORMULA", help='Arrivals. Default "~ time".')] = None,
    recycled: Annotated[
        str | None,
        Option(metavar="yes|no", help="Animals that lost every tag were tagged again as new."),
    ] = None,
    closed: Annotated[bool, Option("--closed", help="No animal arrives or dies.")] = False,
    survival_only: Annotated[
        bool, Option("--survival-only", help="Estimate no abundance.")
    ] = False,
    fix: options.Fix = None,
    equal: options.Equal = None,
    models: options.Models = None,
    criterion: options.Criterion = None,
    c_hat: options.CHat = None,
    ci: options.Ci = "auto",
    level: options.Level = 0.95,
    replicates: options.Replicates = 1000,
    seed: options.Seed = 1,
    jobs: options.Jobs = None,
    scheduler: options.Scheduler = None,
    symbols: options.Symbols = None,
    permanent: options.Permanent = False,
    retagging: options.Retagging = False,
    intervals: Annotated[_Many, Option(metavar="T,T", help="The time between occasions.")] = None,
    occasions: options.Occasions = None,
    groups: options.Groups = None,
    column: options.Columns = None,
    sheet: options.Sheet = None,
    encoding: options.Encoding = None,
    decimal: options.Decimal = None,
    date_order: options.DateOrder = None,
    skip_invalid: options.SkipInvalid = False,
    gof: options.Gof = False,
    full: options.Full = False,
    json: options.Json = False,
    out: options.Out = None,
    figures: options.Figures = None,
    report: options.Report = None,
) -> None:
    """Estimate abundance and survival from capture histories, allowing for lost tags.

    FILE has a history column (1011, 11 10 00, 2210B or ++,+-,0) or a column per occasion; or it is
    a MARK file. Animals that lose every tag and are tagged again as new are corrected for. With no
    model option, a standard set is compared.

    \b
    Examples:
      tagloss abundance histories.csv
      tagloss abundance histories.csv --survival "~ sex" --retention "~ alone" --dependence "~ 1"
      tagloss abundance sightings.csv --occasions year --survival-only
    """
    deliver(tagloss.fit_abundance, locals())
