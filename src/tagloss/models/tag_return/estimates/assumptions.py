"""What an estimate of survival from tag returns rests on, where the returns cannot test it."""

from collections.abc import Iterator

from tagloss.base.diagnostics import Assumption
from tagloss.models.tag_return.candidates import Candidate
from tagloss.models.tag_return.context import Context
from tagloss.models.tag_return.parameters import INSTANTANEOUS


def assumptions(context: Context, candidate: Candidate) -> Iterator[Assumption]:
    yield from _of_tags(context, candidate)
    yield from _of_reporting(context, candidate)
    yield Assumption(
        "no_emigration",
        "No animal leaves for good. Those that do count as dead, so survival is too low.",
        "too low",
    )
    if "fate" not in context.outcomes:
        yield Assumption(
            "recovered_animals_die",
            "No recapture is released with its tag cut off. Otherwise survival is too low: record "
            "each one's fate.",
            "too low",
        )
    elif context.hooking is None and candidate.model == INSTANTANEOUS:
        yield Assumption(
            "no_hooking_mortality",
            "Every fish that is released lives. If some die, survival is too high: give --hooking.",
            "too high",
        )
    if len(set(context.returns.fates.release.tolist())) == 1:
        yield Assumption(
            "steady_recovery",
            "Fishing and reporting have no trend, which takes a second release to test. If they "
            "fall over the years, survival is too low.",
            "either way",
        )
    if context.returns.years_followed < 3:
        yield Assumption(
            "first_year_alike",
            "New tags come back at the rate of old ones, which takes a third year to test. If "
            "they come back more often, survival is too low.",
            "either way",
        )


def _of_tags(context: Context, candidate: Candidate) -> Iterator[Assumption]:
    if not candidate.loses_tags:
        yield Assumption(
            "tags_never_lost",
            "Tags never fall off. If a tenth do each year, survival is a tenth too low: see "
            "--retention.",
            "too low",
        )
    elif context.doubles:
        yield Assumption(
            "independent_tag_loss",
            "Two tags are lost independently. If they go together, survival is too low.",
            "too low",
        )
    if context.exact_retention:
        yield Assumption(
            "retention_exact",
            "Retention is treated as exact, so intervals are too narrow. Give --retention-se.",
            "either way",
        )


def _of_reporting(context: Context, candidate: Candidate) -> Iterator[Assumption]:
    reporting = context.reporting
    effect = "fishing is too low and natural mortality too high"
    if candidate.model != INSTANTANEOUS:
        effect = "recovery is too low"
    fixes = [fix for t in candidate.terms if t.parameter.name == "reporting" for fix in t.fixes]
    tops = [dict(fix.conditions).get("reward") for fix in fixes if fix.value == 1]
    if top := next(filter(None, tops), None):
        yield Assumption(
            "top_reward_reported",
            f"Reporting is relative to the top reward ({top}), whose tags are all taken to be "
            f"reported. If they are not, {effect}.",
            "either way",
        )
    if reporting.exact or len(fixes) > len(list(filter(None, tops))):
        yield Assumption(
            "reporting_exact",
            "The reporting rate is exact (see --reporting-se), and includes tags and animals lost "
            f"at tagging. If it is too high, {effect}.",
            "either way",
        )
    if reporting.seeding:
        yield Assumption(
            "seeded_tags_alike",
            "Seeded tags are reported like the tags of live fish. If they are noticed more often, "
            f"{effect}.",
            "either way",
        )
    if candidate.has("reporting") and candidate.model == INSTANTANEOUS:
        yield Assumption(
            "no_tagging_mortality",
            f"No animal dies of being tagged. If some do, {effect}.",
            "either way",
        )
