"""Results as JSON. Keys may be added; renaming or removing one needs a new `FORMAT`."""

import json
import math
from collections.abc import Iterable, Mapping
from dataclasses import asdict
from typing import Any

from tagloss._version import __version__
from tagloss.data.problems import Problem
from tagloss.inference.averaging import averaged_estimates
from tagloss.inference.diagnostics import diagnose
from tagloss.inference.estimate import Estimate
from tagloss.inference.ranking import Ranking
from tagloss.inference.result import Result
from tagloss.report.tables import coefficient_table, model_rows

FORMAT = 1


def dump(command: str, body: Mapping[str, object]) -> str:
    """Valid JSON, in ASCII so that it survives any terminal or pipe."""
    document = {"format": FORMAT, "command": command, "version": __version__, **body}
    return json.dumps(_finite(document), indent=1, allow_nan=False)


def problem_entries(problems: Iterable[Problem]) -> list[dict[str, object]]:
    return [asdict(problem) for problem in problems]


def ranking_json(ranking: Ranking) -> str:
    best = ranking.results[0]
    sample, settings = best.model.sample, best.settings
    resampling = {"replicates": int(settings.replicates), "seed": int(settings.seed)}
    several = len(ranking.results) > 1
    body = {
        "data": {
            "source": sample.source,
            "rows": sample.rows,
            "n": sample.size,
            "skipped": problem_entries(sample.skipped),
            "notes": sample.notes,
            "warnings": sample.warnings,
        },
        "per": best.model.family.time_unit,
        "criterion": ranking.criterion,
        "intervals": {
            "method": settings.method,
            "level": float(settings.level),
            **(resampling if settings.method == "bootstrap" else {}),
        },
        "notes": ranking.notes,
        "models": [
            {**row, **_model_details(result)}
            for row, result in zip(model_rows(ranking), ranking.results, strict=True)
        ],
        "averaged": list(map(_estimate, averaged_estimates(ranking))) if several else [],
    }
    return dump(best.model.family.command, body)


def _model_details(result: Result) -> dict[str, object]:
    terms = [design.term for design in result.model.designs]
    details: dict[str, object] = {
        **result.model.family.form,
        "formulas": {term.parameter.name: term.formula.text for term in terms},
        "fix": [str(fix) for term in terms for fix in term.fixes],
        "warnings": diagnose(result),
        "estimates": list(map(_estimate, result.estimates)),
        "derived": list(map(_estimate, result.derived)),
        "coefficients": coefficient_table(result).to_dict("records"),
        "vcov": result.coefficients.covariance.tolist(),
    }
    if result.settings.method == "bootstrap" and result.converged:
        details["failed_replicates"] = result.replicates(result.settings).failed
    return details


def _estimate(found: Estimate) -> dict[str, object]:
    numbers = {name: getattr(found, name) for name in ("estimate", "se", "lower", "upper")}
    infinite = [name for name, value in numbers.items() if math.isinf(value)]
    return {
        "parameter": found.parameter,
        "level": dict(found.level),
        **({"at": dict(found.at)} if found.at else {}),
        **({} if found.time is None else {"time": found.time}),
        **numbers,
        **({"infinite": infinite} if infinite else {}),
        "boundary": found.boundary,
        "fixed": found.fixed,
        "interval": found.interval,
    }


def _finite(value: Any) -> Any:
    if isinstance(value, Mapping):
        return {key: _finite(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_finite(item) for item in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value
