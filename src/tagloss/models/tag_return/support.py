"""Why some returns cannot support a model, and what to use instead."""

from collections.abc import Collection, Sequence

import numpy as np

from tagloss.base.errors import InputError
from tagloss.base.wording import counted, listed, printable, quoted
from tagloss.data.returns.rows import NEVER
from tagloss.inference.design.specification import Fix, Term
from tagloss.models.tag_return.context import Context
from tagloss.models.tag_return.parameters import INSTANTANEOUS

_AREA = ("site", "recovery_site")
_OF_CATCH = (*_AREA, "fishery", "fate")
# What each parameter may vary with, beside the release and the year.
_MAY_VARY_WITH = {
    **dict.fromkeys(("survival", "natural"), _AREA),
    **dict.fromkeys(("recovery", "recovery_new", "reporting", "visibility"), _OF_CATCH),
    **dict.fromkeys(("fishing", "release_fishing", "catchability", "mixing"), (*_AREA, "fishery")),
    **dict.fromkeys(("season", "season_new"), (*_AREA, "fishery", "part")),
    "movement": ("site", "to_site"),
}


def obstacle(context: Context, model: str, *, by_year: bool) -> str | None:
    """Why these data cannot support a model, with the one to use instead."""
    returns, seasons = context.returns, context.records._seasons
    fates, years = returns.fates, returns.years_followed
    if model == "0prime" and not returns.parts:
        return (
            "Model 0prime needs each year in parts: columns such as 1960a and 1960b, or dates with "
            "--fouling-months. For whole years use --model 0."
        )
    if model == "0prime":
        clean = (seasons.clean_periods - 1) % returns.per_year + 1
        early = fates.period[fates.period != NEVER] % returns.per_year < clean
        if early.all() or not early.any():
            when, other = ("before", "0") if early.all() else ("after", "1")
            return (
                f"Model 0prime needs fishing in both parts of the year, but every recovery comes "
                f"{when} the point in it at which tags are fouled. Use --model {other}."
            )
    needed = 2 + {"0": seasons.clean_years, "0prime": seasons.clean_years - 1}.get(model, 0)
    if years < needed:
        other = "--model 1" if years >= 2 else "a second year of recoveries"
        return (
            f"Model {model} needs {needed} years of recoveries to estimate survival, and there "
            f"{'is' if years == 1 else 'are'} {counted(years, 'year')}. It takes {other}."
        )
    later = np.unique(fates.release)[1:]
    if by_year and model != INSTANTANEOUS and not (later <= len(returns.years) + 1 - needed).any():
        return (
            f"With rates by year, model {model} needs a second release that is followed for "
            f'{counted(needed - 1, "year")}. Use constant rates: --survival "~ 1" --recovery "~ 1".'
        )
    return None


def require_data_for(
    context: Context, models: Collection[str], asked: Collection[str], fixes: Sequence[Fix]
) -> None:
    """Refuse by name what was asked for, if the data or the kind of model cannot give it."""
    reporting, source = context.reporting, printable(context.records.source)
    instantaneous = INSTANTANEOUS in models
    is_fixed = any(fix.parameter == "reporting" for fix in fixes)
    if reporting.exact and "reporting" in asked:
        raise InputError(
            "--reporting V holds reporting at one value for every tag, so it cannot go with a "
            "formula or --fix for it. To state several rates, give --reporting-rates FILE."
        )
    if not (reporting.rewards or reporting.from_outside or is_fixed):
        if instantaneous or "reporting" in asked:
            raise InputError(_no_reporting(context, asked="reporting" in asked))
    elif reporting.exact and not instantaneous:
        raise InputError("--reporting belongs to --model instantaneous. The others do not need it.")
    live_release = "release_fishing" in asked or context.hooking is not None
    if live_release and "fate" not in context.outcomes:
        raise InputError(
            f"--release-fishing and --hooking are for catch and release, but {source} does not say "
            "which fish were released alive. Give columns harvested and released_alive, or fate."
        )
    if live_release and not instantaneous:
        raise InputError(
            "Brownie's models give only the survival of tags, so they cannot go with "
            "--release-fishing or --hooking. Use --model instantaneous, with --reporting."
        )
    if "mixing" in asked and not instantaneous:
        raise InputError(
            "--mixing scales fishing mortality, so it needs --model instantaneous and --reporting. "
            "Under Brownie's models, --model 0 allows for tags that are not yet mixed."
        )
    if "movement" in asked and "site" not in context.outcomes:
        raise InputError(
            f"--movement needs releases in two areas or more, and the area of each recovery, which "
            f"{source} lacks. Name those columns site and recovery_site, or give --column for each."
        )
    if any(fix.parameter == "movement" and fix.value != 0 for fix in fixes):
        raise InputError(
            "Movement can be fixed only at 0, for a move that is impossible, as in "
            '--fix "movement[site=A,to_site=C]=0".'
        )
    if "catchability" in asked and "effort" not in context.names:
        raise InputError(
            "--catchability needs the effort in each year: a column named effort, in the table or "
            "in --yearly FILE."
        )
    if "catchability" in asked and context.sizes.areas * context.sizes.fisheries > 1:
        raise InputError(
            "--catchability takes one effort for each year, so it cannot go with several fisheries "
            'or areas. Use --fishing, as in --fishing "~ year * fishery".'
        )


def require_supported(context: Context, model: str, terms: Sequence[Term]) -> None:
    by_name = {term.parameter.name: term for term in terms}
    rates = [by_name[name] for name in ("survival", "recovery") if name in by_name]
    by_year = all("year" in term.formula.names for term in rates)
    if reason := obstacle(context, model, by_year=by_year):
        raise InputError(reason)
    if model == INSTANTANEOUS and not (context.reporting.exact or "reporting" in by_name):
        raise InputError("--reporting cannot be none: the instantaneous model needs it.")
    if "site" in context.outcomes and "movement" not in by_name:
        raise InputError(
            "A model without movement pools the areas of recovery, so it is a model of different "
            "data. Fit --movement none by itself."
        )
    for name, term in by_name.items():
        _require_possible_covariates(context, model, term)
        known = context.doubles or any(not fix.conditions for fix in term.fixes)
        known |= name == "retention" and context.retention is not None
        if name in ("retention", "initial") and not known:
            raise InputError(
                f"Only double-tagged releases can tell {name} from survival and recovery, and "
                "there are none. Give a value with --retention V --retention-se V, or --fit "
                "RESULT.json."
            )


def _require_possible_covariates(context: Context, model: str, term: Term) -> None:
    name = term.parameter.name
    allowed = _MAY_VARY_WITH.get(name, ())
    by_part = "part" in allowed or (name == "recovery_new" and model == "0prime")
    if "part" in term.names and not by_part:
        raise InputError(
            f"{name} is a rate for the whole year, so it cannot vary with part. The parts' "
            "shares of a year are set by --season."
        )
    if wrong := [n for n in term.names if n in context.outcomes and n not in allowed]:
        others = [n for n in allowed if n in context.outcomes]
        others += ["release_site"] if "site" in context.outcomes else []
        raise InputError(
            f"{name} cannot vary with {listed(wrong)}. Take that out of its formula, which may use "
            f"{listed([*others, 'year'])} and the columns of the releases."
        )


def _no_reporting(context: Context, *, asked: bool) -> str:
    source = printable(context.records.source)
    rewards = context.returns.fates.covariates.get("reward")
    if rewards and len(levels := sorted(set(rewards.take(~rewards.missing).labels))) > 1:
        return (
            f"In {source}, it is not clear which of the rewards {listed(map(quoted, levels), 8)} "
            'is the highest. Correct any slip, or say which with --fix "reporting[reward=LEVEL]=1".'
        )
    cause = (
        f"Reporting cannot be estimated from {source} alone, as it has no high-reward tags beside "
        "ordinary ones and no seeded tags."
        if asked
        else "The instantaneous model needs the share of recovered tags that is reported, as "
        "returns alone can hardly tell it from natural mortality."
    )
    return (
        f"{cause} Give --reporting V with --reporting-se V, a seeding experiment with --seeding "
        "FILE, or each release's reward, with --column reward=HEADER. Write 0 for no reward."
    )
