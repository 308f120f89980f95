"""Options that several commands share."""

from typing import Annotated

from typer import Argument, Option

File = Annotated[str, Argument(metavar="FILE", help="A CSV file with one row per recapture.")]
Json = Annotated[bool, Option("--json", help="Print JSON, and nothing else, on standard output.")]

Permanent = Annotated[
    bool, Option("--permanent", help="Every animal would be recognised with no tags.")
]
Columns = Annotated[
    list[str] | None,
    Option(metavar="ROLE=HEADER", help="Give a column its role, as in days=liberty. Repeatable."),
]
DateOrder = Annotated[
    str | None, Option(metavar="dmy|mdy", help="Whether the day or the month comes first.")
]
SkipInvalid = Annotated[
    bool, Option("--skip-invalid", help="List bad rows and go on without them.")
]

Fix = Annotated[
    list[str] | None,
    Option(metavar="NAME=V", help='Hold a parameter, or one level: "rate[sex=F]=0.1". Repeatable.'),
]
Criterion = Annotated[
    str | None, Option(metavar="aic|aicc|bic", help="How to rank and weight.  [default: aicc]")
]
Ci = Annotated[
    str,
    Option(metavar="METHOD", help="wald, profile, bootstrap, or auto: profile near a boundary."),
]
Level = Annotated[float, Option(metavar="SHARE", help="The intervals' confidence level.")]
Replicates = Annotated[int, Option(metavar="N", help="Bootstrap replicates.")]
Seed = Annotated[int, Option(metavar="N", help="The bootstrap's seed.")]
Jobs = Annotated[int | None, Option(metavar="N", help="Cores for the bootstrap.  [default: all]")]
