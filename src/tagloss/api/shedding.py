"""`fit_shedding`: from data and options to fitted, ranked models."""

from functools import partial

from tagloss.api.options.shared import formulas_of, interval_settings
from tagloss.api.options.shedding import SheddingOptions
from tagloss.base.errors import InputError
from tagloss.base.keywords import takes
from tagloss.data.checked import read_once
from tagloss.data.recaptures.read import (
    Recaptures,
    read_recaptures,
)
from tagloss.data.table import Source
from tagloss.inference.design.model_file import ModelsOption, is_basic
from tagloss.inference.prediction import checked_times
from tagloss.models.shedding.candidates import Candidate, Request, requested_candidates
from tagloss.models.shedding.default_set import default_analysis
from tagloss.models.shedding.identities import settle
from tagloss.models.shedding.model import build_model
from tagloss.models.shedding.model_file import named_candidates
from tagloss.models.shedding.sample import prepare
from tagloss.models.shedding.standard import standard_candidates
from tagloss.report.origin import recorded
from tagloss.report.results import Fit, fit_set
from tagloss.report.shedding.result import SheddingFit


@recorded("shedding")
@takes(SheddingOptions)
def fit_shedding(data: Source | Recaptures, options: SheddingOptions) -> Fit:
    """Estimate how fast tags are lost, from recaptures or sightings of tagged animals.

    One tag is kept to time t with probability `initial * exp(-H(t))`. Give lists of formulas or
    curves to fit every combination. With no model option, each departure from a constant rate and
    independent tags that the data can show is tried, and `answer` is averaged over the models.
    Here `dependence` is a hazard ratio; in `fit_abundance` it is an odds ratio.

    Args:
        data: The path of a file, a DataFrame, or what `read_recaptures` returned.

    Returns:
        The best model. Its `comparison` holds them all.

    Raises:
        InputError: The data or the options cannot be used.

    Examples:
        >>> import tagloss
        >>> fit = tagloss.fit_shedding(tagloss.examples.lake_trout(), rate=["~ 1", "~ sex"])
        >>> table = fit.estimates
    """
    settings, times, per = interval_settings(options), checked_times(options.times), options.per
    records = read_once(data, Recaptures, read_recaptures, options)
    records = settle(records, options.identities, options.matrices, options.seed)
    request = Request(
        formulas_of(options),
        options.formula,
        options.curve,
        options.breaks,
        options.fix,
        options.equal,
    )
    prepared_for = partial(
        prepare, per=per, reporting_ratio=options.reporting_ratio, skip_invalid=options.skip_invalid
    )
    criterion, c_hat = options.criterion, options.c_hat
    if options.models is None and not request:
        build_member, members = default_analysis(records, prepared_for, times)
        return fit_set(SheddingFit, build_member, members, settings, criterion, [], c_hat)
    candidates, notes = _asked_for(records, options.models, request, per)
    build = partial(build_model, prepared_for(records, candidates), times=times)
    return fit_set(SheddingFit, build, candidates, settings, criterion, notes, c_hat)


def _asked_for(
    records: Recaptures, models: ModelsOption | None, request: Request, per: str
) -> tuple[list[Candidate], list[str]]:
    if models is None:
        return requested_candidates(records, request, per), []
    if not is_basic(models):
        return named_candidates(records, models, request, per), []
    if request:
        raise InputError("--models basic is a fixed set. Leave it out, or the other model options.")
    candidates, reasons = standard_candidates(records)
    left_out = f" Left out: {'; '.join(reasons)}." if reasons else ""
    return candidates, [f"The basic set was fitted, without covariates.{left_out}"]
