"""Results to standard output, messages to standard error, and the exit status."""

import sys
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import typer

import tagloss
from tagloss.api.options.shared import Command
from tagloss.base.errors import InputError, Problem, count_rows, describe_problems
from tagloss.base.keywords import naming_flags
from tagloss.base.options import schema
from tagloss.base.wording import counted, printable
from tagloss.cli.options import Output
from tagloss.report.analysis import Analysis, check_report_path, checked_formats
from tagloss.report.documents import ranking_json
from tagloss.report.results import Fit

BAD_INPUT = 2
NOT_CONVERGED = 3
INTERRUPTED = 130


@contextmanager
def reporting_errors() -> Iterator[None]:
    try:
        with warnings.catch_warnings(), naming_flags():
            warnings.filterwarnings("ignore", "No model converged")  # `show` says so itself
            yield
    except InputError as error:
        say(f"Error: {error}")
        raise typer.Exit(BAD_INPUT) from None


def say(message: str) -> None:
    print(message, file=sys.stderr)


def list_skipped(problems: Sequence[Problem]) -> None:
    if problems:
        say(f"Left out {counted(count_rows(problems), 'bad row')}:")
        say(describe_problems(problems, most=None) + "\n")


def deliver(command: Command, argument: Any, keywords: dict[str, Any], output: Output) -> None:
    """Run a command's function, and give the result in each form asked for."""
    check_outputs(output)
    if "progress" in schema(command.options):
        keywords = keywords | {"progress": True}
    show(getattr(tagloss, command.function)(argument, **keywords), output)


def check_outputs(output: Output) -> None:
    """Before the work, which may be long."""
    checked_formats(output.figures or ())
    if output.figures and output.out is None:
        raise InputError(
            "--figures sets the format of those that --out writes. Give --out DIR too."
        )
    if (report := output.report) is not None:
        check_report_path(Path(report))


def show(result: Analysis, output: Output) -> None:
    as_json, fit = output.json, result if isinstance(result, Fit) else None
    goodness = (
        fit.goodness_of_fit() if fit and fit.converged and getattr(output, "gof", False) else None
    )
    list_skipped(getattr(result, "skipped", ()))
    if as_json:
        print(
            ranking_json(fit._presenter, goodness._entry) if fit and goodness else result.to_json()
        )
        for warning in getattr(result, "warnings", ()):
            say(f"Warning: {warning}")
    else:
        print(result.summary(full=output.full), *[f"\n{goodness}"] * bool(goodness), sep="\n")
    sys.stdout.flush()
    if (folder := output.out) is not None:
        written = result.save(folder, figures=output.figures or "png")
        say(f"Wrote {counted(len(written), 'file')} to {printable(folder)}.")
    if (report := output.report) is not None:
        say(f"Wrote {printable(str(result.report(report)))}. Open it in a browser.")
    if fit and not fit.converged:
        say("Error: no model converged. Try a simpler one, or hold a parameter with --fix.")
        raise typer.Exit(NOT_CONVERGED)
