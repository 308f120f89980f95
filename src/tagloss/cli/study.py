"""`tagloss study`."""

from pathlib import Path
from typing import Annotated

import typer
from typer import Argument, Option

from tagloss.cli import options
from tagloss.cli.output import INTERRUPTED, reporting_errors, say, show
from tagloss.data.files import write_atomically
from tagloss.data.problems import InputError
from tagloss.data.wording import printable
from tagloss.studies.run import run_study
from tagloss.studies.spec_file import SHIPPED, spec_text

Only = Annotated[
    list[str] | None, Option(metavar="FACTOR=VALUE", help="Pick scenarios. Repeatable.")
]
Jobs = Annotated[int | None, Option(metavar="N", help="Cores to use.  [default: all]")]
Scheduler = Annotated[str | None, Option(metavar="ADDRESS", help="Run on this Dask cluster.")]


def study(
    spec: Annotated[
        str, Argument(metavar="SPEC", help=f"A TOML file, or one of {', '.join(SHIPPED)}.")
    ],
    only: Only = None,
    replicates: Annotated[int | None, Option(metavar="N", help="In place of the file's.")] = None,
    seed: Annotated[int | None, Option(metavar="N", help="In place of the file's.")] = None,
    out: Annotated[
        str | None, Option(metavar="DIR", help="Keep the results here, and resume from here.")
    ] = None,
    jobs: Jobs = None,
    scheduler: Scheduler = None,
    copy: Annotated[
        str | None, Option(metavar="FILE.toml", help="Copy the study to edit it, and run nothing.")
    ] = None,
    json: options.Json = False,
) -> None:
    """Measure the bias and precision of estimators on simulated data.

    \b
    Examples:
      tagloss study waterhouse-hoenig-2012
      tagloss study venerus-2013 --only scenario=A6 --replicates 2000 --out results
      tagloss study malcolm-white-2020 --copy mine.toml
    """
    with reporting_errors():
        if copy is not None:
            return _copy(spec, Path(copy))
        try:
            found = run_study(
                spec,
                only=only,
                replicates=replicates,
                seed=seed,
                out=out,
                jobs=jobs,
                scheduler=scheduler,
                progress=True,
            )
        except KeyboardInterrupt:
            say(
                "Stopped. "
                + ("The same command resumes." if out else "With --out, it could resume.")
            )
            raise typer.Exit(INTERRUPTED) from None
        show(found, as_json=json)


def _copy(spec: str, path: Path) -> None:
    if path.exists():
        raise InputError(f"{printable(str(path))} exists already. Give --copy another name.")
    write_atomically(path, spec_text(spec).decode())
    say(f"Wrote {printable(str(path))}. Edit it, and give it to tagloss study.")
