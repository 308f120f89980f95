"""Results to standard output, messages to standard error, and the exit status."""

import shutil
import sys
import time
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import typer

import tagloss
from tagloss.api.options.shared import Command
from tagloss.base.errors import InputError, Problem, count_rows, describe_problems
from tagloss.base.files import require_file_name
from tagloss.base.keywords import naming_flags
from tagloss.base.options import schema
from tagloss.base.progress import watching
from tagloss.base.wording import counted, printable
from tagloss.cli.options import Output
from tagloss.cli.process import BAD_INPUT, NOT_CONVERGED
from tagloss.report.analysis import Analysis, check_report_path, checked_formats
from tagloss.report.documents import ranking_json
from tagloss.report.export import require_folder_name, spare_inputs
from tagloss.report.folder import earlier_files
from tagloss.report.results import Fit

_PATIENCE = 2.0  # seconds


@contextmanager
def reporting_errors() -> Iterator[None]:
    try:
        with warnings.catch_warnings(), naming_flags():
            warnings.filterwarnings("ignore", "No model converged")  # `show` says so itself
            yield
    except InputError as error:
        say(f"Error: {error}")
        raise typer.Exit(BAD_INPUT) from None
    except MemoryError:
        say("Error: there is not enough memory. Try a simpler model, or fewer --jobs.")
        raise typer.Exit(BAD_INPUT) from None
    except OSError as error:
        place = f" at {printable(str(error.filename))}" if error.filename else ""
        say(f"Error: {error.strerror or error}{place}. Check the name, and the space on the disk.")
        raise typer.Exit(BAD_INPUT) from None


def say(message: str) -> None:
    print(message, file=sys.stderr)


def list_skipped(problems: Sequence[Problem]) -> None:
    if problems:
        say(f"Left out {counted(count_rows(problems), 'bad row')}:")
        say(describe_problems(problems, most=None) + "\n")


def deliver(command: Command, argument: Any, keywords: dict[str, Any], output: Output) -> None:
    """Run a command's function, and give the result in each form asked for."""
    check_outputs(output, input_paths(command, argument, keywords))
    function = getattr(tagloss, command.function)
    if "progress" in schema(command.options):
        result = function(argument, **keywords, progress=True)
    else:
        with _showing_steps():
            result = function(argument, **keywords)
    show(result, output)


@contextmanager
def _showing_steps() -> Iterator[None]:
    """Once work proves long, name its steps: on one line of a terminal, or at times in a log."""
    due, on_terminal = time.monotonic() + _PATIENCE, sys.stderr.isatty()
    width = shutil.get_terminal_size().columns - 1

    def show_step(step: str) -> None:
        nonlocal due
        if time.monotonic() < due:
            return
        if on_terminal:
            print(f"{printable(step):{width}.{width}}", end="\r", file=sys.stderr, flush=True)
        else:
            say(printable(step))
            due = time.monotonic() + _PATIENCE

    try:
        with watching(show_step):
            yield
    finally:
        if on_terminal and time.monotonic() >= due:
            print(" " * width, end="\r", file=sys.stderr, flush=True)


def input_paths(command: Command, argument: str | None, keywords: dict[str, Any]) -> list[Path]:
    entries = schema(command.options)
    names = [argument, *(value for name, value in keywords.items() if entries[name].kind == "file")]
    return [Path(name) for name in names if name]


def check_outputs(output: Output, inputs: Sequence[Path] = ()) -> None:
    """Before the work, which may be long."""
    checked_formats(output.figures or ())
    if output.figures and output.out is None:
        raise InputError(
            "--figures sets the format of those that --out writes. Give --out DIR too."
        )
    if (report := output.report) is not None:
        check_report_path(Path(report))
        require_file_name(Path(report))
        require_folder_name(Path(report).parent)
        spare_inputs([Path(report)], inputs)
    if output.out is not None:
        require_folder_name(Path(output.out))
        earlier_files(Path(output.out), inputs)


def show(result: Analysis, output: Output) -> None:
    fit = result if isinstance(result, Fit) else None
    list_skipped(getattr(result, "skipped", ()))
    with _showing_steps():  # intervals and tests are worked out only now, and may take long
        text = _as_text(result, fit, output)
    print(text)
    if output.json:
        for warning in getattr(result, "warnings", ()):
            say(f"Warning: {warning}")
    sys.stdout.flush()
    write_outputs(result, output)
    if fit and not fit.converged:
        say("Error: no model converged. Try a simpler one, or hold a parameter with --fix.")
        raise typer.Exit(NOT_CONVERGED)


def _as_text(result: Analysis, fit: Fit | None, output: Output) -> str:
    if fit and fit.converged and getattr(output, "gof", False):
        goodness = fit.goodness_of_fit()
        if output.json:
            return ranking_json(fit._presenter, goodness._entry)
        return f"{result.summary(full=output.full)}\n\n{goodness}"
    return result.to_json() if output.json else result.summary(full=output.full)


def write_outputs(result: Analysis, output: Output) -> None:
    if (folder := output.out) is not None:
        with _showing_steps():
            written = result.save(folder, figures=output.figures or "png")
        say(f"Wrote {counted(len(written), 'file')} to {printable(folder)}.")
    if (report := output.report) is not None:
        with _showing_steps():
            page = result.report(report)
        say(f"Wrote {printable(str(page))}. Open it in a browser.")
