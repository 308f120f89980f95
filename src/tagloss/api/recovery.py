"""`fit_recovery`: from tag returns and options to fitted, ranked models."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from typing import Any

from tagloss.api.options.recovery import RecoveryOptions
from tagloss.api.options.shared import formulas_of, interval_settings
from tagloss.api.recovery_evidence import context_of, stated_number
from tagloss.base.diagnostics import Diagnostic
from tagloss.base.errors import InputError
from tagloss.base.keywords import takes
from tagloss.base.options import model_keys
from tagloss.base.wording import listed, name_key, printable, quoted
from tagloss.data.checked import read_once
from tagloss.data.returns.read import Recoveries, read_recoveries
from tagloss.data.returns.rows import NEVER, Returns
from tagloss.data.returns.sense import apparent_limit, limit_warning
from tagloss.data.table import Source
from tagloss.inference.design.model_file import ALONE, is_basic, named_models
from tagloss.inference.design.specification import as_list, fix_texts
from tagloss.inference.design.uses import Use, uses_in
from tagloss.inference.model import Model
from tagloss.inference.selection.default_set import DefaultSet
from tagloss.models.tag_return.candidates import (
    Candidate,
    Request,
    basic_candidates,
    requested_candidates,
)
from tagloss.models.tag_return.cohorts import gather
from tagloss.models.tag_return.context import Context
from tagloss.models.tag_return.default_set import (
    default_set,
    is_tagger,
    screened_columns,
    young_by_name,
)
from tagloss.models.tag_return.model import Builder
from tagloss.models.tag_return.outside.retention import RetentionCurve
from tagloss.models.tag_return.parameters import INSTANTANEOUS
from tagloss.report.origin import recorded
from tagloss.report.recovery.result import RecoveryFit
from tagloss.report.results import fit_set

_NAMED_BY = {"fishery": ("fishery",), "recovery_site": ("recovery_site", "to_site", "release_site")}


@recorded("recovery")
@takes(RecoveryOptions)
def fit_recovery(data: Source | Recoveries, options: RecoveryOptions) -> RecoveryFit:
    """Estimate survival from tags returned over several years.

    With no model option, the default set is fitted, and `answer` holds mean yearly survival as
    averaged over it. Given reporting, rewards or seeded tags, it has fishing and natural mortality.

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
    records = read_once(data, Recoveries, read_recoveries, options)
    request = _request(options)
    chosen = bool(request.models or any(request.formulas.values()))
    if chosen and options.models is not None:
        raise InputError(ALONE)
    is_default = options.models is None and not (chosen or request.fix or request.equal)
    if is_default:
        context = _prepared_for_default(context_of(_without_unwatched_years(records), options))
        build, candidates, notes = _default_models(context, options)
    else:
        context = context_of(_as_the_models_need(records, request), options)
        build, candidates, notes = _named_models(context, request, options)
    settings = interval_settings(options)
    return fit_set(
        RecoveryFit, build, candidates, settings, options.criterion, notes, options.c_hat
    )


_Models = tuple[Callable[[Any], Model], Sequence[Any] | DefaultSet[Any], list[str]]


def _request(options: RecoveryOptions) -> Request:
    """A number given for retention or reporting is evidence, and no formula."""
    formulas = formulas_of(options)
    formulas |= {
        n: [] for n in ("retention", "reporting") if stated_number(formulas[n]) is not None
    }
    return Request(as_list(options.model), formulas, fix_texts(options.fix), as_list(options.equal))


def _default_models(context: Context, options: RecoveryOptions) -> _Models:
    screened = screened_columns(context)
    recipes = default_set(context, screened)
    uses = [(name, is_tagger(context, name)) for name in screened]
    builder = _builder(context, [recipes.plain.candidate(context)], uses, options)
    return lambda recipe: builder(recipe.candidate(context)), recipes, []


def _named_models(context: Context, request: Request, options: RecoveryOptions) -> _Models:
    def expand(entry: Mapping[str, Any]) -> list[Candidate]:
        formulas = {name: as_list(entry.get(name)) for name in request.formulas}
        kinds = as_list(entry.get("kind"))
        return requested_candidates(context, Request(kinds, formulas, entry["fix"], entry["equal"]))

    notes: list[str] = []
    if options.models is None:
        candidates = requested_candidates(context, request)
    elif is_basic(options.models):
        candidates, notes = basic_candidates(context, request)
    else:
        keys = model_keys(RecoveryOptions)
        named = named_models(options.models, keys, expand, request.fix, request.equal)
        candidates = [replace(candidate, label=name) for name, candidate in named]
    return _builder(context, candidates, [], options), candidates, notes


def _builder(
    context: Context, candidates: Sequence[Candidate], more: list[Use], options: RecoveryOptions
) -> Builder:
    uses = [*uses_in(term for candidate in candidates for term in candidate.terms), *more]
    if any(candidate.has("catchability") for candidate in candidates):
        uses.append(("effort", False))
    if isinstance(context.retention, RetentionCurve):
        uses += _groups_of_curve(context, context.retention)
    _refuse_recapture_columns(context, uses)
    with_pairs = {candidate.loses_tags for candidate in candidates}
    if len(with_pairs) > 1 and context.doubles:
        raise InputError(
            "A model without retention cannot use the tags left at recovery, so it is a model of "
            "different data. Fit --retention none by itself."
        )
    cohorts = gather(
        context, uses, with_pairs=True in with_pairs, skip_invalid=options.skip_invalid
    )
    notes, warnings = _remarks(context, candidates)
    sample = cohorts.sample
    sample = replace(sample, notes=(*sample.notes, *notes), warnings=(*sample.warnings, *warnings))
    return Builder(replace(cohorts, sample=sample))


def _noting(records: Recoveries, returns: Returns, note: str) -> Recoveries:
    return replace(records, _returns=returns, notes=(*records.notes, note))


def _without_unwatched_years(records: Recoveries) -> Recoveries:
    """Following each release for fewer years never biases a rate, but taking years as 0 does."""
    if (years := apparent_limit(records._returns)) is None:
        return records
    note = (
        f"No release has a return after its first {years} years, though many would be expected. "
        f"They were taken not to have been counted, as with --max-years {years}."
    )
    return _noting(records, records._returns.limited_to(years), note)


def _prepared_for_default(context: Context) -> Context:
    if context.young or (young := young_by_name(context)) is None:
        return context
    option = f"{young.column}={'|'.join(young.levels)}"
    note = f'Some animals were taken to be marked as young, as with --young "{printable(option)}".'
    return replace(context, young=young, records=_noting(context.records, context.returns, note))


def _as_the_models_need(records: Recoveries, request: Request) -> Recoveries:
    """Pool the returns over a column that was only guessed, unless a model names it."""
    texts = [*request.fix, *(text for texts in request.formulas.values() for text in texts)]
    movement = [text.strip().casefold() for text in request.formulas["movement"]]
    for role, names in _NAMED_BY.items():
        returns, of_areas = records._returns, role == "recovery_site"
        named = any(name in text.casefold() for name in names for text in texts)
        idle = role in returns.guessed and not (named or (of_areas and movement))
        if role in returns.fates.splits and (idle or (of_areas and movement == ["none"])):
            header = returns.fates.splits[role].header
            note = f"The returns were pooled over {quoted(header)}."
            if idle:
                note += f' To divide them by it, give --column "{role}={printable(header)}".'
            records = _noting(records, returns.pooled_over(role), note)
    if (years := apparent_limit(records._returns)) is not None:
        records = replace(records, warnings=(*records.warnings, limit_warning(years)))
    return records


def _groups_of_curve(context: Context, curve: RetentionCurve) -> list[Use]:
    headers = {name_key(header): header for header in context.columns}
    if lacking := [name for name in curve.levels[0] if name_key(name) not in headers]:
        raise InputError(
            f"Retention in the shedding fit varies with {listed(lacking)}, which the releases "
            "lack. Add that column, or give a fit without it."
        )
    return [(headers[name_key(name)], True) for name in curve.levels[0]]


def _refuse_recapture_columns(context: Context, uses: Sequence[Use]) -> None:
    """Skipping the rows that lack such a column would leave only animals that came back."""
    fates = context.returns.fates
    never = fates.period == NEVER
    for name in dict.fromkeys(name for name, _ in uses if name in context.columns):
        missing = fates.count * fates.covariates[name].missing
        unseen, back = (
            missing[among].sum() / max(1, fates.count[among].sum()) for among in (never, ~never)
        )
        if unseen > 0.9 and back < 0.5:
            raise InputError(
                f"In {printable(context.records.source)}, {quoted(name)} is known only for animals "
                "that were recovered, so it cannot explain which were. Take it out of the formula; "
                f'or if it says who caught them, give --column "fishery={printable(name)}".'
            )


def _remarks(context: Context, candidates: Sequence[Candidate]) -> tuple[list[str], list[str]]:
    """The notes and warnings that come of the models, and of the evidence from outside."""
    fates, reporting, months = (
        context.returns.fates,
        context.reporting,
        context.records._seasons.months,
    )
    notes: list[str] = []
    warnings: list[str] = []
    if context.retention:
        notes.append(context.retention.note)
        warnings += context.retention.warnings
    if (
        not candidates[0].loses_tags
        and (fates.recovered * (fates.tags < fates.tags_released)).any()
    ):
        text = "These returns show lost tags, which the model ignores. Survival is then too low."
        warnings.append(Diagnostic("lost_tags_ignored", text))
    if seeding := reporting.seeding:
        note = (
            f"{printable(seeding.source)}: {seeding.returned.sum():,.0f} of "
            f"{seeding.planted.sum():,.0f} seeded tags were returned."
        )
        if reporting.rewards and "reward" not in seeding.covariates:
            note += f" They were taken to carry the lowest reward, {reporting.rewards[0]}."
        notes += [note, *seeding.notes]
        warnings += seeding.warnings
    if reporting.exact and reporting.rewards:
        text = (
            "The tags carry different rewards, yet all are given one reporting rate, which puts "
            "fishing too high. Leave out --reporting to estimate it from the rewards."
        )
        warnings.append(Diagnostic("rewards_ignored", text))
    if len(months) > 1 and any(candidate.model == INSTANTANEOUS for candidate in candidates):
        lengths = ", ".join(f"{length:g}" for length in months)
        notes.append(f"The parts of a year are taken to last {lengths} months: see --parts.")
    return notes, warnings
