"""The top-level keys of simulation, study and plan files. `truth_keys` has those of a truth."""

from collections.abc import Callable, Mapping
from functools import partial
from typing import Any

from tagloss.base.errors import InputError
from tagloss.base.options import KEYS, Option, Options, choice, number, text, whole
from tagloss.base.wording import listed
from tagloss.inference.interval_settings import checked_level
from tagloss.studies.keys.spec_file import checked_list, checked_table

FAMILIES = ("shedding", "recovery", "abundance")
MOST_REPLICATES = 1_000_000

Table = Mapping[str, Any]


def _table(help: str, require: Callable[[str, Any], Any] = checked_table) -> Any:
    return Option("text", help, metavar="TABLE", require=require)


def _checked_tables(name: str, given: object) -> list[Table]:
    return [checked_table(name, table) for table in checked_list(name, given)]


class _FamilyKeys(Options, group=KEYS):
    family: str = choice("The kind of data.", FAMILIES)
    truth: Table | None = _table("The true values, as tagloss simulate --help lists them.")

    def __post_init__(self) -> None:
        if self.family is None:
            raise InputError(
                f'It needs a first line such as family = "recovery": one of {listed(FAMILIES)}.'
            )
        super().__post_init__()


class _ReportKeys(Options, group=KEYS):
    title: str = text("The heading of the results.", default="", check=str)
    level: float = number(
        "The confidence level.", default=0.95, check=partial(checked_level, "level")
    )


class ScenarioKeys(_FamilyKeys, group=KEYS):
    """A simulation file has these, or else `family` beside the keys of a truth."""

    factors: Table | None = _table("Keys of the truth, each with a list of values to cross.")
    scenarios: list[Table] | None = _table(
        "A list of tables, each with a name or a label and keys of the truth.", _checked_tables
    )

    @property
    def has_scenarios(self) -> bool:
        return (self.truth, self.factors, self.scenarios) != (None, None, None)


class StudyKeys(_ReportKeys, ScenarioKeys, group=KEYS):
    estimators: list[Any] | None = text(
        "Names, or tables with a name. By default, the family's first.",
        metavar="LIST",
        check=partial(checked_list, "estimators"),
    )
    benchmark: str | None = text("The estimator against whose intervals widths are set.")
    replicates: int = whole("For each scenario.", default=1000, least=1, most=MOST_REPLICATES)
    seed: int = whole("The seed of every random draw.", default=1, least=0, most=2**128)
    published: Table | None = _table("Figures to print beside the results.")


class PlanKeys(_ReportKeys, _FamilyKeys, group=KEYS):
    parameter: str | None = text("What is to be estimated. By default, the family's first.")
    cv: float | None = number("The standard error wanted, over the value.", least=1e-9, most=1)
    se: float | None = number("Or the standard error itself.", least=1e-9)
    margin: float | None = number("Or half the width of the confidence interval.", least=1e-9)
    choices: Table | None = _table("The occasions, and the shares tagged in each way, to compare.")
    costs: Table | None = _table("Prices, if the cheapest design is wanted.")
