"""The sentences of an answer and of a methods paragraph that the families share."""

import math
from collections.abc import Callable, Sequence
from dataclasses import replace

from tagloss._version import __version__
from tagloss.inference.estimate import Estimate
from tagloss.inference.interval_settings import IntervalSettings
from tagloss.inference.selection.answer import Answer, is_level_of
from tagloss.inference.selection.ranking import CRITERIA, Ranking
from tagloss.report.text.estimates import at_means, interval_header, interval_text
from tagloss.report.text.formatting import number

Show = Callable[[float], str]

_UNKNOWN = "not determined by these data"
_AVERAGED = ", averaged over the models"
_BY_THE_BEST = ", by the best model"
SOFTWARE = f"The analysis was made with tagloss {__version__}."
_INTERVALS = {
    "auto": "Wald intervals on a transformed scale, or profile-likelihood intervals for parameters "
    "near a boundary or poorly determined",
    "wald": "Wald intervals on a transformed scale, or profile-likelihood intervals at a boundary",
    "profile": "profile-likelihood intervals",
}


def joined(items: Sequence[str]) -> str:
    """The items as in "a, b and c"."""
    return " and ".join(filter(None, [", ".join(items[:-1]), *items[-1:]]))


def with_interval(
    estimate: Estimate, settings: IntervalSettings, show: Show = number, remark: str = ""
) -> str:
    """One estimate, the level that it is for, and its confidence interval."""
    if estimate.fixed:
        aside = "held fixed"
    elif not estimate.interval:
        aside = "with no interval"
    elif math.isfinite(estimate.lower) and estimate.upper == math.inf:
        aside = f"{interval_header(settings)} from {show(estimate.lower)}, with no upper limit"
    else:
        aside = f"{interval_header(settings)} {interval_text(estimate, show)}"
    where = estimate.group if "trend" in dict(estimate.at) else at_means(estimate)
    value = f"{show(estimate.estimate)} for {where}" if where else show(estimate.estimate)
    return f"{value} ({aside}{remark})"


def answer_sentences(
    subject: str, answers: Sequence[Answer], ranking: Ranking, show: Show = number
) -> list[str]:
    """One number for all the animals, and then the one contrast that matters most, if any."""
    main, settings = answers[0], ranking.results[0].settings
    estimate = main.estimate
    if math.isfinite(estimate.estimate):
        remark = ", widened for lack of fit" if main.widened else ""
        said = with_interval(estimate, settings, show, remark)
        if len(ranking.results) > 1:
            said += _AVERAGED if main.basis == "average" else _BY_THE_BEST
    else:
        said = _UNKNOWN
        if 0 < estimate.lower < math.inf:
            said += f", which show only that it is at least {show(estimate.lower)}"
    sentences = [f"{subject} is {said}."]
    if levels := [a.estimate for a in answers[1:] if is_level_of(a.estimate, estimate)]:
        sides = " and ".join(with_interval(level, settings, show) for level in levels)
        sentences.append(f"It differs most clearly by {joined([*dict(levels[0].level)])}: {sides}.")
    return sentences


def stated(estimates: Sequence[Estimate], settings: IntervalSettings, show: Show = number) -> str:
    """One estimate with its interval; or of several, the lowest and the highest.

    The level is left out only where several levels were given and all have the same value.
    """
    known = sorted((e for e in estimates if not math.isnan(e.estimate)), key=lambda e: e.estimate)
    if not known:
        return _UNKNOWN
    low, high = known[0], known[-1]
    if low.estimate != high.estimate:
        return f"from {with_interval(low, settings, show)} to {with_interval(high, settings, show)}"
    alike = len(known) == len(estimates) > 1 and len({(e.lower, e.upper) for e in known}) == 1
    return with_interval(replace(low, level=()) if alike else low, settings, show)


def inference_methods(ranking: Ranking) -> str:
    best, several = ranking.results[0], len(ranking.results) > 1
    settings, criterion = best.settings, CRITERIA[ranking.criterion]
    sentences = [f"The model was '{best.model.name}', fitted by maximum likelihood."]
    if several:
        sentences = [
            f"We fitted {len(ranking.results)} models by maximum likelihood and ranked them by "
            f"{criterion}. The best was '{best.model.name}', with a weight of "
            f"{ranking.weights[0]:.2f}. Averaged estimates use the {criterion} weights (Burnham "
            "and Anderson 2004), and their confidence intervals are model-averaged tail-area "
            "intervals (Turek and Fletcher 2012)."
        ]
    bootstrap = f"percentile intervals from {settings.replicates:,} bootstrap replicates"
    sentences.append(
        f"We give {100 * settings.level:g}% {_INTERVALS.get(settings.method, bootstrap)}."
    )
    if best.model.records.imputation is not None:
        sentences.append(
            f"Doubtful identities were imputed {best.model.records.imputations:,} times, and the "
            "intervals include the variance between the imputations."
        )
    if best.model.groupings:
        sentences.append(
            "Random effects were normal on the link scale and integrated out by the Laplace "
            "approximation. Intervals use t with Satterthwaite's degrees of freedom."
        )
    if settings.c_hat:
        sentences.append(f"Variances were multiplied by an overdispersion of {settings.c_hat:.3g}.")
    if (test := best.fit_test) and test.df:
        p = "< 0.001" if test.g_p < 0.001 else f"= {test.g_p:.3f}"
        sentences.append(
            f"Fit was tested on pooled cells (G = {test.g:.1f} on {test.df} df, p {p})."
        )
    if best.misfit and best.misfit.widening(settings) > 1:
        sentences.append(
            f"The main interval was widened for lack of fit, with c-hat = {best.misfit.c_hat:.3g}."
        )
    return " ".join([*sentences, SOFTWARE])
