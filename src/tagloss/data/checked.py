"""What the three readers' results have in common."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any, TypeVar

import pandas as pd

from tagloss.base.diagnostics import Diagnostic
from tagloss.base.errors import InputError, Problem, require_switches


@dataclass(frozen=True, eq=False)
class Checked:
    source: str
    skipped: tuple[Problem, ...]
    notes: tuple[str, ...]
    warnings: tuple[Diagnostic, ...]
    _size: int = field(repr=False)  # usable rows

    def __len__(self) -> int:
        return self._size


FILE_OPTIONS = ("column", "sheet", "encoding", "decimal", "date_order")  # of every reader

Kind = TypeVar("Kind", bound=Checked)


def read_once(
    data: object,
    kind: type[Kind],
    read: Callable[..., Kind],
    options: Mapping[str, Any],
    *,
    skip_invalid: bool,
) -> Kind:
    """Read `data`, unless that has been done. Then it is too late for the reader's `options`."""
    if not isinstance(data, kind):
        return read(data, **options, skip_invalid=skip_invalid)
    require_switches(skip_invalid=skip_invalid)
    if late := [name for name, value in options.items() if _is_given(value)]:
        raise InputError(f"These data have been read already. Give {late[0]} to {read.__name__}.")
    return data


def _is_given(value: object) -> bool:
    if pd.api.types.is_bool(value) or isinstance(value, str | list | tuple | dict):
        return bool(value)
    return value is not None
