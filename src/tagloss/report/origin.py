"""The call and the inputs that gave a result, so that a report can say how to reproduce it."""

import hashlib
import inspect
import json
import os
import re
import sys
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, replace
from functools import wraps
from pathlib import Path
from typing import Any, ParamSpec, TypeVar

import pandas as pd

from tagloss.base.files import PIPED_CHECKSUM, held_bytes
from tagloss.base.keywords import options_of
from tagloss.base.options import is_default, schema, with_home

Arguments = ParamSpec("Arguments")
Made = TypeVar("Made")

_NO_BEARING = ("jobs", "scheduler", "progress", "out", "figures")  # on the numbers
_BARE = re.compile(r"[\w./:=+-]+")


@dataclass(frozen=True, eq=False)
class Input:
    """A file is hashed only when a report asks, and only if it has not changed since."""

    option: str
    given: Any
    path: Path | None = None
    stamp: tuple[int, int] | None = None
    known: str = ""  # the checksum, if it came on standard input or was held in memory

    @classmethod
    def of(cls, option: str, given: Any) -> "Input":
        given = with_home(given)
        if isinstance(given, str) and given == "-":
            return cls(option, given, known=PIPED_CHECKSUM.get(""))
        if isinstance(given, str) and (content := held_bytes(given)) is not None:
            return cls(option, given, known=hashlib.sha256(content).hexdigest())
        if isinstance(given, str | os.PathLike) and os.path.isfile(given):
            return cls(option, given, Path(given).resolve(), _stamp(Path(given)))
        return cls(option, given.copy(deep=False) if isinstance(given, pd.DataFrame) else given)

    @property
    def label(self) -> str:
        if self.known and self.given == "-":
            return "standard input"
        return str(self.given) if isinstance(self.given, str | os.PathLike) else self.option

    @property
    def checksum(self) -> str:
        if self.path is not None:
            if self.stamp is None or self.stamp != _stamp(self.path):
                return "unknown: the file has changed since it was read"
            with self.path.open("rb") as file:
                return hashlib.file_digest(file, "sha256").hexdigest()
        if isinstance(self.given, str | os.PathLike):
            return self.known or "none: it ships with this version, or was a pipe"
        table = self.given.to_frame() if hasattr(self.given, "to_frame") else self.given
        if isinstance(table, pd.DataFrame):
            text, form = table.to_csv(index=False, lineterminator="\n"), "CSV"
        else:
            text, form = (
                (table.to_json(), "JSON") if hasattr(table, "to_json") else (repr(table), "text")
            )
        return f"{hashlib.sha256(text.encode(errors='replace')).hexdigest()} (as {form})"


@dataclass(frozen=True, eq=False)
class Origin:
    """`options` holds those that differ from their defaults, after the first argument.

    A function with no `command` takes fits.
    """

    command: str
    function: str
    first: Any
    options: Mapping[str, Any]
    inputs: tuple[Input, ...]

    def __str__(self) -> str:
        """A command line where every argument can be typed, and otherwise Python."""
        values = [self.first, *self.options.values()]
        in_memory = any(isinstance(source.given, Mapping) for source in self.inputs)
        if self.command and all(map(_can_be_typed, values)) and not in_memory:
            first = [] if self.first is None else [_typed(self.first)]
            return " ".join(["tagloss", self.command, *first, *self._flags()])
        return self.in_python()

    def in_python(self) -> str:
        options = [f"{name}={_in_python(name, value)}" for name, value in self.options.items()]
        first = _in_python("data", self.first) if self.command else "fits"
        return f"tagloss.{self.function}({', '.join([first, *options])})"

    def in_r(self) -> str:
        """The call through reticulate, for arguments that can be typed."""
        options = [f"{name} = {_in_r(value)}" for name, value in self.options.items()]
        return f"tagloss${self.function}({', '.join([_in_r(self.first), *options])})"

    def _flags(self) -> Iterator[str]:
        for name, value in self.options.items():
            flag = f"--{name.replace('_', '-')}"
            if isinstance(value, bool):
                yield f"{flag} {'yes' if value else 'no'}" if name == "recycled" else flag
            elif isinstance(value, Mapping):
                for key, values in value.items():
                    yield from (f"{flag} {_typed(f'{key}={item}')}" for item in _each(values))
            else:
                yield from (f"{flag} {_typed(item)}" for item in _each(value))


def recorded(command: str) -> Callable[[Callable[Arguments, Made]], Callable[Arguments, Made]]:
    """For a public function whose result has an `_origins` field."""

    def decorate(function: Callable[Arguments, Made]) -> Callable[Arguments, Made]:
        parameters = inspect.signature(function).parameters
        entries = schema(options_of(function))
        files = [
            next(iter(parameters)),
            *(name for name in entries if entries[name].kind == "file"),
        ]

        @wraps(function)
        def call(*arguments: Arguments.args, **keywords: Arguments.kwargs) -> Made:
            given = dict(zip(parameters, arguments, strict=False)) | keywords
            result: Any = function(*arguments, **keywords)
            inputs = tuple(Input.of(n, given[n]) for n in files if given.get(n) is not None)
            first = given.pop(next(iter(parameters)), None)
            options = {
                name: value
                for name, value in given.items()
                if name not in _NO_BEARING and not is_default(value, parameters[name].default)
            }
            origin = Origin(command, function.__name__, first, options, inputs)
            return replace(result, _origins=(origin,))

        return call

    return decorate


def _stamp(path: Path) -> tuple[int, int] | None:
    try:
        status = path.stat()
    except OSError:
        return None
    return status.st_size, status.st_mtime_ns


def _each(value: Any) -> list[Any]:
    return list(value) if isinstance(value, list | tuple) else [value]


def _can_be_typed(value: Any) -> bool:
    values = (
        [item for items in value.values() for item in _each(items)]
        if isinstance(value, Mapping)
        else _each(value)
    )
    return all(item is None or isinstance(item, str | int | float | os.PathLike) for item in values)


def _typed(value: Any) -> str:
    """Double quotes mean the same in the shells of Windows and of Unix, but for these signs."""
    text = "none" if value is None else str(value)
    if _BARE.fullmatch(text):
        return text
    if sys.platform == "win32":  # cmd.exe knows no single quotes
        return '"' + text.replace('"', '\\"') + '"'
    if re.search(r'["$`]|!(?!=)', text):
        return "'" + text.replace("'", "'\"'\"'") + "'"
    return f'"{text}"'


def _in_python(name: str, value: Any) -> str:
    if isinstance(value, os.PathLike):
        return repr(str(value))
    return name if hasattr(value, "to_frame") or hasattr(value, "to_json") else repr(value)


def _in_r(value: Any) -> str:
    if isinstance(value, list | tuple):
        items = ", ".join(map(_in_r, value))
        return items if len(value) == 1 else f"c({items})"
    if isinstance(value, bool):
        return "TRUE" if value else "FALSE"
    return "NULL" if value is None else json.dumps(value, ensure_ascii=False, default=str)
