"""`tagloss simulate`."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

import tagloss
from tagloss.base.files import write_atomically
from tagloss.cli import options
from tagloss.cli.output import reporting_errors, say


def simulate(
    spec: Annotated[
        str, Argument(metavar="SPEC", help="A TOML file that gives the truth, or a study.")
    ],
    seed: options.Seed = 1,
    only: options.Only = None,
    out: Annotated[
        str | None, Option(metavar="FILE.csv", help="Write here, not to standard output.")
    ] = None,
) -> None:
    """Simulate resightings, tag returns or capture histories with a known truth, as CSV.

    \b
    Examples:
      tagloss simulate truth.toml --out simulated.csv
      tagloss simulate venerus-2013 --only scenario=D20 --out sightings.csv
    """
    with reporting_errors():
        frame = tagloss.simulate(spec, seed=seed, only=only)
        text = frame.to_csv(index=False, lineterminator="\n")
        if out is None:
            print(text, end="")
        else:
            write_atomically(Path(out), text)
        say(frame.attrs["credit"])
