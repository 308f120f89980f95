"""Warnings about capture histories and their models."""

import re
from collections.abc import Iterator, Sequence

import numpy as np

from tagloss.base.diagnostics import Diagnostic
from tagloss.base.wording import counted, listed, printable, quoted
from tagloss.data.histories.states import shows_losses
from tagloss.inference.design.design_matrix import Design
from tagloss.inference.design.specification import Term
from tagloss.inference.estimate import Estimate
from tagloss.models.capture_recapture.specification.candidates import Candidate
from tagloss.models.capture_recapture.specification.context import OF_A_COHORT, Context
from tagloss.models.capture_recapture.specification.dataset import Dataset
from tagloss.models.capture_recapture.specification.groups import Groups
from tagloss.models.components.tags import Tags

_FEWEST_RECAPTURES = 5  # for each coefficient of the rates
_YOUNG = re.compile(
    r"young|juv\w*\.?|hy|yoy|chick|pup|calf|fawn|cub|fledg\w*|nestling", re.IGNORECASE
)
_ROUGH = 0.5  # an error of this share of the estimate


def data_warnings(dataset: Dataset) -> Iterator[Diagnostic]:
    context = dataset.context
    if dataset.sample.skipped and not context.survival_only:
        yield Diagnostic(
            "skipped_animals",
            "The animals of the skipped rows are not counted, so abundance is too low.",
        )
    if not dataset.with_tags and shows_losses(context.rows.states):
        yield Diagnostic(
            "tag_loss_ignored",
            "These histories show lost tags, which the model ignores. Survival is then too low, "
            "and abundance too high.",
        )
    if len(empty := np.flatnonzero(context.sought & (context.caught == 0)) + 1):
        treatment = "It was taken as not sampled."
        if not context.by_default:
            treatment = (
                "The model takes it as sampled, which makes the rates too low if it was not. Then "
                "write it as . in the histories, or name no model."
            )
        yield Diagnostic(
            "empty_occasion", f"Nothing was caught at occasion {listed(empty)}. {treatment}"
        )


def model_warnings(
    groups: Groups, candidate: Candidate, designs: Sequence[Design]
) -> Iterator[Diagnostic]:
    context, seen = groups.context, groups.animals.encounters
    size = sum(
        len(d.kept) + len(d.groupings) for d in designs if d.name not in ("entry", "site_share")
    )
    if (recaptures := float(seen.count @ ~seen.first)) < _FEWEST_RECAPTURES * (size + 1):
        yield Diagnostic(
            "few_recaptures",
            f"Too few recaptures to say much: {recaptures:,.0f} for "
            f"{counted(size, 'coefficient')}. Rely on the confidence intervals, not the estimates.",
        )
    if context.marks == {False} and any(
        d.name == "dependence" and not d.term.fixes for d in designs
    ):
        yield Diagnostic(
            "dependence_from_form",
            "No animal has a permanent mark, so the loss of a last tag is never seen. Dependence "
            "then rests on the model's form alone. Prefer to hold it with --fix dependence=V.",
        )
    rates = [term for term in candidate.terms if term.parameter not in Tags.parameters]
    by_tagging = set(OF_A_COHORT).intersection(context.built_in)
    if not context.survival_only and any(by_tagging.intersection(term.names) for term in rates):
        yield Diagnostic(
            "untagged_rates",
            "Untagged animals have no cohort, age or tag age, so they are given the rates of the "
            "most recently tagged. Abundance rests on that.",
        )
    if candidate.assumed:
        yield Diagnostic(
            "capture_constrained",
            f"With capture by time, capture at occasion {listed(candidate.assumed)} is not "
            "identifiable, and was set equal to its neighbour's. The numbers for that occasion "
            "are withheld, and the other intervals allow for its differing as much as the other "
            "occasions do.",
        )
    yield from _ages_that_never_advance(groups, rates)
    yield from _unvisited_sites(context, candidate)


def _ages_that_never_advance(groups: Groups, terms: Sequence[Term]) -> Iterator[Diagnostic]:
    context = groups.context
    used = (name for term in terms for name in term.names if name in context.covariates)
    for name in () if context.closed else dict.fromkeys(used):
        levels = [str(level) for level in groups.variable(name).values]
        if young := next(filter(_YOUNG.fullmatch, levels), None):
            yield Diagnostic(
                "age_never_advances",
                f"Animals marked as {quoted(young)} keep that {printable(name)} for life in this "
                "model. If they are "
                f"adult by the next occasion, give --young "
                f'"{printable(name)}={printable(young)}" '
                "and put young in the formula.",
            )


def _unvisited_sites(context: Context, candidate: Candidate) -> Iterator[Diagnostic]:
    if not context.unvisited:
        return
    places = listed(f"{site} at time {time}" for site, time in context.unvisited)
    if context.by_default:
        yield Diagnostic(
            "site_not_visited", f"Nothing was caught at {places}, so that was taken as not visited."
        )
    elif not any(term.parameter.name == "capture" and term.fixes for term in candidate.terms):
        site, time = context.unvisited[0]
        yield Diagnostic(
            "site_not_visited",
            f"Nothing was caught at {places}. If it was not visited, capture and survival are "
            "biased: "
            f'say so, as in --fix "capture[site={site},time={time}]=0".',
        )


def total_warnings(superpopulation: Estimate, bootstrap_failures: int) -> Iterator[Diagnostic]:
    if superpopulation.se > _ROUGH * superpopulation.estimate:
        yield Diagnostic(
            "abundance_poorly_determined",
            "The superpopulation is poorly determined: its standard error is over half of it. "
            "Read the confidence interval, or use a simpler model.",
        )
    if superpopulation.interval == "profile":
        yield Diagnostic(
            "capture_at_one",
            "Capture is estimated at 1, as no animal was missed and then seen again. The numbers "
            "of animals are then the fewest possible, and their standard errors mean little. "
            "Read the upper limits, which follow from capture's lower one.",
        )
    if bootstrap_failures:
        yield Diagnostic(
            "population_bootstrap_failed",
            f"{bootstrap_failures:,} of the bootstrap's simulated populations could not be "
            "fitted, so the intervals for numbers of animals may be too narrow, or unknown. Use "
            "--ci auto.",
        )
