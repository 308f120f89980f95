"""A study's work, cut into batches. What a replicate draws depends only on the seed, its
scenario's truth and its number."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from tagloss.base.progress import watching
from tagloss.studies.families import TRIALS
from tagloss.studies.scenarios import Scenario
from tagloss.studies.specification import Study
from tagloss.studies.trial import PER_STREAM, Estimator, Outcomes

_SECONDS_EACH = 0.4


@dataclass(frozen=True, order=True)
class Span:
    """Replicates from `start` to before `stop`, of the scenario at that place in the study."""

    scenario: int
    start: int
    stop: int

    def __len__(self) -> int:
        return self.stop - self.start


@dataclass(frozen=True, eq=False)
class Batch:
    """All that a worker needs."""

    span: Span
    family: str
    scenario: Scenario
    estimators: Sequence[Estimator]
    seed: int
    level: float

    @classmethod
    def of(cls, study: Study, span: Span) -> "Batch":
        scenario = study.scenarios[span.scenario]
        return cls(span, study.family, scenario, study.estimators, study.seed, study.level)


def run_batch(batch: Batch) -> list[Outcomes]:
    span, streams = batch.span, []
    for start in range(span.start, span.stop, PER_STREAM):
        key = (batch.scenario.entropy, start // PER_STREAM)
        random = np.random.default_rng(np.random.SeedSequence(batch.seed, spawn_key=key))
        streams.append((random, min(PER_STREAM, span.stop - start)))
    trial = TRIALS[batch.family](batch.scenario.truth)
    with watching(None):  # a study reports replicates, and not the steps of each one's fit
        return trial.run(batch.estimators, streams, batch.level)


def spans_left(study: Study, done: Sequence[Span]) -> Iterator[Span]:
    """`done` is sorted, and has no overlaps."""
    by_scenario: dict[int, list[Span]] = {}
    for span in done:
        by_scenario.setdefault(span.scenario, []).append(span)
    for place, scenario in enumerate(study.scenarios):
        seconds = sum(map(study.trial(scenario).seconds, study.estimators))
        size, at = PER_STREAM * max(1, round(_SECONDS_EACH / seconds / PER_STREAM)), 0
        for span in (*by_scenario.get(place, ()), Span(place, study.replicates, study.replicates)):
            for start in range(at, span.start, size):
                yield Span(place, start, min(start + size, span.start))
            at = span.stop
