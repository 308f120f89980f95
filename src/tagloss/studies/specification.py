"""A study file, checked in full before any work starts."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from tagloss.base.errors import InputError, choose, require_number, require_switches
from tagloss.base.wording import listed, quoted, suggestion
from tagloss.studies.families import TRIALS
from tagloss.studies.keys.file_keys import StudyKeys
from tagloss.studies.keys.spec_file import (
    Spec,
    checked_keys,
    checked_list,
    checked_table,
    load_spec,
    within,
)
from tagloss.studies.published import Published, checked_published
from tagloss.studies.scenarios import OnlyOption, Scenario, crossed, digest, pick
from tagloss.studies.trial import DEFAULT, Estimator, Trial

MOST_ESTIMATES = 40_000_000  # each is kept, in 32 bytes
MOST_ESTIMATORS = 200


@dataclass(frozen=True)
class Difference:
    """One estimator less another, on the same replicates. They are places in the study's list."""

    name: str
    first: int
    second: int


@dataclass(frozen=True, eq=False)
class Study:
    source: str
    title: str
    family: str
    scenarios: Sequence[Scenario]
    estimators: Sequence[Estimator]
    differences: Sequence[Difference]
    replicates: int
    seed: int
    level: float
    published: Published | None = None
    notes: Sequence[str] = ()
    benchmark: int | None = None  # the estimator against whose intervals widths are set

    def trial(self, scenario: Scenario) -> Trial:
        return TRIALS[self.family](scenario.truth)

    @property
    def identity(self) -> dict[str, Any]:
        """All that the numbers depend on."""
        return {
            "family": self.family,
            "scenarios": digest(
                [[scenario.factors, scenario.truth] for scenario in self.scenarios]
            ),
            "estimators": digest([estimator.identity for estimator in self.estimators]),
            "replicates": self.replicates,
            "seed": self.seed,
            "level": self.level,
        }


def read_study(spec: Spec, only: OnlyOption, replicates: int | None, seed: int | None) -> Study:
    source, given, notes = load_spec(spec)
    with within(source):
        _require_truth(given)
        overrides = {"replicates": replicates, "seed": seed}
        values = checked_keys("the study", given, StudyKeys)
        values |= {key: value for key, value in overrides.items() if value is not None}
        keys = StudyKeys(**values)
        scenarios = crossed(keys)
        estimators, differences = _estimators(TRIALS[keys.family], keys.estimators)
        study = Study(
            source=source,
            title=keys.title,
            family=keys.family,
            scenarios=pick(scenarios, only),
            estimators=estimators,
            differences=differences,
            replicates=keys.replicates,
            seed=keys.seed,
            level=keys.level,
            notes=notes,
            benchmark=_benchmark(keys.benchmark, estimators),
            published=checked_published(keys.published, list(scenarios[0].factors)),
        )
        _check_scenarios(study)
    return study


def _require_truth(given: Mapping[str, Any]) -> None:
    """This comes first, as a simulation file would otherwise be refused for each of its keys."""
    if not any(str(key).casefold() in ("truth", "factors", "scenarios") for key in given):
        near = [hint for key in given if (hint := suggestion(str(key), ["truth", "factors"]))]
        raise InputError(
            f"It has no truth.{''.join(near[:1])} Put a line [truth] above the values to simulate."
        )


def _check_scenarios(study: Study) -> None:
    kept = 0
    for scenario in study.scenarios:
        with within(f"the scenario {scenario.label}" if scenario.factors else "the truth"):
            trial = study.trial(scenario)
            for estimator in study.estimators:
                with within(f"the estimator {quoted(estimator.name)}"):
                    trial.check(estimator)
        kept += trial.estimates_each * len(study.estimators) * study.replicates
    if kept > MOST_ESTIMATES:
        raise InputError(
            f"It would make about {kept:,} estimates, and the most is {MOST_ESTIMATES:,}. Use "
            "fewer replicates, or run it in parts with --only."
        )


def _estimators(
    trial: type[Trial], given: list[Any] | None
) -> tuple[list[Estimator], list[Difference]]:
    estimators: list[Estimator] = []
    pairs: dict[str, list[Any]] = {}
    for entry in given or [next(iter(trial.named))]:
        if not isinstance(entry, Mapping):
            entry = {"name": choose("An estimator", entry, (*trial.named, DEFAULT))}
        options = checked_table("estimators", entry)
        if not (name := str(options.pop("name", "")).strip()):
            raise InputError('Each of the estimators needs a name, as in name = "constant rates".')
        with within(f"the estimator {quoted(name)}"):
            if "difference" in options:
                checked_table("it", options, ("difference",))
                pairs[name] = checked_list("difference", options["difference"])
            else:
                estimators += _expanded(trial, name, options)
    if not 0 < len(estimators) <= MOST_ESTIMATORS:
        raise InputError(f"It has {len(estimators)} estimators. Give 1 to {MOST_ESTIMATORS}.")
    keys = [(estimator.name, estimator.interval) for estimator in estimators] + [
        (name, None) for name in pairs
    ]
    if twice := [name for name, interval in keys if keys.count((name, interval)) > 1]:
        raise InputError(f"Two estimators are both {quoted(twice[0])}. Give each its own name.")
    names = [estimator.name for estimator in estimators]
    return estimators, [_difference(name, pair, names) for name, pair in pairs.items()]


def _expanded(trial: type[Trial], name: str, options: dict[str, Any]) -> Iterator[Estimator]:
    """Yield an estimator for each pooling interval."""
    method = options.pop("method", name if name.casefold() in trial.named else None)
    if method is None:
        headline = options.pop("headline", name.casefold() == DEFAULT)
        require_switches(headline=headline)
        if not (options or headline):
            choose("With no options, an estimator", name, (*trial.named, DEFAULT))
        for key, value in checked_table(
            "it", options, ("method", "headline", *trial.options)
        ).items():
            if isinstance(value, list | tuple) and key not in ("fix", "equal", "breaks"):
                raise InputError(f"{key} is a list. Make an estimator for each of its values.")
        yield Estimator(name, None, options, headline=headline)
        return
    method = choose("method", method, trial.named)
    if extra := [key for key in options if key not in trial.named[method]]:
        raise InputError(
            f"{method} is built in, and takes no {quoted(extra[0])}."
            f"{suggestion(extra[0], trial.named[method])} For a model of your own, give another "
            "name and no method."
        )
    for days in checked_list("interval", options.pop("interval", None)):
        width = None if days is None else require_number("interval", days, above=0)
        yield Estimator(name, method, options, width)


def _benchmark(name: object, estimators: Sequence[Estimator]) -> int | None:
    if name is None:
        return None
    for place, estimator in enumerate(estimators):
        if estimator.name == name and estimator.method is None:
            return place
    raise InputError(
        f"benchmark cannot be {quoted(name)}. Name one of the estimators that is given by its "
        "options, as those that are built in keep no widths."
    )


def _difference(name: str, pair: Sequence[Any], names: list[str]) -> Difference:
    if len(pair) != 2 or any(names.count(str(member)) != 1 for member in pair):
        raise InputError(
            f"The difference {quoted(name)} must name two of the estimators "
            f"({listed(dict.fromkeys(names))}), neither with several intervals."
        )
    return Difference(name, *(names.index(str(member)) for member in pair))
