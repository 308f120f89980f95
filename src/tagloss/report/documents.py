"""Results as JSON. Keys may be added; renaming or removing one needs a new `FORMAT`."""

import json
import math
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import asdict
from pathlib import Path
from typing import Any

from tagloss._version import __version__
from tagloss.base.diagnostics import Check, coded
from tagloss.base.errors import InputError, Problem
from tagloss.base.files import read_utf8
from tagloss.base.wording import printable, quoted
from tagloss.inference.diagnostics import diagnose, lack_of_fit
from tagloss.inference.estimate import Estimate
from tagloss.inference.goodness_of_fit.deviance import DevianceTest
from tagloss.inference.interval_settings import IntervalSettings
from tagloss.inference.result import Result
from tagloss.inference.sample import Sample
from tagloss.inference.selection.averaging import averaged_estimates
from tagloss.inference.selection.nesting import nested_tests
from tagloss.report.findings import every_diagnostic, search_notes
from tagloss.report.presenter import Presenter
from tagloss.report.tables import coefficient_table, model_rows

FORMAT = 1


def dump(command: str, body: Mapping[str, object], **long: Sequence[Mapping[str, object]]) -> str:
    """Valid JSON, in ASCII so that it survives any terminal or pipe.

    A `long` table has a line for each row, which is far quicker to write than an indented one.
    Unless the body has its own `diagnostics`, they are gathered from its lists of `warnings`.
    """
    document = {"format": FORMAT, "command": command, "version": __version__, **body}
    if "diagnostics" not in body:
        document["diagnostics"] = diagnostic_entries(dict.fromkeys(_warnings_in(body)))
    text = json.dumps(_finite(document), indent=1, allow_nan=False).removesuffix("\n}")
    encode = json.JSONEncoder(allow_nan=False).encode
    for name, rows in long.items():
        text += (
            f',\n "{name}": [' + ",".join(f"\n  {encode(_finite(row))}" for row in rows) + "\n ]"
        )
    return text + "\n}"


def load(path: Path) -> dict[str, Any]:
    """A saved document, in the current format."""
    name = printable(str(path))
    try:
        document = json.loads(read_utf8(path, "JSON")[0])
    except (json.JSONDecodeError, RecursionError) as error:
        raise InputError(
            f"{name} is not valid JSON ({error}). Save the output of --json, and nothing else."
        ) from None
    version = document.get("format") if isinstance(document, dict) else None
    if version is None:
        raise InputError(f"{name} is not a result of tagloss. Save the output of --json.")
    if version != FORMAT:
        raise InputError(
            f"{name} is in format {quoted(version)}, and this tagloss reads format {FORMAT}. "
            "Upgrade tagloss."
        )
    return dict(document)


def problem_entries(problems: Iterable[Problem]) -> list[dict[str, object]]:
    return [asdict(problem) for problem in problems]


def diagnostic_entries(warnings: Iterable[str]) -> list[dict[str, object]]:
    return [
        {"code": d.code, "text": d.text, **({"model": d.model} if d.model else {})}
        for d in map(coded, warnings)
    ]


def _warnings_in(value: object) -> Iterator[str]:
    if isinstance(value, Mapping):
        for key, item in value.items():
            if key == "warnings" and isinstance(item, list | tuple):
                yield from item
            else:
                yield from _warnings_in(item)
    elif isinstance(value, list | tuple) and value and isinstance(value[0], Mapping):
        for item in value:
            yield from _warnings_in(item)


def check_entry(check: Check) -> dict[str, object]:
    entry = {"name": check.name, "statistic": check.statistic, "df": int(check.df), "p": check.p}
    if not math.isnan(check.z):
        entry["z"] = check.z
    if check.points_to:
        entry["points_to"] = check.points_to
    return entry


def data_entry(sample: Sample) -> dict[str, object]:
    return {
        "source": sample.source,
        "rows": sample.rows,
        "n": sample.size,
        "skipped": problem_entries(sample.skipped),
        "notes": sample.notes,
        "warnings": sample.warnings,
        **sample.details,
    }


def intervals_entry(settings: IntervalSettings, *, random: bool) -> dict[str, object]:
    resampling = {"replicates": int(settings.replicates), "seed": int(settings.seed)}
    return {
        "method": settings.method,
        "level": float(settings.level),
        **(resampling if random else {}),
    }


def fit_test_entry(test: DevianceTest) -> dict[str, Any]:
    return {
        name: getattr(test, name) for name in ("g", "pearson", "df", "g_p", "pearson_p", "c_hat")
    }


def ranking_json(presenter: Presenter, goodness: Mapping[str, object] | None = None) -> str:
    ranking, best = presenter.ranking, presenter.best
    settings = best.settings
    several = len(ranking.results) > 1
    random = settings.method == "bootstrap" or best.model.records.imputation is not None
    body = {
        "answer": [{**estimate_entry(a.estimate), "basis": a.basis} for a in presenter.answers],
        "checks": list(map(check_entry, presenter.checks)),
        "assumptions": [
            {"code": a.code, "text": a.text, "direction": a.direction}
            for a in presenter.assumptions
        ],
        "diagnostics": diagnostic_entries(every_diagnostic(presenter)),
        "data": data_entry(best.model.sample),
        "per": best.model.family.time_unit,
        "criterion": ranking.criterion,
        "c_hat": settings.inflation,
        "intervals": intervals_entry(settings, random=random),
        "notes": [*ranking.notes, *search_notes(presenter), *lack_of_fit(best)],
        "models": [
            {**row, **_model_details(presenter, result)}
            for row, result in zip(model_rows(ranking), ranking.results, strict=True)
        ],
        "averaged": list(map(estimate_entry, averaged_estimates(ranking))) if several else [],
        "tests": [asdict(test) for test in nested_tests(ranking)],
        "goodness_of_fit": goodness or (best.fit_test and fit_test_entry(best.fit_test)),
        **(presenter.keys() if best.converged else {}),
    }
    if search := ranking.search:
        body["departures"] = {
            "found": search.detected,
            "tried": search.tried,
            "left_out": search.left_out,
        }
    return dump(best.model.family.command, body)


def _model_details(presenter: Presenter, result: Result) -> dict[str, object]:
    terms = [design.term for design in result.model.designs]
    details: dict[str, object] = {
        **result.model.family.form,
        "formulas": {term.parameter.name: term.formula.text for term in terms},
        "fix": [str(fix) for term in terms for fix in term.fixes],
        "equal": [str(tie) for term in terms for tie in term.ties],
        "warnings": diagnose(result),
        "estimates": list(map(estimate_entry, result.estimates)),
        "derived": list(map(estimate_entry, result.derived)),
        "coefficients": coefficient_table(result).to_dict("records"),
        "vcov": result.coefficients.covariance.tolist(),
    }
    if result.converged:
        details |= presenter.model_keys(result)
    if result.settings.method == "bootstrap" and result.converged:
        details["failed_replicates"] = result.replicates(result.settings).failed
    return details


def estimate_entry(estimate: Estimate) -> dict[str, object]:
    numbers = {name: getattr(estimate, name) for name in ("estimate", "se", "lower", "upper")}
    infinite = [name for name, value in numbers.items() if math.isinf(value)]
    return {
        "parameter": estimate.parameter,
        "level": dict(estimate.level),
        **({"at": dict(estimate.at)} if estimate.at else {}),
        **({} if estimate.time is None else {"time": estimate.time}),
        **numbers,
        **({"infinite": infinite} if infinite else {}),
        "boundary": estimate.boundary,
        "fixed": estimate.fixed,
        "interval": estimate.interval,
        **(asdict(estimate.imputation_variance) if estimate.imputation_variance else {}),
    }


def read_estimate(entry: Mapping[str, Any]) -> Estimate:
    """The value and its limits, from `estimate_entry`."""

    def number(name: str) -> float:
        if name in entry.get("infinite", ()):
            return -math.inf if name == "lower" and entry["estimate"] is not None else math.inf
        return math.nan if entry[name] is None else float(entry[name])

    return Estimate(
        parameter=entry["parameter"],
        estimate=number("estimate"),
        se=number("se"),
        lower=number("lower"),
        upper=number("upper"),
        fixed=entry["fixed"],
        level=tuple(entry["level"].items()),
        at=tuple(entry.get("at", {}).items()),
        time=entry.get("time"),
    )


def _finite(value: Any) -> Any:
    if isinstance(value, float):
        return value if math.isfinite(value) else None
    if isinstance(value, str | int):
        return value
    if isinstance(value, Mapping):
        return {key: _finite(item) for key, item in value.items()}
    return [_finite(item) for item in value] if isinstance(value, list | tuple) else value
