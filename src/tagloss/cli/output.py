"""Results to standard output, messages to standard error, and the exit status."""

import sys
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager

import typer

from tagloss.data.problems import InputError, Problem, count_rows, describe_problems
from tagloss.data.wording import counted
from tagloss.report.results import Fit

BAD_INPUT = 2
NOT_CONVERGED = 3


@contextmanager
def reporting_errors() -> Iterator[None]:
    try:
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "No model converged")  # `show_fit` says so itself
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


def show_fit(fit: Fit, *, as_json: bool) -> None:
    list_skipped(fit.skipped)
    print(fit.to_json() if as_json else fit.summary())
    if as_json:
        for warning in fit.warnings:
            say(f"Warning: {warning}")
    if not fit.converged:
        say("Error: no model converged. Try a simpler one, or hold a parameter with --fix.")
        raise typer.Exit(NOT_CONVERGED)
