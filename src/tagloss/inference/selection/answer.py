"""The headline's estimates: those that every model of a set gives, averaged over the models."""

from dataclasses import dataclass, replace

import numpy as np

from tagloss.inference.estimate import Estimate
from tagloss.inference.selection.averaging import average
from tagloss.inference.selection.ranking import Ranking


@dataclass(frozen=True)
class Answer:
    """`basis` is "model" or "average"."""

    estimate: Estimate
    basis: str


def answers(ranking: Ranking) -> list[Answer]:
    best = ranking.results[0]
    if not best.converged:
        return []
    settings = best.settings
    weighted = [(r, w) for r, w in zip(ranking.results, ranking.weights, strict=True) if w > 1e-9]
    by_model = [
        {(e.parameter, e.level, e.time): e for e, _ in r.model.family.overall(r, settings)}
        for r, _ in weighted
    ]
    results = []
    for estimate, scale in best.model.family.overall(best, settings):
        key = (estimate.parameter, estimate.level, estimate.time)
        if len(ranking.results) > 1 and all(key in estimates for estimates in by_model):
            with np.errstate(all="ignore"):
                mean = average(
                    [m[key] for m in by_model], [w for _, w in weighted], scale, settings.z
                )
            results.append(
                Answer(replace(mean, level=estimate.level, time=estimate.time), "average")
            )
        else:
            results.append(Answer(estimate, "model"))
    return results
