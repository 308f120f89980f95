"""`run_study`: every estimator on every replicate of every scenario."""

from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

import numpy as np

from tagloss.base.errors import InputError
from tagloss.base.keywords import takes
from tagloss.base.runner import check_workers, run_tasks
from tagloss.base.wording import quoted
from tagloss.report.analysis import checked_formats
from tagloss.report.origin import recorded
from tagloss.studies.batches import Batch, Span, run_batch, spans_left
from tagloss.studies.checkpoints import Checkpoints
from tagloss.studies.keys.spec_file import Spec, within
from tagloss.studies.options import StudyOptions
from tagloss.studies.progress import progress_bar
from tagloss.studies.result import StudyResult
from tagloss.studies.specification import Study, read_study
from tagloss.studies.trial import (
    IN_PART,
    NOT_CONVERGED,
    NOT_ESTIMABLE,
    Outcomes,
    joined_by_estimator,
)

_NOT_WORTH_PROCESSES = 5  # batches, which are over before processes would have started
_PILOT_REPLICATES = 3
_PILOT_SCENARIOS = 4


@recorded("study")
@takes(StudyOptions)
def run_study(spec: Spec, options: StudyOptions) -> StudyResult:
    """Measure the bias, precision and coverage of estimators on simulated data.

    The numbers depend on the specification and the seed alone.

    Args:
        spec: The path of a study file, a mapping with the same keys, or the name of a study that
            ships, such as `"venerus-2013"` or `"default-abundance"`.

    Returns:
        The study's `performance` by scenario and estimator, its `failures`, and each replicate's
        `estimates`.

    Raises:
        InputError: The specification cannot be run, or `out` was made by another.

    Examples:
        >>> import tagloss
        >>> truth = {"released": [500, 500, 500], "survival": 0.6, "recovery": 0.2}
        >>> study = tagloss.run_study({"family": "recovery", "truth": truth}, replicates=100)
        >>> table = study.performance[["parameter", "relative_bias", "coverage"]]
    """
    check_workers(options.jobs, options.scheduler)
    forms = checked_formats(options.figures)
    study = read_study(spec, options.only, options.replicates, options.seed)
    with within(study.source):
        _pilot(study)
    folder = None if options.out is None else Path(options.out)
    result = carry_out(study, folder, options.jobs, options.scheduler, progress=options.progress)
    if folder is not None:
        result.save(folder, figures=forms or "none")
    return result


def carry_out(
    study: Study, folder: Path | None, jobs: int | None, scheduler: str | None, *, progress: bool
) -> StudyResult:
    notes = list(study.notes)
    done: dict[Span, list[Outcomes]] = {}
    if checkpoints := folder and Checkpoints(folder, study):
        checkpoints.open()
        done.update(checkpoints.load(notes))
    batches = [Batch.of(study, span) for span in spans_left(study, list(done))]
    if (
        jobs is None
        and len(batches) <= _NOT_WORTH_PROCESSES
        and all(e.method for e in study.estimators)
    ):
        jobs = 1
    total = study.replicates * len(study.scenarios)
    with progress_bar(total, sum(map(len, done)), shown=progress) as advance:
        for position, outcomes in run_tasks(run_batch, batches, jobs, scheduler):
            span = batches[position].span
            done[span] = outcomes
            if checkpoints:
                checkpoints.save(span, outcomes)
            advance(len(span))
    return StudyResult(study, tuple(_by_scenario(study, done)), tuple(notes))


def _by_scenario(study: Study, done: dict[Span, list[Outcomes]]) -> Iterator[list[Outcomes]]:
    """Empties `done` as it goes, so that the results are never held twice."""
    spans: list[list[Span]] = [[] for _ in study.scenarios]
    for span in sorted(done):
        spans[span.scenario].append(span)
    for scenario_spans in spans:
        yield joined_by_estimator(map(done.pop, scenario_spans), list(map(len, scenario_spans)))


def _pilot(study: Study) -> None:
    """Only the command can tell if its options are sound, so it is tried on a few data sets."""
    places = np.unique(np.linspace(0, len(study.scenarios) - 1, _PILOT_SCENARIOS).astype(int))
    for estimator in (one for one in study.estimators if one.method is None and one.options):
        alone, refusals = replace(study, estimators=[estimator]), list[str]()
        for place in places.tolist():
            with np.errstate(all="ignore"):
                (outcomes,) = run_batch(Batch.of(alone, Span(place, 0, _PILOT_REPLICATES)))
            refused = {
                why: count
                for why, count in outcomes.failures.items()
                if why not in (NOT_CONVERGED, NOT_ESTIMABLE, IN_PART)
            }
            if sum(refused.values()) < _PILOT_REPLICATES:
                break
            refusals += refused
        else:
            raise InputError(f"In the estimator {quoted(estimator.name)}: {refusals[0]}")
