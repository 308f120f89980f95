"""The sentences of an answer and of a methods paragraph that the families share."""

import math
from collections.abc import Callable, Sequence
from dataclasses import replace

from tagloss._version import __version__
from tagloss.inference.estimate import Estimate
from tagloss.inference.selection.averaging import averaged_estimates
from tagloss.inference.selection.ranking import CRITERIA, Ranking
from tagloss.inference.uncertainty.settings import IntervalSettings
from tagloss.report.text.estimates import at_means, interval_header, interval_text
from tagloss.report.text.formatting import number

SOFTWARE = f"The analysis was made with tagloss {__version__}."
_INTERVALS = {
    "auto": "Wald intervals on a transformed scale, or profile-likelihood intervals for parameters "
    "near a boundary or poorly determined",
    "wald": "Wald intervals on a transformed scale, or profile-likelihood intervals at a boundary",
    "profile": "profile-likelihood intervals",
}


def stated(
    estimates: Sequence[Estimate], settings: IntervalSettings, show: Callable[[float], str] = number
) -> str:
    """One estimate with its interval; or of several, the lowest and the highest."""

    def one(found: Estimate, *, named: bool) -> str:
        interval = f"{interval_header(settings)} {interval_text(found, show)}"
        aside = "held fixed" if found.fixed else interval if found.interval else "with no interval"
        where = at_means(found if named else replace(found, level=()))
        where = found.group if named and "trend" in dict(found.at) else where
        return show(found.estimate) + f" for {where}" * bool(where) + f" ({aside})"

    known = sorted((e for e in estimates if not math.isnan(e.estimate)), key=lambda e: e.estimate)
    if not known:
        return "not determined by these data"
    if known[0].estimate == known[-1].estimate:
        return one(known[0], named=len(known) < len(estimates) and bool(known[0].group))
    return f"from {one(known[0], named=True)} to {one(known[-1], named=True)}"


def best_of(ranking: Ranking, name: str) -> tuple[list[Estimate], str]:
    """A quantity as averaged over the models where it can be, and the words that say so."""
    best = ranking.results[0]
    if len(ranking.results) > 1:
        averaged = [own for own in averaged_estimates(ranking) if own.parameter == name]
        if any(math.isfinite(own.estimate) for own in averaged):
            return averaged, ", averaged over the models"
    own = [found for found in (*best.estimates, *best.derived) if found.parameter == name]
    return own, ", by the best model" * (len(ranking.results) > 1)


def inference_methods(ranking: Ranking) -> str:
    best, several = ranking.results[0], len(ranking.results) > 1
    settings, criterion = best.settings, CRITERIA[ranking.criterion]
    sentences = [f"The model was '{best.model.name}', fitted by maximum likelihood."]
    if several:
        sentences = [
            f"We fitted {len(ranking.results)} models by maximum likelihood and ranked them by "
            f"{criterion}. The best was '{best.model.name}', with a weight of "
            f"{ranking.weights[0]:.2f}. Averaged estimates use the {criterion} weights, and their "
            "intervals allow for the choice of model."
        ]
    bootstrap = f"percentile intervals from {settings.replicates:,} bootstrap replicates"
    sentences.append(
        f"We give {100 * settings.level:g}% {_INTERVALS.get(settings.method, bootstrap)}."
    )
    if best.model.records.matrix is not None:
        sentences.append(
            "Doubtful identities were given to their candidates at random in "
            f"{best.model.records.matrices:,} ways, and the intervals include that doubt."
        )
    if settings.c_hat:
        sentences.append(f"Variances were multiplied by an overdispersion of {settings.c_hat:.3g}.")
    if (test := best.fit_test) and test.df:
        p = "< 0.001" if test.g_p < 0.001 else f"= {test.g_p:.3f}"
        sentences.append(
            f"Fit was tested on pooled cells (G = {test.g:.1f} on {test.df} df, p {p})."
        )
    return " ".join([*sentences, SOFTWARE])
