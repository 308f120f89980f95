"""The parts of the page as HTML. Every value goes through Jinja's escaping."""

import re
from collections.abc import Mapping, Sequence
from itertools import groupby
from pathlib import Path
from typing import Any

from htmltools import HTMLDependency
from shiny import ui

from tagloss._version import __version__
from tagloss.app import plans
from tagloss.app.forms import IGNORE, Form, model_fields, reading_fields, value_of
from tagloss.app.preview import Preview, role_meanings
from tagloss.app.questions import QUESTIONS, Question
from tagloss.app.runs import DOWNLOADS, Run
from tagloss.app.uploads import DATA, Upload, examples
from tagloss.base.limits import MOST_BYTES
from tagloss.base.options import Option, schema
from tagloss.report.html.page import templates_of

_RELATIONS = {"=": "is", "!=": "is not", ">=": "is at least", "<=": "is at most"}


def page() -> Any:
    assets = HTMLDependency(
        "tagloss",
        __version__,
        source={"package": "tagloss.app", "subdir": "static"},
        script={"src": "app.js"},
        stylesheet={"href": "app.css"},
    )
    body = _render(
        "page.html",
        version=__version__,
        most_bytes=MOST_BYTES,
        examples={name: Path(name).stem.replace("_", " ") for name in examples()},
        studies=plans.STUDIES,
    )
    head = ui.head_content(
        ui.tags.title("tagloss"),
        ui.tags.meta(name="viewport", content="width=device-width, initial-scale=1"),
        ui.tags.link(rel="icon", href="data:,"),
    )
    # An empty later version displaces Shiny's indicators, whose inline script the guard forbids.
    no_indicators = HTMLDependency("shiny-busy-indicators", "999")
    return ui.tags.html(ui.tags.body(ui.HTML(body), head, assets, no_indicators), lang="en")


def records(files: Mapping[str, Upload], preview: Preview | None, form: Form) -> str:
    if DATA not in files:
        return _render("welcome.html")
    said = " ".join([preview.refusal, *preview.remedies, *preview.warnings]) if preview else ""
    flags = set(re.findall(r"--[a-z-]*[a-z]", said))
    if preview and preview.remedies:
        flags.add("--skip-invalid")
    commands = [QUESTIONS[name].command for name in preview.supported] if preview else []
    at_hand: list[Option] = []
    hidden: list[Option] = []
    for option in reading_fields():
        if value_of(form, option.name) or option.name in files or option.flag in flags:
            at_hand.append(option)  # it is in use, or a message suggests it
        elif not commands or any(option.name in schema(command.options) for command in commands):
            (at_hand if option.name == "releases" else hidden).append(option)
    return _render(
        "records.html",
        files=files,
        preview=preview,
        form=form,
        at_hand=sorted(at_hand, key=lambda option: option.kind == "file"),
        hidden=hidden,
        roles=role_meanings(),
        ignore=IGNORE,
        relations=_RELATIONS,
    )


def reading_now(is_reading: bool) -> str:
    return '<p class="toast"><span class="spinner"></span> Reading</p>' if is_reading else ""


def questions(preview: Preview | None, chosen: Question | None) -> str:
    if preview is None or preview.refusal:
        return ""
    return _render("questions.html", preview=preview, questions=QUESTIONS, chosen=chosen)


def options(
    question: Question, preview: Preview, form: Form, files: Mapping[str, Upload], fits: list[str]
) -> str:
    fields = model_fields(question.command)
    hidden = [option for option in fields if option.name not in question.asks]
    columns = [name if name.isidentifier() else f"`{name}`" for name in preview.covariates]
    has_basic_set = question.command.tests_fit
    return _render(
        "options.html",
        command=question.command.name,
        at_hand=[option for option in fields if option.name in question.asks],
        groups=[(group, list(members)) for group, members in groupby(hidden, lambda o: o.group)],
        form=form,
        files=files,
        terms=list(dict.fromkeys([*columns, *question.terms])),
        offers={"fit": fits, "models": ["basic"] if has_basic_set else []},
    )


def plan(study: str) -> str:
    return _render(
        "plan.html",
        parameters=plans.STUDIES[study].parameters,
        tables=plans.TABLES,
        fields=plans.plan_fields(study),
    )


def status(state: str, refusal: str) -> str:
    return _render("status.html", state=state, refusal=refusal)


def step(words: str, seconds: float) -> str:
    return _render("step.html", words=words or "Working", seconds=int(seconds))


def answer(runs: Sequence[Run], shown: int, address: str) -> str:
    """`shown` counts from 1, and `address` is that of the downloads."""
    if not runs:
        return ""
    return _render("answer.html", runs=runs, shown=shown, address=address, labels=DOWNLOADS)


def download_name(number: int, name: str) -> str:
    """A plan file keeps the name that the run's command gives it."""
    return name if name == plans.FILE else f"tagloss-run-{number}-{name}"


def _render(template: str, **values: Any) -> str:
    return templates_of("tagloss.app").get_template(template).render(**values)
