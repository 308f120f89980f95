"""`fit_abundance`: from capture histories and options to fitted, ranked models."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from functools import partial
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
from tagloss.data.table import Source
from tagloss.inference.design.model_file import ALONE, ModelsOption, is_basic, named_models
from tagloss.inference.design.specification import as_list, fix_texts
from tagloss.inference.design.uses import Use, uses_in
from tagloss.models.capture_recapture.default_builder import default_model
from tagloss.models.capture_recapture.model import Builder
from tagloss.models.capture_recapture.specification.candidates import (
    Candidate,
    Request,
    requested_candidates,
)
from tagloss.models.capture_recapture.specification.context import Context
from tagloss.models.capture_recapture.specification.dataset import prepare
from tagloss.models.capture_recapture.specification.default_set import (
    basic_candidates,
    default_set,
)
from tagloss.models.capture_recapture.specification.refusals import check_design
from tagloss.models.capture_recapture.warnings import data_warnings
from tagloss.models.components import registry
from tagloss.report.abundance.result import AbundanceFit
from tagloss.report.origin import recorded
from tagloss.report.results import fit_set


@recorded("abundance")
@takes(AbundanceOptions)
def fit_abundance(data: Source | Histories, options: AbundanceOptions) -> AbundanceFit:
    """Estimate abundance and survival from capture histories, allowing for lost tags.

    With no model option, the plain model is compared with each departure that the data can show,
    such as unequal catchability or transients. The result's `answer` is their average.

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
    settings, records = (
        interval_settings(options),
        read_once(data, Histories, read_histories, options),
    )
    request = Request(
        formulas_of(options),
        fix_texts(options.fix),
        as_list(options.equal),
        as_list(options.heterogeneity),
    )
    recycled = None if options.recycled is None else bool(options.recycled)
    by_default = options.models is None and not request
    context = Context(records, options.closed, options.survival_only, recycled, by_default)
    check_design(context)
    notes: list[str] = []
    if settings.method == "profile" and not options.survival_only:
        notes.append(
            "Numbers of animals have log-scale Wald intervals, unless they lie on a ridge."
        )
    fit = partial(
        fit_set,
        AbundanceFit,
        settings=settings,
        criterion=options.criterion,
        notes=notes,
        c_hat=options.c_hat,
    )
    if by_default:
        build = _builder(
            context, (), with_tags=context.shows_loss, skip_invalid=options.skip_invalid
        )
        return fit(partial(default_model, build), default_set(context))
    candidates = _candidates(context, request, options.models)
    with_tags = {candidate.has("retention") for candidate in candidates}
    if len(with_tags) > 1 and records._symbols != "plain":
        raise InputError(
            "A model without retention cannot use the tags seen, so it is a model of different "
            "data. Fit --retention none by itself."
        )
    uses = uses_in(term for candidate in candidates for term in candidate.terms)
    build = _builder(context, uses, with_tags=True in with_tags, skip_invalid=options.skip_invalid)
    return fit(build, candidates)


def _candidates(context: Context, request: Request, models: ModelsOption | None) -> list[Candidate]:
    if models is None:
        return requested_candidates(context, request)
    if any(request.formulas.values()) or request.heterogeneity:
        raise InputError(ALONE)
    if is_basic(models):
        if request:
            raise InputError("--models basic takes no --fix or --equal. Give the formulas instead.")
        return basic_candidates(context)
    parameters = [parameter.name for parameter in registry.parameters()]

    def expand(entry: Mapping[str, Any]) -> list[Candidate]:
        formulas = {name: as_list(entry.get(name)) for name in parameters}
        heterogeneity = as_list(entry.get("heterogeneity"))
        return requested_candidates(
            context, Request(formulas, entry["fix"], entry["equal"], heterogeneity)
        )

    keys = dict.fromkeys([*model_keys(AbundanceOptions), *parameters])
    named = named_models(models, keys, expand, request.fix, request.equal)
    return [replace(candidate, label=name) for name, candidate in named]


def _builder(
    context: Context, uses: Sequence[Use], *, with_tags: bool, skip_invalid: bool
) -> Builder:
    dataset = prepare(context, uses, with_tags=with_tags, skip_invalid=skip_invalid)
    sample = replace(
        dataset.sample,
        notes=(*dataset.sample.notes, *_notes(context, uses)),
        warnings=(*dataset.sample.warnings, *data_warnings(dataset)),
    )
    return Builder(replace(dataset, sample=sample))


def _notes(context: Context, uses: Sequence[Use]) -> Iterator[str]:
    used = {name for name, _ in uses} | {f"first_{name}" for name in context.records._varying}
    pooled = [
        n
        for n in context.covariates
        if n not in used and has_few_values(context.rows.covariates[n])
    ]
    if pooled and not context.by_default:
        yield f"The animals were pooled over {listed(pooled)}, which no formula uses."
    if set(context.records._intervals) - {0, 1}:
        yield "Survival and retention are per unit of the intervals, not per interval."
    if context.has_deaths and not context.seeks_dead_afterwards:
        yield (
            "No animal was found dead after the last occasion, so the search is taken to have "
            "ended there."
        )
