"""A study in words: its answer, and its methods."""

import math
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from tagloss.data.wording import counted, listed
from tagloss.report.prose import SOFTWARE
from tagloss.studies.specification import Study
from tagloss.studies.summary import estimator_label

Row = Mapping[str, Any]

_DATA = {
    "shedding": "resightings of double-tagged animals, after Venerus et al. (2013)",
    "recovery": "tag returns, after Waterhouse and Hoenig (2012)",
    "abundance": "capture histories with tag loss, after Malcolm-White et al. (2020)",
}


def answer(study: Study, rows: Sequence[Row]) -> str:
    """The estimator with the least RMSE in the typical scenario, and how it does there."""
    headline, names = (
        study.trial(study.scenarios[0]).headline[0],
        {e.name for e in study.estimators},
    )
    known = [
        row for row in rows if row["estimator"] in names and math.isfinite(row["relative_bias"])
    ]
    if not known:
        return "No estimator gave an estimate that can be set against the truth."
    parameter = (
        headline if any(r["parameter"] == headline for r in known) else known[0]["parameter"]
    )
    by_estimator: dict[str, list[Row]] = {}
    for row in known:
        if row["parameter"] == parameter:
            by_estimator.setdefault(estimator_label(row), []).append(row)

    def typical(name: str, measure: str) -> float:
        scaled = [r[measure] / (r["truth"] if measure == "rmse" else 1) for r in by_estimator[name]]
        values = [own for own in scaled if math.isfinite(own)]
        return float(np.median(values)) if values else math.nan

    best = min(by_estimator, key=lambda name: typical(name, "rmse"))
    error, coverage = 1.96 * typical(best, "relative_bias_mcse"), typical(best, "coverage")
    rmse = f"{typical(best, 'rmse'):.1%} of the truth"
    return (
        f"For {parameter}, {best} has "
        + (f"the least RMSE, {rmse}" if len(by_estimator) > 1 else f"an RMSE of {rmse}")
        + f", with a bias of {typical(best, 'relative_bias'):+.1%}"
        + f" (give or take {error:.1%})" * math.isfinite(error)
        + f" and intervals that cover {coverage:.1%}" * math.isfinite(coverage)
        + "."
        + " These are medians over the scenarios and levels." * (len(by_estimator[best]) > 1)
    )


def methods(study: Study) -> str:
    factors = list(study.scenarios[0].factors)
    names = dict.fromkeys(own.name for own in study.estimators)
    return (
        f"We simulated {_DATA[study.family]}, in {counted(len(study.scenarios), 'scenario')}"
        + f" that differed in {listed(factors)}" * (len(study.scenarios) > 1)
        + f". Each had {counted(study.replicates, 'replicate')}, and the same data were given to "
        f"every estimator ({listed(names, 30)}). We report bias, spread, root mean squared error "
        f"and the coverage of {100 * study.level:g}% intervals, each with its Monte Carlo error. "
        f"Fits that failed were counted and left out, and were not redrawn. {SOFTWARE}"
    )
