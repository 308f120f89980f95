"""`tagloss recovery` and the keywords of `fit_recovery`."""

from collections.abc import Iterable

from tagloss.api.options.shared import Command, FittingOptions
from tagloss.base.options import EVERYDAY, MODEL, choice, file, formula, number, switch, text
from tagloss.data.returns.options import RecoveriesOptions
from tagloss.data.table import Source
from tagloss.inference.design.specification import FormulaOption
from tagloss.report.saved import FitOption


class RecoveryOptions(RecoveriesOptions, FittingOptions, group=MODEL):
    model: str | int | Iterable[str | int] | None = choice(
        "One of Brownie's models, or instantaneous rates. In a model file it is spelled kind.",
        ("1", "0", "0prime", "instantaneous"),
        repeatable=True,
        model_key="kind",
        group=EVERYDAY,
    )
    survival: FormulaOption = formula('Yearly survival. By default, "~ year".', group=EVERYDAY)
    recovery: FormulaOption = formula(
        'The yearly recovery rate. By default, "~ year".', group=EVERYDAY
    )
    retention: FormulaOption | float = formula(
        "A tag's yearly retention under double tagging; or a known value.", group=EVERYDAY
    )
    reporting: FormulaOption | float = formula(
        "The share of recovered tags that is reported: a known value, or a formula to estimate it "
        "from rewards or seeded tags.",
        group=EVERYDAY,
    )
    reporting_rates: Source | None = file(
        "Known rates by year or fishery: a table with the columns reporting and se."
    )
    reporting_se: float | None = number(
        "The standard error of a stated reporting rate.", least=0, most=0.5
    )
    seeding: Source | None = file(
        "Tags planted in the catch and returned, as evidence on reporting."
    )
    young: str | None = text("Those that were marked as young.", metavar="COLUMN=LEVEL")
    recovery_new: FormulaOption = formula("Recovery while tags are clean, in models 0 and 0prime.")
    season: FormulaOption = formula("The share of a year's fishing that falls in each part.")
    fishing: FormulaOption = formula("Instantaneous fishing mortality.")
    catchability: FormulaOption = formula("Fishing per unit of effort, in place of --fishing.")
    natural: FormulaOption = formula("Instantaneous natural mortality.")
    release_fishing: FormulaOption = formula("The rate of catch and live release.")
    hooking: float | None = number("The share of fish released alive that die.", least=0, most=1)
    mixing: FormulaOption = formula("Fishing on tags in their first year, over that on mixed ones.")
    movement: FormulaOption = formula(
        "Movement from site to to_site. By default, free for each pair."
    )
    visibility: FormulaOption = formula("The reporting of fouled tags over that of clean ones.")
    initial: FormulaOption = formula("The share of tags that last until the first recoveries.")
    retention_se: float | None = number("The standard error of a known retention.")
    fit: FitOption | None = file(
        "Retention, from tagloss shedding --json.",
        metavar="RESULT.json",
        python="What `fit_shedding` returned serves too.",
    )
    unbounded: bool = switch("Let survival pass 1, as the classical estimators do.")


COMMAND = Command(
    "recovery",
    "fit_recovery",
    RecoveryOptions,
    argument="Tag returns: a table or a MARK file.",
    tests_fit=True,
    help="""Estimate survival from tags returned over several years.

    FILE has release_year, released, and a column per year (1960) or part of one (1960a, 1960b); or
    recovery_year and recovered. MARK's recovery matrices and live-dead histories, and dated
    records, are read too. With no model option, the default set of models is averaged. Given
    reporting, rewards or seeded tags, it gives fishing and natural mortality as well.
    """,
    examples="""
    tagloss recovery returns.csv
    tagloss recovery returns.csv --survival "~ 1" --survival "~ trend" --retention 0.9
    tagloss recovery returns.csv --reporting 0.6 --reporting-se 0.05
    tagloss recovery recoveries.csv --releases releases.csv --seeding seeded.csv
    tagloss recovery dated.csv --year-start July --fouling-months 6
    """,
)
