"""`tagloss demo`."""

import textwrap
from dataclasses import replace

from tagloss import examples
from tagloss.cli import options
from tagloss.cli.output import show_fit
from tagloss.data.recaptures import read_recaptures
from tagloss.report.text import WIDTH
from tagloss.shedding.fit import fit_shedding

_FORMULAS = ("~ 1", "~ tag_type", "~ C(cohort)")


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
            "later. How many numbered tags were lost, and did the type of tag or the year matter?"
        )
        print(textwrap.fill(question, WIDTH), end="\n\n")
    show_fit(fit_shedding(records, rate=_FORMULAS, criterion="aic"), as_json=json)
    if not json:
        rates = " ".join(f'--rate "{formula}"' for formula in _FORMULAS)
        print(f"\nThe same on a file of your own:\n  tagloss shedding FILE.csv {rates}")
