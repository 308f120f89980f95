"""Every command, in the order of the help."""

from functools import partial
from typing import Annotated

import typer

from tagloss._version import __version__
from tagloss.api.options import abundance, correct, estimators, recovery, shedding, taggers
from tagloss.api.options.check import COMMAND as CHECK
from tagloss.cli.build import add_command
from tagloss.cli.check import CheckOutput, check
from tagloss.cli.demo import DEMO, DemoOutput, demo
from tagloss.cli.options import FitOutput, Output
from tagloss.cli.output import deliver
from tagloss.cli.serve import APP, AppOptions, serve
from tagloss.cli.simulate import SimulateOutput, simulate
from tagloss.cli.study import StudyOutput, study
from tagloss.studies.options import PLAN, SIMULATE, STUDY

app = typer.Typer(
    add_completion=False,
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,  # help texts and users' arguments hold square brackets
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
)
add_command(app, DEMO, DemoOutput, demo)
add_command(app, APP, AppOptions, serve)
add_command(app, CHECK, CheckOutput, check)
for module in (shedding, estimators, taggers, correct, recovery, abundance):
    command = module.COMMAND
    add_command(app, command, FitOutput if command.tests_fit else Output, partial(deliver, command))
add_command(app, SIMULATE, SimulateOutput, simulate)
add_command(app, STUDY, StudyOutput, study)
add_command(app, PLAN, Output, partial(deliver, PLAN))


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

    Exit status: 0 done, 2 bad input or usage, 3 no model converged, 130 stopped.
    """
