"""Simulation, study and plan files: TOML, a mapping with the same keys, or one that ships."""

import os
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from importlib import resources
from pathlib import Path
from typing import Any

from tagloss.base.errors import InputError, choose
from tagloss.base.files import parse_toml, read_utf8
from tagloss.base.options import Options, schema
from tagloss.base.wording import listed, printable, quoted, suggestion

Spec = str | os.PathLike[str] | Mapping[str, Any]

FORMAT = 1
_FOLDER = resources.files("tagloss.studies") / "shipped"
SHIPPED = tuple(sorted(file.name.removesuffix(".toml") for file in _FOLDER.iterdir()))
_LAYOUT = 'Give a line for each value, as in family = "recovery" and survival = 0.6.'


def spec_text(spec: str | os.PathLike[str]) -> tuple[bytes, tuple[str, ...]]:
    """Give the text and notes on its encoding. A user's file comes before a shipped study."""
    # Unlike those of Path, these do not raise on a name that is too long.
    if os.path.isdir(spec) or not os.path.exists(spec):
        if (name := str(spec).casefold()) in SHIPPED:
            return (_FOLDER / f"{name}.toml").read_bytes(), ()
        if not Path(spec).suffix:
            raise InputError(
                f"{quoted(spec)} is neither a file nor a study that ships."
                f"{suggestion(name, SHIPPED)} Those are {listed(SHIPPED, 30)}."
            )
    return read_utf8(Path(spec), "TOML")


def load_spec(spec: Spec) -> tuple[str, dict[str, Any], tuple[str, ...]]:
    """Give a file's name for messages, its keys but `format`, and what was assumed of it."""
    if isinstance(spec, Mapping):
        values = dict(spec)
        choose("format", str(values.pop("format", FORMAT)), [str(FORMAT)])
        return "the specification", values, ()
    if not isinstance(spec, str | os.PathLike):
        raise InputError("spec must be the path of a TOML file, or a dict.")
    source, (content, notes) = printable(str(spec)), spec_text(spec)
    # Those notes name --encoding, which only the readers of records have.
    assumed = ("The file is not UTF-8, so its accented letters were guessed. Save it as UTF-8.",)
    return source, parse_toml(content, source, FORMAT, _LAYOUT), assumed if notes else ()


@contextmanager
def within(place: str) -> Iterator[None]:
    """Say where in a file a bad value is."""
    try:
        yield
    except InputError as error:
        message = str(error)
        joined = f", in {message[3:]}" if message.startswith("In ") else f": {message}"
        raise InputError(f"In {place}{joined}") from None


def checked_table(name: str, given: object, keys: tuple[str, ...] | None = None) -> dict[str, Any]:
    """Give the table with its keys in lower case. Given `keys`, no other is allowed."""
    if not isinstance(given, Mapping):
        raise InputError(
            f"{name} cannot be {quoted(given)}. Give a table: a line [{name}], and its keys below."
        )
    table: dict[str, Any] = {}
    for key, value in given.items():
        word = choose(f"A key of {name}", key, keys) if keys else str(key).strip().casefold()
        if word in table:
            raise InputError(f"{name} has {quoted(word)} twice. Keep one.")
        table[word] = value
    return table


def checked_keys(name: str, given: object, keys: type[Options]) -> dict[str, Any]:
    """A table that has only keys of this schema. Making the class from it checks their values."""
    return checked_table(name, given, tuple(schema(keys)))


def require_keys(subject: str, given: Mapping[str, Any], needed: Iterable[str]) -> None:
    if missing := [key for key in needed if given.get(key) is None]:
        raise InputError(f"{subject} needs {listed(missing)}. Give each a value.")


def checked_list(name: str, given: object) -> list[Any]:
    """One value stands for a list of one."""
    given = given.tolist() if hasattr(given, "tolist") else given
    values = list(given) if isinstance(given, list | tuple | range) else [given]
    if not values:
        raise InputError(f"{name} is empty. Give it a value, or leave it out.")
    return values
