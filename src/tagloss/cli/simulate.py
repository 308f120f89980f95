"""`tagloss simulate`."""

from pathlib import Path
from typing import Any

import tagloss
from tagloss.base.files import write_atomically
from tagloss.base.options import Options, text
from tagloss.cli.output import say


class SimulateOutput(Options):
    out: str | None = text("Write here, not to standard output.", metavar="FILE.csv")


def simulate(spec: str, keywords: dict[str, Any], output: SimulateOutput) -> None:
    frame = tagloss.simulate(spec, **keywords)
    table = frame.to_csv(index=False, lineterminator="\n")
    if output.out is None:
        print(table, end="")
    else:
        write_atomically(Path(output.out), table)
    say(frame.attrs["credit"])
