"""`fit_shedding`: from data and options to fitted, ranked models."""

from functools import partial

from tagloss.base.errors import choose, require_number
from tagloss.data.checked import read_once
from tagloss.data.columns.roles import ColumnOption
from tagloss.data.files.loading import SheetOption
from tagloss.data.parsing.times import checked_unit
from tagloss.data.recaptures.read import (
    RECAPTURE_OPTIONS,
    Recaptures,
    read_recaptures,
    settle_identities,
)
from tagloss.data.table import Source
from tagloss.inference.design.model_file import ModelsOption
from tagloss.inference.design.specification import FixOption, FormulaOption
from tagloss.inference.prediction import Times, checked_times
from tagloss.inference.selection.overdispersion import CHat, checked_c_hat
from tagloss.inference.selection.ranking import CRITERIA
from tagloss.inference.uncertainty.settings import IntervalSettings
from tagloss.models.shedding.candidates import Request, requested_candidates
from tagloss.models.shedding.curves import BreaksOption, CurveOption
from tagloss.models.shedding.model import build_model
from tagloss.models.shedding.model_file import named_candidates
from tagloss.models.shedding.sample import prepare
from tagloss.models.shedding.standard import standard_candidates
from tagloss.report.origin import recorded
from tagloss.report.results import Fit, fit_set
from tagloss.report.shedding.result import SheddingFit


@recorded("shedding")
def fit_shedding(
    data: Source | Recaptures,
    *,
    rate: FormulaOption = None,
    initial: FormulaOption = None,
    shape: FormulaOption = None,
    dependence: FormulaOption = None,
    formula: FormulaOption = None,
    curve: CurveOption = None,
    breaks: BreaksOption = None,
    fix: FixOption = None,
    equal: FormulaOption = None,
    models: ModelsOption | None = None,
    reporting_ratio: float = 1.0,
    per: str = "year",
    times: Times = None,
    criterion: str | None = None,
    c_hat: CHat = None,
    ci: str = "auto",
    level: float = 0.95,
    replicates: int = 1000,
    matrices: int = 500,
    seed: int = 1,
    jobs: int | None = None,
    scheduler: str | None = None,
    releases: Source | None = None,
    permanent: bool = False,
    column: ColumnOption = None,
    sheet: SheetOption = None,
    encoding: str | None = None,
    decimal: str | None = None,
    date_order: str | None = None,
    skip_invalid: bool = False,
) -> Fit:
    """Estimate how fast tags are lost, from recaptures or sightings of double-tagged animals.

    One tag is kept to time t with probability `initial * exp(-H(t))`. Give lists of formulas or
    curves to fit every combination, or no model option to fit the standard set. The best model
    is returned, and its `comparison` holds them all.

    Args:
        data: The path of a file, a DataFrame, or what `read_recaptures` returned.
        rate: The formula for the rate of continuous loss, such as `"~ sex"`.
        initial: The formula for the share of tags that survive tagging. `"none"` leaves it out.
        shape: The formula for the shape of the gamma or Weibull curve.
        dependence: The formula for the factor on a tag's hazard once its partner is gone.
        formula: The formula for any other parameter, after its name: `"a4 ~ sex"`.
        curve: `"constant"`, `"gamma"`, `"weibull"`, `"step"`, `"rivalan"`, or a function of tag
            age and named parameters that returns the share of tags kept.
        breaks: The tag ages at which the step curve's rate changes.
        fix: Values to hold: `"initial=0.98"`, or `{"rate[sex=F]": 0.1}`.
        equal: Values to hold equal: `"rate[origin=hatchery]"`, or `"rate[site=A]=rate[site=B]"`.
        models: A named set: a TOML file's path, or each model's options by its name.
        reporting_ratio: How likely an animal with one tag is to be reported, against one with two.
        per: The unit of rates and times: `"year"`, `"month"` or `"day"`.
        times: The times since tagging at which retention is reported.
        criterion: `"aic"`, `"aicc"` (the default), `"qaic"`, `"qaicc"` or `"bic"`.
        c_hat: The overdispersion, or `"auto"` to take it from the most general model.
        ci: `"wald"`, `"profile"`, `"bootstrap"`, or `"auto"`: Wald, but profile near a boundary.
        level: The intervals' confidence level.
        replicates: The number of bootstrap replicates.
        matrices: The number of draws among the candidates for doubtful identities.
        seed: The seed of those draws and of the bootstrap.
        jobs: The cores that the bootstrap uses. All by default.
        scheduler: The address of a Dask scheduler, whose workers then run the bootstrap.
        releases, permanent, column, sheet, encoding, decimal, date_order, skip_invalid: As for
            `read_recaptures`.

    Raises:
        InputError: The data or the options cannot be used.
    """
    given = locals()
    settings = IntervalSettings(ci, level, replicates, seed, jobs, scheduler)
    times, per, c_hat = checked_times(times), checked_unit(per), checked_c_hat(c_hat)
    criterion = criterion and choose("--criterion", criterion, CRITERIA)
    reporting_ratio = require_number("--reporting-ratio", reporting_ratio, above=0, most=2)
    reading = {name: given[name] for name in RECAPTURE_OPTIONS}
    records = read_once(data, Recaptures, read_recaptures, reading, skip_invalid=skip_invalid)
    records = settle_identities(records, matrices, seed)
    formulas = {"rate": rate, "initial": initial, "shape": shape, "dependence": dependence}
    request, notes = Request(formulas, formula, curve, breaks, fix, equal), []
    if models is not None:
        candidates = named_candidates(records, models, request, per)
    elif request:
        candidates = requested_candidates(records, request, per)
    else:
        candidates, reasons = standard_candidates(records)
        left_out = f" Left out: {'; '.join(reasons)}." if reasons else ""
        notes = [
            f"No model was asked for, so the standard set was fitted, without covariates.{left_out}"
        ]
    prepared = prepare(records, candidates, per, reporting_ratio, skip_invalid=skip_invalid)
    build = partial(build_model, prepared, times=times)
    return fit_set(SheddingFit, build, candidates, settings, criterion, notes, c_hat)
