"""Which column plays which role."""

from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass

from tagloss.data.problems import InputError, choose
from tagloss.data.table import Column, Table
from tagloss.data.wording import listed, name_key, printable, quoted, suggestion

ColumnOption = str | Iterable[str] | Mapping[str, str] | None


@dataclass(frozen=True)
class Roles:
    """The columns that have a role, and which of the roles the user named."""

    columns: Mapping[str, Column]
    named: frozenset[str]

    def layouts(self, alternatives: Iterable[tuple[str, ...]]) -> list[tuple[str, ...]]:
        """The alternatives whose columns are all there: only the named ones, if any is named."""
        found = [roles for roles in alternatives if all(role in self.columns for role in roles)]
        return [roles for roles in found if self.named.intersection(roles)] or found

    def others(self, table: Table, used: Collection[str]) -> dict[str, Column]:
        """The columns that have none of these roles, by header."""
        taken = {column.header for role, column in self.columns.items() if role in used}
        return {column.header: column for column in table.columns if column.header not in taken}

    def headers(self, table: Table, used: Collection[str]) -> tuple[tuple[str, str | None], ...]:
        """Every header, with its role if that is one of these."""
        role_of = {column.header: role for role, column in self.columns.items() if role in used}
        return tuple((column.header, role_of.get(column.header)) for column in table.columns)


def assign_roles(table: Table, headers: Mapping[str, Sequence[str]], option: ColumnOption) -> Roles:
    """Match `headers` (each role's accepted spellings) to the table, after the user's own pairs."""
    free = {name_key(column.header): column for column in table.columns}
    columns = {}
    for role, header in column_pairs(option):
        role = choose("The role in --column", name_key(role), headers)
        if name_key(header) not in free:
            left = [column.header for column in free.values()]
            raise InputError(
                f"--column {role}: {printable(table.source)} has no unused column named "
                f"{quoted(header)}.{suggestion(header, left)} Choose from {listed(left, 30)}."
            )
        columns[role] = free.pop(name_key(header))
    named = frozenset(columns)
    for role, spellings in headers.items():
        present = [spelling for spelling in spellings if spelling in free]
        if present and role not in named:
            columns[role] = free.pop(present[0])
    return Roles(columns, named)


def no_column_error(table: Table, purpose: str, expected: str, example: str) -> InputError:
    headers = listed((quoted(column.header) for column in table.columns), most=30)
    return InputError(
        f"{printable(table.source)} has no column for {purpose}. Its header row has {headers}. "
        f"Name the column {expected}; or point to yours, as in --column {example}=HEADER. "
        "If that row is a title, remove it."
    )


def column_pairs(option: ColumnOption) -> list[tuple[str, str]]:
    if isinstance(option, Mapping):
        return [(str(role), str(header)) for role, header in option.items()]
    pairs = []
    for text in [option] if isinstance(option, str) else option or []:
        role, equals, header = text.partition("=")
        if not equals:
            raise InputError(
                f"--column {quoted(text)} is not ROLE=HEADER. An example: --column days=liberty."
            )
        pairs.append((role, header))
    return pairs
