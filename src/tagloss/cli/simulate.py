"""`tagloss simulate`."""

from pathlib import Path
from typing import Any

import tagloss
from tagloss.base.errors import InputError
from tagloss.base.files import require_file_name, write_atomically
from tagloss.base.options import Options, text
from tagloss.base.wording import quoted
from tagloss.cli.output import say
from tagloss.report.export import spare_inputs

_OTHER_FORMATS = ".xlsx .xlsm .xlsb .xls .ods .rds .rda .rdata .toml .json .html .inp"


class SimulateOutput(Options):
    out: str | None = text("Write here, not to standard output.", metavar="FILE.csv")


def simulate(spec: str, keywords: dict[str, Any], output: SimulateOutput) -> None:
    if output.out is not None:
        _check_out(Path(output.out), Path(spec))
    frame = tagloss.simulate(spec, **keywords)
    table = frame.to_csv(index=False, lineterminator="\n")
    if output.out is None:
        print(table, end="")
    else:
        write_atomically(Path(output.out), table)
    say(frame.attrs["credit"])


def _check_out(path: Path, spec: Path) -> None:
    require_file_name(path)
    spare_inputs([path], [spec])
    if path.suffix.casefold() in _OTHER_FORMATS.split():
        raise InputError(
            f"--out cannot be {quoted(path, 200)}, as the data are written as CSV text. Give a "
            "name that ends in .csv, which Excel and R open."
        )
