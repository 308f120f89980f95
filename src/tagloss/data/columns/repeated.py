"""Columns that share a header. Each is named after its letter in a spreadsheet: remarks_col_D."""

from collections import Counter, defaultdict
from collections.abc import Collection, Sequence
from dataclasses import replace

from tagloss.base.errors import InputError
from tagloss.base.wording import listed, name_key, printable, quoted
from tagloss.data.columns.roles import is_role
from tagloss.data.columns.synonyms import meaning_of
from tagloss.data.table import Column, Table


def told_apart(columns: Sequence[Column]) -> list[Column]:
    """The columns in their places from A on, with no header twice."""
    uses = Counter(name_key(column.header) for column in columns)
    return [
        replace(
            column, header=f"{column.header}_col_{column_letters(place)}", repeats=column.header
        )
        if uses[name_key(column.header)] > 1
        else column
        for place, column in enumerate(columns)
    ]


def settle_repeats(table: Table, named: Collection[str]) -> Table:
    """A repeated header matters only if it is a role's, and no option has `named` its columns."""
    groups = defaultdict(list)
    for column in table.columns:
        if column.repeats:
            groups[name_key(column.repeats)].append(column)
    for key, alike in groups.items():
        first, headers = alike[0], listed(quoted(column.header) for column in alike)
        if any(name_key(column.header) in named for column in alike):
            continue
        if all(_same_values(first, column) for column in alike[1:]):
            restored = replace(first, header=first.repeats, repeats="")
            kept = (column for column in table.columns if column not in alike[1:])
            columns = tuple(restored if column is first else column for column in kept)
            table = replace(table, columns=columns)
        elif is_role(key) or meaning_of(first.repeats) or key in named:
            raise InputError(
                f"{printable(table.source)} has two columns named {quoted(first.repeats)}, which "
                f"options know as {headers}. Leave one out, as in --ignore "
                f'"{printable(alike[-1].header)}", or give each its role with --column. Several '
                "recaptures side by side are recapture_date and tags, then recapture_date_2 and "
                "tags_2."
            )
        else:
            table = table.noting(f"The columns named {quoted(first.repeats)} are {headers} here.")
    return table


def _same_values(one: Column, other: Column) -> bool:
    return one.labels == other.labels and bool((one.codes == other.codes).all())


def column_letters(place: int) -> str:
    """A spreadsheet's name for the column in this place, from A for 0."""
    before = column_letters(place // 26 - 1) if place >= 26 else ""
    return before + chr(ord("A") + place % 26)
