"""`correct_rates`: from recoveries and a retention curve to corrected rates."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from tagloss.base.arrays import Array
from tagloss.base.errors import (
    InputError,
    require_number,
    require_switches,
    require_whole,
)
from tagloss.base.wording import listed
from tagloss.data.columns.roles import ColumnOption
from tagloss.data.files.loading import Loader, SheetOption
from tagloss.data.parsing.dates import checked_order
from tagloss.data.parsing.times import DAYS_IN, checked_unit
from tagloss.data.recaptures.read import Recaptures
from tagloss.data.recaptures.single_recoveries import read_single_recoveries
from tagloss.data.table import Source
from tagloss.inference.design.levels import plain
from tagloss.inference.sample import Sample
from tagloss.inference.uncertainty.settings import IntervalSettings
from tagloss.models.shedding.correction.draws import (
    RetentionDraws,
    combinations_of,
    covariates_of,
    draw_retention,
    positions_of,
)
from tagloss.models.shedding.correction.rates import (
    Drawn,
    beta_draws,
    corrected_survival,
    rates_from,
    weighted_totals,
)
from tagloss.models.shedding.correction.recoveries import Grouped, group_recoveries
from tagloss.models.shedding.correction.stored import Retention, published
from tagloss.report.origin import recorded
from tagloss.report.saved import FitOption
from tagloss.report.shedding.correction import Corrected, Correction, summarise_draws
from tagloss.report.shedding.stored import read_retention

_ONE_TOTAL = "Give the number released: either --released N or --releases FILE."
_MOST_CORRECTION = 1e4
_BEYOND = 1.25  # times the oldest tag in the fit
_NO_RECOVERIES = Sample("survival", "no recoveries given", 0, np.zeros(0), 0, "", (), (), ())


@recorded("correct")
def correct_rates(
    data: Source | Recaptures | None = None,
    *,
    released: int | None = None,
    releases: Source | None = None,
    fit: FitOption | None = None,
    tag: str | None = None,
    initial: float | None = None,
    rate: float | None = None,
    initial_sd: float = 0.0,
    rate_sd: float = 0.0,
    correlation: float = 0.0,
    reporting: float | None = None,
    reporting_sd: float = 0.0,
    survival: float | None = None,
    survival_sd: float = 0.0,
    per: str = "year",
    level: float = 0.95,
    replicates: int = 10_000,
    seed: int = 1,
    column: ColumnOption = None,
    sheet: SheetOption = None,
    encoding: str | None = None,
    decimal: str | None = None,
    date_order: str | None = None,
    skip_invalid: bool = False,
) -> Correction:
    """Correct exploitation, total mortality and survival for shed and unreported tags.

    Args:
        data: Recoveries of single-tagged animals, with their times. Not needed for `survival`.
        released: The number of animals released with one tag.
        releases: A table of releases, from which that number is counted.
        fit: Retention, as `fit_shedding` returned it or as its saved JSON. A set is averaged.
        tag: The position of the single tag, where the fit tells positions apart.
        initial, rate: Published retention, `initial * exp(-rate * t)`, in place of a fit.
        initial_sd, rate_sd, correlation: The uncertainty of those two.
        reporting, reporting_sd: The share of recovered tags that is reported. Default 1.
        survival, survival_sd: An apparent survival over one `per`, to be divided by retention.
        per: The unit of `rate`, of the results, and of a column named `time`.
        level, replicates, seed: The intervals' level, the number of draws, and their seed.
        column, sheet, encoding, decimal, date_order, skip_invalid: As for `read_recaptures`.

    Raises:
        InputError: The data or the options cannot be used.
    """
    settings, per = IntervalSettings("auto", level, replicates, seed), checked_unit(per)
    require_switches(skip_invalid=skip_invalid)
    date_order, loader = checked_order(date_order), Loader.of(column, sheet, encoding, decimal)
    retention = _retention(fit, (initial, initial_sd), (rate, rate_sd), correlation, per)
    streams = np.random.default_rng(seed).spawn(4)
    reported = _share("--reporting", reporting, reporting_sd, replicates, streams[0])
    apparent = _share("--survival", survival, survival_sd, replicates, streams[1])
    if data is None and (survival is None or released or reporting or releases is not None):
        raise InputError("Give a FILE of recoveries; or, to correct survival alone, --survival V.")
    categories, positions = covariates_of(retention), positions_of(retention, tag)
    categories.pop("tag", None)
    to_fit_unit, sample = DAYS_IN[per] / DAYS_IN[retention.per], _NO_RECOVERIES
    rows: list[Corrected] = []
    basis, warnings = [f"Retention: {retention.description}."], list(retention.warnings)
    if len(positions) > 1:
        warnings.append(
            "In the fit, retention differs by tag position, and the two are averaged. Say where "
            f"the single tags were put with --tag: {listed(p['tag'] for p in positions)}."
        )
    with np.errstate(all="ignore"):
        draws = draw_retention(retention, positions, replicates, streams[2])
        if data is not None:
            if released is not None and releases is not None:
                raise InputError(_ONE_TOTAL)
            if released is not None:
                require_whole("--released", released, 1, 10**12)
            recoveries = read_single_recoveries(
                data, releases, column, date_order, loader, released
            )
            if released is None and recoveries.released is None:
                raise InputError(f"{_ONE_TOTAL} Or give every animal released a row.")
            total = recoveries.released or float(released or 0)
            grouped = group_recoveries(
                recoveries, total, categories, per, skip_invalid=skip_invalid
            )
            rows += _rates(grouped, draws, reported, to_fit_unit, level, streams[3])
            sample = grouped.sample
            basis.append(_describe_reporting(reporting, reporting_sd))
        if survival is not None:
            rows += _survivals(apparent, draws, retention, to_fit_unit, level)
            basis.append(f"Apparent survival: {_stated(survival, survival_sd)}")
    longest = max(sample.longest_time, 2 * (survival is not None)) * to_fit_unit
    if longest > _BEYOND * retention.longest_time:
        warnings.append(
            f"Retention is needed up to a tag age of {longest:.3g} {retention.per}s, but the fit's "
            f"data end at {retention.longest_time:.3g}. Beyond that it rests on the curve's form."
        )
    if draws.drawn_directly:
        warnings.append(
            "The fit's parameters are too loosely tied to be drawn, so retention is drawn from its "
            "own intervals. The error in total mortality may be understated: use a simpler fit."
        )
    sample = replace(sample, warnings=(*sample.warnings, *warnings, *_above_one(rows)))
    return Correction(rows, sample, per, settings, basis)


def _retention(
    fit: FitOption | None,
    initial: tuple[float | None, float],
    rate: tuple[float | None, float],
    correlation: float,
    per: str,
) -> Retention:
    stated = initial[0] is not None or rate[0] is not None
    if stated == (fit is not None) or (not stated and (initial[1] or rate[1] or correlation)):
        raise InputError(
            "Give retention in one way: --fit RESULT.json, or published values as --initial V and "
            "--rate V."
        )
    if fit is not None:
        return read_retention(fit)
    values = {
        "rate": (
            require_number("--rate", rate[0] or 0, least=0),
            require_number("--rate-sd", rate[1], least=0),
        ),
        "initial": (
            require_number("--initial", 1 if initial[0] is None else initial[0], above=0, most=1),
            require_number("--initial-sd", initial[1], least=0, most=0.5),
        ),
    }
    return published(values, require_number("--correlation", correlation, least=-1, most=1), per)


def _share(
    option: str, value: float | None, sd: float, size: int, random: np.random.Generator
) -> tuple[float, Array]:
    mean = require_number(option, 1 if value is None else value, above=0, most=1)
    sd = require_number(f"{option}-sd", sd, least=0)
    if sd and value is None:
        raise InputError(f"{option}-sd is the error in {option}. Give it with {option}.")
    if sd and sd**2 >= mean * (1 - mean):
        raise InputError(
            f"{option}-sd cannot be {sd:g}: a share with a mean of {mean:g} has a standard "
            f"deviation below {(mean * (1 - mean)) ** 0.5:.3g}. Give it as a share."
        )
    return mean, beta_draws(mean, sd, size, random)


def _describe_reporting(reporting: float | None, sd: float) -> str:
    if reporting is None:
        return "Reporting: every recovered tag, as no --reporting was given."
    return f"Reporting: {_stated(reporting, sd)}"


def _stated(value: float, sd: float) -> str:
    return f"{float(value):g}, " + (f"with SD {float(sd):g}." if sd else "treated as exact.")


def _rates(
    grouped: Grouped,
    draws: RetentionDraws,
    reported: tuple[float, Array],
    to_fit_unit: float,
    level: float,
    random: np.random.Generator,
) -> Iterator[Corrected]:
    raw, shed = weighted_totals(grouped.groups, grouped.released, draws, to_fit_unit, random)
    if not shed.value[0] < _MOST_CORRECTION * raw.value[0]:
        raise InputError(
            "Under this retention hardly a tag would have lasted until some of the recoveries. "
            "Check the fit, or that --rate is per the unit of --per."
        )
    every = (1.0, np.ones(draws.size))
    stages = {
        "corrected": rates_from(shed, grouped.released, reported),
        "shedding": rates_from(shed, grouped.released, every),
        "uncorrected": rates_from(raw, grouped.released, every),
    }
    if raw.value[0] < 2:
        del stages["uncorrected"]["total_mortality"]
    for name, uncorrected in stages["uncorrected"].items():
        for stage, rates in stages.items():
            yield summarise_draws(stage, name, rates[name], float(uncorrected.value), level)


def _survivals(
    apparent: tuple[float, Array],
    draws: RetentionDraws,
    retention: Retention,
    period: float,
    level: float,
) -> Iterator[Corrected]:
    """By each combination of categories that the fit has."""
    stated, drawn = apparent
    for combination in combinations_of(retention):
        first, second = corrected_survival(apparent, draws, combination, period)
        alike = np.allclose(first.corrections, second.corrections)
        for age, found in enumerate([first] if alike else [first, second], 1):
            labels = {**combination, **({} if alike else {"tag_age": age})}
            named = tuple((name, plain(value)) for name, value in labels.items())
            yield summarise_draws("corrected", "survival", found, stated, level, named)
    unchanged = Drawn(np.array(stated), np.full(len(drawn), stated), drawn)
    yield summarise_draws("uncorrected", "survival", unchanged, stated, level)


def _above_one(rows: Sequence[Corrected]) -> Iterator[str]:
    above = {r.found.parameter for r in rows if r.stage == "corrected" and r.found.estimate > 1}
    unbounded = {r.found.parameter for r in rows if r.found.upper > 1} - above
    if "exploitation" in unbounded:
        yield "The interval for exploitation passes 1, so these data set it no useful upper limit."
    if "exploitation" in above:
        yield (
            "Corrected exploitation is above 1: more would have been caught than were released. "
            "Retention or reporting is set too low, or the number released is."
        )
    if "survival" in above:
        yield (
            "Corrected survival is above 1, which is impossible: retention is below the apparent "
            "survival. Do not use it. Estimate survival and retention in one model instead."
        )
