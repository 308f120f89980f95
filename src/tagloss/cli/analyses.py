"""Which commands a table can serve, found by reading it as each of them would."""

from collections.abc import Callable, Mapping
from contextlib import suppress
from typing import Any

from tagloss.base.errors import InputError
from tagloss.base.keywords import options_of
from tagloss.base.options import schema
from tagloss.data.files.loading import Loader
from tagloss.data.histories.read import read_histories
from tagloss.data.layouts import tell_layout
from tagloss.data.parsing.dates import checked_order
from tagloss.data.recaptures.read import read_recaptures
from tagloss.data.recaptures.single_recoveries import read_single_recoveries
from tagloss.data.returns.read import read_recoveries
from tagloss.data.table import Table
from tagloss.report.abundance.check import HistoriesCheck
from tagloss.report.checks import FileCheck, Suitability
from tagloss.report.recovery.check import ReturnsCheck
from tagloss.report.shedding.check import RecapturesCheck

READERS: dict[str, tuple[Callable[..., Any], type[FileCheck[Any]]]] = {
    "recaptures": (read_recaptures, RecapturesCheck),
    "recoveries": (read_recoveries, ReturnsCheck),
    "histories": (read_histories, HistoriesCheck),
}
_DATED = {"recaptures": "recoveries", "recoveries": "recaptures"}
_NEEDS = {
    "shedding": "needs times since tagging and the tags left",
    "estimators": "needs times since tagging and the tags left",
    "taggers": "needs times since tagging, the tags left and the tagger",
    "correct": "needs the recoveries of single-tagged animals, with their times",
    "recovery": "needs returns by year, or dates for all the animals released",
    "abundance": "needs capture histories, or a dated log of sightings",
}


def takes(layout: str) -> set[str]:
    return set(schema(options_of(READERS[layout][0])))


def analyses_of(table: Table, given: Mapping[str, Any], found: FileCheck[Any]) -> list[Suitability]:
    """`found` is the check of the layout that the table was taken for."""
    checks = [found]
    for layout in ("recaptures", "recoveries"):
        if not isinstance(found, READERS[layout][1]):
            with suppress(InputError):
                checks.append(_read_as(layout, table, given))
    usable = [own for own in checks if own is found or len(own.records.skipped) < len(own.records)]
    verdicts = [verdict for own in usable for verdict in own.analyses()]
    by_command = {own.command: own for own in [*_correction(table, given), *verdicts[::-1]]}
    return [by_command.get(name, Suitability(name, False, need)) for name, need in _NEEDS.items()]


def _correction(table: Table, given: Mapping[str, Any]) -> list[Suitability]:
    order = checked_order(given.get("date_order"))
    try:
        own = read_single_recoveries(
            table, given.get("releases"), given.get("column"), order, Loader()
        )
    except InputError:
        return []
    single = own.count[~own.findings.bad].sum()
    if not single or own.may_be_double:
        return []
    more = "" if own.released else " and --released"
    return [Suitability("correct", True, f"{single:,.0f} with one tag; give retention{more}")]


def checked(table: Table, given: dict[str, Any]) -> FileCheck[Any]:
    likeliest = tell_layout(table, given.get("column"), with_releases="releases" in given)
    layouts = [own for own in (likeliest, *READERS) if set(given) <= takes(own)]
    if not layouts:
        raise InputError("Those options belong to different kinds of file. Leave some out.")

    try:
        return _read_as(layouts[0], table, given)
    except InputError as error:
        # Dated rows may serve for shedding and not for survival, or the other way round.
        other = _DATED.get(layouts[0])
        if other in layouts and not error.problems:
            with suppress(InputError):
                return _read_as(other, table, given)
        raise


def _read_as(layout: str, table: Table, given: Mapping[str, Any]) -> FileCheck[Any]:
    """With those of the options that its reader takes."""
    read, report = READERS[layout]
    own = {name: value for name, value in given.items() if name in takes(layout)}
    return report(read(table, **own | {"skip_invalid": True}))
