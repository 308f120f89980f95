"""The options of `read_histories`."""

from tagloss.base.options import EVERYDAY, READING, choice, file, switch, text
from tagloss.data.files.program_mark import GroupsOption
from tagloss.data.histories.notation import SYMBOLS
from tagloss.data.histories.schedule import UNITS, IntervalsOption, OccasionsOption, PeriodsOption
from tagloss.data.options import FileOptions
from tagloss.data.table import Source


class HistoriesOptions(FileOptions, group=READING):
    occasions: OccasionsOption = text(
        "Cut a log by year, season, month or day, by a column, or at each occasion's first date. "
        "Or list the columns that are occasions.",
        metavar="UNIT|DATES",
        repeatable=True,
        group=EVERYDAY,
        examples=UNITS,
    )
    year_start: int | str | None = text(
        "The month in which a log's years start. By default, one between its seasons.",
        metavar="MONTH",
    )
    symbols: str | None = choice(
        "The histories' notation, where the file does not settle it.", SYMBOLS
    )
    permanent: bool = switch("Every animal would be recognised with no tags.")
    retagging: bool = switch("Lost tags were replaced at each recapture.")
    intervals: IntervalsOption = text(
        "The time from each occasion to the next, as in 1,1,2.", metavar="T,T", repeatable=True
    )
    periods: PeriodsOption = text(
        "The robust design: the samples in each closed period, as in 5,5,4; or cut a log into "
        "periods as --occasions does.",
        metavar="N,N|UNIT",
        examples=UNITS[:-1],
        repeatable=True,
    )
    by_occasion: Source | None = file("Covariates by time, such as effort.")
    young: str | None = text("The animals that were marked as young.", metavar="COLUMN=LEVEL")
    age: str | None = text(
        "The column of ages at first capture. In a formula, age then advances with time.",
        metavar="COLUMN",
    )
    groups: GroupsOption = text("Names for a MARK file's groups.", metavar="A,B", repeatable=True)
