"""What the answer rests on that capture histories cannot test, and how far it could err."""

import math
from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import Literal

import numpy as np

from tagloss.base.diagnostics import Assumption
from tagloss.inference.result import Result
from tagloss.models.capture_recapture.specification.candidates import Candidate
from tagloss.models.capture_recapture.specification.groups import Groups
from tagloss.models.components.tags import DEPENDENCE, RETENTION

_STRONG_DEPENDENCE = 10.0
_SOME_LOSS = 0.9  # as a retention
_TRAP_ODDS = 2.0
_NEGLIGIBLE = 0.01  # of the answer


def untestable(
    result: Result, groups: Groups, candidate: Candidate, answer_of: Callable[[Candidate], float]
) -> Iterator[Assumption]:
    """`answer_of` fits another model, and gives its main estimate."""
    context = groups.context
    if False in context.marks:
        yield from _of_tags(groups, candidate, answer_of)
    if context.survival_only:
        if not context.has_deaths:
            text = (
                "No animal leaves for good. Any that do count as dead, so true survival is higher."
            )
            yield Assumption("no_permanent_emigration", text, "too low")
        return
    if candidate.has("retention") and False in context.marks and not candidate.recycled:
        text = (
            "Animals that lost every tag were not tagged again. If they were, abundance is too "
            "high."
        )
        yield Assumption("not_recycled", text, "too high")
    if context.closed:
        text = (
            "No animal arrived or left. If some did both, the estimate is too high for any one "
            "time."
        )
        yield Assumption("closure", text, "too high")
    if context.closed and (len(context.times) == 2 or context.records._aggregated):
        text = (
            "Animals are equally catchable. If some are always easier to catch, abundance is too "
            "low."
        )
        yield Assumption("equal_catchability", text, "too low")
    if not candidate.uses("caught_before") and (
        not context.closed or len(context.times) == 2 or candidate.uses("time")
    ):
        yield _lasting_trap_response(result, groups)


def _of_tags(
    groups: Groups, candidate: Candidate, answer_of: Callable[[Candidate], float]
) -> Iterator[Assumption]:
    context = groups.context
    subject = "survival" if context.survival_only else "abundance"
    with_lost_tags: Literal["too low", "too high"] = (
        "too low" if context.survival_only else "too high"
    )

    def under(other: Candidate, condition: str) -> str:
        before, after = answer_of(candidate), answer_of(other)
        # With a handful of animals the refit can go the other way, which would only confuse.
        wrong_way = after < before if context.survival_only else after > before
        if not math.isfinite(after / before) or (
            wrong_way and abs(after / before - 1) > _NEGLIGIBLE
        ):
            return ""
        return f": {condition}, it would be {_percent(after / before)}"

    if not candidate.has("retention"):
        size = _with_some_loss(groups, candidate, under)
        yield Assumption(
            "no_tag_loss",
            f"Tags are never lost. If they are, {subject} is {with_lost_tags}{size}. "
            "Give a known retention with --fix retention=V.",
            with_lost_tags,
        )
    elif not context.shows_loss:
        yield Assumption(
            "retention_known",
            f"Retention is exactly as given. If it is lower, {subject} is {with_lost_tags}.",
            with_lost_tags,
        )
    elif context.marks == {False} and context.doubles and not candidate.has("dependence"):
        held = candidate.holding(DEPENDENCE, _STRONG_DEPENDENCE)
        size = under(held, f"at an odds ratio of {_STRONG_DEPENDENCE:g}")
        yield Assumption(
            "independent_tags",
            "An animal's tags are lost independently, which only permanent marks could show. If "
            f"they go together, {subject} is {with_lost_tags}{size}.",
            with_lost_tags,
        )
    elif context.marks == {False}:
        yield Assumption(
            "dependence_known",
            f"Dependence is as in the model. If it is stronger, {subject} is {with_lost_tags}.",
            with_lost_tags,
        )


def _with_some_loss(
    groups: Groups, candidate: Candidate, under: Callable[[Candidate, str], str]
) -> str:
    records = groups.context.records
    if records._symbols != "plain" or records._aggregated:
        return ""
    lengths = [length for length in records._intervals if length]
    span, when = float(np.median(lengths)), "in each interval"
    if groups.context.closed:
        span, when = sum(lengths), "during the study"
    losing = candidate.holding(RETENTION, _SOME_LOSS ** (1 / span))
    losing = replace(losing, recycled=not groups.context.survival_only)
    return under(losing, f"with {1 - _SOME_LOSS:.0%} lost {when}")


def _lasting_trap_response(result: Result, groups: Groups) -> Assumption:
    """Recaptures fix the rates of tagged animals. The number never caught is in proportion to the
    odds against a first capture, so it changes by the odds ratio between the two."""
    totals = {e.parameter: e.estimate for e in result.totals(result.settings) if not e.level}
    size, caught = totals["superpopulation"], groups.histories.sum() - totals.get("recycled", 0)
    text = (
        "Being caught has no lasting effect on capture. Abundance is too low if animals become "
        "trap-happy, and too high if trap-shy"
    )
    if size - caught > _NEGLIGIBLE * size:
        more, fewer = (
            _percent((caught + (size - caught) * odds) / size)
            for odds in (_TRAP_ODDS, 1 / _TRAP_ODDS)
        )
        text += f": at twice or half the odds, it would be {more} or {fewer}"
    return Assumption("no_lasting_trap_response", f"{text}.", "either way")


def _percent(ratio: float) -> str:
    if abs(ratio - 1) < _NEGLIGIBLE / 2:
        return "much the same"
    return f"{abs(ratio - 1):.0%} {'higher' if ratio > 1 else 'lower'}"
