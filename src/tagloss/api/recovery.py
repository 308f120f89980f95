"""`fit_recovery`: from tag returns and options to fitted, ranked models."""

import math
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from typing import Any

import pandas as pd

from tagloss.base.errors import InputError, choose, require_number, require_switches
from tagloss.base.wording import printable, quoted
from tagloss.data.checked import FILE_OPTIONS, read_once
from tagloss.data.columns.roles import ColumnOption
from tagloss.data.files.loading import SheetOption
from tagloss.data.files.program_mark import GroupsOption
from tagloss.data.returns.read import Recoveries, read_recoveries
from tagloss.data.returns.rows import NEVER
from tagloss.data.returns.seasons import MonthsOption
from tagloss.data.table import Source
from tagloss.inference.design.model_file import ALONE, ModelsOption, named_models
from tagloss.inference.design.specification import FixOption, FormulaOption, as_list, fix_texts
from tagloss.inference.selection.overdispersion import CHat, checked_c_hat
from tagloss.inference.selection.ranking import CRITERIA
from tagloss.inference.uncertainty.settings import IntervalSettings
from tagloss.models.tag_return.candidates import (
    FORMULA_OPTIONS,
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
def fit_recovery(
    data: Source | Recoveries,
    *,
    model: str | int | Iterable[str | int] | None = None,
    survival: FormulaOption = None,
    recovery: FormulaOption = None,
    recovery_new: FormulaOption = None,
    season: FormulaOption = None,
    fishing: FormulaOption = None,
    catchability: FormulaOption = None,
    natural: FormulaOption = None,
    visibility: FormulaOption = None,
    retention: FormulaOption | float = None,
    initial: FormulaOption = None,
    retention_se: float | None = None,
    fit: FitOption | None = None,
    reporting: float | None = None,
    unbounded: bool = False,
    fix: FixOption = None,
    equal: FormulaOption = None,
    models: ModelsOption | None = None,
    criterion: str | None = None,
    c_hat: CHat = None,
    ci: str = "auto",
    level: float = 0.95,
    replicates: int = 1000,
    seed: int = 1,
    jobs: int | None = None,
    scheduler: str | None = None,
    releases: Source | None = None,
    yearly: Source | None = None,
    year_start: int | str | None = None,
    last_year: int | None = None,
    fouling_months: float | None = None,
    parts: MonthsOption = None,
    groups: GroupsOption = None,
    column: ColumnOption = None,
    sheet: SheetOption = None,
    encoding: str | None = None,
    decimal: str | None = None,
    date_order: str | None = None,
    skip_invalid: bool = False,
) -> RecoveryFit:
    """Estimate survival from tags returned over several years.

    With no model option, the Brownie models that the data support are compared. The best model is
    returned, and its `comparison` holds them all.

    Args:
        data: The path of a table or a MARK file, a DataFrame, or what `read_recoveries` returned.
        model: `"1"`, `"0"`, `"0prime"` or `"instantaneous"`; or a list.
        survival, recovery: Formulas for the yearly rates. Both default to `"~ year"`.
        recovery_new: The formula for recovery while tags are clean, in models 0 and 0prime.
        season: The formula for the share of a year's fishing that falls in each part.
        fishing, natural: Formulas for the instantaneous rates.
        catchability: In place of `fishing`, the formula for fishing per unit of effort.
        visibility: The formula for the reporting of fouled tags over that of clean ones.
        retention: The formula for a tag's yearly retention under double tagging; or a known value.
        initial: The formula for the share of tags that last until the first recoveries.
        retention_se: The standard error of a known `retention`.
        fit: Retention, as `fit_shedding` returned it or as its saved JSON.
        reporting: The share of recovered tags that is reported, for the instantaneous model.
        unbounded: Let survival pass 1, as the classical estimators do.
        fix, equal, models, criterion, c_hat, ci, level, replicates, seed, jobs, scheduler: As for
            `fit_shedding`. In a named set, an entry's `model` option is spelled `kind`.
        releases, yearly, year_start, last_year, fouling_months, parts, groups, column, sheet,
            encoding, decimal, date_order, skip_invalid: As for `read_recoveries`.

    Raises:
        InputError: The data or the options cannot be used.
    """
    given = locals()
    settings, c_hat = (
        IntervalSettings(ci, level, replicates, seed, jobs, scheduler),
        checked_c_hat(c_hat),
    )
    require_switches(unbounded=unbounded, skip_invalid=skip_invalid)
    criterion = criterion and choose("--criterion", criterion, CRITERIA)
    if reporting is not None:
        reporting = require_number("--reporting", reporting, above=0, most=1)
    formulas = {name: as_list(given[name]) for name in FORMULA_OPTIONS}
    stated, held = _known_retention(formulas, retention_se, fit)
    reading = {name: given[name] for name in _READING}
    records = read_once(data, Recoveries, read_recoveries, reading, skip_invalid=skip_invalid)
    formula = "~ 1" if held else stated.formula if stated else None
    context = Context(records, unbounded, reporting is not None, formula, held)
    request = Request(as_list(model), formulas, fix_texts(fix), as_list(equal))
    candidates, notes = _candidates(context, request, models)
    if reporting is not None and all(c.model != INSTANTANEOUS for c in candidates):
        raise InputError("--reporting belongs to --model instantaneous. The others do not need it.")
    _refuse_recapture_columns(records, candidates)
    cohorts = gather(records, candidates, skip_invalid=skip_invalid)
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
    return fit_set(RecoveryFit, build, candidates, settings, criterion, notes, c_hat)


_READING = (
    *("releases", "yearly", "year_start", "last_year", "fouling_months"),
    *("parts", "groups", *FILE_OPTIONS),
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
        formulas = {name: as_list(options.get(name)) for name in FORMULA_OPTIONS}
        kinds = as_list(options.get("kind"))
        return requested_candidates(
            context, Request(kinds, formulas, options["fix"], options["equal"])
        )

    named = named_models(
        models, ("kind", *FORMULA_OPTIONS, "fix", "equal"), expand, request.fix, request.equal
    )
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
