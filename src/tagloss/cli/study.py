"""`tagloss study`."""

from dataclasses import replace
from pathlib import Path
from typing import Any

import typer

import tagloss
from tagloss.base.errors import InputError
from tagloss.base.files import write_atomically
from tagloss.base.options import text
from tagloss.base.wording import printable
from tagloss.cli.options import Output
from tagloss.cli.output import INTERRUPTED, check_outputs, say, show
from tagloss.studies.spec_file import spec_text


class StudyOutput(Output):
    copy: str | None = text("Copy the study to edit it, and run nothing.", metavar="FILE.toml")


def study(spec: str, keywords: dict[str, Any], output: StudyOutput) -> None:
    if output.copy is not None:
        return _copy(spec, Path(output.copy))
    check_outputs(output)
    try:
        result = tagloss.run_study(spec, **keywords, progress=True)
    except KeyboardInterrupt:
        advice = "The same command resumes." if output.out else "With --out, it could resume."
        say(f"Stopped. {advice}")
        raise typer.Exit(INTERRUPTED) from None
    show(result, replace(output, out=None))
    if output.out is not None:
        say(f"The results are in {printable(output.out)}.")


def _copy(spec: str, path: Path) -> None:
    if path.exists():
        raise InputError(f"{printable(str(path))} exists already. Give --copy another name.")
    write_atomically(path, spec_text(spec)[0])
    say(f"Wrote {printable(str(path))}. Edit it, and give it to tagloss study.")
