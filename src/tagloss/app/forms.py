"""From what a form sent to keywords. The schema says which fields there are, and checks them."""

from collections.abc import Iterable, Mapping
from typing import Any

from tagloss.api.options.check import CheckOptions
from tagloss.api.options.shared import Command
from tagloss.base.options import Option, schema

Form = Mapping[str, list[str]]  # each field's values, by its name

IGNORE = "ignore"  # in place of a role

_NEVER = ("scheduler", "progress")  # the first would reach beyond this computer
_IN_THE_TABLE = ("column", "ignore", "where")


def form_of(pairs: Any) -> dict[str, list[str]]:
    """The browser sends a list of names and values."""
    form: dict[str, list[str]] = {}
    for name, value in pairs:
        form.setdefault(str(name), []).append(str(value))
    return form


def value_of(form: Form, name: str) -> str:
    return "".join(form.get(name, ())[:1]).strip()


def reading_fields() -> list[Option]:
    return [option for name, option in schema(CheckOptions).items() if name not in _IN_THE_TABLE]


def model_fields(command: Command) -> list[Option]:
    elsewhere = (*schema(CheckOptions), *_NEVER)
    return [option for name, option in schema(command.options).items() if name not in elsewhere]


def reading_form(form: Form) -> dict[str, list[str]]:
    """The form with its new filter, if it has one, among the others."""
    conditions = [*form.get("where", ())]
    if header := value_of(form, "filter-column"):
        conditions.append(
            header + value_of(form, "filter-relation") + value_of(form, "filter-value")
        )
    kept = {name: values for name, values in form.items() if not name.startswith("filter-")}
    return kept | {"where": list(dict.fromkeys(conditions))}


def reading_keywords(form: Form) -> dict[str, Any]:
    roles = {name[5:]: value_of(form, name) for name in form if name.startswith("role:")}
    keywords = {
        "column": [
            f"{role}={header}" for header, role in roles.items() if role not in ("", IGNORE)
        ],
        "ignore": [header for header, role in roles.items() if role == IGNORE],
        "where": form.get("where"),
    }
    return {name: value for name, value in keywords.items() if value} | keywords_of(
        form, reading_fields()
    )


def keywords_of(form: Form, fields: Iterable[Option]) -> dict[str, Any]:
    """A repeatable option has a value on each line. No file is ever named by the form."""
    keywords: dict[str, Any] = {}
    for option in fields:
        lines = [line.strip() for text in form.get(option.name, ()) for line in text.splitlines()]
        if not (texts := list(filter(None, lines))) or option.kind == "file":
            continue
        if option.kind == "switch":
            keywords[option.name] = True
        else:
            keywords[option.name] = texts if option.repeatable else option.parsed(texts[0])
    return keywords
