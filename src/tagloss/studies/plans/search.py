"""`plan_study`: the least effort that gives a wanted precision, checked by simulation."""

import math
from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial

import numpy as np

from tagloss.base.errors import InputError, require_whole
from tagloss.base.keywords import takes
from tagloss.base.progress import announce, watching
from tagloss.base.runner import check_workers
from tagloss.report.origin import recorded
from tagloss.studies.forecast import Design, Forecast
from tagloss.studies.keys.spec_file import Spec, within
from tagloss.studies.options import PlanOptions
from tagloss.studies.plans.brief import Brief, read_plan
from tagloss.studies.plans.result import Plan
from tagloss.studies.plans.sizing import Check, SizedDesign, Sizing
from tagloss.studies.result import StudyResult
from tagloss.studies.run import carry_out
from tagloss.studies.scenarios import Scenario
from tagloss.studies.specification import Study

_MOST_ROUNDS = 6
_MOST_FAILED = 0.02
_LONGEST_REPLICATE = 0.15  # seconds


@recorded("plan")
@takes(PlanOptions)
def plan_study(spec: Spec, options: PlanOptions) -> Plan:
    """Find the design that gives a wanted precision most cheaply, or with the fewest animals.

    Every design is sized by large-sample theory. The best is then simulated, and is made larger if
    it falls short.

    Args:
        spec: The path of a plan file, or a mapping with the same keys.

    Returns:
        The plan: its `best` design, the `command` that gives its precision, all the `designs`, and
        the `simulations` of the best.

    Raises:
        InputError: The specification cannot be used.

    Examples:
        >>> import tagloss
        >>> truth = {"superpopulation": 5000, "survival": 0.8, "retention": 0.85, "occasions": 5}
        >>> plan = tagloss.plan_study({"family": "abundance", "cv": 0.1, "truth": truth})
        >>> plan.best["double_tagged"]
        1.0
    """
    check_workers(options.jobs, options.scheduler)
    if options.replicates:
        require_whole("--replicates", options.replicates, 50, 100_000)
    brief = read_plan(spec)
    with np.errstate(all="ignore"), within(brief.source):
        sized = sorted(_sized_designs(brief), key=partial(_rank, brief))
    study = Study(
        source=brief.source,
        title="",
        family=brief.family,
        scenarios=[],
        estimators=[brief.planner.estimator(sized[0].design)],
        differences=[],
        replicates=brief.planner.replicates if options.replicates is None else options.replicates,
        seed=options.seed,
        level=brief.level,
    )
    run = partial(
        carry_out,
        folder=None,
        jobs=options.jobs,
        scheduler=options.scheduler,
        progress=options.progress,
    )
    checks = tuple(_enlarge(brief, sized[0], study, run))
    return Plan(Sizing(brief, tuple(sized), checks, study.seed))


def _sized_designs(brief: Brief) -> Iterator[SizedDesign]:
    for number, design in enumerate(brief.designs, 1):
        announce(f"Sizing design {number} of {len(brief.designs)}")
        with watching(None):
            forecast = brief.planner.least(design, brief.wanted_cv(design))
        yield SizedDesign(design, forecast)


def _enlarge(
    brief: Brief, best: SizedDesign, study: Study, run: Callable[[Study], StudyResult]
) -> Iterator[Check]:
    """Simulate the best design at larger and larger sizes, until one is enough."""
    design, forecast = best.design, best.forecast
    for _ in range(_MOST_ROUNDS):
        if not (forecast and study.replicates):
            return
        if (check := _simulate(brief, design, forecast, study, run)) is None:
            return
        yield check
        if check.passed:
            return
        shortfall = np.clip(np.nan_to_num(brief.wanted_cv(design) / check.cv), 0.7, 0.97)
        with np.errstate(all="ignore"):
            sharper = min(shortfall, 0.85 if check.failed > _MOST_FAILED * study.replicates else 1)
            forecast = brief.planner.least(design, forecast.cv * float(sharper))


def _rank(brief: Brief, option: SizedDesign) -> tuple[float, ...]:
    """Among equals, the design with the fewest tags and marks comes first."""
    design, forecast = option.design, option.forecast
    if forecast is None:
        return (math.inf,)
    cost = brief.cost(design, forecast) if brief.costs else 0
    return (
        cost,
        math.ceil(forecast.tagged),
        design.permanent,
        design.double_tagged,
        design.reward_share,
    )


def _simulate(
    brief: Brief,
    design: Design,
    forecast: Forecast,
    study: Study,
    run: Callable[[Study], StudyResult],
) -> Check | None:
    """Simulate a design, or give None if it is too large. Theory then describes it well."""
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
    allowance = 1 + 1.5 / math.sqrt(2 * size)  # the Monte Carlo error of a normal estimate's RMSE
    passed = cv <= brief.wanted_cv(design) * allowance and row["failed"] <= _MOST_FAILED * size
    return Check(
        forecast, cv, row["relative_bias"], row["coverage"], row["failed"], size, passed=passed
    )
