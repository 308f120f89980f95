"""One open page: what the user has given it, and what it shows in return."""

import time
from collections.abc import Callable
from contextlib import suppress
from functools import partial
from typing import Any

from shiny import Inputs, Session, reactive, render, ui
from starlette.requests import Request
from starlette.responses import Response

from tagloss.api.options.check import CheckOptions
from tagloss.app import plans, views
from tagloss.app.forms import (
    Form,
    form_of,
    keywords_of,
    model_fields,
    reading_form,
    reading_keywords,
    value_of,
)
from tagloss.app.preview import Preview, look_at
from tagloss.app.questions import QUESTIONS, Question
from tagloss.app.runs import Run, analyse
from tagloss.app.uploads import DATA, Upload, Uploads, examples
from tagloss.app.workers import Workers
from tagloss.base.errors import InputError
from tagloss.base.options import schema
from tagloss.studies.options import PLAN


def start_session(
    input: Inputs, session: Session, *, workers: Workers, uploads: Uploads, first: Upload | None
) -> None:
    state = _State(workers, uploads, first)
    download = session.dynamic_route("download", state.download)
    session.on_ended(state.end)
    for name, handler in {
        "uploaded": state.add_upload,
        "example": state.open_example,
        "remove": state.remove_file,
        "reading": state.set_reading,
        "model": state.set_model,
        "run": state.run_analysis,
        "study": state.set_study,
        "plan": state.run_plan,
        "cancel": state.cancel,
        "show": state.show_run,
    }.items():
        _on_event(input, name, handler)
    reactive.effect(state.read_files)
    reactive.effect(state.take_preview)
    reactive.effect(state.take_run)
    for name, view in {
        "records": state.records_view,
        "reading_now": lambda: views.reading_now(state.looking.status() == "running"),
        "questions": state.questions_view,
        "options": state.options_view,
        "plan_fields": lambda: views.plan(state.study()),
        "status": state.status_view,
        "step": state.step_view,
        "answer": lambda: views.answer(state.runs(), state.shown(), download),
    }.items():
        _show(session, name, view)


def _on_event(input: Inputs, name: str, handler: Callable[[Any], None]) -> None:
    @reactive.effect
    @reactive.event(input[name])
    def handle() -> None:
        handler(input[name]())


def _show(session: Session, name: str, view: Callable[[], str]) -> None:
    def draw() -> ui.HTML:
        return ui.HTML(view())

    session.output(id=name, suspend_when_hidden=False)(render.ui(draw))


class _State:
    """The state of a page. `models` is not reactive, so no field is redrawn as it is filled in."""

    def __init__(self, workers: Workers, uploads: Uploads, first: Upload | None) -> None:
        self.workers, self.uploads = workers, uploads
        self.files = reactive.Value[dict[str, Upload]]({DATA: first} if first else {})
        self.reading = reactive.Value[Form]({})
        self.preview = reactive.Value[Preview | None](None)
        self.chosen = reactive.Value[str]("")
        self.models: dict[str, Form] = {}  # by command
        self.study = reactive.Value[str](next(iter(plans.STUDIES)))
        self.runs = reactive.Value[tuple[Run, ...]](())
        self.shown = reactive.Value[int](0)
        self.looking = reactive.ExtendedTask(self._look)
        self.latest: Callable[[], Preview] | None = None
        self.running = reactive.ExtendedTask(self._run)
        self.step, self.started = "", 0.0

    # Files

    def add_upload(self, pairs: Any) -> None:
        form = form_of(pairs)
        if upload := self.uploads.claim(value_of(form, "ticket")):
            self._add(value_of(form, "option"), upload)

    def open_example(self, name: Any) -> None:
        if example := examples().get(str(name)):
            for option, upload in example.files.items():
                self._add(option, upload)
            self.reading.set(example.form)

    def remove_file(self, option: Any) -> None:
        self.files.set({name: file for name, file in self.files().items() if name != option})

    def _add(self, option: str, upload: Upload) -> None:
        others = {} if option == DATA else self.files()
        if option == DATA:  # all that was said was of the last file
            self.reading.set({})
            self.preview.set(None)
            self.chosen.set("")
            self.models.clear()
        if any(file.name == upload.name and file != upload for file in others.values()):
            upload = Upload(f"{option}-{upload.name}", upload.content)
        self.files.set(others | {option: upload})

    def _contents(self) -> dict[str, bytes]:
        return {file.name: file.content for file in self.files().values()}

    def _named_files(self, options: Any) -> dict[str, Any]:
        entries = schema(options)
        return {
            name: file.name
            for name, file in self.files().items()
            if name in entries and entries[name].kind == "file"
        }

    # Reading

    def set_reading(self, pairs: Any) -> None:
        self.reading.set(reading_form(form_of(pairs)))

    def read_files(self) -> None:
        if data := self.files().get(DATA):
            keywords = reading_keywords(self.reading()) | self._named_files(CheckOptions)
            self.latest = partial(look_at, data.name, self._contents(), keywords)
            self.looking.invoke(self.latest)

    async def _look(self, job: Callable[[], Preview]) -> Preview | None:
        """None if the user has changed something since, and so another look is waiting."""
        if job is not self.latest:
            return None
        try:
            preview = await self.workers.call(job, lambda _step: None)
        except InputError as error:
            preview = Preview(refusal=str(error))
        return preview if job is self.latest else None

    def take_preview(self) -> None:
        if self.looking.status() == "success" and (preview := self.looking.result()):
            self.preview.set(preview)

    def records_view(self) -> str:
        with reactive.isolate():
            form = self.reading()
        return views.records(self.files(), self.preview(), form)

    # Questions

    def _question(self) -> Question | None:
        preview = self.preview()
        supported = [name for name in QUESTIONS if preview and name in preview.supported]
        if self.chosen() in supported:
            return QUESTIONS[self.chosen()]
        if preview and preview.likeliest in supported:
            return QUESTIONS[preview.likeliest]
        return QUESTIONS[supported[0]] if supported else None

    def set_model(self, pairs: Any) -> None:
        """The form says which question its options are of, as well as which is now chosen."""
        form = form_of(pairs)
        self.models[value_of(form, "options-of")] = form
        if value_of(form, "question") != self.chosen():
            self.chosen.set(value_of(form, "question"))

    def questions_view(self) -> str:
        preview = self.preview()
        with reactive.isolate():
            return views.questions(preview, self._question())

    def options_view(self) -> str:
        question, preview = self._question(), self.preview()
        if question is None or preview is None:
            return ""
        form = self.models.get(question.command.name, {})
        fits = list(self._saved_fits()) if "fit" in schema(question.command.options) else []
        return views.options(question, preview, form, self.files(), fits)

    def _saved_fits(self) -> dict[str, bytes]:
        numbered = enumerate(self.runs(), 1)
        fits = [(number, run) for number, run in numbered if run.command == "shedding"]
        return {
            views.download_name(n, "result.json"): run.downloads["result.json"] for n, run in fits
        }

    # Runs

    def run_analysis(self, pairs: Any) -> None:
        self.set_model(pairs)
        question, preview = self._question(), self.preview()
        if question is None or preview is None:
            return
        command, contents = question.command, self._contents()
        form, entries = self.models.get(command.name, {}), schema(command.options)
        keywords = preview.supported[command.name] | reading_keywords(self.reading())
        keywords = {name: value for name, value in keywords.items() if name in entries}
        keywords |= keywords_of(form, model_fields(command)) | self._named_files(command.options)
        if (fit := value_of(form, "fit")) in self._saved_fits() and "fit" in entries:
            keywords["fit"], contents[fit] = fit, self._saved_fits()[fit]
        if value_of(form, "models") == "basic" and "models" in entries:
            keywords["models"] = "basic"
        self._start(partial(analyse, command.function, self.files()[DATA].name, contents, keywords))

    def set_study(self, pairs: Any) -> None:
        study = value_of(form_of(pairs), "study")
        if study in plans.STUDIES and study != self.study():
            self.study.set(study)

    def run_plan(self, pairs: Any) -> None:
        form = form_of(pairs)
        contents = {plans.FILE: plans.plan_file(self.study(), form).encode(errors="replace")}
        keywords = {} if value_of(form, "simulate") else {"replicates": 0}
        self._start(partial(analyse, PLAN.function, plans.FILE, contents, keywords))

    def _start(self, job: Callable[[], Run]) -> None:
        if self.running.status() != "running":
            self.step, self.started = "", time.monotonic()
            self.running.invoke(job)

    async def _run(self, job: Callable[[], Run]) -> Run:
        return await self.workers.call(job, partial(setattr, self, "step"))

    def take_run(self) -> None:
        if self.running.status() == "success":
            with reactive.isolate():
                self.runs.set((*self.runs(), self.running.result()))
                self.shown.set(len(self.runs()))

    def cancel(self, _: object = None) -> None:
        self.running.cancel()

    def show_run(self, number: Any) -> None:
        if str(number).isdecimal() and 1 <= int(number) <= len(self.runs()):
            self.shown.set(int(number))

    def status_view(self) -> str:
        status = self.running.status()
        return views.status(status, str(self.running.error()) if status == "error" else "")

    def step_view(self) -> str:
        if self.running.status() != "running":
            return ""
        reactive.invalidate_later(0.5)
        return views.step(self.step, time.monotonic() - self.started)

    def download(self, request: Request) -> Response:
        name, number = request.query_params.get("file", ""), request.query_params.get("run", "")
        with suppress(ValueError, LookupError), reactive.isolate():
            content = self.runs()[int(number) - 1].downloads[name]
            attachment = f'attachment; filename="{views.download_name(int(number), name)}"'
            headers = {"Content-Disposition": attachment}
            return Response(content, headers=headers, media_type="application/octet-stream")
        return Response("Not Found", 404)

    def end(self) -> None:
        self.looking.cancel()
        self.running.cancel()
