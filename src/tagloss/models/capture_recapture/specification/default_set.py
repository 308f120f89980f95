"""The models that are fitted when none is asked for."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property, partial
from itertools import product

import numpy as np

from tagloss.base.wording import counted, name_key
from tagloss.data.columns.covariates import as_variable, has_few_values, is_numeric
from tagloss.data.histories.states import shows_losses
from tagloss.inference.selection.default_set import DefaultSet, Departure
from tagloss.models.capture_recapture.specification.candidates import (
    Candidate,
    Request,
    as_category,
    requested_candidates,
    with_term,
)
from tagloss.models.capture_recapture.specification.context import Context

UNEQUAL_CAPTURE = "unequal catchability"
TWO_CLASSES = "two classes of catchability"
EMIGRATION = "temporary emigration"
MARKOVIAN = "temporary emigration with a free rate of return"

_LONG_ABSENCES = "immigration=0.25"  # four occasions, on average
_FEWEST_RECAPTURES = 20  # for any departure
_RECAPTURES_PER_OCCASION = 5  # for a rate by time
_FEWEST_IN_A_LEVEL = 10  # animals
_MOST_LEVELS = 12
_FEWEST_TAGGERS = 3


def basic_candidates(context: Context) -> list[Candidate]:
    """Constant rates, and survival or capture by time; each also with dependent loss if it
    shows."""
    timings = [{"survival": ["~ 1"], "capture": ["~ 1"]}]
    if context.closed:
        timings = [{"capture": ["~ time", "~ 1"] if context.samples > 2 else ["~ time"]}]
    elif len(context.times) > 3:
        capture = ["~ 1", "~ time"] if context.survival_only else ["~ 1"]
        timings += [{"survival": ["~ time"], "capture": capture}, {"capture": ["~ time"]}]
    tags: list[dict[str, list[str]]] = [{}]
    if context.doubles and True in context.marks:
        tags.append({"retention": ["~ alone"], "dependence": ["~ 1"]})
    candidates = []
    for timing, loss in product(timings, tags):
        first, second = context.times[0], context.times[:2][-1]
        tied = timing == {"capture": ["~ time"]} and _needs_ties(context)
        request = Request(timing | loss, equal=[f"capture[time={first}|{second}]"] if tied else [])
        for candidate in requested_candidates(context, request):
            candidates.append(replace(candidate, assumed=(int(first),) if tied else ()))
    return candidates


def default_candidate(context: Context, request: Request) -> Candidate:
    """One model of the default set. With capture by time, the first capture cannot be told from the
    number then present; with survival by time too, nor can the last. Each is tied to its
    neighbour."""
    pairs = []
    if _needs_ties(context) and _has(request, "capture", "time"):
        pairs.append(context.times[:2].tolist())
        if _has(request, "survival", "time"):
            pairs.append(context.times[::-1][:2].tolist())
    equal = [f"capture[time={end}]=capture[time={neighbour}]" for end, neighbour in pairs]
    (candidate,) = requested_candidates(context, replace(request, equal=equal, shares_entries=True))
    return replace(candidate, assumed=tuple(end for end, _ in pairs))


def default_set(context: Context) -> DefaultSet[Request]:
    return DefaultSet(_plain(context), list(_Departures(context)))


def _needs_ties(context: Context) -> bool:
    return not (context.closed or context.survival_only or context.is_robust)


def _plain(context: Context) -> Request:
    """Sites and ages were recorded because they matter, so the plain model has them."""
    request = Request(
        {"capture": ["~ time" if context.closed and len(context.times) == 2 else "~ 1"]}
    )
    if context.sites:
        unvisited = [f"capture[site={site},time={time}]=0" for site, time in context.unvisited]
        request = replace(_adding("capture", "site", request)[0], fix=unvisited)
    if context.sites and not context.closed:
        request = _adding("survival", "site", request)[0]
    if context.rows.young is not None and not context.closed:
        request = _adding("survival", "young", request)[0]
    return request


def _has(request: Request, parameter: str, term: str) -> bool:
    return any(
        term in formula.removeprefix("~ ").split(" + ")
        for formula in request.formulas.get(parameter, ())
    )


def _adding(parameter: str, term: str, request: Request) -> list[Request]:
    (formula,) = request.formulas.get(parameter, ["~ 1"])
    return [replace(request, formulas={**request.formulas, parameter: [with_term(formula, term)]})]


def _with(request: Request, **formulas: str) -> list[Request]:
    return [
        replace(
            request, formulas={**request.formulas, **{k: [text] for k, text in formulas.items()}}
        )
    ]


def _heterogeneous(kind: str, request: Request) -> list[Request]:
    return [replace(request, heterogeneity=[kind])]


@dataclass(frozen=True)
class _Departures:
    context: Context

    def __iter__(self) -> Iterator[Departure[Request]]:
        yield from self._in_time()
        if not self.context.records._aggregated:
            yield from self._between_animals()
            yield from self._of_tags()
        yield from self._covariates()

    @cached_property
    def times(self) -> int:
        return len(self.context.times)

    def _obstacle(
        self, occasions: int, recaptures: float = _FEWEST_RECAPTURES, *, samples: bool = False
    ) -> str:
        """With `samples`, each sample of a robust design counts as an occasion."""
        available = int(self.context.sampled.sum()) if samples else self.times
        if available < occasions:
            return f"there are only {counted(available, 'occasion')}"
        if self.context.recaptures < recaptures:
            return f"there are only {counted(self.context.recaptures, 'recapture')}"
        return ""

    def _in_time(self) -> Iterator[Departure[Request]]:
        context, enough = self.context, _RECAPTURES_PER_OCCASION * self.times
        if not _has(_plain(context), "capture", "time"):
            obstacle = "" if context.closed or context.is_robust else self._obstacle(3, enough)
            yield Departure("capture that varies by time", self._capture_by_time, obstacle)
        if not context.closed:
            by_time = partial(_adding, "survival", "time")
            yield Departure("survival that varies by time", by_time, self._obstacle(4, enough))
        for name in context.by_occasion:
            column = context.records._by_occasion[name]
            if not column.missing.any() and len(set(column.labels)) > 1 and is_numeric(column):
                term = name if name.isidentifier() else f"`{name}`"
                yield Departure(
                    f"capture by {name}", partial(self._by_occasion, term), screened=True
                )

    def _capture_by_time(self, request: Request) -> list[Request]:
        """Capture by time leaves a lasting trap response next to no information."""
        if _has(request, "capture", "caught_before") or self._has_effort(request):
            return []
        return _adding("capture", "time", request)

    def _by_occasion(self, term: str, request: Request) -> list[Request]:
        return [] if _has(request, "capture", "time") else _adding("capture", term, request)

    def _has_effort(self, request: Request) -> bool:
        names = self.context.by_occasion
        return any(_has(request, "capture", term) for name in names for term in (name, f"`{name}`"))

    def _between_animals(self) -> Iterator[Departure[Request]]:
        context = self.context
        fewest = 3 if context.closed else 4
        obstacle = self._obstacle(fewest, samples=True)
        yield Departure(UNEQUAL_CAPTURE, partial(_heterogeneous, "normal"), obstacle)
        # Abundance depends on the form of the heterogeneity. But a class that is hardly ever
        # caught fits any data, and leaves it unbounded, so classes must be clearly supported.
        if "class" in context.built_in:
            obstacle = self._obstacle(5, samples=True)
            yield Departure(TWO_CLASSES, partial(_heterogeneous, "2"), obstacle, screened=True)
        if context.closed:
            yield Departure("a lasting trap response", self._lasting_response, self._obstacle(3))
        yield Departure(
            "a trap response at the next occasion",
            self._next_response,
            self._obstacle(4, samples=True),
        )
        if context.closed:
            return
        if not context.has_deaths:
            yield Departure("transients", partial(_with, transients="~ 1"), self._obstacle(3))
        obstacle = self._obstacle(3 if context.is_robust else 5)
        yield Departure(EMIGRATION, self._emigration, obstacle)
        if not context.is_robust:
            yield Departure(MARKOVIAN, self._markovian_emigration, obstacle, unbounded=True)

    def _lasting_response(self, request: Request) -> list[Request]:
        if _has(request, "capture", "time") or _has(request, "capture", "caught_last"):
            return []
        return _adding("capture", "caught_before", request)

    def _next_response(self, request: Request) -> list[Request]:
        """Without closed periods, it and temporary emigration give nearly the same histories."""
        emigrates = "emigration" in request.formulas and not self.context.is_robust
        if emigrates or _has(request, "capture", "caught_before"):
            return []
        return _adding("capture", "caught_last", request)

    def _emigration(self, request: Request) -> list[Request]:
        """Without closed periods, any amount of random emigration fits as well as none, yet changes
        how many animals were ever present. Holding absences to be long keeps clear of that
        ridge."""
        if self.context.is_robust:
            return [
                *_with(request, emigration="~ 1", immigration="random"),
                *self._markovian_emigration(request),
            ]
        if "emigration" in request.formulas:
            return []
        return [
            replace(free, fix=[*free.fix, _LONG_ABSENCES])
            for free in self._markovian_emigration(request)
        ]

    def _markovian_emigration(self, request: Request) -> list[Request]:
        if _has(request, "capture", "caught_last") and not self.context.is_robust:
            return []
        free = replace(request, fix=[fix for fix in request.fix if fix != _LONG_ABSENCES])
        return _with(free, emigration="~ 1", immigration="~ 1")

    def _of_tags(self) -> Iterator[Departure[Request]]:
        context = self.context
        if not context.shows_loss:
            return
        none_lost = "" if shows_losses(context.rows.states) else "no tag was seen to be lost"
        if not context.records._retagging:  # a new tag does not have its animal's tag age
            wear = partial(_adding, "retention", "tag_trend")
            yield Departure("loss that changes with tag age", wear, none_lost or self._obstacle(3))
        if context.doubles and not context.records._identical:
            unlike = partial(_adding, "retention", "tag")
            yield Departure(
                "loss that differs between the two tags", unlike, none_lost, screened=True
            )
        if context.doubles and True in context.marks:
            yield Departure(
                "dependent loss of tags", self._dependence, none_lost or self._obstacle(2)
            )

    def _dependence(self, request: Request) -> list[Request]:
        """With two occasions no lone tag is followed, unless some animals were given only one."""
        dependent = _with(request, dependence="~ 1")[0]
        return _adding("retention", "alone", dependent) if self.times > 2 else [dependent]

    def _covariates(self) -> Iterator[Departure[Request]]:
        context = self.context
        first_values = {f"first_{name}" for name in context.records._varying}
        for name in context.covariates:
            column = context.rows.covariates[name]
            if name in first_values or not has_few_values(column):
                continue
            term, loses = (
                as_category(context, name),
                context.shows_loss and shows_losses(context.rows.states),
            )
            if name_key(name) == "tagger" and loses and not column.missing.any():
                if len(set(column.labels)) >= _FEWEST_TAGGERS:
                    term = f"(1|{name})"
                yield Departure(
                    "loss that differs between taggers", partial(_adding, "retention", term)
                )
                continue
            if is_numeric(column) and len(set(column.labels)) > 2:
                continue
            rates = [
                "capture",
                *([] if context.closed else ["survival"]),
                *(["retention"] if loses else []),
            ]
            for rate in rates:
                obstacle = self._unfit_to_screen(name, rate) or self._obstacle(2)
                yield Departure(
                    f"{rate} by {name}", partial(_adding, rate, term), obstacle, screened=True
                )

    def _unfit_to_screen(self, name: str, rate: str) -> str:
        context, column = self.context, self.context.rows.covariates[name]
        if column.missing.any():
            return f"{name} is blank in some rows"
        codes = np.asarray(as_variable(column, as_category=True).codes)
        seen = context.rows.states[context.rows.history] >= 0
        table = np.zeros((codes.max() + 1, context.period[-1] + 1))
        np.add.at(table, (codes, context.period[seen.argmax(axis=1)]), context.rows.count)
        recaptured = np.bincount(codes, context.rows.count * (seen.sum(axis=1) > 1))
        if len(table) > _MOST_LEVELS or table.sum(axis=1).min() < _FEWEST_IN_A_LEVEL:
            return f"{name} has too few animals in some level"
        # Such a column is a remark on the history, as a fate is, and no trait of the animal.
        if not recaptured.all() or (recaptured == table.sum(axis=1)).any():
            return f"{name} tells which animals were recaptured"
        expected = np.outer(table.sum(axis=1), table.sum(axis=0)) / table.sum()
        if (
            rate != "retention"
            and not context.survival_only
            and ((table == 0) & (expected > 5)).any()
        ):
            return (
                f"{name} depends on when an animal was first caught, so untagged animals have none"
            )
        return ""
