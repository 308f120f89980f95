"""Information criteria and their weights, proportional to exp(-delta / 2)."""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import combinations

import numpy as np

from tagloss.base.arrays import Array
from tagloss.base.errors import InputError, choose
from tagloss.base.wording import printable, quoted
from tagloss.inference.interval_settings import IntervalSettings
from tagloss.inference.result import Result
from tagloss.inference.selection.overdispersion import CHat, apply_c_hat

# Models with less weight than these hardly move an average, in any set and in a default set.
NEGLIGIBLE = 1e-3
_SLIGHT = 0.01

CRITERIA = {"aic": "AIC", "aicc": "AICc", "qaic": "QAIC", "qaicc": "QAICc", "bic": "BIC"}


@dataclass(frozen=True, eq=False)
class Search:
    """How a default set was arrived at. Departures from the plain model go by their names."""

    plain: Result
    detected: tuple[str, ...]  # those in the best model that clearly improved it
    tried: tuple[str, ...]
    left_out: Mapping[str, str]  # each with its reason


@dataclass(frozen=True, eq=False)
class Ranking:
    """Results best first. Those that did not converge come last, with NaN for a weight."""

    results: tuple[Result, ...]
    criterion: str
    deltas: tuple[float, ...]
    weights: tuple[float, ...]
    notes: tuple[str, ...]
    search: Search | None = None

    def carrying(self, least: float) -> list[tuple[Result, float]]:
        """The results whose weight is above `least`, each with that weight."""
        return [pair for pair in zip(self.results, self.weights, strict=True) if pair[1] > least]

    def table_settings(self, position: int) -> IntervalSettings:
        """For a model's parameters. Of a default set, only the best model's are worth profiles."""
        return self.settings_for(0.0 if self.search and position else self.weights[position])

    def settings_for(self, weight: float) -> IntervalSettings:
        """The best model's; but a model with next to no weight is spared needless profiles."""
        settings = self.results[0].settings
        if settings.method == "auto" and weight < (_SLIGHT if self.search else NEGLIGIBLE):
            return replace(settings, method="wald")
        return settings


def criteria(
    result: Result, inflation: float | None = None, *, checked: bool = True
) -> dict[str, float]:
    """The quasi-likelihood forms divide the log-likelihood by c-hat, which k does not count."""
    k, n = result.k, result.model.sample.size
    small_sample = 2 * k * (k + 1) / (n - k - 1) if n > k + 1 else math.nan
    inflation = inflation or result.settings.inflation
    loglik = result.loglik if checked else result.unchecked_loglik
    aic, qaic = (-2 * loglik / c_hat + 2 * k for c_hat in (1, inflation))
    return {
        "aic": aic,
        "aicc": aic + small_sample,
        "bic": -2 * loglik + k * math.log(n),
        "qaic": qaic,
        "qaicc": qaic + small_sample,
    }


def weights_from(scores: Array) -> Array:
    support = np.exp(-(scores - np.nanmin(scores)) / 2)
    return support / np.nansum(support)


def rank(
    results: Sequence[Result],
    criterion: str | None,
    notes: Sequence[str] = (),
    c_hat: CHat = None,
    *,
    checked_within: float = math.inf,
) -> Ranking:
    """Rank by `criterion`; without one by AICc, or by AIC where the sample is too small for it.

    Under a c-hat the default is their quasi-likelihood form. Asking for that form implies `auto`.
    A model that is more than `checked_within` behind is ranked by its unchecked log-likelihood.
    """
    _require_same_data(results)
    asked = choose("--criterion", criterion, CRITERIA) if criterion else ""
    results, on_c_hat = apply_c_hat(results, c_hat, needed=asked.startswith("q"))
    settings, n = results[0].settings, results[0].model.sample.size
    chosen, notes = asked or ("qaicc" if settings.c_hat else "aicc"), [*notes, *on_c_hat]
    largest = max(results, key=lambda result: result.k)
    if chosen.endswith("aicc") and largest.k + 1 >= n:
        reason = (
            f"{CRITERIA[chosen]} needs n above k + 1, but n is {n} and "
            f"{quoted(largest.model.name, 200)} has k = {largest.k}."
        )
        chosen = chosen.removesuffix("c")
        if asked:
            raise InputError(f"{reason} Leave that model out, or use --criterion {chosen}.")
        notes.append(f"{reason} {CRITERIA[chosen]} is used instead.")
    if settings.inflation > 1 and not chosen.startswith("q") and len(results) > 1:
        notes.append(f"{CRITERIA[chosen]} ignores c-hat, and so favours models that are too large.")
    scores, best = np.array([criteria(r, checked=False)[chosen] for r in results]), math.inf
    for position in np.argsort(scores):
        if scores[position] <= best + checked_within:
            scores[position] = criteria(results[position])[chosen]
            best = np.fmin(best, scores[position])
    order = np.argsort(scores.round(7), kind="stable")
    scores = scores[order]
    weights = scores if np.isnan(scores[0]) else weights_from(scores)
    return Ranking(
        results=tuple(results[position] for position in order),
        criterion=chosen,
        deltas=tuple(np.maximum(scores - scores[0], 0).tolist()),
        weights=tuple(weights.tolist()),
        notes=(*notes, *_twins(results)),
    )


def _twins(results: Sequence[Result]) -> Iterator[str]:
    def structure(result: Result) -> object:
        used = [(d.name, set(d.term.names), d.term.ties) for d in result.model.designs]
        return result.model.family.form, used, result.k

    for first, second in combinations(results, 2):
        same_height = abs(first.unchecked_loglik - second.unchecked_loglik) < 1e-8
        if same_height and structure(first) == structure(second):
            yield (
                f"{quoted(first.model.name, 200)} and {quoted(second.model.name, 200)} seem to be "
                "one model, which doubles its weight. Leave one out."
            )


def _require_same_data(results: Sequence[Result]) -> None:
    first = results[0].model
    for other in (result.model for result in results[1:]):
        if other.sample.fingerprint != first.sample.fingerprint:
            a, b = (
                f"{quoted(m.name, 200)} ({printable(m.sample.source)}, {m.sample.rows:,} rows)"
                for m in (first, other)
            )
            raise InputError(
                f"{a} and {b} were fitted to different data, time units or families, so they "
                "cannot be compared. Fit all the models in one call, so that they share their rows."
            )
