"""`tagloss shedding`."""

from typing import Annotated

from typer import Option

import tagloss
from tagloss.cli import options
from tagloss.cli.output import deliver
from tagloss.models.shedding.model_file import SHIPPED


def shedding(
    file: options.File,
    rate: Annotated[
        list[str] | None, Option(metavar="FORMULA", help='Continuous loss, as in "~ sex".')
    ] = None,
    initial: Annotated[
        list[str] | None,
        Option(metavar="FORMULA", help="The share of tags that survive tagging, or none."),
    ] = None,
    shape: Annotated[
        list[str] | None, Option(metavar="FORMULA", help="The gamma or Weibull curve's shape.")
    ] = None,
    dependence: Annotated[
        list[str] | None,
        Option(metavar="FORMULA", help="The factor on a tag's hazard once its partner is gone."),
    ] = None,
    formula: Annotated[
        list[str] | None,
        Option(metavar='"NAME ~ TERMS"', help='For any other parameter, as in "a4 ~ sex".'),
    ] = None,
    curve: Annotated[
        list[str] | None, Option(metavar="NAME", help="constant, gamma, weibull, step or rivalan.")
    ] = None,
    breaks: Annotated[
        list[str] | None,
        Option(metavar="T,T", help="Tag ages at which the step curve's rate changes."),
    ] = None,
    fix: options.Fix = None,
    equal: options.Equal = None,
    models: Annotated[
        str | None,
        Option(metavar="FILE.toml", help=f"A named set. These ship: {', '.join(SHIPPED)}."),
    ] = None,
    reporting_ratio: Annotated[
        float, Option(metavar="V", help="Reporting of animals with one tag, over that with two.")
    ] = 1.0,
    per: options.Per = "year",
    times: Annotated[
        list[str] | None,
        Option(metavar="T", help="A time at which to report retention. Repeatable."),
    ] = None,
    criterion: options.Criterion = None,
    c_hat: options.CHat = None,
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
    gof: Annotated[
        bool,
        Option("--gof", help="Add the best model's goodness of fit, and a nonparametric curve."),
    ] = False,
    full: options.Full = False,
    json: options.Json = False,
    out: options.Out = None,
    figures: options.Figures = None,
    report: options.Report = None,
) -> None:
    """Estimate how fast tags are lost, and what changes that.

    FILE needs the time since tagging (days, months or years; or release_date and recapture_date)
    and the tags left (tags; or tag1 and tag2; or left and right). With id and date it is a log of
    sightings. Repeat a formula or --curve to compare every combination. With no model option, a
    standard set is compared.

    \b
    Examples:
      tagloss shedding recaptures.csv
      tagloss shedding recaptures.csv --rate "~ 1" --rate "~ sex" --initial "~ 1"
      tagloss shedding sightings.csv --curve step --breaks 1,2 --dependence "~ 1" --gof
    """
    deliver(tagloss.fit_shedding, locals())
