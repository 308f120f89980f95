"""A table that was rearranged for the reader, and how to speak of it as it was written."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

from tagloss.data.table import Table


@dataclass(frozen=True, eq=False)
class Reshaped:
    table: Table
    column: Mapping[str, str]  # headers by role, as --column would give them
    used: Mapping[str, str] = field(default_factory=dict)  # roles by header, of columns now gone
    kind: str = ""  # "counts" or "checks", where one row has become several

    def headers(
        self, written: Table, read: Sequence[tuple[str, str | None]]
    ) -> tuple[tuple[str, str | None], ...]:
        """The headers of the table as `written`, with the roles that reading gave them."""
        roles = dict(read) | dict(self.used)
        return tuple((column.header, roles.get(column.header)) for column in written.columns)
