"""`tagloss shedding` and the keywords of `fit_shedding`."""

from tagloss.api.options.shared import Command, FittingOptions, UnitOptions
from tagloss.base.options import (
    COMPUTING,
    EVERYDAY,
    MODEL,
    SELECTION,
    Options,
    choice,
    file,
    formula,
    number,
    text,
    whole,
)
from tagloss.data.recaptures.options import RecapturesOptions
from tagloss.inference.design.model_file import ModelsOption
from tagloss.inference.design.specification import FormulaOption
from tagloss.inference.prediction import Times
from tagloss.models.shedding.curves import BreaksOption, CurveOption
from tagloss.models.shedding.model_file import SHIPPED


class IdentityOptions(Options, group=COMPUTING):
    matrices: int = whole(
        "Draws among the candidates for doubtful identities.", default=500, least=20, most=100_000
    )
    identities: str = choice(
        "The weights of those candidates: from the likelihood, or equal as in Venerus et al.",
        ("likelihood", "equal"),
        default="likelihood",
    )


class SheddingOptions(UnitOptions, RecapturesOptions, FittingOptions, IdentityOptions, group=MODEL):
    rate: FormulaOption = formula('The rate of continuous loss, as in "~ sex".', group=EVERYDAY)
    initial: FormulaOption = formula(
        "The share of tags that survive tagging. With none, they all do.", group=EVERYDAY
    )
    times: Times = text(
        "A time since tagging at which to report retention.",
        metavar="T",
        repeatable=True,
        group=EVERYDAY,
    )
    curve: CurveOption = choice(
        "The form of the retention curve.",
        ("constant", "gamma", "weibull", "step", "rivalan"),
        repeatable=True,
        model_key=True,
        python="Or a function of tag age and named parameters that returns the share of tags kept.",
    )
    shape: FormulaOption = formula("The shape of the gamma or Weibull curve.")
    breaks: BreaksOption = text(
        "The tag ages at which the step curve's rate changes.",
        metavar="T,T",
        repeatable=True,
        model_key=True,
    )
    dependence: FormulaOption = formula(
        "The hazard ratio for a tag once its partner is gone. (In abundance it is an odds ratio.)"
    )
    frailty: FormulaOption = formula(
        "The variance of a gamma factor on the hazard, shared by an animal's tags."
    )
    joint_loss: FormulaOption = formula("The rate of losing all of an animal's tags at once.")
    reporting_ratio: float = number(
        "Reporting of animals with one tag, over that of animals with two.",
        default=1.0,
        above=0,
        most=2,
    )
    formula: FormulaOption = text(
        'The formula for any other parameter, after its name: "a4 ~ sex".',
        metavar='"NAME ~ TERMS"',
        repeatable=True,
        model_key=True,
    )
    models: ModelsOption | None = file(
        f"A named set of models. These ship: basic, {', '.join(SHIPPED)}.",
        metavar="FILE.toml",
        group=SELECTION,
        python="A mapping of each model's name to its options serves too.",
    )


COMMAND = Command(
    "shedding",
    "fit_shedding",
    SheddingOptions,
    tests_fit=True,
    help="""Estimate how fast tags are lost, and what changes that.

    FILE needs the time since tagging (days, months or years; or release_date and recapture_date)
    and the tags left (tags; or tag1 and tag2; or left and right). With id and date it is a log of
    sightings. Repeat a formula or --curve to compare every combination. With no model option,
    immediate loss, wear, tags lost together and the file's own columns are all tried.
    """,
    examples="""
    tagloss shedding recaptures.csv
    tagloss shedding recaptures.csv --rate "~ 1" --rate "~ sex" --initial "~ 1"
    tagloss shedding sightings.csv --curve step --breaks 1,2 --dependence "~ 1" --gof
    """,
)
