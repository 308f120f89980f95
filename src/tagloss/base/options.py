"""The schema of options. One entry gives a keyword, a flag, a TOML key, a check and its help.

A function's options are the fields of a subclass of `Options`:

    class TaggersOptions(RecapturesOptions, group=MODEL):
        min_batch: int = whole("The fewest recoveries in a batch.", default=10, least=0)

`base.keywords.takes` turns them into keywords, `cli.build` into flags, and the app into a form.
"""

import os
import re
from collections.abc import Callable, Collection
from dataclasses import Field, dataclass, field, fields, replace
from functools import partial
from typing import Any, ClassVar, Literal, TypedDict, Unpack, dataclass_transform

from tagloss.base.errors import choose, require_number, require_switches, require_whole

EVERYDAY = "Everyday options"
MODEL = "The model"
SELECTION = "Comparing models"
READING = "Reading the file"
INTERVALS = "Confidence intervals"
OUTPUT = "Output"
COMPUTING = "Computing"
KEYS = "Keys of a file"  # these have no flag
GROUPS = (EVERYDAY, MODEL, SELECTION, READING, INTERVALS, OUTPUT, COMPUTING, KEYS)

Kind = Literal["switch", "whole", "number", "choice", "text", "formula", "file"]


@dataclass(frozen=True)
class Option:
    """One option, as every front sees it."""

    kind: Kind
    help: str
    name: str = ""
    default: Any = None
    group: str = ""
    metavar: str = ""  # stands for the value in the help
    repeatable: bool = False  # in Python, it takes a list
    choices: Collection[str] = ()
    examples: Collection[str] = ()  # words that it takes, beside values of other kinds
    check: Callable[[Any], Any] | None = None  # gives the value as it is used, or an InputError
    python: str = ""  # more help, for Python alone
    python_only: bool = False
    model_key: str | bool = False  # a key of a model file: True, or its other name there
    require: Callable[[str, Any], Any] | None = None  # the check that comes with the kind

    @property
    def flag(self) -> str:
        """Its name in messages and in the help."""
        return self.name if self.group == KEYS else f"--{self.name.replace('_', '-')}"

    def parsed(self, text: str) -> Any:
        """The value that was typed. If it is no number, `checked` says what is wanted."""
        try:
            return {"whole": int, "number": float}.get(self.kind, str)(text)
        except ValueError:
            return text

    def checked(self, value: Any) -> Any:
        if value is None and self.default is None:
            return None
        if self.check:
            return self.check(value)
        return self.require(self.flag, value) if self.require else value


class Details(TypedDict, total=False):
    """The fields of `Option` that an entry may set."""

    default: Any
    group: str
    metavar: str
    repeatable: bool
    examples: Collection[str]
    check: Callable[[Any], Any]
    python: str
    python_only: bool
    model_key: str | bool


@dataclass_transform(kw_only_default=True)
class Options:
    """Checked values of options. A subclass's `group` is that of its entries that name none."""

    __dataclass_fields__: ClassVar[dict[str, Field[Any]]]
    _schema: ClassVar[dict[str, Option]]

    def __init_subclass__(cls, group: str = EVERYDAY) -> None:
        for name, entry in list(vars(cls).items()):
            if isinstance(entry, Option):
                option = replace(entry, name=name, group=entry.group or group)
                setattr(cls, name, field(default=option.default, metadata={"option": option}))
        dataclass(frozen=True, kw_only=True, eq=False, repr=False)(cls)
        cls._schema = _in_order(cls)

    def __post_init__(self) -> None:
        for name, option in schema(type(self)).items():
            if (value := getattr(self, name)) is not option.default:
                object.__setattr__(self, name, option.checked(value))


def switch(help: str, **details: Unpack[Details]) -> Any:
    """An option that is on or off."""
    return _entry(Option("switch", help, default=False, require=_checked_switch), details)


def whole(help: str, *, least: int, most: int = 10**9, **details: Unpack[Details]) -> Any:
    require = partial(_checked_whole, least=least, most=most)
    return _entry(Option("whole", help, metavar="N", require=require), details)


def number(
    help: str,
    *,
    above: float = float("-inf"),
    least: float = float("-inf"),
    most: float = float("inf"),
    **details: Unpack[Details],
) -> Any:
    require = partial(require_number, above=above, least=least, most=most)
    return _entry(Option("number", help, metavar="V", require=require), details)


def choice(help: str, choices: Collection[str], **details: Unpack[Details]) -> Any:
    """One of a few words. The values of a repeatable choice are left to their user to check."""
    require = None if details.get("repeatable") else partial(_checked_choice, choices=choices)
    return _entry(Option("choice", help, metavar="NAME", choices=choices, require=require), details)


def text(help: str, **details: Unpack[Details]) -> Any:
    return _entry(Option("text", help, metavar="TEXT"), details)


def formula(help: str, **details: Unpack[Details]) -> Any:
    """A parameter's formula. Several make a candidate set, and a model file may give it."""
    option = Option("formula", help, metavar="FORMULA", repeatable=True, model_key=True)
    return _entry(option, details)


def file(help: str, **details: Unpack[Details]) -> Any:
    """An input. Reports give its checksum, and no output may replace it."""
    return _entry(Option("file", help, metavar="FILE", check=with_home), details)


def schema(options: type[Options]) -> dict[str, Option]:
    """Every option by name, in the order of the help: by group, and a class before its bases."""
    return options._schema


def _in_order(options: type[Options]) -> dict[str, Option]:
    entries = {entry.name: entry.metadata["option"] for entry in fields(options)}
    names = [name for base in options.__mro__ for name in vars(base).get("__annotations__", ())]
    place = {name: position for position, name in enumerate(dict.fromkeys([*names, *entries]))}
    place |= {name: 0 for name in entries if entries[name].group == KEYS}  # these stay as written
    order = sorted(entries, key=lambda name: (GROUPS.index(entries[name].group), place[name]))
    return {name: entries[name] for name in order}


class NoOptions(Options):
    pass


def model_keys(options: type[Options]) -> dict[str, str]:
    """The keys that a model of a TOML file may have, each with the option that it gives."""
    return {
        name if option.model_key is True else str(option.model_key): name
        for name, option in schema(options).items()
        if option.model_key
    }


def changed(options: Options, among: type[Options] | None = None) -> dict[str, Any]:
    """The options that are not at their defaults, as keywords. `among` keeps a base class's."""
    return {
        name: getattr(options, name)
        for name, option in schema(among or type(options)).items()
        if not is_default(getattr(options, name), option.default)
    }


def is_default(value: Any, default: Any) -> bool:
    unset = value is None or (isinstance(value, list | tuple | dict) and not value)
    return unset or (isinstance(value, str | int | float) and value == default)


def with_home(path: Any) -> Any:
    """The path, with a leading `~/` spelled out. R and the shells of Windows leave that to us."""
    if isinstance(path, str | os.PathLike) and re.match(r"~($|[/\\])", str(path)):
        return os.path.expanduser(path)  # noqa: PTH111
    return path


def _entry(option: Option, details: Details) -> Option:
    return replace(option, **details)


def _checked_switch(flag: str, value: Any) -> bool:
    require_switches(**{flag.removeprefix("--").replace("-", "_"): value})
    return bool(value)


def _checked_whole(flag: str, value: Any, least: int, most: int) -> int:
    if isinstance(value, float) and value.is_integer():  # as R passes every number
        value = int(value)
    require_whole(flag, value, least, most)
    return int(value)


def _checked_choice(flag: str, value: Any, choices: Collection[str]) -> str:
    return choose(flag, value, choices)
