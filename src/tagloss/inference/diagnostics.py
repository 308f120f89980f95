"""The checks that run on every fit. Each names what is wrong and what to do about it."""

import math
from collections.abc import Iterable, Iterator

from tagloss.base.wording import listed
from tagloss.inference.distributions import chi_square_tail
from tagloss.inference.estimate import Estimate
from tagloss.inference.result import Result
from tagloss.inference.uncertainty.intervals import MOST_FAILED

_MISFIT = 0.001


def diagnose(result: Result) -> tuple[str, ...]:
    if not result.converged:
        return (
            "The fit did not converge, so it gives no estimates. The data probably cannot support "
            "this model: use fewer covariates or a simpler curve, or hold a parameter with --fix.",
            *result.model.family.warnings,
        )
    checks = (
        *(_redundant, _unknown, _boundaries, _weak, _rival_peaks),
        *(_missing_limits, _bootstrap, _matrices),
    )
    found = (warning for check in checks for warning in check(result))
    return (*result.model.family.warnings, *found, *result.model.family.diagnose(result))


def lack_of_fit(result: Result) -> list[str]:
    """Asked of the best model alone: the others are expected to fit worse."""
    test = result.fit_test
    if test is None or not chi_square_tail(test.g / result.settings.inflation, test.df) < _MISFIT:
        return []
    outside = f" The test also tells apart {listed(test.layout.split_by)}." * bool(
        test.layout.split_by
    )
    return [
        f"The model does not fit these data (G = {test.g:.1f} on {test.df} df), so its estimates "
        "may be off and its intervals too narrow. See where with --gof. Try a richer model; if "
        "animals are not independent, use --c-hat auto." + outside
    ]


def _names(estimates: Iterable[Estimate]) -> str:
    return listed(dict.fromkeys(estimate.label for estimate in estimates), 20)


def _redundant(result: Result) -> Iterator[str]:
    for design in result.model.designs:
        # Years crossed with ages or cohorts always leave some combinations out.
        clocks = "+" not in design.term.formula.text and all(v.nominal for v in design.variables)
        if design.redundant_names and not clocks:
            yield (
                f"In the formula for {design.name}, {listed(design.redundant_names)} cannot be "
                f"told apart from the other terms ({listed(design.coefficient_names)}). What they "
                "share counts once in k, and the estimates stand, but the coefficients mix these "
                "effects. Drop a term from the formula."
            )


def _unknown(result: Result) -> Iterator[str]:
    unknown = _names(e for e in result.estimates if math.isnan(e.estimate))
    size = len(result.identifiability.generic)
    if result.k < size and (unknown or not result.model.family.names_its_ridges):
        yield (
            f"These data cannot tell apart, or say nothing of: {unknown or 'some coefficients'}. "
            f"No value is given for them, and k counts the {result.k} of {size} parameters that "
            "can be estimated. Leave one out or hold it with --fix, or collect "
            f"{result.model.family.more_data}."
        )
    elif unknown:
        yield (
            f"The likelihood is flat in {unknown}: very different values fit these data equally "
            "well, so none is given. Use a simpler model, or hold a parameter with --fix."
        )


def _boundaries(result: Result) -> Iterator[str]:
    at_boundary = [e for e in result.estimates if e.boundary and e.interval != "wald"]
    if at_boundary:
        values = listed(f"{e.label} = {e.estimate:g}" for e in at_boundary)
        yield (
            f"At a boundary: {values}. There is no standard error there, so read the profile "
            "interval instead; other standard errors hold the boundary fixed. If that value is "
            "not credible, pool groups or use a simpler model."
        )


def _weak(result: Result) -> Iterator[str]:
    if weak := [e for e in result.estimates if e.weak]:
        advice = (
            "Wald intervals mislead there: use --ci profile."
            if any(e.interval == "wald" for e in weak)
            else "Read the interval, not the standard error, or use a simpler model."
        )
        yield f"Poorly determined by these data: {_names(weak)}. {advice}"


def _rival_peaks(result: Result) -> Iterator[str]:
    if len(result.maxima.within(result.settings.critical_value)) > 1:
        gap = result.maxima.loglik[0] - result.maxima.loglik[1]
        yield (
            f"The likelihood has more than one peak, and the next is only {gap:.2g} lower than "
            "the one reported. Rely on profile intervals, which span them, or use a simpler model."
        )


def _missing_limits(result: Result) -> Iterator[str]:
    profiled = [e for e in (*result.estimates, *result.derived) if e.interval == "profile"]
    if failed := _names(e for e in profiled if math.isnan(e.lower) or math.isnan(e.upper)):
        yield (
            f"A profile limit could not be found for {failed}, so it is left unknown. The data "
            "say little on that side: use a simpler model."
        )


def _bootstrap(result: Result) -> Iterator[str]:
    settings = result.settings
    if settings.method == "bootstrap" and (failed := result.replicates(settings).failed):
        consequence = (
            "that is too many to give bootstrap intervals"
            if failed > MOST_FAILED * settings.replicates
            else "the intervals come from the rest, and may be too narrow"
        )
        yield (
            f"{failed:,} of {settings.replicates:,} bootstrap refits did not converge; "
            f"{consequence}. Use --ci profile or a simpler model."
        )


def _matrices(result: Result) -> Iterator[str]:
    if result.matrices and result.matrices.failed:
        yield (
            f"The fit did not converge for {result.matrices.failed:,} of the "
            f"{result.model.records.matrices:,} ways of settling the doubtful identities, so the "
            "spread due to doubt may be too small. Use a simpler model."
        )
