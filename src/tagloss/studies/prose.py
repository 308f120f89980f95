"""A study in words: its answer, and its methods."""

import math
from collections import Counter
from collections.abc import Mapping, Sequence
from typing import Any

from tagloss.base.wording import counted, listed
from tagloss.report.text.prose import SOFTWARE
from tagloss.studies.specification import Study
from tagloss.studies.summary import MANY_FAILED, estimator_label

Row = Mapping[str, Any]

_DATA = {
    "shedding": "resightings of double-tagged animals, after Venerus et al. (2013)",
    "recovery": "tag returns, after Waterhouse and Hoenig (2012)",
    "abundance": "capture histories with tag loss, after Malcolm-White et al. (2020)",
}


def answer(study: Study, rows: Sequence[Row]) -> str:
    """The estimator that most often has the least RMSE, and the range of how it does.

    Estimators are ranked only on the rows that all of them have, with few fits failed.
    """
    headline, names = (
        study.trial(study.scenarios[0]).headline[0],
        {e.name for e in study.estimators},
    )
    known = [r for r in rows if r["estimator"] in names and math.isfinite(r["relative_bias"])]
    sound = [row for row in known if row["failed"] <= MANY_FAILED * row["replicates"]]
    if not sound:
        return "No estimator gave estimates often enough to be judged against a true value."
    parameter = (
        headline if any(r["parameter"] == headline for r in sound) else sound[0]["parameter"]
    )
    cases: dict[str, dict[str, Row]] = {}
    for row in (own for own in sound if own["parameter"] == parameter):
        cases.setdefault(f"{row['scenario']} {row['level']}", {})[estimator_label(row)] = row
    rivals = list(
        dict.fromkeys(
            estimator_label(r)
            for r in rows
            if r["parameter"] == parameter and r["estimator"] in names
        )
    )
    shared = [case for case in cases.values() if len(case) == len(rivals) > 1]
    wins = Counter(min(case, key=lambda name: case[name]["rmse"]) for case in shared)
    name, count = (wins.most_common(1) or [(next(iter(next(iter(cases.values())))), 0)])[0]
    own = [row for row in known if row["parameter"] == parameter and estimator_label(row) == name]
    ranked = f" has the least RMSE{f' in {count} of {len(shared)} cases' * (len(shared) > 1)}. It"
    error = 1.96 * own[0]["relative_bias_mcse"] if len(own) == 1 else math.nan
    coverage = _span([row["coverage"] for row in own], "{:.1%}")
    return (
        f"For {parameter}, {name}{ranked * bool(shared)} has a bias of "
        + _span([row["relative_bias"] for row in own], "{:+.1%}")
        + f" (give or take {error:.1%})" * math.isfinite(error)
        + f", and its intervals cover {coverage}" * bool(coverage)
        + "."
    )


def _span(values: Sequence[float], form: str) -> str:
    known = sorted(own for own in values if math.isfinite(own))
    return " to ".join(dict.fromkeys(form.format(own) for own in known[:1] + known[-1:]))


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
