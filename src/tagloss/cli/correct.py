"""`tagloss correct`."""

from typing import Annotated

from typer import Argument, Option

import tagloss
from tagloss.cli import options
from tagloss.cli.output import deliver

_Sd = Annotated[float, Option(metavar="V", help="Its standard deviation.")]


def correct(
    file: Annotated[
        str | None, Argument(metavar="FILE", help="Single-tag recoveries, with their times.")
    ] = None,
    released: Annotated[
        int | None, Option(metavar="N", help="The animals released with one tag.")
    ] = None,
    releases: options.Releases = None,
    fit: options.SavedFit = None,
    tag: Annotated[
        str | None,
        Option(metavar="POSITION", help="Where the single tags were put, such as right."),
    ] = None,
    initial: Annotated[
        float | None, Option(metavar="V", help="A published share of tags that survive tagging.")
    ] = None,
    initial_sd: _Sd = 0.0,
    rate: Annotated[float | None, Option(metavar="V", help="A published rate of loss.")] = None,
    rate_sd: _Sd = 0.0,
    correlation: Annotated[float, Option(metavar="V", help="Between initial and rate.")] = 0.0,
    reporting: Annotated[
        float | None, Option(metavar="V", help="The share of recovered tags that is reported.")
    ] = None,
    reporting_sd: _Sd = 0.0,
    survival: Annotated[
        float | None, Option(metavar="V", help="An apparent survival, to divide by retention.")
    ] = None,
    survival_sd: _Sd = 0.0,
    per: options.Per = "year",
    level: options.Level = 0.95,
    replicates: Annotated[int, Option(metavar="N", help="Draws for the intervals.")] = 10_000,
    seed: options.Seed = 1,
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
    """Correct exploitation, total mortality and survival for shed and unreported tags.

    \b
    Examples:
      tagloss correct recoveries.csv --released 5000 --fit fit.json --reporting 0.9
      tagloss correct recoveries.csv --released 5000 --initial 0.97 --rate 0.04
      tagloss correct --survival 0.7 --survival-sd 0.03 --fit fit.json
    """
    deliver(tagloss.correct_rates, locals())
