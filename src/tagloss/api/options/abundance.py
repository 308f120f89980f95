"""`tagloss abundance` and the keywords of `fit_abundance`."""

from collections.abc import Iterable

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
    heterogeneity: str | int | Iterable[str | int] | None = choice(
        "Capture varies between animals: as a logit-normal, or in 2 or 3 classes.",
        ("normal", "2", "3", "none"),
        repeatable=True,
        model_key=True,
    )
    transients: FormulaOption = formula(
        "The share that leaves for good before the next occasion: of the newly marked with "
        "--survival-only, else of the entrants."
    )
    emigration: FormulaOption = formula("Temporary emigration: the probability of leaving.")
    immigration: FormulaOption = formula(
        "The probability that an animal which is away comes back; or random, for 1 - emigration."
    )
    movement: FormulaOption = formula(
        "From site to to_site, as a multinomial logit against staying. By default, free for each "
        "pair."
    )
    dead_recovery: FormulaOption = formula(
        "The probability that a dead animal is found and reported."
    )
    fidelity: FormulaOption = formula("The probability that a survivor stays in the study area.")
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
    model option, the departures that the data can show are tried, and the answer is their average.
    Sites, dead recoveries and the robust design (--periods) are modelled where the file has them.
    """,
    examples="""
    tagloss abundance histories.csv
    tagloss abundance histories.csv --survival "~ sex" --retention "~ alone" --dependence "~ 1"
    tagloss abundance sightings.csv --occasions year --survival-only
    tagloss abundance histories.csv --closed --capture "~ time" --heterogeneity normal
    """,
)
