"""`tagloss recovery`."""

from typing import Annotated

from typer import Argument, Option

import tagloss
from tagloss.cli import options
from tagloss.cli.output import deliver

_Many = list[str] | None


def recovery(
    file: Annotated[str, Argument(metavar="FILE", help="Tag returns: a table or a MARK file.")],
    model: Annotated[_Many, Option(metavar="NAME", help="1, 0, 0prime or instantaneous.")] = None,
    survival: Annotated[
        _Many, Option(metavar="FORMULA", help='Yearly survival. Default "~ year".')
    ] = None,
    recovery: Annotated[
        _Many, Option(metavar="FORMULA", help='The yearly recovery rate. Default "~ year".')
    ] = None,
    recovery_new: Annotated[
        _Many, Option(metavar="FORMULA", help="Recovery while tags are clean.")
    ] = None,
    season: Annotated[
        _Many, Option(metavar="FORMULA", help="The parts' shares of a year's fishing.")
    ] = None,
    fishing: Annotated[
        _Many, Option(metavar="FORMULA", help="Instantaneous fishing mortality.")
    ] = None,
    catchability: Annotated[
        _Many, Option(metavar="FORMULA", help="Fishing per unit of effort, in its place.")
    ] = None,
    natural: Annotated[
        _Many, Option(metavar="FORMULA", help="Instantaneous natural mortality.")
    ] = None,
    visibility: Annotated[
        _Many, Option(metavar="FORMULA", help="Reporting of fouled over clean tags.")
    ] = None,
    retention: Annotated[
        _Many, Option(metavar="FORMULA", help="Yearly retention; or a known value.")
    ] = None,
    initial: Annotated[
        _Many, Option(metavar="FORMULA", help="Tags that last until the first recoveries.")
    ] = None,
    retention_se: Annotated[
        float | None, Option(metavar="V", help="The standard error of a known retention.")
    ] = None,
    fit: options.SavedFit = None,
    reporting: Annotated[
        float | None, Option(metavar="V", help="The share of recovered tags that is reported.")
    ] = None,
    unbounded: Annotated[bool, Option("--unbounded", help="Let survival pass 1.")] = False,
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
    releases: options.Releases = None,
    yearly: options.Yearly = None,
    year_start: options.YearStart = None,
    last_year: options.LastYear = None,
    fouling_months: options.FoulingMonths = None,
    parts: options.Parts = None,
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
    """Estimate survival from tags returned over several years.

    FILE has a row per release: release_year, released, and a column per year (1960) or part of one
    (1960a, 1960b). MARK's recovery matrices and live-dead histories, and dated records, are read
    too. With no model option, models 1, 0 and 0prime are compared.

    \b
    Examples:
      tagloss recovery returns.csv
      tagloss recovery returns.csv --survival "~ 1" --survival "~ trend" --retention 0.9
      tagloss recovery returns.csv --model instantaneous --reporting 0.6
      tagloss recovery dated.csv --year-start July --fouling-months 6
    """
    deliver(tagloss.fit_recovery, locals())
