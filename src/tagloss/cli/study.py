"""`tagloss study`."""

from pathlib import Path
from typing import Annotated, Any

import typer
from typer import Argument, Option

import tagloss
from tagloss.base.errors import InputError
from tagloss.base.files import write_atomically
from tagloss.base.wording import printable
from tagloss.cli import options
from tagloss.cli.output import INTERRUPTED, check_outputs, reporting_errors, say, show
from tagloss.studies.spec_file import SHIPPED, spec_text


def study(
    spec: Annotated[
        str, Argument(metavar="SPEC", help=f"A TOML file, or one of {', '.join(SHIPPED)}.")
    ],
    only: options.Only = None,
    replicates: Annotated[int | None, Option(metavar="N", help="In place of the file's.")] = None,
    seed: Annotated[int | None, Option(metavar="N", help="In place of the file's.")] = None,
    out: Annotated[
        str | None, Option(metavar="DIR", help="Keep the results here, and resume from here.")
    ] = None,
    jobs: options.Jobs = None,
    scheduler: options.Scheduler = None,
    copy: Annotated[
        str | None, Option(metavar="FILE.toml", help="Copy the study to edit it, and run nothing.")
    ] = None,
    full: options.Full = False,
    json: options.Json = False,
    figures: options.Figures = None,
    report: options.Report = None,
) -> None:
    """Measure the bias and precision of estimators on simulated data.

    \b
    Examples:
      tagloss study waterhouse-hoenig-2012
      tagloss study venerus-2013 --only scenario=A6 --replicates 2000 --out results
      tagloss study malcolm-white-2020 --copy mine.toml
    """
    arguments = {name: value for name, value in locals().items() if name != "copy"}
    with reporting_errors():
        if copy is not None:
            return _copy(spec, Path(copy))
        check_outputs(arguments)
        saving: dict[str, Any] = {"out": out, "figures": figures or "png", "progress": True}
        try:
            found = tagloss.run_study(spec, **options.keywords(arguments), **saving)
        except KeyboardInterrupt:
            say(
                "Stopped. "
                + ("The same command resumes." if out else "With --out, it could resume.")
            )
            raise typer.Exit(INTERRUPTED) from None
        show(found, arguments | {"out": None})
        if out is not None:
            say(f"The results are in {printable(out)}.")


def _copy(spec: str, path: Path) -> None:
    if path.exists():
        raise InputError(f"{printable(str(path))} exists already. Give --copy another name.")
    write_atomically(path, spec_text(spec)[0])
    say(f"Wrote {printable(str(path))}. Edit it, and give it to tagloss study.")
