"""The options of `read_recoveries`."""

from tagloss.base.options import READING, file, number, text, whole
from tagloss.data.files.program_mark import GroupsOption
from tagloss.data.options import FileOptions
from tagloss.data.returns.rows import MOST_YEARS
from tagloss.data.returns.seasons import MonthsOption
from tagloss.data.table import Source


class RecoveriesOptions(FileOptions, group=READING):
    releases: Source | None = file("The releases, if the records hold only the recoveries.")
    yearly: Source | None = file("A table of covariates by year, such as effort.")
    year_start: int | str | None = text(
        "The month in which a year of dated records starts.", metavar="MONTH"
    )
    last_year: int | None = whole(
        "The last year that was watched in full. By default, the last in the records.",
        least=1,
        most=9999,
        metavar="YEAR",
    )
    max_years: int | None = whole(
        "Model only a release's first N years. Later returns count as never made.",
        least=2,
        most=MOST_YEARS,
    )
    fouling_months: float | None = number(
        "How long a tag takes to foul. It splits a year of dated records in two.", metavar="N"
    )
    parts: MonthsOption = text(
        "The months in each part of a year, as in 3,3,6.", metavar="N,N", repeatable=True
    )
    groups: GroupsOption = text("Names for a MARK file's groups.", metavar="A,B", repeatable=True)
