"""The models that these histories cannot support, each refused by name."""

from collections.abc import Mapping, Sequence

from tagloss.base.errors import InputError
from tagloss.base.wording import listed, printable
from tagloss.inference.design.specification import Fix, Term
from tagloss.models.capture_recapture.specification.context import (
    OF_A_COHORT,
    OF_A_TAG,
    OF_TRAPPING,
    Context,
)

_ODDS = {
    "entry": "for an occasion at which no animal arrives",
    "site_share": "for a site that has no animals at first",
    "movement": "for a move that cannot be made",
    "class_share": "which empties the class",
}


def check_design(context: Context) -> None:
    """Whether the kind of population that was asked for suits the file."""
    source, aggregated = printable(context.records.source), context.records._aggregated
    if context.closed and context.survival_only:
        raise InputError(
            "A closed population has no survival to estimate. Give --closed or --survival-only."
        )
    if aggregated == "m-array" and not context.survival_only:
        raise InputError(
            f"{source} is an m-array, which does not say how many animals were new at each "
            "occasion, so it gives no abundance. Add --survival-only."
        )
    if aggregated == "totals" and not context.closed:
        raise InputError(
            f"{source} has only totals for each sample, which cannot show survival. Add --closed."
        )
    if context.closed and context.has_deaths:
        raise InputError(
            f"{source} has animals that were found dead, so the population is not closed. Leave "
            "out --closed."
        )
    if context.closed and context.is_robust:
        raise InputError(
            "In a robust design the population is open between the periods. Give --closed or "
            "--periods, not both."
        )


def check_request(
    context: Context, formulas: Mapping[str, Sequence[str]], fixes: Sequence[Fix]
) -> None:
    absent: dict[str, str] = {}
    if context.closed:
        absent |= dict.fromkeys(("survival", "entry", "transients"), "--closed")
    if context.survival_only:
        absent |= dict.fromkeys(("entry", "site_share"), "--survival-only")
    asked = {*formulas, *(fix.parameter for fix in fixes)}
    source = printable(context.records.source)
    for name in sorted(asked & set(absent)):
        raise InputError(f"A model with {absent[name]} has no {name}. Leave one of them out.")
    if "movement" in asked and not context.sites:
        raise InputError(
            f"movement needs two sites or more, and {source} was read as having one. If its "
            "letters or digits are sites, give --symbols sites; in a log, give --column "
            "site=HEADER."
        )
    for name in sorted(asked & {"dead_recovery", "fidelity"} if not context.has_deaths else ()):
        raise InputError(
            f"{name} needs dead recoveries, and none were read from {source}. Give --layout "
            "live-dead for histories in pairs, or --column dead=HEADER in a log."
        )
    for fix in fixes:
        if fix.parameter in _ODDS and fix.value:
            raise InputError(f"{fix.parameter} can be fixed only at 0, {_ODDS[fix.parameter]}.")


def check_model(context: Context, terms: Sequence[Term], heterogeneity: str) -> None:
    by_name, source = (
        {term.parameter.name: term for term in terms},
        printable(context.records.source),
    )
    for term in terms:
        _check_variables(context, term, heterogeneity)
    used = {name for term in terms for name in term.names if name in context.built_in}
    if "dependence" in by_name and not ("retention" in by_name and context.doubles):
        raise InputError(f"dependence needs retention, and double-tagged animals in {source}.")
    known = "retention" in by_name and any(not fix.conditions for fix in by_name["retention"].fixes)
    if "retention" in by_name and not (context.shows_loss or known):
        raise InputError(
            f"{source} has no animal with two tags, or with a tag and a permanent mark, so a lost "
            "tag looks like a death and retention cannot be estimated. Leave it out, or hold it at "
            "a known value with --fix retention=V."
        )
    if context.samples == 2 and not (context.closed or context.has_deaths):
        held = [fix for name in ("survival", "capture") for fix in by_name[name].fixes]
        if not held:
            raise InputError(
                f"{source} has two occasions, which cannot tell survival from capture. For a "
                "two-sample study use --closed."
            )
    if "caught_before" in used and context.survival_only:
        raise InputError(
            "With --survival-only every animal has been caught before, so caught_before has no "
            "effect to estimate. Use caught_last."
        )
    if "transients" in by_name and context.has_deaths:
        raise InputError(
            "Transients do not combine with dead recoveries, as an animal that leaves can still be "
            'found dead. Use --fidelity "~ I(tag_age > 1)" for animals that leave at once.'
        )
    for name, wanted in (("capture_sd", ("normal",)), ("class_share", ("2", "3"))):
        if name in by_name and heterogeneity not in wanted:
            raise InputError(f"{name} needs --heterogeneity {wanted[0]}.")
    memory = sorted(
        used & {*OF_A_COHORT, *OF_TRAPPING} | by_name.keys() & {"transients", "emigration"}
    )
    if context.records._aggregated and (memory or heterogeneity != "none"):
        raise InputError(
            f"{source} holds only sums over the animals, and a model with "
            f"{listed(memory or ['heterogeneity'])} needs each one's history. Give the histories, "
            "or leave that out."
        )


def _check_variables(context: Context, term: Term, heterogeneity: str) -> None:
    name, wrong = term.parameter.name, {*OF_A_TAG, "to_site", "class"}
    wrong -= set(getattr(term.parameter, "spans", ()))
    if name == "capture":
        wrong.remove("class")
    if getattr(term.parameter, "acts", "") == "entry":
        wrong |= {"cohort", "tag_age", "tag_trend", *OF_TRAPPING}
    if used := wrong.intersection(term.names, context.built_in):
        raise InputError(
            f"{name} cannot vary with {listed(sorted(used))}. Take that out of its formula."
        )
    if "class" in term.names and "class" in context.built_in and not heterogeneity.isdigit():
        raise InputError("class belongs to a mixture. Give --heterogeneity 2 or 3.")
