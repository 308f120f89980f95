"""Results as DataFrames. Each call builds a new one, so a fit cannot be changed through them."""

from collections.abc import Iterable, Sequence
from dataclasses import asdict, fields

import numpy as np
import pandas as pd

from tagloss.base.diagnostics import Assumption, Check, coded
from tagloss.base.errors import Problem
from tagloss.inference.estimate import Estimate, ImputationVariance
from tagloss.inference.result import Result
from tagloss.inference.selection.answer import Answer
from tagloss.inference.selection.nesting import NestedTest, nested_tests
from tagloss.inference.selection.ranking import Ranking, criteria

_NUMBERS = ("estimate", "se", "lower", "upper", "boundary", "fixed", "interval")


def estimate_table(estimates: Sequence[Estimate]) -> pd.DataFrame:
    columns: dict[str, list[object]] = {
        "parameter": [estimate.parameter for estimate in estimates],
        "level": [estimate.group for estimate in estimates],
    }
    timed = any(estimate.time is not None for estimate in estimates)
    covariates = [dict(estimate.level + estimate.at) for estimate in estimates]
    for name in dict.fromkeys(name for row in covariates for name in row):
        taken = name in ("parameter", "level", *_NUMBERS) or (name == "time" and timed)
        header = f"{name}_" if taken else name
        columns[header] = [row.get(name) for row in covariates]
    if timed:
        columns["time"] = [estimate.time for estimate in estimates]
    for name in _NUMBERS:
        columns[name] = [getattr(estimate, name) for estimate in estimates]
    if any(estimate.imputation_variance for estimate in estimates):
        for part in fields(ImputationVariance):
            columns[part.name] = [
                getattr(e.imputation_variance, part.name, np.nan) for e in estimates
            ]
    return pd.DataFrame(columns)


def answer_table(answers: Sequence[Answer]) -> pd.DataFrame:
    table = estimate_table([answer.estimate for answer in answers])
    return table.assign(basis=[answer.basis for answer in answers])


def check_table(checks: Sequence[Check]) -> pd.DataFrame:
    return pd.DataFrame(map(asdict, checks), columns=[part.name for part in fields(Check)])


def assumption_table(assumptions: Sequence[Assumption]) -> pd.DataFrame:
    names = [part.name for part in fields(Assumption)]
    return pd.DataFrame(map(asdict, assumptions), columns=names)


def diagnostic_table(warnings: Iterable[str]) -> pd.DataFrame:
    rows = [(d.code, d.text, d.model) for d in map(coded, warnings)]
    return pd.DataFrame(rows, columns=["code", "text", "model"])


def coefficient_table(result: Result) -> pd.DataFrame:
    coefficients = result.coefficients
    se = np.sqrt(np.diag(coefficients.covariance))
    critical = result.settings.z * coefficients.widening
    links = {design.name: design.term.parameter.link.name for design in result.model.designs}
    return pd.DataFrame(
        {
            "parameter": [parameter for parameter, _ in coefficients.names],
            "term": [term for _, term in coefficients.names],
            "link": [links[parameter] for parameter, _ in coefficients.names],
            "estimate": coefficients.values.copy(),
            "se": se,
            "lower": coefficients.values - critical * se,
            "upper": coefficients.values + critical * se,
        }
    )


def covariance_table(result: Result) -> pd.DataFrame:
    coefficients = result.coefficients
    names = [f"{parameter}:{term}" for parameter, term in coefficients.names]
    return pd.DataFrame(coefficients.covariance.copy(), index=names, columns=names)


def problem_table(problems: Sequence[Problem]) -> pd.DataFrame:
    return pd.DataFrame(map(asdict, problems), columns=[part.name for part in fields(Problem)])


def nested_table(ranking: Ranking) -> pd.DataFrame:
    names = [part.name for part in fields(NestedTest)]
    return pd.DataFrame([asdict(test) for test in nested_tests(ranking)], columns=names)


def model_rows(ranking: Ranking) -> list[dict[str, object]]:
    names = (
        "aic",
        "aicc",
        "bic",
        *(("qaic", "qaicc") if ranking.results[0].settings.c_hat else ()),
    )
    return [
        {
            "name": result.model.name,
            "loglik": result.loglik,
            "k": result.k,
            **{name: criteria(result)[name] for name in names},
            "delta": delta,
            "weight": weight,
            "converged": result.converged,
        }
        for result, delta, weight in zip(
            ranking.results, ranking.deltas, ranking.weights, strict=True
        )
    ]
