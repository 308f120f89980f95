"""What describes a command, and the options that several commands share."""

from dataclasses import dataclass

from tagloss.base.options import (
    COMPUTING,
    INTERVALS,
    MODEL,
    SELECTION,
    Options,
    choice,
    file,
    number,
    schema,
    text,
    whole,
)
from tagloss.data.columns.times import DAYS_IN, checked_unit
from tagloss.inference.design.model_file import ModelsOption
from tagloss.inference.design.specification import FixOption, FormulaOption, as_list
from tagloss.inference.interval_settings import METHODS, IntervalSettings
from tagloss.inference.selection.overdispersion import CHat, checked_c_hat
from tagloss.inference.selection.ranking import CRITERIA

RECORDS = "The records: text, xlsx, xls or ods; or - for standard input."


@dataclass(frozen=True)
class Command:
    """A command, and the public `function` that it calls with its argument and its `options`."""

    name: str
    function: str
    options: type[Options]
    help: str
    examples: str
    argument: str = RECORDS
    metavar: str = "FILE"
    needs_argument: bool = True
    tests_fit: bool = False  # it has --gof
    keys: tuple[tuple[str, type[Options]], ...] = ()  # of its file, each with a heading


class SeedOptions(Options, group=COMPUTING):
    seed: int = whole("The seed of every random draw.", default=1, least=0, most=2**128)


class WorkerOptions(Options, group=COMPUTING):
    jobs: int | None = whole("The cores to use. By default, all.", least=-1, most=1024)
    scheduler: str | None = text("Run the replicates on this Dask cluster.", metavar="ADDRESS")


class UnitOptions(Options):
    per: str = choice("The unit of rates and times.", DAYS_IN, default="year", check=checked_unit)


class LevelOptions(Options, group=INTERVALS):
    level: float = number("The confidence level.", default=0.95, metavar="SHARE")


class IntervalOptions(LevelOptions, SeedOptions, WorkerOptions, group=INTERVALS):
    ci: str = choice(
        "The method. With auto it is Wald's, and profile likelihood near a boundary.",
        METHODS,
        default="auto",
        metavar="METHOD",
    )
    replicates: int = whole("Bootstrap replicates.", default=1000, least=20, most=1_000_000)


class CandidateOptions(Options, group=MODEL):
    fix: FixOption = text(
        'Hold a parameter, or one level of it: "rate[sex=F]=0.1".',
        metavar="NAME=V",
        repeatable=True,
        model_key=True,
        python='A mapping serves too: `{"rate[sex=F]": 0.1}`.',
    )
    models: ModelsOption | None = file(
        "A named set of models.",
        metavar="FILE.toml",
        group=SELECTION,
        python="A mapping of each model's name to its options serves too.",
    )


class FittingOptions(CandidateOptions, IntervalOptions, group=SELECTION):
    """The options of every family of likelihood models."""

    equal: FormulaOption = text(
        'Share a value: "rate[origin=hatchery]", or "rate[site=A]=rate[site=B]".',
        metavar="LEVELS",
        repeatable=True,
        model_key=True,
        group=MODEL,
    )
    criterion: str | None = choice("What ranks the models. By default, aicc.", CRITERIA)
    c_hat: CHat = text(
        "Overdispersion: a value, or auto to take it from the most general model.",
        metavar="V|auto",
        check=checked_c_hat,
    )


def interval_settings(options: IntervalOptions) -> IntervalSettings:
    return IntervalSettings(
        options.ci, options.level, options.replicates, options.seed, options.jobs, options.scheduler
    )


def formulas_of(options: Options) -> dict[str, list[str]]:
    """The formulas given for each parameter that takes them."""
    names = [name for name, option in schema(type(options)).items() if option.kind == "formula"]
    return {name: as_list(getattr(options, name)) for name in names}
