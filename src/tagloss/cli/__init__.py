"""The command line: arguments in, text or JSON out."""

import gc
from typing import Any

from tagloss.cli.process import run_guarded


def main() -> None:
    run_guarded(_run)


def _run() -> None:
    gc.disable()  # modules are never garbage, and searching them slows every start and exit
    from tagloss.cli.commands import app

    gc.freeze()
    gc.set_threshold(100_000)  # more are imported later
    gc.enable()

    # On Windows, Typer would otherwise take the formula "~ sex" for a home folder.
    app(prog_name="tagloss", windows_expand_args=False)


def __getattr__(name: str) -> Any:
    """`app` is imported late, so that Ctrl-C is handled while NumPy and pandas load."""
    if name != "app":
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    from tagloss.cli.commands import app

    return app
