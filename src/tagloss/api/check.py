"""`check_file`: how a file is understood, and which commands it can serve.

Each verdict comes from reading the file as that command would, so the two cannot disagree.
"""

import os
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, replace
from typing import Any

from tagloss.api.options import abundance, correct, estimators, recovery, shedding, taggers
from tagloss.api.options.check import CheckOptions
from tagloss.api.taggers import fit_taggers
from tagloss.base.errors import InputError, Problem, count_rows
from tagloss.base.keywords import options_of, takes
from tagloss.base.options import changed, schema
from tagloss.data.histories.read import read_histories
from tagloss.data.layouts import is_dated_log, tell_layout
from tagloss.data.options import loader_of
from tagloss.data.recaptures.read import Recaptures, read_recaptures
from tagloss.data.recaptures.single_recoveries import read_single_recoveries
from tagloss.data.returns.read import read_recoveries
from tagloss.data.table import Source, Table
from tagloss.data.tags.tag_counts import ONE_TAG_TRIAL
from tagloss.report.abundance.check import HistoriesCheck
from tagloss.report.checks import FileCheck, Suitability
from tagloss.report.origin import Origin
from tagloss.report.recovery.check import ReturnsCheck
from tagloss.report.shedding.check import RecapturesCheck, SingleRecoveriesCheck

_READERS: dict[str, tuple[Callable[..., Any], type[FileCheck[Any]]]] = {
    "recaptures": (read_recaptures, RecapturesCheck),
    "recoveries": (read_recoveries, ReturnsCheck),
    "histories": (read_histories, HistoriesCheck),
}
_COMMANDS = {
    module.COMMAND.name: module.COMMAND
    for module in (shedding, estimators, taggers, correct, recovery, abundance)
}
_NEEDS = {
    "shedding": "needs times since tagging and the tags left",
    "estimators": "needs times since tagging and the tags left",
    "taggers": "needs times since tagging, the tags left and the tagger",
    "correct": "needs the recoveries of single-tagged animals, with their times",
    "recovery": "needs returns by year, or dates for all the animals released",
    "abundance": "needs capture histories, or a dated log of sightings",
}
_IF_PERMANENT = "if every animal would be recognised with no tags"
_MANY_WITHOUT_TAGS = 5
_MANY_BAD = 0.2
# What a log may need before it gives histories, the least first.
_CUTS = [{}, *({"occasions": unit} for unit in ("year", "month"))]


@dataclass(frozen=True, eq=False)
class CheckedFile:
    """A file as it was loaded, how it was understood, and a verdict for each command."""

    table: Table
    reading: FileCheck[Any]
    analyses: tuple[Suitability, ...]

    @property
    def roles(self) -> dict[str, str]:
        """Each header's role, or "covariate", or "other" if it is not used."""
        return {column["header"]: column["role"] for column in self.reading.columns()}

    @property
    def problems(self) -> tuple[Problem, ...]:
        return tuple(self.reading.records.skipped)

    @property
    def notes(self) -> tuple[str, ...]:
        return tuple(self.reading.records.notes)

    @property
    def warnings(self) -> tuple[str, ...]:
        return tuple(self.reading.records.warnings)

    def summary(self) -> str:
        return self.reading.summary(self.analyses)

    def to_json(self) -> str:
        return self.reading.to_json(self.analyses)


@dataclass(frozen=True, eq=False)
class _Reading:
    """One reader's view of the table, and the keywords that it needed beyond the user's."""

    check: FileCheck[Any]
    needed: Mapping[str, Any]
    if_permanent: "_Reading | None" = None  # where that would mend most of the bad rows

    @property
    def is_usable(self) -> bool:
        return len(self.check.records.skipped) < len(self.check.records)

    @property
    def caution(self) -> str:
        bad = count_rows(self.check.records.skipped)
        share = bad / max(bad + len(self.check.records), 1)
        if share <= _MANY_BAD:
            return ""
        return f"only without {share:.0%} of the rows, which may bias it"

    def verdicts(self) -> Iterator[Suitability]:
        if self.if_permanent:
            for verdict in self.if_permanent.verdicts():
                remark = "; ".join(filter(None, (verdict.remark, _IF_PERMANENT)))
                yield replace(verdict, remark=remark) if verdict.supported else verdict
            return
        skipping = {"skip_invalid": True} if self.check.records.skipped else {}
        for verdict in self.check.analyses():
            remarks = (verdict.remark, self.caution if verdict.supported else "")
            keywords = {**self.needed, **verdict.keywords, **skipping}
            yield replace(verdict, remark="; ".join(filter(None, remarks)), keywords=keywords)


@takes(CheckOptions)
def check_file(data: Source, options: CheckOptions) -> CheckedFile:
    """Read a file as each command would. Bad rows are listed in the result, and raise no error.

    Args:
        data: The path of a file, `"-"` for standard input, or a DataFrame.

    Returns:
        The roles of the columns, the bad rows, and the commands that the data support.

    Raises:
        InputError: No command can read the file.
    """
    loader, keywords = loader_of(options), changed(options)
    loaded = {**keywords, "skip_invalid": True}
    if options.releases is None:
        table = loader.load(data, groups=options.groups)
    else:
        table, loaded["releases"] = loader.load_both(data, options.releases)
    likeliest = tell_layout(table, options.column, with_releases=options.releases is not None)
    layouts = [name for name in (likeliest, *_READERS) if loaded.keys() <= _takes(name)]
    if not layouts:
        raise InputError("Those options belong to different kinds of file. Leave some out.")
    readings, errors = _read_every_way(table, layouts[0], loaded, options)
    first = layouts[0]
    if first not in readings:
        first = _in_its_place(readings, errors[first], [*layouts, "single"])
    usable = [
        readings[first],
        *(r for name, r in readings.items() if name != first and r.is_usable),
    ]
    verdicts = {name: Suitability(name, False, need) for name, need in _NEEDS.items()}
    if error := errors.get(layouts[0]):
        command = _READERS[layouts[0]][1].command
        verdicts[command] = Suitability(command, False, str(error))
    for reading in reversed(usable):
        verdicts |= {v.command: _tried(v, reading.check.records) for v in reading.verdicts()}
    analyses = tuple(_with_line(verdict, data, keywords) for verdict in verdicts.values())
    return CheckedFile(table, readings[first].check, analyses)


def _takes(layout: str) -> set[str]:
    return set(schema(options_of(_READERS[layout][0])))


def _read_every_way(
    table: Table, likeliest: str, loaded: Mapping[str, Any], options: CheckOptions
) -> tuple[dict[str, _Reading], dict[str, InputError]]:
    readings: dict[str, _Reading] = {}
    errors = {}
    logged = "releases" not in loaded and is_dated_log(table, options.column)
    for layout in dict.fromkeys((likeliest, *_READERS)):
        # Numbered columns of any table can pass for occasions.
        if layout == "histories" and readings and not logged:
            continue
        attempts = _cuts(loaded) if layout == "histories" and logged else [{}]
        try:
            readings[layout] = _read_as(layout, table, loaded, attempts)
        except InputError as error:
            errors[layout] = error
    try:
        single = read_single_recoveries(
            table, loaded.get("releases"), options.column, options.date_order, loader_of(options)
        )
    except InputError:
        return readings, errors
    # Rows that are bad only as single recoveries show that the file is something else.
    bad_anyway = {p.row for reading in readings.values() for p in reading.check.records.skipped}
    fits = not readings or bad_anyway.issuperset(p.row for p in single.findings.problems)
    if fits and single.count[~single.findings.bad].sum() and not single.may_be_double:
        readings["single"] = _Reading(SingleRecoveriesCheck(single), {})
    return readings, errors


def _cuts(loaded: Mapping[str, Any]) -> list[dict[str, Any]]:
    cuts = _CUTS[:1] if loaded.keys() & {"occasions", "periods"} else _CUTS
    return [attempt for cut in cuts for attempt in (cut, {**cut, "retagging": True})]


def _read_as(
    layout: str, table: Table, loaded: Mapping[str, Any], attempts: list[dict[str, Any]]
) -> _Reading:
    """With those of the options that its reader takes, and the first additions that serve."""
    read, report = _READERS[layout]
    keywords = {name: value for name, value in loaded.items() if name in _takes(layout)}
    errors = []
    for needed in attempts:
        try:
            reading = _Reading(report(read(table, **{**keywords, **needed})), needed)
        except InputError as error:
            errors.append(error)
            if error.problems:
                break
        else:
            return replace(reading, if_permanent=_if_permanent(layout, table, loaded, reading))
    raise errors[-1] if errors[-1].problems else errors[0]


def _if_permanent(
    layout: str, table: Table, loaded: Mapping[str, Any], reading: _Reading
) -> _Reading | None:
    """Many animals seen with no tags were known by something else, and should not be skipped."""
    bad = len(reading.check.records.skipped)
    if (
        bad < _MANY_WITHOUT_TAGS
        or "permanent" not in _takes(layout)
        or "permanent" in {*loaded, *reading.needed}
    ):
        return None
    try:
        marked = _read_as(layout, table, loaded, [{**reading.needed, "permanent": True}])
    except InputError:
        return None
    return marked if 2 * len(marked.check.records.skipped) < bad else None


def _in_its_place(readings: Mapping[str, _Reading], error: InputError, allowed: list[str]) -> str:
    """Another reader's view stands in for the likeliest, unless that would hide bad rows."""
    for name in allowed:
        reading = readings.get(name)
        is_trial = name == "single" and ONE_TAG_TRIAL in str(error)
        if reading and reading.is_usable and not error.problems and not is_trial:
            return name
    if allowed[0] == "recaptures" and "no column for the time since" in str(error):
        raise InputError(
            f"{error}\nThat is for recaptures. If the file holds capture histories, a log, an "
            "m-array or totals by sample, tagloss abundance says what it lacks; if tag returns, "
            "tagloss recovery."
        )
    raise error


def _tried(verdict: Suitability, records: object) -> Suitability:
    """Whether there are enough batches for `taggers` shows only when they are made."""
    if verdict.command == "taggers" and verdict.supported and isinstance(records, Recaptures):
        try:
            fit_taggers(records, mean="~ 1", ci="wald", skip_invalid=True)
        except InputError as error:
            return Suitability("taggers", False, str(error))
    return verdict


def _with_line(verdict: Suitability, data: Source, keywords: Mapping[str, Any]) -> Suitability:
    if not verdict.supported:
        return replace(verdict, keywords={})
    command = _COMMANDS[verdict.command]
    known = schema(command.options)
    needed = {n: value for n, value in {**keywords, **verdict.keywords}.items() if n in known}
    typed = data if isinstance(data, str | os.PathLike) else "FILE"
    line = str(Origin(command.name, command.function, typed, needed, ()))
    return replace(verdict, keywords=needed, line=line)
