"""A study in words: its answer, and its methods."""

import math
from collections import Counter
from collections.abc import Mapping, Sequence
from typing import Any

from tagloss.base.wording import counted, listed
from tagloss.report.text.prose import SOFTWARE
from tagloss.studies.output.summary import MANY_FAILED, estimator_label, main_parameter
from tagloss.studies.specification import Study
from tagloss.studies.trial import DEFAULT

Row = Mapping[str, Any]

_DATA = {
    "shedding": "resightings of double-tagged animals, after Venerus et al. (2013)",
    "recovery": "tag returns, after Waterhouse and Hoenig (2012)",
    "abundance": "capture histories with tag loss, after Malcolm-White et al. (2020)",
}


def answer(study: Study, rows: Sequence[Row]) -> str:
    """Say how one estimator did: the default analysis if it was run, and otherwise the best."""
    names = {estimator.name for estimator in study.estimators}
    unpaired = [row for row in rows if row["estimator"] in names]
    known = [row for row in unpaired if math.isfinite(row["relative_bias"])]
    sound = [row for row in known if row["failed"] <= MANY_FAILED * row["replicates"]]
    if not sound:
        return "No estimator gave estimates often enough to be judged against a true value."
    parameter = main_parameter(study, rows)
    if not any(row["parameter"] == parameter for row in sound):
        parameter = sound[0]["parameter"]
    unpaired, known, sound = (
        [row for row in group if row["parameter"] == parameter]
        for group in (unpaired, known, sound)
    )
    if any(row["estimator"] == DEFAULT for row in sound):
        name, subject = DEFAULT, "the default analysis"
    else:
        name, subject = _least_rmse(sound, {estimator_label(row) for row in unpaired})
    chosen = [row for row in known if estimator_label(row) == name]
    bias = _span([row["relative_bias"] for row in chosen], "{:+.1%}")
    quantity = "the share of tags lost" if parameter == "lost" else parameter
    text = f"For {quantity}, {subject} has a bias of {bias}"
    if len(chosen) == 1 and math.isfinite(error := 1.96 * chosen[0]["relative_bias_mcse"]):
        text += f" (give or take {error:.1%})"
    if coverage := _span([row["coverage"] for row in chosen], "{:.1%}"):
        text += f", and its intervals cover {coverage}"
    return f"{text}."


def _least_rmse(rows: Sequence[Row], rivals: set[str]) -> tuple[str, str]:
    """The estimator that most often has the least RMSE, and the words that introduce it.

    Estimators are ranked only on the cases that all of them have.
    """
    cases: dict[str, dict[str, Row]] = {}
    for row in rows:
        cases.setdefault(f"{row['scenario']} {row['level']}", {})[estimator_label(row)] = row
    shared = [case for case in cases.values() if len(case) == len(rivals) > 1]
    if not shared:
        return estimator_label(rows[0]), estimator_label(rows[0])
    wins = Counter(min(case, key=lambda name: case[name]["rmse"]) for case in shared)
    name, count = wins.most_common(1)[0]
    how_often = f" in {count} of {len(shared)} cases" if len(shared) > 1 else ""
    return name, f"{name} has the least RMSE{how_often}. It"


def _span(values: Sequence[float], form: str) -> str:
    known = sorted(value for value in values if math.isfinite(value))
    return " to ".join(dict.fromkeys(form.format(value) for value in known[:1] + known[-1:]))


def methods(study: Study) -> str:
    scenarios = counted(len(study.scenarios), "scenario")
    if len(study.scenarios) > 1:
        scenarios += f" that differed in {listed(study.scenarios[0].factors)}"
    names = dict.fromkeys(estimator.name for estimator in study.estimators)
    return (
        f"We simulated {_DATA[study.family]}, in {scenarios}. Each had "
        f"{counted(study.replicates, 'replicate')}, and the same data were given to "
        f"every estimator ({listed(names, 30)}). We report bias, spread, root mean squared error "
        f"and the coverage of {100 * study.level:g}% confidence intervals, each with its Monte "
        "Carlo error. Fits that failed were counted and left out, and were not redrawn. "
        f"{SOFTWARE}"
    )
