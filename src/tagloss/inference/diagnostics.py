"""The warnings that any fit can raise. Each names what is wrong and what to do about it."""

import math
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from typing import Any

from tagloss.base.diagnostics import Diagnostic, coded
from tagloss.base.wording import listed, printable
from tagloss.inference.estimate import Estimate
from tagloss.inference.misfit import REJECTED, Misfit
from tagloss.inference.result import Result
from tagloss.inference.uncertainty.intervals import MOST_FAILED


def diagnose(result: Result, *, intervals: bool = True) -> tuple[Diagnostic, ...]:
    """One model's warnings, each labelled with the model's name.

    Where its `intervals` are not going to be shown, they are neither worked out nor checked.
    """
    family = result.model.family
    if result.converged:
        estimates = result.estimates if intervals else result.rough_estimates
        warnings = [
            *family.warnings,
            *_aliased_terms(result),
            *_not_identifiable(result, estimates),
            *_boundaries(estimates),
            *_poorly_determined(estimates),
            *_local_maxima(result),
            *(_missing_limits(result) if intervals else ()),
            *_bootstrap_failures(result),
            *_imputation_failures(result),
            *family.diagnose(result),
        ]
    else:
        failure = Diagnostic(
            "not_converged",
            "The fit did not converge, so it gives no estimates. The data probably cannot support "
            "this model: use fewer covariates or a simpler curve, or hold a parameter with --fix.",
        )
        warnings = [failure, *family.warnings]
    return tuple(coded(warning, result.model.name) for warning in warnings)


def is_troubled(result: Result, known: Collection[str]) -> bool:
    """Whether a model has a warning beyond the `known` codes, judged without costly intervals."""
    warnings = (*result.model.family.warnings, *_aliased_terms(result), *_local_maxima(result))
    return any(coded(warning).code not in known for warning in warnings)


def lack_of_fit(result: Result) -> list[Diagnostic]:
    """This is asked of the best model alone, as the others are expected to fit worse."""
    misfit = result.misfit
    if misfit is None or not misfit.p < REJECTED:
        return []
    if result.settings.inflation > 1:
        advice = (
            "so its estimates may be off. The intervals allow for c-hat, which is enough only if "
            "the cause is that animals are not independent. See where with --gof."
        )
    else:
        advice = (
            "so its estimates may be off, and their intervals are too narrow, apart from the "
            "headline's. See where with --gof. If animals are not independent, use --c-hat auto."
        )
    if misfit.split_by:
        advice += f" The test also tells apart {listed(misfit.split_by)}."
    text = f"The model does not fit these data ({misfit}), {advice}"
    return [Diagnostic("lack_of_fit", text, result.model.name)]


def saved_diagnostics(document: Mapping[str, Any]) -> list[Diagnostic]:
    """The warnings of the best model in a saved result, lack of fit included.

    The first release saved no codes, so its lack of fit is judged again from the test's figures.
    """
    best = document["models"][0]
    if "diagnostics" in document:
        return [
            Diagnostic(entry["code"], entry["text"], entry["model"])
            for entry in document["diagnostics"]
            if entry.get("model") == best["name"]
        ]
    warnings = [coded(text, best["name"]) for text in best["warnings"]]
    test = document.get("goodness_of_fit")
    if test and test["g"] is not None and (misfit := Misfit(test["g"], test["df"])).p < REJECTED:
        text = f"The model does not fit these data ({misfit}), so its estimates may be off."
        warnings.append(Diagnostic("lack_of_fit", text, best["name"]))
    return warnings


def _names(estimates: Iterable[Estimate]) -> str:
    return listed(dict.fromkeys(estimate.label for estimate in estimates), 20)


def _aliased_terms(result: Result) -> Iterator[Diagnostic]:
    for design in result.model.designs:
        # Years crossed with ages or cohorts always leave some combinations out.
        clocks = "+" not in design.term.formula.text and all(v.nominal for v in design.variables)
        conditions = [name for name in design.constant_names if name.startswith("I(")]
        if conditions:
            numbers = (v for v in design.variables if v.values.dtype.kind == "f")
            spans = "".join(f" {v.name} is {v.values[0]:g} to {v.values[-1]:g}." for v in numbers)
            yield Diagnostic(
                "constant_term",
                f"In the formula for {design.name}, {listed(conditions)} is the same for every "
                f"animal, so it has no effect. Change its condition.{printable(spans)}",
            )
        elif design.redundant_names and not clocks:
            yield Diagnostic(
                "aliased_terms",
                f"In the formula for {design.name}, {listed(design.redundant_names)} is not "
                f"identifiable beside the other terms ({listed(design.coefficient_names)}). What "
                "they share counts once in k, and the estimates stand, but the coefficients mix "
                "these effects. Drop a term from the formula.",
            )


def _not_identifiable(result: Result, estimates: Sequence[Estimate]) -> Iterator[Diagnostic]:
    unknown = _names(e for e in estimates if math.isnan(e.estimate) and not e.withheld)
    confounded = result.identifiability.ridges.shape[1]
    if confounded and (unknown or not result.model.family.names_its_ridges):
        yield Diagnostic(
            "not_identifiable",
            f"Not identifiable from these data: {unknown or 'some coefficients'}. No value is "
            f"given for them, and k counts the {result.k} of {result.k + confounded} parameters "
            "that can be estimated. Leave one out or hold it with --fix, or collect "
            f"{result.model.family.more_data}.",
        )
    elif unknown:
        yield Diagnostic(
            "flat_likelihood",
            f"The likelihood is flat in {unknown}: very different values fit these data equally "
            "well, so none is given. Use a simpler model, or hold a parameter with --fix.",
        )


def _boundaries(estimates: Sequence[Estimate]) -> Iterator[Diagnostic]:
    at_boundary = [e for e in estimates if e.boundary and e.interval != "wald"]
    if at_boundary:
        values = listed(f"{e.label} = {e.estimate:g}" for e in at_boundary)
        yield Diagnostic(
            "boundary",
            f"At a boundary: {values}. There is no standard error there, so read the confidence "
            "interval instead; other standard errors hold the boundary fixed. If that value is "
            "not credible, pool groups or use a simpler model.",
        )


def _poorly_determined(estimates: Sequence[Estimate]) -> Iterator[Diagnostic]:
    if weak := [e for e in estimates if e.weak]:
        advice = (
            "Wald intervals mislead there: use --ci profile."
            if any(e.interval == "wald" for e in weak)
            else "Read the interval, not the standard error, or use a simpler model."
        )
        yield Diagnostic(
            "poorly_determined", f"Poorly determined by these data: {_names(weak)}. {advice}"
        )


def _local_maxima(result: Result) -> Iterator[Diagnostic]:
    if len(result.maxima.within(result.settings.critical_value)) > 1:
        gap = result.maxima.loglik[0] - result.maxima.loglik[1]
        yield Diagnostic(
            "local_maxima",
            f"The likelihood has more than one local maximum, and the next is only {gap:.2g} lower "
            "than the one reported. Rely on profile intervals, which span them, or use a simpler "
            "model.",
        )


def _missing_limits(result: Result) -> Iterator[Diagnostic]:
    profiled = [e for e in (*result.estimates, *result.derived) if e.interval == "profile"]
    if failed := _names(e for e in profiled if math.isnan(e.lower) or math.isnan(e.upper)):
        yield Diagnostic(
            "profile_limit_unknown",
            f"A profile limit could not be found for {failed}, so it is left unknown. The data "
            "say little on that side: use a simpler model.",
        )


def _bootstrap_failures(result: Result) -> Iterator[Diagnostic]:
    settings = result.settings
    if settings.method == "bootstrap" and (failed := result.replicates(settings).failed):
        consequence = (
            "that is too many to give bootstrap intervals"
            if failed > MOST_FAILED * settings.replicates
            else "the intervals come from the rest, and may be too narrow"
        )
        yield Diagnostic(
            "bootstrap_failures",
            f"{failed:,} of {settings.replicates:,} bootstrap refits did not converge; "
            f"{consequence}. Use --ci profile or a simpler model.",
        )


def _imputation_failures(result: Result) -> Iterator[Diagnostic]:
    if result.imputations and result.imputations.failed:
        yield Diagnostic(
            "imputation_failures",
            f"The fit did not converge for {result.imputations.failed:,} of the "
            f"{result.model.records.imputations:,} imputations of the doubtful identities, so the "
            "variance between them may be too small. Use a simpler model.",
        )
