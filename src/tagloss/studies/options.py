"""`tagloss simulate`, `study` and `plan`, and the keywords of their functions."""

import os
from collections.abc import Iterable

from tagloss.api.options.shared import Command, SeedOptions, WorkerOptions
from tagloss.base.options import COMPUTING, OUTPUT, Options, choice, switch, text, whole
from tagloss.report.figures.canvas import FORMATS
from tagloss.studies.keys.file_keys import MOST_REPLICATES, PlanKeys, StudyKeys
from tagloss.studies.keys.spec_file import SHIPPED
from tagloss.studies.keys.truth_keys import HistoryKeys, ResightingKeys, ReturnKeys
from tagloss.studies.scenarios import OnlyOption


class _ScenarioOptions(Options):
    only: OnlyOption = text(
        "Pick among a study's scenarios, as in scenario=A1.",
        metavar="FACTOR=VALUE",
        repeatable=True,
        python='A mapping serves too: `{"scenario": ["A1", "A6"]}`.',
    )


class _RunningOptions(WorkerOptions, group=COMPUTING):
    progress: bool = switch("Show a progress bar on standard error.", python_only=True)


class SimulateOptions(_ScenarioOptions, SeedOptions):
    pass


class StudyOptions(_ScenarioOptions, _RunningOptions):
    replicates: int | None = whole(
        "The number of replicates, in place of the file's.", least=1, most=MOST_REPLICATES
    )
    out: str | os.PathLike[str] | None = text(
        "Keep the results in this folder. A run that was stopped resumes from it.", metavar="DIR"
    )
    figures: str | Iterable[str] = choice(
        "The format of the figures in that folder.",
        (*FORMATS, "none"),
        default="png",
        repeatable=True,
        group=OUTPUT,
    )
    seed: int | None = whole(
        "The seed, in place of the file's.", least=0, most=2**128, group=COMPUTING
    )


class PlanOptions(SeedOptions, _RunningOptions):
    replicates: int | None = whole(
        "The replicates of the simulation that checks the plan, and 0 for none. By default "
        "1,000, or fewer where each takes a full fit.",
        least=0,
        most=100_000,
    )


SIMULATE = Command(
    "simulate",
    "simulate",
    SimulateOptions,
    argument="A TOML file that gives the truth, or a study.",
    metavar="SPEC",
    help="Simulate resightings, tag returns or capture histories with a known truth, as CSV.",
    examples="""
    tagloss simulate truth.toml --out simulated.csv
    tagloss simulate venerus-2013 --only scenario=D20 --out sightings.csv
    """,
    keys=(
        ('Keys with family = "shedding"', ResightingKeys),
        ('Keys with family = "recovery"', ReturnKeys),
        ('Keys with family = "abundance"', HistoryKeys),
    ),
)
STUDY = Command(
    "study",
    "run_study",
    StudyOptions,
    argument=f"A TOML file, or one of {', '.join(SHIPPED)}.",
    metavar="SPEC",
    help="Measure the bias and precision of estimators on simulated data.",
    examples="""
    tagloss study waterhouse-hoenig-2012
    tagloss study venerus-2013 --only scenario=A6 --replicates 2000 --out results
    tagloss study default-abundance --replicates 50
    tagloss study malcolm-white-2020 --copy mine.toml
    """,
    keys=(("Keys of a study file", StudyKeys),),
)
PLAN = Command(
    "plan",
    "plan_study",
    PlanOptions,
    argument="A TOML file of expected rates and a wanted precision.",
    metavar="SPEC",
    help="Find how many animals to tag, how many twice, and on how many occasions.",
    examples="""
    tagloss plan plan.toml

    where plan.toml holds:
      family = "abundance"
      cv = 0.1
      [truth]
      superpopulation = 5000
      survival = 0.8
      retention = 0.85
      [choices]
      occasions = [4, 6, 8]
    """,
    keys=(("Keys of a plan file", PlanKeys),),
)
