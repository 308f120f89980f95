"""`tagloss correct` and the keywords of `correct_rates`."""

from tagloss.api.options.shared import Command, LevelOptions, SeedOptions, UnitOptions
from tagloss.base.options import EVERYDAY, INTERVALS, MODEL, file, number, text, whole
from tagloss.data.options import FileOptions
from tagloss.data.table import Source
from tagloss.report.saved import FitOption


class CorrectOptions(UnitOptions, FileOptions, LevelOptions, SeedOptions, group=MODEL):
    released: int | None = whole(
        "The number of animals released with one tag.", least=1, most=10**12, group=EVERYDAY
    )
    releases: Source | None = file(
        "A table of releases, from which that number is counted.", group=EVERYDAY
    )
    fit: FitOption | None = file(
        "Retention, from tagloss shedding --json. A set of models is averaged.",
        metavar="RESULT.json",
        group=EVERYDAY,
        python="What `fit_shedding` returned serves too.",
    )
    reporting: float | None = number(
        "The share of recovered tags that is reported. By default, 1.",
        above=0,
        most=1,
        group=EVERYDAY,
    )
    reporting_sd: float = number("The standard deviation of --reporting.", default=0.0, least=0)
    reporting_fit: FitOption | None = file(
        "Reporting as estimated by tagloss recovery --json, in place of --reporting.",
        metavar="RESULT.json",
        python="What `fit_recovery` returned serves too.",
    )
    seeding: Source | None = file(
        "Tags planted in the catch and returned, in place of --reporting."
    )
    tag: str | None = text(
        "Where the single tags were put, such as right, if the fit tells positions apart.",
        metavar="POSITION",
    )
    initial: float | None = number(
        "A published share of tags that survive tagging, in place of a fit.", above=0, most=1
    )
    initial_sd: float = number(
        "The standard deviation of --initial.", default=0.0, least=0, most=0.5
    )
    rate: float | None = number("A published rate of loss, in place of a fit.", least=0)
    rate_sd: float = number("The standard deviation of --rate.", default=0.0, least=0)
    correlation: float = number(
        "The correlation between --initial and --rate.", default=0.0, least=-1, most=1
    )
    survival: float | None = number(
        "An apparent survival over one unit of --per, to divide by retention.", above=0, most=1
    )
    survival_sd: float = number("The standard deviation of --survival.", default=0.0, least=0)
    replicates: int = whole(
        "Draws for the intervals.", default=10_000, least=20, most=1_000_000, group=INTERVALS
    )


COMMAND = Command(
    "correct",
    "correct_rates",
    CorrectOptions,
    argument="Single-tag recoveries, with their times.",
    needs_argument=False,
    help="Correct exploitation, total mortality and survival for shed and unreported tags.",
    examples="""
    tagloss correct recoveries.csv --released 5000 --fit fit.json --reporting 0.9
    tagloss correct recoveries.csv --released 5000 --initial 0.97 --rate 0.04
    tagloss correct recoveries.csv --released 5000 --fit fit.json --seeding seeded.csv
    tagloss correct --survival 0.7 --survival-sd 0.03 --fit fit.json
    """,
)
