"""Results to standard output, messages to standard error, and the exit status."""

import sys
import warnings
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import typer

from tagloss.base.errors import InputError, Problem, count_rows, describe_problems
from tagloss.base.wording import counted, printable
from tagloss.cli.options import keywords
from tagloss.report.analysis import Analysis, check_report_path, checked_formats
from tagloss.report.documents import ranking_json
from tagloss.report.results import Fit

BAD_INPUT = 2
NOT_CONVERGED = 3
INTERRUPTED = 130


@contextmanager
def reporting_errors() -> Iterator[None]:
    try:
        with warnings.catch_warnings():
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


def deliver(analyse: Callable[..., Analysis], arguments: Mapping[str, Any]) -> None:
    """Run a command's function on its `arguments`, and give the result in each form asked for."""
    with reporting_errors():
        check_outputs(arguments)
        first = arguments.get("file", arguments.get("spec"))
        show(analyse(first, **keywords(arguments)), arguments)


def check_outputs(arguments: Mapping[str, Any]) -> None:
    """Before the work, which may be long."""
    checked_formats(arguments.get("figures") or ())
    if arguments.get("figures") and arguments.get("out") is None:
        raise InputError(
            "--figures sets the format of those that --out writes. Give --out DIR too."
        )
    if (report := arguments.get("report")) is not None:
        check_report_path(Path(report))


def show(result: Analysis, arguments: Mapping[str, Any]) -> None:
    as_json, fit = arguments["json"], result if isinstance(result, Fit) else None
    goodness = fit.goodness_of_fit() if fit and fit.converged and arguments.get("gof") else None
    list_skipped(getattr(result, "skipped", ()))
    if as_json:
        print(
            ranking_json(fit._presenter, goodness._entry) if fit and goodness else result.to_json()
        )
        for warning in getattr(result, "warnings", ()):
            say(f"Warning: {warning}")
    else:
        print(result.summary(full=arguments["full"]), *[f"\n{goodness}"] * bool(goodness), sep="\n")
    sys.stdout.flush()
    if (folder := arguments.get("out")) is not None:
        written = result.save(folder, figures=arguments.get("figures") or "png")
        say(f"Wrote {counted(len(written), 'file')} to {printable(folder)}.")
    if (report := arguments.get("report")) is not None:
        say(f"Wrote {printable(str(result.report(report)))}. Open it in a browser.")
    if fit and not fit.converged:
        say("Error: no model converged. Try a simpler one, or hold a parameter with --fix.")
        raise typer.Exit(NOT_CONVERGED)
