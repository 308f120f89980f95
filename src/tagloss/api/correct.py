"""`correct_rates`: from recoveries and a retention curve to corrected rates."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from tagloss.api.options.correct import CorrectOptions
from tagloss.base.arrays import Array
from tagloss.base.errors import (
    InputError,
)
from tagloss.base.keywords import takes
from tagloss.base.wording import listed
from tagloss.data.options import loader_of
from tagloss.data.parsing.times import DAYS_IN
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
from tagloss.report.shedding.correction import Corrected, Correction, summarise_draws
from tagloss.report.shedding.stored import read_retention

_ONE_TOTAL = "Give the number released: either --released N or --releases FILE."
_MOST_CORRECTION = 1e4
_BEYOND = 1.25  # times the oldest tag in the fit
_NO_RECOVERIES = Sample("survival", "no recoveries given", 0, np.zeros(0), 0, "", (), (), ())


@recorded("correct")
@takes(CorrectOptions)
def correct_rates(data: Source | Recaptures | None, options: CorrectOptions) -> Correction:
    """Correct exploitation, total mortality and survival for shed and unreported tags.

    Args:
        data: Recoveries of single-tagged animals, with their times. Not needed for `survival`.

    Returns:
        The rates before and after correction, with their intervals.

    Raises:
        InputError: The data or the options cannot be used.

    Examples:
        >>> import tagloss
        >>> result = tagloss.correct_rates(survival=0.7, survival_sd=0.03, rate=0.1)
        >>> table = result.estimates
    """
    per, level, replicates = options.per, options.level, options.replicates
    released, releases = options.released, options.releases
    reporting, survival = options.reporting, options.survival
    settings = IntervalSettings("auto", level, replicates, options.seed)
    loader = loader_of(options)
    retention = _retention(options)
    streams = np.random.default_rng(options.seed).spawn(4)
    reported = _share("--reporting", reporting, options.reporting_sd, replicates, streams[0])
    apparent = _share("--survival", survival, options.survival_sd, replicates, streams[1])
    if data is None and (survival is None or released or reporting or releases is not None):
        raise InputError("Give a FILE of recoveries; or, to correct survival alone, --survival V.")
    categories, positions = covariates_of(retention), positions_of(retention, options.tag)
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
            recoveries = read_single_recoveries(
                data, releases, options.column, options.date_order, loader, released
            )
            if released is None and recoveries.released is None:
                raise InputError(f"{_ONE_TOTAL} Or give every animal released a row.")
            total = recoveries.released or float(released or 0)
            grouped = group_recoveries(
                recoveries, total, categories, per, skip_invalid=options.skip_invalid
            )
            rows += _rates(grouped, draws, reported, to_fit_unit, level, streams[3])
            sample = grouped.sample
            basis.append(_describe_reporting(reporting, options.reporting_sd))
        if survival is not None:
            rows += _survivals(apparent, draws, retention, to_fit_unit, level)
            basis.append(f"Apparent survival: {_stated(survival, options.survival_sd)}")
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


def _retention(options: CorrectOptions) -> Retention:
    stated = options.initial is not None or options.rate is not None
    uncertain = options.initial_sd or options.rate_sd or options.correlation
    if stated == (options.fit is not None) or (uncertain and not stated):
        raise InputError(
            "Give retention in one way: --fit RESULT.json, or published values as --initial V and "
            "--rate V."
        )
    if options.fit is not None:
        return read_retention(options.fit)
    values = {
        "rate": (options.rate or 0.0, options.rate_sd),
        "initial": (options.initial or 1.0, options.initial_sd),
    }
    return published(values, options.correlation, options.per)


def _share(
    option: str, value: float | None, sd: float, size: int, random: np.random.Generator
) -> tuple[float, Array]:
    mean = 1.0 if value is None else value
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
