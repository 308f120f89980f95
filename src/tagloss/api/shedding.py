"""`fit_shedding`: from data and options to fitted, ranked models."""

from functools import partial

from tagloss.api.options.shared import formulas_of, interval_settings
from tagloss.api.options.shedding import SheddingOptions
from tagloss.base.keywords import takes
from tagloss.data.checked import read_once
from tagloss.data.recaptures.read import (
    Recaptures,
    read_recaptures,
)
from tagloss.data.table import Source
from tagloss.inference.prediction import checked_times
from tagloss.models.shedding.candidates import Request, requested_candidates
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
    """Estimate how fast tags are lost, from recaptures or sightings of double-tagged animals.

    One tag is kept to time t with probability `initial * exp(-H(t))`. Give lists of formulas or
    curves to fit every combination, or no model option to fit the standard set. The best model
    is returned, and its `comparison` holds them all.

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
    notes = []
    if options.models is not None:
        candidates = named_candidates(records, options.models, request, per)
    elif request:
        candidates = requested_candidates(records, request, per)
    else:
        candidates, reasons = standard_candidates(records)
        left_out = f" Left out: {'; '.join(reasons)}." if reasons else ""
        notes = [
            f"No model was asked for, so the standard set was fitted, without covariates.{left_out}"
        ]
    prepared = prepare(
        records, candidates, per, options.reporting_ratio, skip_invalid=options.skip_invalid
    )
    build = partial(build_model, prepared, times=times)
    return fit_set(
        SheddingFit, build, candidates, settings, options.criterion, notes, options.c_hat
    )
