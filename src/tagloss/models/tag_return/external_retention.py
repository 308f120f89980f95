"""Retention from outside the returns: a stated value, or a shedding fit."""

import hashlib
import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from tagloss.base.arrays import Array
from tagloss.base.errors import InputError, require_number
from tagloss.base.wording import printable, quoted
from tagloss.data.columns.covariates import level_key
from tagloss.data.parsing.times import DAYS_IN, checked_unit
from tagloss.inference.design.design_matrix import Design
from tagloss.inference.design.levels import describe_level, plain
from tagloss.inference.estimate import Estimate
from tagloss.models.tag_return.likelihood import Evidence
from tagloss.report.documents import read_estimate
from tagloss.report.saved import FitOption, shedding_result

_MOST_WEIGHT_ELSEWHERE = 0.9


@dataclass(frozen=True, eq=False)
class ExternalRetention:
    """Yearly rates of loss, -log retention, by level of some categories."""

    levels: Sequence[Mapping[str, object]]
    rates: Array
    covariance: Array
    note: str
    warnings: Sequence[str] = ()

    @property
    def formula(self) -> str:
        return "~ " + (" * ".join(f"C(`{name}`)" for name in self.levels[0]) or "1")

    @property
    def digest(self) -> str:
        return hashlib.sha256(self.rates.tobytes() + self.covariance.tobytes()).hexdigest()

    def evidence(self, design: Design, columns: slice, size: int) -> Evidence:
        keys = [tuple(map(level_key, level.values())) for level in self.levels]
        which = []
        for pattern in range(len(design.patterns)):
            level = dict(design.patterns.iloc[pattern])
            key = tuple(level_key(plain(value)) for value in level.values())
            if key not in keys:
                raise InputError(
                    f"The shedding fit gives no rate where {printable(describe_level(level))}. Fit "
                    "a model that covers these animals, or give --retention V."
                )
            which.append(keys.index(key))
        rows = np.zeros((len(which), size))
        rows[:, columns] = design.matrix
        covariance = self.covariance[np.ix_(which, which)]
        # Levels that share their coefficients vary together exactly.
        covariance = covariance + 1e-6 * np.diag(np.diag(covariance))
        return Evidence(rows, self.rates[which][None], np.linalg.inv(covariance))


def stated_value(retention: float, se: float) -> ExternalRetention:
    value = require_number("--retention", retention, above=0, most=1)
    se = require_number("--retention-se", se, above=0, most=0.5)
    note = f"Yearly retention is stated as {value:g}, with a standard error of {se:g}."
    return ExternalRetention(
        [{}], np.array([-math.log(value)]), np.array([[(se / value) ** 2]]), note
    )


def from_fit(fit: FitOption) -> ExternalRetention:
    with shedding_result(fit) as (source, document):
        fitted = [model for model in document["models"] if model["converged"]]
        steady = [
            m for m in fitted if m["curve"] == "constant" and "dependence" not in m["formulas"]
        ]
        if not steady:
            raise InputError(
                f"{source} has no model with a constant rate and independent tags, which is what "
                'recovery can use. Fit one, as with --rate "~ 1" --initial "~ 1".'
            )
        return _read(steady[0], source, document, sum(m["weight"] for m in steady))


def _read(
    model: Mapping[str, Any], source: str, document: Mapping[str, Any], weight: float
) -> ExternalRetention:
    """A rate that differs by tag position is averaged."""
    estimates = list(map(read_estimate, model["estimates"]))
    own = [i for i, found in enumerate(estimates) if found.parameter == "rate"]
    keys = [tuple(pair for pair in estimates[i].level if pair[0] != "tag") for i in own]
    distinct = list(dict.fromkeys(keys))
    mean = np.array([[key == wanted for key in keys] for wanted in distinct], dtype=float)
    mean *= (
        DAYS_IN["year"] / DAYS_IN[checked_unit(document["per"])] / mean.sum(axis=1, keepdims=True)
    )
    values, spread = np.array([(estimates[i].estimate, _spread(estimates[i])) for i in own]).T
    if not (np.isfinite(values).all() and (spread > 0).all() and np.isfinite(spread).all()):
        raise InputError(
            f"In {source} a rate is fixed, or unknown. Fit a simpler model, or give --retention V."
        )
    correlation = np.array(model.get("correlation", np.eye(len(estimates))), dtype=float)
    covariance = correlation[np.ix_(own, own)] * np.outer(spread, spread)
    warnings = [f"From the shedding fit: {warning}" for warning in model["warnings"]]
    if weight < 1 - _MOST_WEIGHT_ELSEWHERE or any(
        "does not fit" in note for note in document["notes"]
    ):
        warnings.append(
            "A constant rate of loss is used, but it fits the shedding data badly, so survival may "
            "be corrected wrongly."
        )
    if any(estimates[i].at for i in own):
        warnings.append(
            "Retention is taken at the shedding fit's mean covariates, for every animal."
        )
    note = f"Yearly retention, with its error, comes from {quoted(model['name'], 200)} in {source}."
    return ExternalRetention(
        list(map(dict, distinct)), mean @ values, mean @ covariance @ mean.T, note, warnings
    )


def _spread(found: Estimate) -> float:
    """At a boundary, half the interval stands in for the standard error."""
    return found.se if math.isfinite(found.se) else (found.upper - found.lower) / 2
