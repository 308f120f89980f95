"""The command line: arguments in, text or JSON out."""

import io
import sys
from typing import Annotated

import typer

from tagloss._version import __version__
from tagloss.cli.abundance import abundance
from tagloss.cli.check import check
from tagloss.cli.correct import correct
from tagloss.cli.demo import demo
from tagloss.cli.estimators import estimators
from tagloss.cli.plan import plan
from tagloss.cli.recovery import recovery
from tagloss.cli.shedding import shedding
from tagloss.cli.simulate import simulate
from tagloss.cli.study import study
from tagloss.cli.taggers import taggers

app = typer.Typer(
    add_completion=False,
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,  # help texts and users' arguments hold square brackets
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
)
for command in (
    *(demo, check, shedding, estimators, taggers, correct, recovery, abundance),
    *(simulate, study, plan),
):
    app.command()(command)


def _show_version(asked: bool) -> None:
    if asked:
        print(f"tagloss {__version__}")
        raise typer.Exit


@app.callback()
def _root(
    version: Annotated[
        bool, typer.Option("--version", callback=_show_version, help="Show the version.")
    ] = False,
) -> None:
    """Mark-recapture estimates for studies in which tags fall off. Start with: tagloss demo

    Exit status: 0 done, 2 bad input or usage, 3 no model converged.
    """


def main() -> None:
    # On Windows, redirected output would otherwise use a code page that lacks some letters.
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(encoding="utf-8", errors="backslashreplace")
    app(prog_name="tagloss")
