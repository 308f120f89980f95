"""The command line: arguments in, text or JSON out."""

from typing import Any

from tagloss.cli.process import run_guarded


def main() -> None:
    run_guarded(_run)


def _run() -> None:
    from tagloss.cli.commands import app

    # On Windows, Typer would otherwise take the formula "~ sex" for a home folder.
    app(prog_name="tagloss", windows_expand_args=False)


def __getattr__(name: str) -> Any:
    """`app` is imported late, so that Ctrl-C is handled while NumPy and pandas load."""
    if name != "app":
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    from tagloss.cli.commands import app

    return app
