"""`correct_rates`: from recoveries and a retention curve to corrected rates."""

from collections.abc import Collection, Iterator, Sequence
from dataclasses import replace

import numpy as np

from tagloss.api.options.correct import CorrectOptions
from tagloss.base.arrays import Array
from tagloss.base.diagnostics import Diagnostic
from tagloss.base.errors import (
    InputError,
)
from tagloss.base.keywords import takes
from tagloss.base.wording import listed
from tagloss.data.columns.times import DAYS_IN
from tagloss.data.options import loader_of
from tagloss.data.recaptures.read import Recaptures
from tagloss.data.recaptures.single_recoveries import SingleRecoveries, read_single_recoveries
from tagloss.data.returns.seeding import read_seeding
from tagloss.data.table import Source
from tagloss.inference.design.levels import plain
from tagloss.inference.interval_settings import IntervalSettings
from tagloss.inference.sample import Sample
from tagloss.models.shedding.correction.draws import (
    RetentionDraws,
    categories_among,
    combinations_of,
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
from tagloss.models.shedding.correction.reporting import Reporting, from_seeding
from tagloss.models.shedding.correction.stored import Level, Retention, published
from tagloss.report.origin import recorded
from tagloss.report.shedding.correction import Corrected, Correction, summarise_draws
from tagloss.report.shedding.stored import read_retention
from tagloss.report.shedding.stored_reporting import read_reporting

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
    per, level, replicates, survival = (
        options.per,
        options.level,
        options.replicates,
        options.survival,
    )
    retention, streams = _retention(options), np.random.default_rng(options.seed).spawn(4)
    apparent = _share("--survival", survival, options.survival_sd, replicates, streams[1])
    _require_one_reporting(options, has_data=data is not None)
    positions = positions_of(retention, options.tag)
    to_fit_unit, sample = DAYS_IN[per] / DAYS_IN[retention.per], _NO_RECOVERIES
    rows: list[Corrected] = []
    basis, warnings = [f"Retention: {retention.description}."], list(retention.warnings)
    with np.errstate(all="ignore"):
        draws = draw_retention(retention, positions, replicates, streams[2])
        if data is not None:
            recoveries, released = _read(data, options)
            reporting = _reporting(options, recoveries.covariates, streams[0])
            categories, lacking = categories_among(retention, recoveries.covariates)
            grouped = group_recoveries(
                recoveries,
                released,
                reporting.categories | categories,
                per,
                skip_invalid=options.skip_invalid,
            )
            rows += _rates(grouped, draws, reporting, to_fit_unit, level, streams[3])
            sample = grouped.sample
            basis.append(f"Reporting: {reporting.description}")
            warnings += [*reporting.warnings, *_groups_averaged(lacking)]
        if survival is not None:
            rows += _survivals(apparent, draws, retention, to_fit_unit, level)
            basis.append(f"Apparent survival: {_stated(survival, options.survival_sd)}")
    longest = max(sample.longest_time, 0 if survival is None else 2) * to_fit_unit
    warnings += [*_on_retention(draws, positions, longest), *_above_one(rows)]
    sample = replace(sample, warnings=(*sample.warnings, *warnings))
    settings = IntervalSettings("auto", level, replicates, options.seed)
    return Correction(rows, sample, per, settings, basis)


def _require_one_reporting(options: CorrectOptions, *, has_data: bool) -> None:
    ways = (options.reporting, options.reporting_fit, options.seeding)
    given = sum(way is not None for way in ways)
    if given > 1:
        raise InputError("Give reporting in one way: --reporting, --reporting-fit or --seeding.")
    if options.reporting_sd and options.reporting is None:
        raise InputError("--reporting-sd is the error in --reporting. Give it with --reporting.")
    for_recoveries = given or options.released or options.releases is not None
    if not has_data and (options.survival is None or for_recoveries):
        raise InputError("Give a FILE of recoveries; or, to correct survival alone, --survival V.")


def _read(data: Source | Recaptures, options: CorrectOptions) -> tuple[SingleRecoveries, float]:
    released, releases = options.released, options.releases
    if released is not None and releases is not None:
        raise InputError(_ONE_TOTAL)
    recoveries = read_single_recoveries(
        data, releases, options.column, options.date_order, loader_of(options), released
    )
    if released is None and recoveries.released is None:
        raise InputError(f"{_ONE_TOTAL} Or give every animal released a row.")
    return recoveries, recoveries.released or float(released or 0)


def _reporting(
    options: CorrectOptions, columns: Collection[str], random: np.random.Generator
) -> Reporting:
    if options.reporting_fit is not None:
        return read_reporting(options.reporting_fit, columns, options.replicates, random)
    if options.seeding is not None:
        seeding = read_seeding(loader_of(options).load(options.seeding, "seeding"))
        return from_seeding(seeding, columns, options.replicates, random)
    stated, sd = options.reporting, options.reporting_sd
    rate, draws = _share("--reporting", stated, sd, options.replicates, random)
    description = "every recovered tag, as no --reporting was given."
    if stated is not None:
        description = _stated(stated, sd)
    return Reporting([{}], np.array([rate]), draws[:, None], description)


def _groups_averaged(lacking: Sequence[str]) -> Iterator[Diagnostic]:
    if lacking:
        yield Diagnostic(
            "groups_averaged",
            f"Retention differs by {listed(lacking)}, which the recoveries lack, so it is averaged "
            "over the animals of the shedding study. Add that column if the two mixes differ.",
        )


def _on_retention(
    draws: RetentionDraws, positions: Sequence[Level], longest: float
) -> Iterator[Diagnostic]:
    retention = draws.retention
    if len(positions) > 1:
        yield Diagnostic(
            "positions_averaged",
            "In the fit, retention differs by tag position, and the two are averaged. Say where "
            f"the single tags were put with --tag: {listed(p['tag'] for p in positions)}.",
        )
    if longest > _BEYOND * retention.longest_time:
        yield Diagnostic(
            "retention_extrapolated",
            f"Retention is needed up to a tag age of {longest:.3g} {retention.per}s, but the fit's "
            f"data end at {retention.longest_time:.3g}. Beyond that it rests on the curve's form.",
        )
    if draws.drawn_directly:
        yield Diagnostic(
            "retention_drawn_directly",
            "The fit's parameters are too loosely tied to be drawn, so retention is drawn from its "
            "own intervals. The error in total mortality may be understated: use a simpler fit.",
        )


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


def _stated(value: float, sd: float) -> str:
    return f"{float(value):g}, " + (f"with SD {float(sd):g}." if sd else "treated as exact.")


def _rates(
    grouped: Grouped,
    draws: RetentionDraws,
    reporting: Reporting,
    to_fit_unit: float,
    level: float,
    random: np.random.Generator,
) -> Iterator[Corrected]:
    raw, shed, full = weighted_totals(
        grouped.groups, grouped.released, draws, reporting, to_fit_unit, random
    )
    if not shed.value[0] < _MOST_CORRECTION * raw.value[0]:
        raise InputError(
            "Under this retention hardly a tag would have lasted until some of the recoveries. "
            "Check the fit, or that --rate is per the unit of --per."
        )
    stages = {
        "corrected": rates_from(full, grouped.released),
        "shedding": rates_from(shed, grouped.released),
        "uncorrected": rates_from(raw, grouped.released),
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
    """Correct survival for each combination of categories that the fit has."""
    stated, drawn = apparent
    for combination in combinations_of(retention):
        first, second = corrected_survival(apparent, draws, combination, period)
        alike = np.allclose(first.corrections, second.corrections)
        for age, survival in enumerate([first] if alike else [first, second], 1):
            labels = {**combination, **({} if alike else {"tag_age": age})}
            named = tuple((name, plain(value)) for name, value in labels.items())
            yield summarise_draws("corrected", "survival", survival, stated, level, named)
    unchanged = Drawn(np.array(stated), np.full(len(drawn), stated), drawn)
    yield summarise_draws("uncorrected", "survival", unchanged, stated, level)


def _above_one(rows: Sequence[Corrected]) -> Iterator[Diagnostic]:
    above = {
        r.estimate.parameter for r in rows if r.stage == "corrected" and r.estimate.estimate > 1
    }
    unbounded = {r.estimate.parameter for r in rows if r.estimate.upper > 1} - above
    if "exploitation" in unbounded:
        yield Diagnostic(
            "exploitation_above_one",
            "The interval for exploitation passes 1, so these data set it no useful upper limit.",
        )
    if "exploitation" in above:
        yield Diagnostic(
            "exploitation_above_one",
            "Corrected exploitation is above 1: more would have been caught than were released. "
            "Retention or reporting is set too low, or the number released is.",
        )
    if "survival" in above:
        yield Diagnostic(
            "corrected_survival_above_one",
            "Corrected survival is above 1, which is impossible: retention is below the apparent "
            "survival. Do not use it. Estimate survival and retention in one model instead.",
        )
