"""`fit_abundance`: from capture histories and options to fitted, ranked models."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from typing import Any

from tagloss.api.options.abundance import AbundanceOptions
from tagloss.api.options.shared import formulas_of, interval_settings
from tagloss.base.errors import InputError
from tagloss.base.keywords import takes
from tagloss.base.options import model_keys
from tagloss.base.wording import listed
from tagloss.data.checked import read_once
from tagloss.data.columns.covariates import has_few_values
from tagloss.data.histories.read import Histories, read_histories
from tagloss.data.histories.states import shows_losses
from tagloss.data.table import Source
from tagloss.inference.design.model_file import ALONE, ModelsOption, named_models
from tagloss.inference.design.specification import as_list, fix_texts
from tagloss.models.capture_recapture.candidates import (
    Candidate,
    Context,
    requested_candidates,
    standard_candidates,
)
from tagloss.models.capture_recapture.cells import gather
from tagloss.models.capture_recapture.model import Builder
from tagloss.report.abundance.result import AbundanceFit
from tagloss.report.origin import recorded
from tagloss.report.results import fit_set


@recorded("abundance")
@takes(AbundanceOptions)
def fit_abundance(data: Source | Histories, options: AbundanceOptions) -> AbundanceFit:
    """Estimate abundance and survival from capture histories, allowing for lost tags.

    With no model option, a standard set is compared. The best model is returned, and its
    `comparison` holds them all.

    Args:
        data: The path of a file, a DataFrame, or what `read_histories` returned.

    Returns:
        The best model. Its `comparison` holds them all.

    Raises:
        InputError: The data or the options cannot be used.

    Examples:
        >>> import tagloss
        >>> data = tagloss.examples.simulated("histories")
        >>> fit = tagloss.fit_abundance(data, survival="~ 1", capture="~ time")
        >>> table = fit.derived
    """
    settings, closed, survival_only = (
        interval_settings(options),
        options.closed,
        options.survival_only,
    )
    if closed and survival_only:
        raise InputError(
            "A closed population has no survival to estimate. Give --closed or --survival-only."
        )
    records = read_once(data, Histories, read_histories, options)
    recycled = None if options.recycled is None else bool(options.recycled)
    context = Context(records, closed, survival_only, recycled)
    fix, equal = fix_texts(options.fix), as_list(options.equal)
    candidates, notes = _candidates(context, formulas_of(options), fix, equal, options.models)
    cells = gather(context, candidates, skip_invalid=options.skip_invalid)
    sample = replace(cells.sample, notes=(*cells.sample.notes, *_assumptions(context, candidates)))
    if sample.skipped and not survival_only:
        left_out = "The animals of the skipped rows are not counted, so abundance is too low."
        sample = replace(sample, warnings=(*sample.warnings, left_out))
    if not candidates[0].has("retention") and shows_losses(records._rows.states):
        ignored = (
            "These histories show lost tags, which the model ignores. Survival is then too low, "
            "and abundance too high."
        )
        sample = replace(sample, warnings=(*sample.warnings, ignored))
    if settings.method == "profile" and not survival_only:
        notes.append("Numbers of animals have log-scale Wald intervals, as they have no profile.")
    build = Builder(context, replace(cells, sample=sample))
    return fit_set(
        AbundanceFit, build, candidates, settings, options.criterion, notes, options.c_hat
    )


def _candidates(
    context: Context,
    formulas: Mapping[str, list[str]],
    fix: list[str],
    equal: list[str],
    models: ModelsOption | None,
) -> tuple[list[Candidate], list[str]]:
    if models is None and (fix or equal or any(formulas.values())):
        return requested_candidates(context, formulas, fix, equal), []
    if models is None:
        return standard_candidates(context), [
            "No model was asked for, so the standard set was fitted."
        ]
    if any(formulas.values()):
        raise InputError(ALONE)

    def expand(options: Mapping[str, Any]) -> list[Candidate]:
        own = {name: as_list(options.get(name)) for name in formulas}
        return requested_candidates(context, own, options["fix"], options["equal"])

    named = named_models(models, model_keys(AbundanceOptions), expand, fix, equal)
    return [replace(candidate, label=name) for name, candidate in named], []


def _assumptions(context: Context, candidates: Sequence[Candidate]) -> Iterator[str]:
    if not any(candidate.has("retention") for candidate in candidates):
        yield (
            "Tags are taken never to be lost. If they are, survival is too low and abundance too "
            "high: give a known retention with --fix retention=V."
        )
    elif context.recycled is False and False in context.marks and not context.survival_only:
        yield (
            "Animals that lost every tag are taken not to have been tagged again. If they were, "
            "abundance is too high."
        )
    used = {name for candidate in candidates for term in candidate.terms for name in term.names}
    columns = context.records._rows.covariates
    if pooled := [n for n in context.covariates if n not in used and has_few_values(columns[n])]:
        yield f"The animals were pooled over {listed(pooled)}, which no formula uses."
    if set(context.records._intervals) != {1}:
        yield "Survival and retention are per unit of the intervals, not per interval."
