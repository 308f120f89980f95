"""`tagloss study`."""

import os
from dataclasses import replace
from pathlib import Path
from typing import Any

import tagloss
from tagloss.base.errors import InputError
from tagloss.base.files import write_atomically
from tagloss.base.options import text
from tagloss.base.wording import printable
from tagloss.cli.options import Output
from tagloss.cli.output import check_outputs, say, show
from tagloss.studies.keys.spec_file import spec_text


class StudyOutput(Output):
    copy: str | None = text("Copy the study to edit it, and run nothing.", metavar="FILE.toml")


def study(spec: str, keywords: dict[str, Any], output: StudyOutput) -> None:
    if output.copy is not None:
        return _copy(spec, Path(output.copy))
    check_outputs(output, [Path(spec)])
    try:
        result = tagloss.run_study(spec, **keywords, progress=True)
    except KeyboardInterrupt:
        say("The same command resumes." if output.out else "With --out, it could resume.")
        raise
    show(result, replace(output, out=None))
    if output.out is not None:
        say(f"The results are in {printable(output.out)}.")


def _copy(spec: str, path: Path) -> None:
    if os.path.lexists(path):
        raise InputError(f"{printable(str(path))} exists already. Give --copy another name.")
    write_atomically(path, spec_text(spec)[0])
    say(f"Wrote {printable(str(path))}. Edit it, and give it to tagloss study.")
