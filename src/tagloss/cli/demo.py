"""`tagloss demo`."""

from dataclasses import replace
from importlib.resources import files
from pathlib import Path
from typing import Annotated

from typer import Option

import tagloss
from tagloss.base.errors import InputError
from tagloss.base.files import write_atomically
from tagloss.base.wording import listed, printable
from tagloss.cli import options
from tagloss.cli.output import check_outputs, reporting_errors, say, show
from tagloss.examples import lake_trout
from tagloss.report.export import make_folder
from tagloss.report.origin import Input, Origin
from tagloss.report.text.formatting import paragraph

_QUESTION = (
    "Lake Superior lake trout got a numbered and a plain tag, and were recaptured a year later. "
    "How many numbered tags were lost, and did origin, sex, year or type of tag matter? These are "
    "the 19 models of the published analysis."
)


def demo(
    examples: Annotated[
        str | None, Option(metavar="DIR", help="Copy the tutorials' data here, and run nothing.")
    ] = None,
    full: options.Full = False,
    json: options.Json = False,
    out: options.Out = None,
    figures: options.Figures = None,
    report: options.Report = "tagloss-demo.html",
) -> None:
    """Analyse the lake trout counts that ship with tagloss, and write a report.

    \b
    Examples:
      tagloss demo
      tagloss demo --examples .
    """
    arguments = dict(locals())
    with reporting_errors():
        if examples is not None:
            return _copy_examples(Path(examples))
        check_outputs(arguments)
        trout = lake_trout()
        records = tagloss.read_recaptures(trout)
        notes = (f"Data: {trout.attrs['credit']}", *records.notes)
        records = replace(records, source="lake trout", notes=notes)
        fit = tagloss.fit_shedding(records, models="fabrizio-table-4", criterion="aic")
        origin = Origin("demo", "", None, {}, (Input.of("the lake trout counts", trout),))
        if not json:
            say("\n".join([*paragraph(_QUESTION), ""]))
        show(replace(fit, _origins=(origin,)), arguments)
        if not json:
            say("On a file of your own, start with: tagloss check FILE")


def _copy_examples(folder: Path) -> None:
    shipped = (own for own in files("tagloss.examples").iterdir() if own.name.endswith(".csv"))
    contents = {folder / own.name: own.read_bytes() for own in sorted(shipped, key=str)}
    for path, content in contents.items():
        if path.is_file() and path.read_bytes() != content:
            raise InputError(
                f"{printable(str(path))} exists already. Give --examples another folder."
            )
    make_folder(folder)
    for path, content in contents.items():
        write_atomically(path, content)
    say(f"Wrote {listed(contents)}.")
