"""`tagloss demo`."""

import textwrap
from dataclasses import replace

from tagloss import examples
from tagloss.cli import options
from tagloss.cli.output import show_fit
from tagloss.data.recaptures import read_recaptures
from tagloss.report.text import WIDTH
from tagloss.shedding.fit import fit_shedding

_MODELS = "fabrizio-table-4"


def demo(json: options.Json = False) -> None:
    """Analyse the lake trout counts that ship with tagloss.

    \b
    Example:
      tagloss demo
    """
    trout = examples.lake_trout()
    credit = f"Data: {trout.attrs['credit']}"
    records = read_recaptures(trout)
    records = replace(records, source="lake trout", notes=(credit, *records.notes))
    if not json:
        question = (
            "Lake Superior lake trout got a numbered and a plain tag, and were recaptured a year "
            "later. How many numbered tags were lost, and did origin, sex, year or type of tag "
            "matter? These are the 19 models of the published analysis."
        )
        print(textwrap.fill(question, WIDTH), end="\n\n")
    show_fit(fit_shedding(records, models=_MODELS, criterion="aic"), as_json=json)
    if not json:
        print("\nOn a file of your own:")
        print('  tagloss shedding FILE.csv --rate "~ 1" --rate "~ sex"')
        print("  tagloss shedding FILE.csv --models MODELS.toml")
