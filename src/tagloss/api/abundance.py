"""`fit_abundance`: from capture histories and options to fitted, ranked models."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from typing import Any

from tagloss.base.errors import InputError, choose, require_switches
from tagloss.base.wording import listed
from tagloss.data.checked import FILE_OPTIONS, read_once
from tagloss.data.columns.covariates import has_few_values
from tagloss.data.columns.roles import ColumnOption
from tagloss.data.files.loading import SheetOption
from tagloss.data.files.program_mark import GroupsOption
from tagloss.data.histories.occasions import OccasionsOption
from tagloss.data.histories.read import Histories, IntervalsOption, read_histories
from tagloss.data.histories.states import shows_losses
from tagloss.data.table import Source
from tagloss.inference.design.model_file import ALONE, ModelsOption, named_models
from tagloss.inference.design.specification import FixOption, FormulaOption, as_list, fix_texts
from tagloss.inference.selection.overdispersion import CHat, checked_c_hat
from tagloss.inference.selection.ranking import CRITERIA
from tagloss.inference.uncertainty.settings import IntervalSettings
from tagloss.models.capture_recapture.candidates import (
    PARAMETERS,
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

_FORMULAS = [parameter.name for parameter in PARAMETERS]
_READING = (
    *("symbols", "permanent", "retagging", "intervals"),
    *("occasions", "groups", *FILE_OPTIONS),
)


@recorded("abundance")
def fit_abundance(
    data: Source | Histories,
    *,
    survival: FormulaOption = None,
    capture: FormulaOption = None,
    retention: FormulaOption = None,
    dependence: FormulaOption = None,
    entry: FormulaOption = None,
    recycled: bool | str | None = None,
    closed: bool = False,
    survival_only: bool = False,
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
    symbols: str | None = None,
    permanent: bool = False,
    retagging: bool = False,
    intervals: IntervalsOption = None,
    occasions: OccasionsOption = None,
    groups: GroupsOption = None,
    column: ColumnOption = None,
    sheet: SheetOption = None,
    encoding: str | None = None,
    decimal: str | None = None,
    date_order: str | None = None,
    skip_invalid: bool = False,
) -> AbundanceFit:
    """Estimate abundance and survival from capture histories, allowing for lost tags.

    With no model option, a standard set is compared. The best model is returned, and its
    `comparison` holds them all.

    Args:
        data: The path of a file, a DataFrame, or what `read_histories` returned.
        survival, capture: Formulas, such as `"~ time"`.
        retention: The formula for a tag's retention. `"none"` takes tags never to be lost.
        dependence: The formula for the factor on the odds of losing a tag whose partner is lost.
        entry: The formula for the arrival of new animals. Default `"~ time"`.
        recycled: Whether animals that lost every tag were tagged again as new. By default they
            were, unless they have a permanent mark.
        closed: No animal arrives or dies.
        survival_only: Condition on first capture, and estimate no abundance.
        fix, equal, models, criterion, c_hat, ci, level, replicates, seed, jobs, scheduler: As for
            `fit_shedding`.
        symbols, permanent, retagging, intervals, occasions, groups, column, sheet, encoding,
            decimal, date_order, skip_invalid: As for `read_histories`.

    Raises:
        InputError: The data or the options cannot be used.
    """
    given = locals()
    settings, c_hat = (
        IntervalSettings(ci, level, replicates, seed, jobs, scheduler),
        checked_c_hat(c_hat),
    )
    require_switches(closed=closed, survival_only=survival_only, skip_invalid=skip_invalid)
    criterion = criterion and choose("--criterion", criterion, CRITERIA)
    if closed and survival_only:
        raise InputError(
            "A closed population has no survival to estimate. Give --closed or --survival-only."
        )
    if recycled is not None and not isinstance(recycled, bool):
        recycled = choose("--recycled", recycled, ("yes", "no")) == "yes"
    reading = {name: given[name] for name in _READING}
    records = read_once(data, Histories, read_histories, reading, skip_invalid=skip_invalid)
    context = Context(records, closed, survival_only, recycled)
    formulas = {name: as_list(given[name]) for name in _FORMULAS}
    candidates, notes = _candidates(context, formulas, fix_texts(fix), as_list(equal), models)
    cells = gather(context, candidates, skip_invalid=skip_invalid)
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
    return fit_set(AbundanceFit, build, candidates, settings, criterion, notes, c_hat)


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
        own = {name: as_list(options.get(name)) for name in _FORMULAS}
        return requested_candidates(context, own, options["fix"], options["equal"])

    named = named_models(models, (*_FORMULAS, "fix", "equal"), expand, fix, equal)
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
