"""A Typer command from a `Command`: its flags, and its help in groups."""

import inspect
import textwrap
from collections.abc import Callable, Mapping
from itertools import groupby
from typing import Annotated, Any, TypeVar

import typer
from typer.core import TyperCommand

from tagloss.api.options.shared import Command
from tagloss.base.errors import InputError
from tagloss.base.options import GROUPS, Option, Options, schema, with_home
from tagloss.base.wording import listed, quoted
from tagloss.cli.output import reporting_errors

Outputs = TypeVar("Outputs", bound=Options)
# A handler gets the argument, the keywords that were given for the function, and the outputs.
Handler = Callable[[Any, dict[str, Any], Outputs], None]


def add_command(
    app: typer.Typer, command: Command, outputs: type[Outputs], handler: Handler[Outputs]
) -> None:
    of_function, of_output = schema(command.options), schema(outputs)
    entries = {
        name: option
        for name, option in (of_function | of_output | of_function).items()
        if not option.python_only
    }

    def run(argument: str | None = None, **typed: Any) -> None:
        with reporting_errors():
            given = {name: _value(entries[name], texts) for name, texts in typed.items() if texts}
            keywords = {name: value for name, value in given.items() if name in of_function}
            output = outputs(**{name: value for name, value in given.items() if name in of_output})
            handler(with_home(argument), keywords, output)

    parameters = [*_argument(command), *map(_flag, entries.values())]
    run.__annotations__ = {parameter.name: parameter.annotation for parameter in parameters}
    vars(run)["__signature__"] = inspect.Signature(parameters)
    app.command(command.name, cls=_with_help(command, entries), help=command.help)(run)


def _argument(command: Command) -> list[inspect.Parameter]:
    if not command.metavar:
        return []
    annotation = Annotated[str | None, typer.Argument(metavar=command.metavar)]
    default = inspect.Parameter.empty if command.needs_argument else None
    kind = inspect.Parameter.KEYWORD_ONLY
    return [inspect.Parameter("argument", kind, default=default, annotation=annotation)]


def _flag(option: Option) -> inspect.Parameter:
    """Values are gathered as lists of text, so that one given twice can be refused."""
    kind, default = (bool, False) if option.kind == "switch" else (list[str] | None, None)
    annotation: Any = Annotated[kind, typer.Option(option.flag)]
    keyword = inspect.Parameter.KEYWORD_ONLY
    return inspect.Parameter(option.name, keyword, default=default, annotation=annotation)


def _value(option: Option, texts: Any) -> Any:
    if option.kind == "switch" or option.repeatable:
        return texts
    if len(texts) > 1:
        raise InputError(
            f"{option.flag} takes one value, but was given {len(texts)}: "
            f"{listed(map(quoted, texts))}. Keep one."
        )
    if option.kind == "file" or option.metavar.startswith(("FILE", "DIR")):
        if not texts[0].strip():
            raise InputError(f"{option.flag} is empty. Give it a name.")
        return with_home(texts[0])
    return option.parsed(texts[0])


def _with_help(command: Command, entries: Mapping[str, Option]) -> type[TyperCommand]:
    options = sorted(entries.values(), key=lambda option: GROUPS.index(option.group))

    class GroupedHelp(TyperCommand):
        def format_options(self, ctx: Any, formatter: Any) -> None:
            with formatter.section("Examples"):
                lines = textwrap.dedent(command.examples).strip()
                formatter.write(textwrap.indent(lines, "  ") + "\n")
            if command.metavar:
                with formatter.section("Arguments"):
                    formatter.write_dl([(command.metavar, command.argument)])
            for group, members in groupby(options, lambda option: option.group):
                with formatter.section(group):
                    formatter.write_dl([_help_row(option) for option in members])
            for heading, keys in command.keys:
                with formatter.section(heading):
                    formatter.write_dl([_help_row(key) for key in schema(keys).values()])

    return GroupedHelp


def _help_row(option: Option) -> tuple[str, str]:
    sentences = [option.help]
    if option.choices:
        sentences.append(f"One of {', '.join(option.choices)}.")
    if option.repeatable:
        sentences.append("Repeatable.")
    if option.default:
        sentences.append(f"[default: {option.default}]")
    return f"{option.flag} {option.metavar}".strip(), " ".join(sentences)
