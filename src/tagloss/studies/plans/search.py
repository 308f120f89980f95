"""`plan_study`: the least effort that gives a wanted precision, checked by simulation."""

import math
from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np

from tagloss.base.errors import InputError, require_whole
from tagloss.base.runner import check_workers
from tagloss.report.origin import recorded
from tagloss.studies.forecast import Design, Forecast
from tagloss.studies.plans.brief import Brief, read_plan
from tagloss.studies.plans.result import Plan
from tagloss.studies.plans.sizing import Check, Option, Sizing
from tagloss.studies.result import StudyResult
from tagloss.studies.run import carry_out
from tagloss.studies.scenarios import Scenario
from tagloss.studies.spec_file import Spec, within
from tagloss.studies.specification import Study

_MOST_ROUNDS = 6
_MOST_FAILED = 0.02
_LONGEST_REPLICATE = 0.15  # seconds


@recorded("plan")
def plan_study(
    spec: Spec,
    *,
    replicates: int | None = None,
    seed: int = 1,
    jobs: int | None = None,
    scheduler: str | None = None,
    progress: bool = False,
) -> Plan:
    """Find the design that gives a wanted precision most cheaply, or with the fewest animals.

    Every design is sized by large-sample theory. The best is then simulated, and is made larger if
    it falls short.

    Args:
        spec: The path of a plan file, or a mapping with the same keys.
        replicates: Of each simulation, and 0 for none. By default 1,000, or 300 for tag returns.
        seed, jobs, scheduler, progress: As for `run_study`.

    Raises:
        InputError: The specification cannot be used.
    """
    check_workers(jobs, scheduler)
    require_whole("--seed", seed, 0, 2**128)
    if replicates not in (None, 0):
        require_whole("--replicates", replicates, 50, 100_000)
    brief = read_plan(spec)
    with np.errstate(all="ignore"), within(brief.source):
        options = [
            Option(candidate, brief.planner.least(candidate, brief.wanted_cv(candidate)))
            for candidate in brief.designs
        ]
        options.sort(key=lambda candidate: _rank(brief, candidate))
    design, forecast = options[0].design, options[0].forecast
    study = Study(
        source=brief.source,
        title="",
        family=brief.family,
        scenarios=[],
        estimators=[brief.planner.estimator(design)],
        differences=[],
        replicates=int(brief.planner.replicates if replicates is None else replicates),
        seed=int(seed),
        level=brief.level,
    )
    checks: list[Check] = []
    run = partial(carry_out, folder=None, jobs=jobs, scheduler=scheduler, progress=progress)
    while forecast and study.replicates and len(checks) < _MOST_ROUNDS:
        if (check := _simulate(brief, design, forecast, study, run)) is None:
            break
        checks.append(check)
        if check.passed:
            break
        shortfall = np.clip(np.nan_to_num(brief.wanted_cv(design) / check.cv), 0.7, 0.97)
        with np.errstate(all="ignore"):
            sharper = min(shortfall, 0.85 if check.failed > _MOST_FAILED * study.replicates else 1)
            forecast = brief.planner.least(design, forecast.cv * float(sharper))
    return Plan(Sizing(brief, tuple(options), tuple(checks), study.seed))


def _rank(brief: Brief, option: Option) -> tuple[float, ...]:
    """Among equals, the design with the fewest tags and marks."""
    design, forecast = option.design, option.forecast
    if forecast is None:
        return (math.inf,)
    cost = brief.cost(design, forecast) if brief.costs else 0
    return cost, math.ceil(forecast.tagged), design.permanent, design.double_tagged


def _simulate(
    brief: Brief,
    design: Design,
    forecast: Forecast,
    study: Study,
    run: Callable[[Study], StudyResult],
) -> Check | None:
    """None for a design too large to simulate, which theory then describes well."""
    scenario = Scenario({}, brief.planner.scenario(design, forecast.effort))
    study = replace(study, scenarios=[scenario])
    size = study.replicates
    try:
        seconds = study.trial(scenario).seconds(study.estimators[0])
    except InputError:  # past the simulator's limits
        return None
    if seconds > _LONGEST_REPLICATE:
        return None
    parameter, level = brief.planner.target(design)
    rows = run(study)._rows
    row = next((r for r in rows if (r["parameter"], r["level"]) == (parameter, dict(level))), None)
    if row is None:
        return Check(forecast, math.nan, math.nan, math.nan, size, size, passed=False)
    cv = row["rmse"] / forecast.value
    chance = 1 + 1.5 / math.sqrt(2 * size)  # the Monte Carlo error of a normal estimate's RMSE
    passed = cv <= brief.wanted_cv(design) * chance and row["failed"] <= _MOST_FAILED * size
    return Check(
        forecast, cv, row["relative_bias"], row["coverage"], row["failed"], size, passed=passed
    )
