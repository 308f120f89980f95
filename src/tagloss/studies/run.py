"""`run_study`: every estimator on every replicate of every scenario."""

import os
from collections.abc import Iterable, Iterator
from dataclasses import replace
from pathlib import Path

import numpy as np

from tagloss.base.errors import InputError, require_switches
from tagloss.base.runner import check_workers, run_tasks
from tagloss.base.wording import quoted
from tagloss.report.analysis import checked_formats
from tagloss.report.origin import recorded
from tagloss.studies.batches import Batch, Span, run_batch, spans_left
from tagloss.studies.checkpoints import Checkpoints
from tagloss.studies.progress import progress_bar
from tagloss.studies.result import StudyResult
from tagloss.studies.scenarios import OnlyOption
from tagloss.studies.spec_file import Spec, within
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
def run_study(
    spec: Spec,
    *,
    only: OnlyOption = None,
    replicates: int | None = None,
    seed: int | None = None,
    out: str | os.PathLike[str] | None = None,
    figures: str | Iterable[str] = "png",
    jobs: int | None = None,
    scheduler: str | None = None,
    progress: bool = False,
) -> StudyResult:
    """Measure the bias and precision of estimators on simulated data.

    The numbers depend on the specification and the seed alone.

    Args:
        spec: The path of a study file, a mapping with the same keys, or `"venerus-2013"`,
            `"waterhouse-hoenig-2012"` or `"malcolm-white-2020"`.
        only: The scenarios to run, as `{"scenario": ["A1", "A6"]}` or `"scenario=A1"`.
        replicates, seed: In place of the file's.
        out: A folder for the results. A run that was stopped resumes from it.
        figures: The formats in which `out` gets the figures: png, svg, pdf or none.
        jobs: How many cores to use. By default, all.
        scheduler: The address of a Dask scheduler, whose workers then do the work.
        progress: Show a progress bar on standard error.

    Raises:
        InputError: The specification cannot be run, or `out` was made by another.
    """
    check_workers(jobs, scheduler)
    require_switches(progress=progress)
    forms = checked_formats(figures)
    study = read_study(spec, only, replicates, seed)
    with within(study.source):
        _pilot(study)
    result = carry_out(
        study, None if out is None else Path(out), jobs, scheduler, progress=progress
    )
    if out is not None:
        result.save(out, figures=forms or "none")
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
