"""The Python front of the schema: a function's keywords, their docs, and errors that name them."""

import inspect
import re
import textwrap
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import fields, replace
from functools import wraps
from types import NoneType
from typing import Any, Concatenate, ParamSpec, TypeVar, cast, get_args

from tagloss.base.errors import InputError
from tagloss.base.options import NoOptions, Option, Options, schema, with_home
from tagloss.base.wording import suggestion

Keywords = ParamSpec("Keywords")
Given = TypeVar("Given", bound=Options)
First = TypeVar("First")
Made = TypeVar("Made")

_KEEPS_FLAGS = ContextVar("keeps_flags", default=False)
# Users' quoted text and whole command lines are matched first, and so stay as they are.
_FLAG = re.compile(
    r"""(?<!\w)'.*?'(?!\w)
    | \btagloss\ [a-z]+\b(?:(?![.,;:)](?:\s|$)).)*
    | (?<![^\s(])(?P<flag>--[a-z]+(?:-[a-z]+)*)(?!\w|\.\w)
      (?:\ (?P<value>"[^"\n]*"|(?!--)[^\s'"]*[^\s'".,;:)]))?""",
    re.VERBOSE,
)
_PLACEHOLDER = re.compile(r"[A-Z]+(,[A-Z]+)*(\.[a-z]+)?")
_NUMBER = re.compile(r"-?\d+(\.\d+)?")


def takes(
    options: Callable[Keywords, Given],
) -> Callable[[Callable[[First, Given], Made]], Callable[Concatenate[First, Keywords], Made]]:
    """Give `function(data, options)` the signature `function(data, *, a keyword per option)`.

    Each option's help joins the docstring's `Args:`, and errors name keywords in place of flags.
    """
    options_class = cast(type[Options], options)
    entries = schema(options_class)

    def decorate(function: Callable[[First, Given], Made]) -> Any:
        signature = _signature(function, options_class)
        first, *_ = signature.parameters

        @wraps(function)
        def call(*arguments: Any, **keywords: Any) -> Made:
            for name in keywords.keys() - signature.parameters.keys():
                raise TypeError(
                    f"{function.__name__}() got an unexpected keyword argument {name!r}."
                    f"{suggestion(name, entries)}"
                )
            given = signature.bind(*arguments, **keywords).arguments
            data = with_home(given.pop(first, None))
            with naming_keywords(entries):
                return function(data, cast(Given, options_class(**given)))

        call.__doc__ = _documented(function.__doc__ or "", entries)
        call.__annotations__ = {name: p.annotation for name, p in signature.parameters.items()}
        call.__annotations__["return"] = signature.return_annotation
        vars(call).update(__signature__=signature, _options=options_class)
        return call

    return decorate


def names_its_arguments(function: Callable[Keywords, Made]) -> Callable[Keywords, Made]:
    """For a method or function with no command: its errors name its arguments, and not flags."""
    names = inspect.signature(function).parameters
    entries = {name: Option("text", "", name) for name in names}

    @wraps(function)
    def call(*arguments: Keywords.args, **keywords: Keywords.kwargs) -> Made:
        with naming_keywords(entries):
            return function(*arguments, **keywords)

    return call


def options_of(function: Callable[..., Any]) -> type[Options]:
    """The class that `takes` was given. A function that it did not make has no options."""
    return vars(function).get("_options", NoOptions)


@contextmanager
def naming_flags() -> Iterator[None]:
    """Within this, errors keep their flags: for the command line, and for nested calls."""
    token = _KEEPS_FLAGS.set(True)
    try:
        yield
    finally:
        _KEEPS_FLAGS.reset(token)


@contextmanager
def naming_keywords(entries: Mapping[str, Option]) -> Iterator[None]:
    try:
        with naming_flags():
            yield
    except InputError as error:
        if not _KEEPS_FLAGS.get():
            error.args = (in_keywords(str(error), entries),)
            error.problems = tuple(
                replace(problem, remedy=in_keywords(problem.remedy, entries))
                for problem in error.problems
            )
        raise


def in_keywords(message: str, entries: Mapping[str, Option]) -> str:
    """Respell the flags of these options: `--date-order dmy` becomes `date_order="dmy"`."""
    by_flag = {option.flag: option for option in entries.values()}

    def respell(match: re.Match[str]) -> str:
        option, value = by_flag.get(match["flag"]), match["value"] or ""
        if option is None:
            return match[0]
        rest = match[0].removeprefix(option.flag)
        if option.kind == "switch":
            return f"{option.name}=True{rest}"
        if value.startswith('"') or _NUMBER.fullmatch(value) or _PLACEHOLDER.fullmatch(value):
            return f"{option.name}={value}"
        if value in (*option.choices, *option.examples, "none", "auto") or re.search(
            r"[=\d]|\.\w", value
        ):
            return f'{option.name}="{value}"'
        return option.name + rest if value == "cannot" else f"`{option.name}`{rest}"

    return _FLAG.sub(respell, message)


def _signature(function: Callable[..., Any], options: type[Options]) -> inspect.Signature:
    signature = inspect.signature(function)
    first, _ = signature.parameters.values()
    if NoneType in get_args(first.annotation):  # it may be left out
        first = first.replace(default=None)
    types = {entry.name: entry.type for entry in fields(options)}
    keywords = [
        inspect.Parameter(name, first.KEYWORD_ONLY, default=option.default, annotation=types[name])
        for name, option in schema(options).items()
    ]
    return signature.replace(parameters=[first, *keywords])


def _documented(docstring: str, entries: Mapping[str, Option]) -> str:
    """The docstring, with a line for each option at the end of its `Args:`."""
    lines = []
    for name, option in entries.items():
        sentences = [in_keywords(option.help, entries), option.python]
        if option.choices:
            sentences.insert(1, "One of " + ", ".join(f'`"{c}"`' for c in option.choices) + ".")
        if option.repeatable:
            sentences.append("It may be a list.")
        line = f"{name}: {' '.join(filter(None, sentences))}"
        lines += textwrap.wrap(line, 92, initial_indent=" " * 4, subsequent_indent=" " * 8)
    before, heading, after = inspect.cleandoc(docstring).partition("Args:\n")
    first, blank, rest = after.partition("\n\n")
    return "\n".join([before + heading + first, *lines]) + blank + rest
