"""`tagloss simulate`."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from tagloss.cli import options
from tagloss.cli.output import reporting_errors, say
from tagloss.data.files import write_atomically
from tagloss.studies import simulate as library


def simulate(
    spec: Annotated[str, Argument(metavar="SPEC", help="A TOML file that gives the truth.")],
    seed: options.Seed = 1,
    out: Annotated[
        str | None, Option(metavar="FILE.csv", help="Write here, not to standard output.")
    ] = None,
) -> None:
    """Simulate tag returns or capture histories with a known truth, as CSV.

    \b
    Example:
      tagloss simulate truth.toml --out simulated.csv
    """
    with reporting_errors():
        frame = library.simulate(spec, seed=seed)
        text = frame.to_csv(index=False, lineterminator="\n")
        if out is None:
            print(text, end="")
        else:
            write_atomically(Path(out), text)
        say(frame.attrs["credit"])
