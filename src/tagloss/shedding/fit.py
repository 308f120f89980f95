"""`fit_shedding`: from data and options to fitted, ranked models."""

import numpy as np

from tagloss.data.problems import InputError, choose, require_switches
from tagloss.data.recaptures import Recaptures, read_recaptures
from tagloss.data.roles import ColumnOption
from tagloss.data.table import Source
from tagloss.data.times import DAYS_IN
from tagloss.inference.prediction import Times, checked_times
from tagloss.inference.ranking import CRITERIA, rank
from tagloss.inference.result import fit_model
from tagloss.inference.settings import IntervalSettings
from tagloss.inference.specification import FixOption, FormulaOption, as_list
from tagloss.report.results import Fit, best_fit
from tagloss.shedding.candidates import requested_candidates, standard_candidates
from tagloss.shedding.model import build_model
from tagloss.shedding.sample import prepare


def fit_shedding(
    data: Source | Recaptures,
    *,
    rate: FormulaOption = None,
    initial: FormulaOption = None,
    shape: FormulaOption = None,
    curve: FormulaOption = None,
    fix: FixOption = None,
    per: str = "year",
    times: Times = None,
    criterion: str | None = None,
    ci: str = "auto",
    level: float = 0.95,
    replicates: int = 1000,
    seed: int = 1,
    jobs: int | None = None,
    permanent: bool = False,
    column: ColumnOption = None,
    date_order: str | None = None,
    skip_invalid: bool = False,
) -> Fit:
    """Estimate how fast tags are lost, from recaptures of double-tagged animals.

    One tag is kept to time t with probability `initial * exp(-H(t))`. Give lists of formulas or
    curves to fit every combination, or no model option to fit the standard set. The best model
    is returned, and its `comparison` holds them all.

    Args:
        data: The path of a CSV file, a DataFrame, or what `read_recaptures` returned.
        rate: The formula for the rate of continuous loss, such as `"~ sex"`.
        initial: The formula for the share of tags that survive tagging. `"none"` leaves it out.
        shape: The formula for the shape of the gamma or Weibull curve.
        curve: `"constant"`, `"gamma"` or `"weibull"`.
        fix: Values to hold: `"initial=0.98"`, or `{"rate[sex=F]": 0.1}`.
        per: The unit of rates and times: `"year"`, `"month"` or `"day"`.
        times: The times since tagging at which retention is reported.
        criterion: `"aic"`, `"aicc"` (the default) or `"bic"`.
        ci: `"wald"`, `"profile"`, `"bootstrap"`, or `"auto"`: Wald, but profile near a boundary.
        level: The intervals' confidence level.
        replicates: The number of bootstrap replicates.
        seed: The bootstrap's seed.
        jobs: The cores that the bootstrap uses. All by default.
        permanent, column, date_order, skip_invalid: As for `read_recaptures`.

    Raises:
        InputError: The data or the options cannot be used.
    """
    settings = IntervalSettings(ci, level, replicates, seed, jobs)
    require_switches(permanent=permanent, skip_invalid=skip_invalid)
    times = checked_times(times)
    criterion = criterion and choose("--criterion", criterion, CRITERIA)
    per = choose("--per", str(per).removesuffix("s"), DAYS_IN)
    if not isinstance(data, Recaptures):
        data = read_recaptures(
            data,
            permanent=permanent,
            column=column,
            date_order=date_order,
            skip_invalid=skip_invalid,
        )
    elif permanent or column or date_order:
        raise InputError(
            "These data have been read already. Give permanent, column and date_order to "
            "read_recaptures instead."
        )
    formulas = {"rate": as_list(rate), "initial": as_list(initial), "shape": as_list(shape)}
    curves, notes = as_list(curve), []
    if fix or curves or any(formulas.values()):
        candidates = requested_candidates(data, formulas, curves, fix)
    else:
        candidates, reasons = standard_candidates(data)
        left_out = f" Left out: {'; '.join(reasons)}." if reasons else ""
        notes = [
            f"No model was asked for, so the standard set was fitted, without covariates.{left_out}"
        ]
    terms = [term for candidate in candidates for term in candidate.terms]
    prepared = prepare(data, terms, per, skip_invalid=skip_invalid)
    with np.errstate(all="ignore"):
        models = [build_model(prepared, candidate, times) for candidate in candidates]
    return best_fit(rank([fit_model(model, settings) for model in models], criterion, notes))
