"""`fit_recovery`: from tag returns and options to fitted, ranked models."""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from typing import Any

import pandas as pd

from tagloss.api.options.recovery import RecoveryOptions
from tagloss.api.options.shared import formulas_of, interval_settings
from tagloss.base.errors import InputError, require_number
from tagloss.base.keywords import takes
from tagloss.base.options import model_keys
from tagloss.base.wording import printable, quoted
from tagloss.data.checked import read_once
from tagloss.data.returns.read import Recoveries, read_recoveries
from tagloss.data.returns.rows import NEVER
from tagloss.data.table import Source
from tagloss.inference.design.model_file import ALONE, ModelsOption, named_models
from tagloss.inference.design.specification import as_list, fix_texts
from tagloss.models.tag_return.candidates import (
    Candidate,
    Context,
    Request,
    requested_candidates,
    standard_candidates,
)
from tagloss.models.tag_return.cohorts import gather
from tagloss.models.tag_return.external_retention import ExternalRetention, from_fit, stated_value
from tagloss.models.tag_return.model import Builder
from tagloss.models.tag_return.parameters import INSTANTANEOUS
from tagloss.report.origin import recorded
from tagloss.report.recovery.result import RecoveryFit
from tagloss.report.results import fit_set
from tagloss.report.saved import FitOption


@recorded("recovery")
@takes(RecoveryOptions)
def fit_recovery(data: Source | Recoveries, options: RecoveryOptions) -> RecoveryFit:
    """Estimate survival from tags returned over several years.

    With no model option, the Brownie models that the data support are compared. The best model is
    returned, and its `comparison` holds them all.

    Args:
        data: The path of a table or a MARK file, a DataFrame, or what `read_recoveries` returned.

    Returns:
        The best model. Its `comparison` holds them all.

    Raises:
        InputError: The data or the options cannot be used.

    Examples:
        >>> import tagloss
        >>> data = tagloss.examples.simulated("returns")
        >>> fit = tagloss.fit_recovery(data, model="1", survival="~ 1")
        >>> table = fit.estimates
    """
    settings, reporting = interval_settings(options), options.reporting
    formulas = formulas_of(options)
    stated, held = _known_retention(formulas, options.retention_se, options.fit)
    records = read_once(data, Recoveries, read_recoveries, options)
    formula = "~ 1" if held else stated.formula if stated else None
    context = Context(records, options.unbounded, reporting is not None, formula, held)
    request = Request(
        as_list(options.model), formulas, fix_texts(options.fix), as_list(options.equal)
    )
    candidates, notes = _candidates(context, request, options.models)
    if reporting is not None and all(c.model != INSTANTANEOUS for c in candidates):
        raise InputError("--reporting belongs to --model instantaneous. The others do not need it.")
    _refuse_recapture_columns(records, candidates)
    cohorts = gather(records, candidates, skip_invalid=options.skip_invalid)
    sample = replace(
        cohorts.sample,
        notes=(*cohorts.sample.notes, *_assumptions(context, candidates, stated)),
        warnings=(*cohorts.sample.warnings, *(stated.warnings if stated else ())),
    )
    fates = records._returns.fates
    if (
        not candidates[0].has("retention")
        and (fates.count * (fates.tags < fates.tags_released)).any()
    ):
        ignored = "These returns show lost tags, which the model ignores. Survival is then too low."
        sample = replace(sample, warnings=(*sample.warnings, ignored))
    if stated:  # the stated value is part of the data
        sample = replace(sample, fingerprint=f"{sample.fingerprint} {stated.digest}")
    build = Builder(replace(cohorts, sample=sample), reporting, stated)
    return fit_set(
        RecoveryFit, build, candidates, settings, options.criterion, notes, options.c_hat
    )


def _refuse_recapture_columns(records: Recoveries, candidates: Sequence[Candidate]) -> None:
    """Skipping the rows that lack such a column would leave only animals that came back."""
    fates = records._returns.fates
    never = fates.period == NEVER
    used = (name for own in candidates for term in own.terms for name in term.names)
    for name in dict.fromkeys(name for name in used if name in fates.covariates):
        missing = fates.count * fates.covariates[name].missing
        unseen, back = (
            missing[own].sum() / max(1, fates.count[own].sum()) for own in (never, ~never)
        )
        if unseen > 0.9 and back < 0.5:
            raise InputError(
                f"In {printable(records.source)}, {quoted(name)} is known only for animals that "
                "were recovered, so it cannot explain which were. Take it out of the formula, or "
                "use what was recorded at release."
            )


def _known_retention(
    formulas: dict[str, list[str]], se: float | None, fit: FitOption | None
) -> tuple[ExternalRetention | None, tuple[str, ...]]:
    """Take a number out of `formulas`. With no standard error, it is a value to hold."""
    texts = formulas["retention"]
    value = float(pd.to_numeric(texts[0], errors="coerce")) if len(texts) == 1 else math.nan
    if (fit is not None and texts) or (se is not None and math.isnan(value)):
        raise InputError(
            "Give known retention in one way: --retention V with --retention-se V, or --fit."
        )
    if math.isnan(value):
        return None if fit is None else from_fit(fit), ()
    formulas["retention"] = []
    if se:
        return stated_value(value, se), ()
    return None, (f"retention={require_number('--retention', value, above=0, most=1)!r}",)


def _candidates(
    context: Context, request: Request, models: ModelsOption | None
) -> tuple[list[Candidate], list[str]]:
    chosen = request.models or any(request.formulas.values())
    if models is None and (chosen or request.fix or request.equal):
        return requested_candidates(context, request), []
    if models is None:
        candidates, reasons = standard_candidates(context)
        return candidates, ["No model was asked for, so the standard set was fitted.", *reasons]
    if chosen:
        raise InputError(ALONE)

    def expand(options: Mapping[str, Any]) -> list[Candidate]:
        formulas = {name: as_list(options.get(name)) for name in request.formulas}
        kinds = as_list(options.get("kind"))
        return requested_candidates(
            context, Request(kinds, formulas, options["fix"], options["equal"])
        )

    named = named_models(models, model_keys(RecoveryOptions), expand, request.fix, request.equal)
    return [replace(candidate, label=name) for name, candidate in named], []


def _assumptions(
    context: Context, candidates: Sequence[Candidate], stated: ExternalRetention | None
) -> Iterator[str]:
    if stated:
        yield stated.note
    if not any(candidate.has("retention") for candidate in candidates):
        yield "Tags are taken never to fall off. If they do, survival is too low: see --retention."
    elif context.doubles:
        yield (
            "Retention and survival are estimated together. Tags are taken to be lost "
            "independently, and animals with one or two to be reported alike."
        )
    elif not stated:
        yield "Retention is treated as exact, so intervals are too narrow. Give --retention-se."
    if context.has_reporting:
        yield (
            "The reporting rate is treated as exact, and must include tags and animals lost at "
            "tagging. If it is too high, fishing comes out too low and natural mortality too high."
        )
        seasons = context.records._seasons
        if len(seasons.months) > 1:
            months = ", ".join(f"{own:g}" for own in seasons.months)
            yield f"The parts of a year are taken to last {months} months: see --parts."
