"""`tagloss taggers`."""

from typing import Annotated

from typer import Option

import tagloss
from tagloss.cli import options
from tagloss.cli.output import deliver


def taggers(
    file: options.File,
    mean: Annotated[
        list[str] | None,
        Option(metavar="FORMULA", help='The share recovered with one tag, as in "~ tagger".'),
    ] = None,
    precision: Annotated[
        list[str] | None, Option(metavar="FORMULA", help="How alike the batches are.")
    ] = None,
    family: Annotated[
        str, Option(metavar="beta-binomial|beta", help="Model the counts, or the shares.")
    ] = "beta-binomial",
    fix: options.Fix = None,
    models: options.Models = None,
    min_batch: Annotated[int, Option(metavar="N", help="The fewest recoveries in a batch.")] = 10,
    min_releases: Annotated[
        int, Option(metavar="N", help="The fewest double-tagged releases by a tagger.")
    ] = 200,
    criterion: Annotated[str, Option(metavar="bic|aic|aicc", help="How to rank.")] = "bic",
    ci: options.Ci = "auto",
    level: options.Level = 0.95,
    replicates: options.Replicates = 1000,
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
    """Ask whether some taggers lose more tags.

    FILE holds recaptures with a tagger column, and perhaps cruise and experience. From --releases,
    experience is counted as the animals that the tagger had released before each cruise.

    \b
    Examples:
      tagloss taggers recaptures.csv --releases releases.csv
      tagloss taggers recaptures.csv --mean "~ species" --mean "~ species + tagger"
    """
    deliver(tagloss.fit_taggers, locals())
