"""Results to standard output, messages to standard error, and the exit status."""

import sys
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import Protocol

import typer

from tagloss.data.problems import InputError, Problem, count_rows, describe_problems
from tagloss.data.wording import counted
from tagloss.report.documents import ranking_json
from tagloss.report.results import Fit

BAD_INPUT = 2
NOT_CONVERGED = 3
INTERRUPTED = 130


class _Shown(Protocol):
    @property
    def warnings(self) -> Sequence[str]: ...

    def summary(self) -> str: ...

    def to_json(self) -> str: ...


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


def show(result: _Shown, *, as_json: bool, instead: str | None = None) -> None:
    list_skipped(getattr(result, "skipped", ()))
    print(instead or (result.to_json() if as_json else result.summary()))
    if as_json:
        for warning in result.warnings:
            say(f"Warning: {warning}")


def show_fit(fit: Fit, *, as_json: bool, gof: bool = False) -> None:
    tested = None
    if gof and fit.converged:
        goodness = fit.goodness_of_fit()
        tested = ranking_json(fit._ranking, goodness._entry) if as_json else f"{fit}\n\n{goodness}"
    show(fit, as_json=as_json, instead=tested)
    if not fit.converged:
        say("Error: no model converged. Try a simpler one, or hold a parameter with --fix.")
        raise typer.Exit(NOT_CONVERGED)
