"""`tagloss shedding`."""

from typing import Annotated

from typer import Option

from tagloss.cli import options
from tagloss.cli.output import reporting_errors, show_fit
from tagloss.shedding.fit import fit_shedding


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
    curve: Annotated[
        list[str] | None, Option(metavar="NAME", help="constant, gamma or weibull.")
    ] = None,
    fix: options.Fix = None,
    per: Annotated[
        str, Option(metavar="year|month|day", help="The unit of rates and times.")
    ] = "year",
    times: Annotated[
        list[str] | None,
        Option(metavar="T", help="A time at which to report retention. Repeatable."),
    ] = None,
    criterion: options.Criterion = None,
    ci: options.Ci = "auto",
    level: options.Level = 0.95,
    replicates: options.Replicates = 1000,
    seed: options.Seed = 1,
    jobs: options.Jobs = None,
    permanent: options.Permanent = False,
    column: options.Columns = None,
    date_order: options.DateOrder = None,
    skip_invalid: options.SkipInvalid = False,
    json: options.Json = False,
) -> None:
    """Estimate how fast tags are lost, and what changes that.

    FILE needs the time since tagging (days, months or years; or release_date and recapture_date)
    and the tags left (tags; or tag1 and tag2; or left and right). Repeat a formula or --curve to
    compare every combination. With no model option, a standard set is compared.

    \b
    Examples:
      tagloss shedding recaptures.csv
      tagloss shedding recaptures.csv --rate "~ 1" --rate "~ sex" --initial "~ 1"
    """
    with reporting_errors():
        fit = fit_shedding(
            file,
            rate=rate,
            initial=initial,
            shape=shape,
            curve=curve,
            fix=fix,
            per=per,
            times=times,
            criterion=criterion,
            ci=ci,
            level=level,
            replicates=replicates,
            seed=seed,
            jobs=jobs,
            permanent=permanent,
            column=column,
            date_order=date_order,
            skip_invalid=skip_invalid,
        )
        show_fit(fit, as_json=json)
