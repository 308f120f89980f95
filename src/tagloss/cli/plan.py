"""`tagloss plan`."""

from functools import partial
from typing import Annotated

from typer import Argument, Option

import tagloss
from tagloss.cli import options
from tagloss.cli.output import deliver


def plan(
    spec: Annotated[
        str, Argument(metavar="SPEC", help="A TOML file of expected rates and a wanted precision.")
    ],
    replicates: Annotated[
        int | None, Option(metavar="N", help="Of the simulation that checks the plan; 0 for none.")
    ] = None,
    seed: options.Seed = 1,
    jobs: options.Jobs = None,
    scheduler: options.Scheduler = None,
    full: options.Full = False,
    json: options.Json = False,
    out: options.Out = None,
    figures: options.Figures = None,
    report: options.Report = None,
) -> None:
    """Find how many animals to tag, how many twice, and on how many occasions.

    \b
    Example:
      tagloss plan plan.toml

    \b
    where plan.toml holds:
      family = "abundance"
      cv = 0.1
      [truth]
      superpopulation = 5000
      survival = 0.8
      retention = 0.85
      [choices]
      occasions = [4, 6, 8]
    """
    deliver(partial(tagloss.plan_study, progress=True), locals())
