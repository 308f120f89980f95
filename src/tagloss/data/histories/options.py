"""The options of `read_histories`."""

from collections.abc import Iterable

from tagloss.base.options import EVERYDAY, READING, choice, file, switch, text
from tagloss.data.files.program_mark import GroupsOption
from tagloss.data.histories.occasions import OccasionsOption
from tagloss.data.histories.symbols import STATES
from tagloss.data.options import FileOptions
from tagloss.data.table import Source

IntervalsOption = str | Iterable[float | str] | None
PeriodsOption = str | Iterable[int | str] | None


class HistoriesOptions(FileOptions, group=READING):
    occasions: OccasionsOption = text(
        "Cut a log by year, month or day, or at each occasion's first date.",
        metavar="UNIT|DATES",
        repeatable=True,
        group=EVERYDAY,
        examples=("year", "month", "day"),
    )
    year_start: int | str | None = text(
        "The month in which a year of dated records starts.", metavar="MONTH"
    )
    symbols: str | None = choice(
        "The histories' notation, where the file does not settle it.", STATES
    )
    permanent: bool = switch("Every animal would be recognised with no tags.")
    retagging: bool = switch("Lost tags were replaced at each recapture.")
    intervals: IntervalsOption = text(
        "The time from each occasion to the next, as in 1,1,2.", metavar="T,T", repeatable=True
    )
    periods: PeriodsOption = text(
        "The robust design: the samples in each closed period, as in 5,5,4.",
        metavar="N,N",
        repeatable=True,
    )
    by_occasion: Source | None = file("Covariates by time, such as effort.")
    young: str | None = text("The animals that were marked as young.", metavar="COLUMN=LEVEL")
    age: str | None = text(
        "The column of ages at first capture. In a formula, age then advances with time.",
        metavar="COLUMN",
    )
    groups: GroupsOption = text("Names for a MARK file's groups.", metavar="A,B", repeatable=True)
