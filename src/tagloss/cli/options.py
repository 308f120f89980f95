"""Options that several commands share."""

from collections.abc import Mapping
from typing import Annotated, Any

from typer import Argument, Option

File = Annotated[
    str,
    Argument(metavar="FILE", help="The records: text, xlsx, xls or ods; or - for standard input."),
]
Json = Annotated[bool, Option("--json", help="Print JSON, and nothing else, on standard output.")]

Gof = Annotated[bool, Option("--gof", help="Add the best model's goodness of fit.")]

Releases = Annotated[
    str | None, Option(metavar="FILE", help="A table of releases, joined to FILE by tag number.")
]
Permanent = Annotated[
    bool, Option("--permanent", help="Every animal would be recognised with no tags.")
]
Columns = Annotated[
    list[str] | None,
    Option(metavar="ROLE=HEADER", help="Give a column its role, as in days=liberty. Repeatable."),
]
Sheet = Annotated[
    list[str] | None,
    Option(metavar="NAME", help="A workbook's sheet; releases=NAME for that of the releases."),
]
Encoding = Annotated[
    str | None, Option(metavar="NAME", help="A text file's code page, such as cp1250.")
]
Decimal = Annotated[
    str | None, Option(metavar="point|comma", help="The decimal mark, where 1,234 leaves a doubt.")
]
DateOrder = Annotated[
    str | None, Option(metavar="dmy|mdy|ymd", help="The order of day, month and year.")
]
SkipInvalid = Annotated[
    bool, Option("--skip-invalid", help="List bad rows and go on without them.")
]

Yearly = Annotated[str | None, Option(metavar="FILE", help="Covariates by year, such as effort.")]
YearStart = Annotated[
    str | None, Option(metavar="MONTH", help="When a year of dated tag returns starts.")
]
LastYear = Annotated[int | None, Option(metavar="YEAR", help="The last whole year of returns.")]
FoulingMonths = Annotated[float | None, Option(metavar="N", help="How long a tag takes to foul.")]
Parts = Annotated[
    list[str] | None, Option(metavar="N,N", help="The months in each part of a year.")
]
Groups = Annotated[list[str] | None, Option(metavar="A,B", help="Names for a MARK file's groups.")]

Symbols = Annotated[
    str | None,
    Option(metavar="NAME", help="The histories' notation: plain, pairs, counts or signs."),
]
Retagging = Annotated[bool, Option("--retagging", help="Lost tags were replaced at recapture.")]
Occasions = Annotated[
    list[str] | None,
    Option(metavar="UNIT|DATES", help="Cut a log by year, month or day, or at these first dates."),
]

SavedFit = Annotated[
    str | None, Option(metavar="RESULT.json", help="Retention, from tagloss shedding --json.")
]
Equal = Annotated[
    list[str] | None,
    Option(metavar="LEVELS", help='Share a value: "rate[site=A]=rate[site=B]". Repeatable.'),
]
Models = Annotated[str | None, Option(metavar="FILE.toml", help="A named set of models.")]
Fix = Annotated[
    list[str] | None,
    Option(metavar="NAME=V", help='Hold a parameter, or one level: "rate[sex=F]=0.1". Repeatable.'),
]
Criterion = Annotated[
    str | None,
    Option(metavar="NAME", help="Rank by aic, aicc, qaic, qaicc or bic.  [default: aicc]"),
]
CHat = Annotated[
    str | None,
    Option(metavar="V|auto", help="Overdispersion: a value, or from the most general model."),
]
Per = Annotated[str, Option(metavar="year|month|day", help="The unit of rates and times.")]
Ci = Annotated[
    str,
    Option(metavar="METHOD", help="wald, profile, bootstrap, or auto: profile near a boundary."),
]
Level = Annotated[float, Option(metavar="SHARE", help="The intervals' confidence level.")]
Replicates = Annotated[int, Option(metavar="N", help="Bootstrap replicates.")]
Matrices = Annotated[int, Option(metavar="N", help="Draws among doubtful identities.")]
Seed = Annotated[int, Option(metavar="N", help="The seed of every random draw.")]
Jobs = Annotated[int | None, Option(metavar="N", help="Cores to use.  [default: all]")]
Scheduler = Annotated[
    str | None, Option(metavar="ADDRESS", help="Run the replicates on this Dask cluster.")
]
Only = Annotated[
    list[str] | None, Option(metavar="FACTOR=VALUE", help="Pick scenarios. Repeatable.")
]

Full = Annotated[bool, Option("--full", help="Print every table whole, not just one screen.")]
Out = Annotated[
    str | None, Option(metavar="DIR", help="Write CSV tables, figures and the JSON here.")
]
Figures = Annotated[
    list[str] | None,
    Option(metavar="png|svg|pdf|none", help="The format of those figures.  [default: png]"),
]
Report = Annotated[
    str | None, Option(metavar="FILE.html", help="Write one page to hand to a colleague.")
]

_OF_OUTPUT = ("gof", "full", "json", "out", "figures", "report")


def keywords(arguments: Mapping[str, Any]) -> dict[str, Any]:
    """A command's arguments as its function takes them: without the first, and the outputs."""
    skipped = ("file", "spec", *_OF_OUTPUT)
    return {name: value for name, value in arguments.items() if name not in skipped}
