"""The call and the inputs that gave a result, so that a report can say how to reproduce it."""

import hashlib
import inspect
import os
import re
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, replace
from functools import wraps
from pathlib import Path
from typing import Any, ParamSpec, TypeVar

import pandas as pd

from tagloss.base.files import PIPED_CHECKSUM
from tagloss.base.keywords import options_of
from tagloss.base.options import is_default, schema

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
    piped: str = ""  # the checksum, if it came on standard input

    @classmethod
    def of(cls, option: str, given: Any) -> "Input":
        if isinstance(given, str) and given == "-":
            return cls(option, given, piped=PIPED_CHECKSUM.get(""))
        if isinstance(given, str | os.PathLike) and os.path.isfile(given):  # noqa: PTH113
            return cls(option, given, Path(given).resolve(), _stamp(Path(given)))
        return cls(option, given.copy(deep=False) if isinstance(given, pd.DataFrame) else given)

    @property
    def label(self) -> str:
        if self.piped:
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
            return self.piped or "none: it ships with this version, or was a pipe"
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
        if (
            self.command
            and all(map(_can_be_typed, values))
            and not any(isinstance(own.given, Mapping) for own in self.inputs)
        ):
            first = [] if self.first is None else [_typed(self.first)]
            return " ".join(["tagloss", self.command, *first, *self._flags()])
        options = [f"{name}={_in_python(name, own)}" for name, own in self.options.items()]
        first = [_in_python("data", self.first) if self.command else "fits"]
        return f"tagloss.{self.function}({', '.join([*first, *options])})"

    def _flags(self) -> Iterator[str]:
        for name, value in self.options.items():
            flag = f"--{name.replace('_', '-')}"
            if isinstance(value, bool):
                yield f"{flag} {'yes' if value else 'no'}" if name == "recycled" else flag
            elif isinstance(value, Mapping):
                for key, values in value.items():
                    yield from (f"{flag} {_typed(f'{key}={own}')}" for own in _each(values))
            else:
                yield from (f"{flag} {_typed(own)}" for own in _each(value))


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
                name: own
                for name, own in given.items()
                if name not in _NO_BEARING and not is_default(own, parameters[name].default)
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
        [own for each in value.values() for own in _each(each)]
        if isinstance(value, Mapping)
        else _each(value)
    )
    return all(own is None or isinstance(own, str | int | float | os.PathLike) for own in values)


def _typed(value: Any) -> str:
    """Double quotes mean the same in the shells of Windows and of Unix, but for these signs."""
    text = "none" if value is None else str(value)
    if _BARE.fullmatch(text):
        return text
    if re.search(r'["$`!]', text):
        return "'" + text.replace("'", "'\"'\"'") + "'"
    return f'"{text}"'


def _in_python(name: str, value: Any) -> str:
    if isinstance(value, os.PathLike):
        return repr(str(value))
    return name if hasattr(value, "to_frame") or hasattr(value, "to_json") else repr(value)
