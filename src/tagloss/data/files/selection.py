"""Settling a file from outside it: `--where` keeps rows, `--ignore` and `--given` edit columns."""

import operator
import re
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from tagloss.base.arrays import Array
from tagloss.base.errors import InputError
from tagloss.base.wording import counted, listed, name_key, printable, quoted, suggestion
from tagloss.data.columns.covariates import level_key
from tagloss.data.columns.roles import ROLES, ColumnOption, column_pairs, is_role
from tagloss.data.numerals import NumberStyle, to_numbers
from tagloss.data.parsing.date_text import parse_date, unordered_fields
from tagloss.data.parsing.dates import looks_like_date, read_dates, settle_order
from tagloss.data.parsing.values import NO, YES, parse_numbers, reject_unread, word_of
from tagloss.data.table import Column, Findings, Table

TextsOption = str | Iterable[str] | None

_ORDERINGS: dict[str, Callable[[Array, float], Array]] = {
    "<": operator.lt,
    "<=": operator.le,
    ">": operator.gt,
    ">=": operator.ge,
}
_CONDITION = re.compile(r"(.+?)\s*(!=|<>|<=|>=|==|=|<|>)\s*(.*)", re.DOTALL)
_SPELLED_OTHERWISE = {"==": "=", "<>": "!="}
_SECOND_CONDITION = re.compile(r"(&|\||,| and | or ).*[=<>]", re.IGNORECASE)
# Where there is a table of releases, these belong to it.
_RELEASE_ROLES = ("release_date", "release_year", "released", "tags_released", "tagger", "cruise")


@dataclass(frozen=True)
class Condition:
    """One `--where`. `values` are alternatives, and an ordering has only one."""

    text: str
    header: str
    relation: str
    values: tuple[str, ...]

    @classmethod
    def parse(cls, text: str) -> "Condition":
        parts = _CONDITION.fullmatch(text.strip())
        if parts is None or _SECOND_CONDITION.search(parts[3]):
            raise InputError(
                f"--where cannot be {quoted(text)}. Give one condition, such as status=alive, "
                '"fate!=dead|unknown" or "length>=300", and repeat --where for each further one.'
            )
        relation = _SPELLED_OTHERWISE.get(parts[2], parts[2])
        values = [parts[3]] if relation in _ORDERINGS else parts[3].split("|")
        return cls(text, _unquoted(parts[1]), relation, tuple(map(_unquoted, values)))

    def holds(self, table: Table, column: Column, order: str | None, findings: Findings) -> Array:
        if self.relation in _ORDERINGS:
            return self._in_order(table, column, order, findings)
        equal = np.zeros(len(table.rows), dtype=bool)
        for value in self.values:
            matches = _equals(column, value, order)
            equal |= matches
            if value and not matches.any():
                levels = column.take(~column.missing).labels
                findings.warn(
                    "condition_matches_nothing",
                    f"In --where {quoted(self.text)}, no row has {quoted(value)}."
                    f"{suggestion(value, levels[:1000])} {quoted(column.header)} holds "
                    f"{listed(map(quoted, levels), 8)}.",
                )
        return equal if self.relation == "=" else ~equal

    def _in_order(
        self, table: Table, column: Column, order: str | None, findings: Findings
    ) -> Array:
        (value,) = self.values
        if any(map(looks_like_date, column.glimpse())) or looks_like_date(value):
            if not looks_like_date(value) or unordered_fields(value):
                raise self._no_bound("a whole date with its year first, such as 2017-02-27")
            bound = np.floor(parse_date(value, "ymd"))
            order = order or settle_order([column], table.source, Findings(table.rows))
            values = np.floor(read_dates(column, order, findings, may_be_blank=True))
        else:
            (bound,) = to_numbers([value], NumberStyle())
            if np.isnan(bound):
                raise self._no_bound("a number or a date, such as 300 or 2017-02-27")
            values = parse_numbers(column)
            reject_unread(column, values, findings, "--where needs a number here")
        return _ORDERINGS[self.relation](values, bound)

    def _no_bound(self, expected: str) -> InputError:
        return InputError(f"In --where {quoted(self.text)}, {self.relation} takes {expected}.")


@dataclass(frozen=True)
class Selection:
    """What the user has said of a table's rows and columns."""

    conditions: tuple[Condition, ...] = ()
    ignored: tuple[str, ...] = ()
    given: Mapping[str, str] = field(default_factory=dict)  # values by role
    headers_of: Mapping[str, str] = field(default_factory=dict)  # by role, from --column
    date_order: str | None = None

    @classmethod
    def of(
        cls,
        where: TextsOption,
        ignore: TextsOption,
        given: ColumnOption,
        column: ColumnOption,
        date_order: str | None,
    ) -> "Selection":
        headers_of = {name_key(role): header for role, header in column_pairs(column)}
        ignored = _texts("--ignore", ignore)
        for role, header in headers_of.items():
            if name_key(header) in map(name_key, ignored):
                raise InputError(
                    f"{quoted(header)} is both in --ignore and the {printable(role)} of --column. "
                    "Leave one of them out."
                )
        conditions = tuple(map(Condition.parse, _texts("--where", where)))
        return cls(conditions, ignored, _given_values(given, headers_of), headers_of, date_order)

    @property
    def headers(self) -> list[str]:
        """Every header that an option names."""
        named = (condition.header for condition in self.conditions)
        return [*self.headers_of.values(), *self.ignored, *named]

    def apply(self, table: Table, releases: Table | None = None) -> list[Table]:
        """The table, and any releases. Each option serves whichever of them has its column."""
        tables = [table] if releases is None else [table, releases]
        self._require_headers(tables)
        given = [dict(self.given), {}]
        if releases is not None:
            given[1] = {role: given[0].pop(role) for role in _RELEASE_ROLES if role in self.given}
        return [
            _with_given(self._without_ignored(self._kept_rows(each)), values)
            for each, values in zip(tables, given, strict=False)
        ]

    def _column_for(self, table: Table, condition: Condition) -> Column | None:
        by_role = self.headers_of.get(name_key(condition.header), condition.header)
        return table.column(condition.header) or table.column(by_role)

    def _require_headers(self, tables: Sequence[Table]) -> None:
        lacking = [
            ("--where", condition.header)
            for condition in self.conditions
            if not any(self._column_for(table, condition) for table in tables)
        ]
        columns = [column for table in tables for column in table.columns]
        lacking += [
            ("--ignore", header)
            for header in self.ignored
            if not any(_is_named(column, header) for column in columns)
        ]
        if lacking:
            option, header = lacking[0]
            headers = list(dict.fromkeys(column.header for column in columns))
            sources = " or ".join(dict.fromkeys(printable(table.source) for table in tables))
            raise InputError(
                f"{option}: there is no column named {quoted(header)} in {sources}."
                f"{suggestion(header, headers)} Choose from {listed(headers, 30)}."
            )

    def _kept_rows(self, table: Table) -> Table:
        whole, kept = table, np.arange(len(table.rows))
        for condition in self.conditions:
            if (column := self._column_for(table, condition)) is None:
                continue
            findings = Findings.of(table)
            holds = condition.holds(table, column, self.date_order, findings)
            if not holds.any():
                values = listed(map(quoted, column.labels), 8)
                raise InputError(
                    f"--where {quoted(condition.text)} leaves no row of {printable(table.source)}. "
                    f"{quoted(column.header)} holds {values}."
                )
            findings.notes.append(_left_out_note(condition, column, holds, findings.bad))
            table, kept = findings.onto(table).take(holds), kept[holds]
        if len(kept) == len(whole.rows):
            return table
        return replace(table, left_out=whole.take(np.delete(np.arange(len(whole.rows)), kept)))

    def _without_ignored(self, table: Table) -> Table:
        ignored = [
            column
            for column in table.columns
            if any(_is_named(column, header) for header in self.ignored)
        ]
        if not ignored:
            return table
        if len(ignored) == len(table.columns):
            raise InputError(f"--ignore leaves no column of {printable(table.source)}.")
        columns = tuple(column for column in table.columns if column not in ignored)
        note = f"Left out by --ignore: {listed(quoted(column.header) for column in ignored)}."
        return replace(table, columns=columns).noting(note)


def _texts(option: str, value: TextsOption) -> tuple[str, ...]:
    if value is None:
        return ()
    if isinstance(value, Mapping):
        raise InputError(f"{option} takes text, or a list of texts.")
    several = isinstance(value, Iterable) and not isinstance(value, str)
    return tuple(map(str, value if several else [value]))


def _unquoted(text: str) -> str:
    text = text.strip()
    return text[1:-1] if len(text) > 1 and text[0] == text[-1] and text[0] in "\"'`" else text


def _is_named(column: Column, header: str) -> bool:
    """A header that repeats names all its columns."""
    return name_key(header) in (name_key(column.header), name_key(column.repeats or column.header))


def _equals(column: Column, value: str, order: str | None) -> Array:
    """Spellings of one category, number, answer or day are equal. No value means missing."""
    if not value:
        return column.missing
    key, word = level_key(value), word_of(value)
    equal = column.where(lambda label: level_key(label) == key or word_of(label) == word)
    if equal.any():
        return equal
    words = set(map(word_of, column.take(~column.missing).labels))
    if word in YES | NO and len(word) > 1 and words <= YES | NO:
        return column.where(lambda label: word_of(label) in (YES if word in YES else NO))
    if looks_like_date(value) and not unordered_fields(value):
        unused = Findings(np.arange(len(equal)))
        days = read_dates(column, order or settle_order([column], "--where", unused), unused)
        return np.floor(days) == np.floor(parse_date(value, "ymd"))
    return parse_numbers(column) == to_numbers([value], NumberStyle())[0]


def _left_out_note(condition: Condition, column: Column, holds: Array, bad: Array) -> str:
    left_out = ~holds & ~bad
    note = f"Left out by --where {quoted(condition.text)}: {counted(left_out.sum(), 'row')}"
    if blank := int((left_out & column.missing).sum()):
        note += f", of which {blank:,} had no value"
    return f"{note}."


def _given_values(option: ColumnOption, headers_of: Mapping[str, str]) -> dict[str, str]:
    values: dict[str, str] = {}
    for name, text in column_pairs(option, "--given", "ROLE=VALUE", "tags_released=1"):
        role, value = name_key(name), _unquoted(text)
        if not is_role(role):
            raise InputError(
                f"The role in --given cannot be {quoted(name)}.{suggestion(role, ROLES)} The "
                f"choices are {listed(sorted(ROLES), 60)}."
            )
        if not value:
            raise InputError(f"--given {role} has no value. Write it after the =.")
        if role in headers_of or values.setdefault(role, value) != value:
            raise InputError(f"{role} is set twice, by --given or --column. Keep one.")
    return values


def _with_given(table: Table, values: Mapping[str, str]) -> Table:
    for role, value in values.items():
        if column := table.column(role):
            raise InputError(
                f"--given {role}: {printable(table.source)} has a column {quoted(column.header)} "
                f'already. To replace it, add --ignore "{printable(column.header)}".'
            )
        cells = np.empty(len(table.rows), dtype=object)
        cells.fill(value)
        table = replace(table, columns=(*table.columns, Column(role, cells, is_given=True)))
        table = table.noting(f"Given for every row: {role} is {quoted(value)}.")
    return table
