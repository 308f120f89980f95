"""What the three readers' results have in common."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import TypeVar

from tagloss.base.diagnostics import Diagnostic
from tagloss.base.errors import InputError, Problem
from tagloss.base.keywords import options_of
from tagloss.base.options import Options, changed


@dataclass(frozen=True, eq=False)
class Checked:
    source: str
    skipped: tuple[Problem, ...]
    notes: tuple[str, ...]
    warnings: tuple[Diagnostic, ...]
    _size: int = field(repr=False)  # usable rows

    def __len__(self) -> int:
        return self._size


Kind = TypeVar("Kind", bound=Checked)


def read_once(data: object, kind: type[Kind], read: Callable[..., Kind], options: Options) -> Kind:
    """Read `data`, unless that has been done. Then it is too late for the reader's `options`."""
    keywords = changed(options, among=options_of(read))
    if not isinstance(data, kind):
        return read(data, **keywords)
    if late := [name for name in keywords if name != "skip_invalid"]:
        raise InputError(f"These data have been read already. Give {late[0]} to {read.__name__}.")
    return data
