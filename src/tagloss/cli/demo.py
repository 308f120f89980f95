"""`tagloss demo`."""

from dataclasses import replace
from importlib.resources import files
from pathlib import Path
from typing import Any

import tagloss
from tagloss.api.options.shared import Command
from tagloss.base.errors import InputError
from tagloss.base.files import write_atomically
from tagloss.base.options import NoOptions, text
from tagloss.base.wording import listed, printable
from tagloss.cli.options import Output
from tagloss.cli.output import check_outputs, say, show
from tagloss.examples import lake_trout
from tagloss.report.export import make_folder
from tagloss.report.origin import Input, Origin
from tagloss.report.text.formatting import paragraph

_QUESTION = (
    "Lake Superior lake trout got a numbered and a plain tag, and were recaptured a year later. "
    "How many numbered tags were lost, and did origin, sex, year or type of tag matter? These are "
    "the 19 models of the published analysis."
)

DEMO = Command(
    "demo",
    "",
    NoOptions,
    metavar="",
    help="Analyse the lake trout counts that ship with tagloss, and write a report.",
    examples="""
    tagloss demo
    tagloss demo --examples .
    """,
)


class DemoOutput(Output):
    examples: str | None = text("Copy the tutorials' data here, and run nothing.", metavar="DIR")
    report: str | None = text(
        "Write the report here.", metavar="FILE.html", default="tagloss-demo.html"
    )


def demo(_: None, keywords: dict[str, Any], output: DemoOutput) -> None:
    if output.examples is not None:
        return _copy_examples(Path(output.examples))
    check_outputs(output)
    trout = lake_trout()
    records = tagloss.read_recaptures(trout)
    notes = (f"Data: {trout.attrs['credit']}", *records.notes)
    records = replace(records, source="lake trout", notes=notes)
    fit = tagloss.fit_shedding(records, models="fabrizio-table-4", criterion="aic")
    origin = Origin("demo", "", None, {}, (Input.of("the lake trout counts", trout),))
    if not output.json:
        say("\n".join([*paragraph(_QUESTION), ""]))
    show(replace(fit, _origins=(origin,)), output)
    if not output.json:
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
