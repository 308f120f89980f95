"""`tagloss abundance` and the keywords of `fit_abundance`."""

from tagloss.api.options.shared import Command, FittingOptions
from tagloss.base.errors import choose
from tagloss.base.options import EVERYDAY, MODEL, choice, formula, switch
from tagloss.data.histories.options import HistoriesOptions
from tagloss.inference.design.specification import FormulaOption


def _checked_recycled(value: object) -> bool:
    return value if isinstance(value, bool) else choose("--recycled", value, ("yes", "no")) == "yes"


class AbundanceOptions(HistoriesOptions, FittingOptions, group=MODEL):
    closed: bool = switch("No animal arrives or dies.", group=EVERYDAY)
    survival_only: bool = switch(
        "Condition on first capture (Cormack-Jolly-Seber), and estimate no abundance.",
        group=EVERYDAY,
    )
    survival: FormulaOption = formula('Survival between occasions, as in "~ time".', group=EVERYDAY)
    capture: FormulaOption = formula("The probability of capture at an occasion.", group=EVERYDAY)
    retention: FormulaOption = formula("A tag's retention. With none, tags are never lost.")
    dependence: FormulaOption = formula(
        "The odds ratio for losing a tag whose partner is lost. (In shedding it is a hazard ratio.)"
    )
    entry: FormulaOption = formula('The arrival of new animals. By default, "~ time".')
    recycled: bool | str | None = choice(
        "Whether animals that lost every tag were tagged again as new. By default they were, "
        "unless they have a permanent mark.",
        ("yes", "no"),
        check=_checked_recycled,
        python="True and False serve too.",
    )


COMMAND = Command(
    "abundance",
    "fit_abundance",
    AbundanceOptions,
    argument="Capture histories, or a log of sightings.",
    tests_fit=True,
    help="""Estimate abundance and survival from capture histories, allowing for lost tags.

    FILE has a history column (1011, 11 10 00, 2210B or ++,+-,0) or a column per occasion; or it is
    a MARK file. Animals that lose every tag and are tagged again as new are corrected for. With no
    model option, a standard set is compared.
    """,
    examples="""
    tagloss abundance histories.csv
    tagloss abundance histories.csv --survival "~ sex" --retention "~ alone" --dependence "~ 1"
    tagloss abundance sightings.csv --occasions year --survival-only
    """,
)
