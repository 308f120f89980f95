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
from tagloss.base.wording import counted, listed, printable
from tagloss.cli.options import Output
from tagloss.cli.output import check_outputs, say, show, write_outputs
from tagloss.examples import lake_trout
from tagloss.report.export import make_folder
from tagloss.report.origin import Input, Origin
from tagloss.report.results import Fit
from tagloss.report.text.formatting import paragraph

_STUDY = (
    "Lake Superior lake trout got a numbered and a plain tag, and were recaptured a year later "
    "(Fabrizio et al. 1999). How many numbered tags were lost, and did origin, sex, year or type "
    "of tag matter? tagloss fitted the {models} models of the published analysis, and weighed them."
)
_NEXT = """Next
  tagloss app           Point and click, with a file of your own or an example
  tagloss check FILE    See how your file is read, and get the commands that it supports
  tagloss demo --full   Every estimate and model of this analysis"""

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
    fit = replace(fit, _origins=(origin,))
    if output.json or output.full:
        return show(fit, output)
    print(_first_look(fit), flush=True)
    write_outputs(fit, output)


def _first_look(fit: Fit) -> str:
    """The answer and its setting. The report and --full have the rest."""
    account, models = fit._account(), fit.comparison.table
    rest = "The report has the figures, the tables and what is assumed."
    if account.warnings:
        warnings = counted(len(account.warnings), "warning")
        rest += f" It also has {warnings} about the best model."
    best = f"The best supported is {fit.name}, with {models.weight.iloc[0]:.0%} of the weight."
    texts = [" ".join(fit._sentences()), f"{_STUDY.format(models=len(models))} {best}", rest]
    return "\n\n".join([*("\n".join(paragraph(text)) for text in texts), _NEXT]) + "\n"


def _copy_examples(folder: Path) -> None:
    shipped = (file for file in files("tagloss.examples").iterdir() if file.name.endswith(".csv"))
    contents = {folder / file.name: file.read_bytes() for file in sorted(shipped, key=str)}
    for path, content in contents.items():
        if path.is_file() and path.read_bytes() != content:
            raise InputError(
                f"{printable(str(path))} exists already. Give --examples another folder."
            )
    make_folder(folder)
    for path, content in contents.items():
        write_atomically(path, content)
    say(f"Wrote {listed(contents)}.")
