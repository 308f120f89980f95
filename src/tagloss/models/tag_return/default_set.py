"""The default set: constant rates, and each departure from them that tag returns can show."""

import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np

from tagloss.base.arrays import group_rows
from tagloss.base.wording import counted, name_key, printable
from tagloss.data.columns.covariates import has_few_values, is_numeric, level_key
from tagloss.data.columns.synonyms import meaning_of
from tagloss.data.returns.counts import level_codes
from tagloss.inference.selection.default_set import DefaultSet, Departure
from tagloss.models.tag_return.candidates import Candidate, Request, crossed, requested_candidates
from tagloss.models.tag_return.context import OF_TIME, Context, Young
from tagloss.models.tag_return.parameters import INSTANTANEOUS
from tagloss.models.tag_return.support import obstacle

_YOUNG = re.compile(
    r"young|juv(enile)?s?|immatures?|hy|hatch.year|chicks?|pull(us|i)|yoy|nestlings?"
)
_MOST_SINGLE_YEARS = 15
_FEWEST_TAGGERS = 3
_FEWEST_FOR_A_YEAR = 8  # recoveries from each year's releases, on average
_MOST_LEVELS = 12
_MOST_RELEASES = 400  # into which screened columns may divide the animals
_MOST_BY_YEAR = 80  # coefficients of one parameter


@dataclass(frozen=True)
class Recipe:
    """A model, as the terms that are added up in each of its formulas."""

    model: str
    terms: Mapping[str, tuple[str, ...]]

    def adding(self, term: str, *parameters: str) -> "Recipe":
        """A term takes the place of any that it contains."""
        more = {
            name: (
                *(t for t in self.terms.get(name, ()) if t != "1" and f"* {t}" not in term),
                term,
            )
            for name in parameters
        }
        return Recipe(self.model, {**self.terms, **more})

    def candidate(self, context: Context) -> Candidate:
        formulas = {name: [f"~ {' + '.join(terms) or 1}"] for name, terms in self.terms.items()}
        return requested_candidates(context, Request([self.model], formulas))[0]


def young_by_name(context: Context) -> Young | None:
    """A column whose levels say that some animals were marked as young."""
    for header, column in context.columns.items():
        if has_few_values(column) and not column.missing.any():
            labels = sorted(set(column.labels))
            young = [label for label in labels if _YOUNG.fullmatch(level_key(label))]
            if 0 < len(young) < len(labels):
                return Young(header, tuple(young))
    return None


def screened_columns(context: Context) -> list[str]:
    """The categories of the releases that are worth trying as covariates."""
    fates = context.returns.fates
    taken = {"reward", "release_site", *OF_TIME, context.young and context.young.column}
    keys = [fates.release, fates.tags_released]
    keys += [level_codes(c) for header, c in context.columns.items() if header in taken]
    years, chosen = len(set(fates.release.tolist())), []
    for header, column in context.columns.items():
        if header in taken or "`" in header or not has_few_values(column):
            continue
        codes = level_codes(column)
        is_category = not is_numeric(column) and 0 < codes.max() < _MOST_LEVELS
        if column.missing.any() or not (is_category or is_tagger(context, header)):
            continue
        follows_year = len(group_rows([fates.release, codes], len(codes))[1]) == years
        releases = len(group_rows([*keys, codes], len(codes))[1])
        if releases <= _MOST_RELEASES and (not follows_year or codes.max() + 1 < years):
            keys.append(codes)
            chosen.append(header)
    return chosen


def default_set(context: Context, screened: Sequence[str]) -> DefaultSet[Recipe]:
    """Where reporting is known or can be estimated, the models are of instantaneous rates."""
    young = ("young",) if context.young else ()
    ways: list[str] = [name for name in ("site", "fishery") if name in context.outcomes]
    instantaneous = bool(context.reporting.from_outside or context.reporting.rewards)
    if instantaneous or context.hooking is not None:
        catch = ("fishing", "release_fishing") if "fate" in context.outcomes else ("fishing",)
        model, death = INSTANTANEOUS, "natural"
    else:
        model, death, catch = "1", "survival", ("recovery",)
        ways += ["fate"] if "fate" in context.outcomes else []
    by_way = (" * ".join(ways),) if ways else ()
    plain = Recipe(model, {death: young} | dict.fromkeys(catch, (*by_way, *young)))
    if (parts := context.returns.per_year) > 1:
        by_season = [*(["part"] if parts > 2 else []), *({"fishery"} & set(ways))]
        plain = plain.adding(crossed(*by_season).removeprefix("~ "), "season")
    dying = "natural mortality" if death == "natural" else "survival"
    too_few = _too_few_for_years(context)
    departures: list[Departure[Recipe]] = [
        Departure(
            f"{catch[0]} that changes by year",
            partial(_catch_by_year, context, catch, ways),
            too_few,
        ),
        Departure(
            f"{dying} that changes by year", partial(_death_by_year, context, death), too_few
        ),
        *_first_year(context, model),
    ]
    if "site" in ways:
        departures.append(Departure(f"{dying} by area", partial(_by_term, "site", [(death,)])))
    for header in screened:
        term = header if header.isidentifier() else f"`{header}`"
        forms = partial(_by_term, term, [(death,), catch, (death, *catch)])
        if is_tagger(context, header):  # a tagger's mistakes lower the returns of every year alike
            forms = partial(_by_term, f"(1|{term})", [catch])
        departures.append(Departure(f"differences by {printable(header)}", forms, screened=True))
    return DefaultSet(plain, departures)


def is_tagger(context: Context, header: str) -> bool:
    meaning = meaning_of(header)
    named = name_key(header) == "tagger" or bool(meaning and meaning.name == "tagger")
    return named and level_codes(context.columns[header]).max() + 1 >= _FEWEST_TAGGERS


def _too_few_for_years(context: Context) -> str:
    fates = context.returns.fates
    if (releases := len(np.unique(fates.release))) == 1:
        return "there is only one year of releases"
    if (recovered := fates.recovered.sum()) < _FEWEST_FOR_A_YEAR * releases:
        return f"there are only {counted(recovered, 'recovery', 'recoveries')}"
    return ""


def _by_term(term: str, choices: Sequence[Sequence[str]], recipe: Recipe) -> Iterator[Recipe]:
    return (recipe.adding(term, *parameters) for parameters in choices)


def _catch_by_year(
    context: Context, catch: Sequence[str], ways: Sequence[str], recipe: Recipe
) -> Iterator[Recipe]:
    if "season" in recipe.terms:
        yield recipe.adding("year", *catch, "season")
    yield recipe.adding("year", *catch)
    areas, fisheries, fates, _ = context.sizes
    if ways and len(context.returns.years) * areas * fisheries * fates <= _MOST_BY_YEAR:
        yield recipe.adding(" * ".join(["year", *ways]), *catch)


def _death_by_year(context: Context, death: str, recipe: Recipe) -> Iterator[Recipe]:
    """Beside fishing by year, natural mortality by year is barely identifiable, so it changes by
    period. Survival does too in a long study, where single years would often be estimated at 1."""
    releases = len(np.unique(context.returns.fates.release))
    by_year = death == "survival" and releases <= _MOST_SINGLE_YEARS
    terms = ["trend"] if releases > 3 else []
    terms += ["year" if by_year else "period"] if releases > 2 else []
    taken = set(map(name_key, (*context.columns, *context.returns.yearly)))
    return (recipe.adding(term, death) for term in terms if term not in taken)


def _first_year(context: Context, model: str) -> Iterator[Departure[Recipe]]:
    name = "first-year returns that differ from later ones"
    if model == INSTANTANEOUS:
        yield Departure(name, partial(_by_term, "1", [("mixing",)]))
        yield Departure("fouling in place of incomplete mixing", _fouling_for_mixing)
        return
    models = [m for m in ("0", "0prime") if not obstacle(context, m, by_year=False)]
    why_not = "" if models else "that takes three years of returns"
    yield Departure(name, partial(_new_tags, models), why_not)


def _new_tags(models: Sequence[str], recipe: Recipe) -> Iterator[Recipe]:
    for model in models:
        yield Recipe(model, {**recipe.terms, "visibility": ()})
        if "year" in recipe.terms["recovery"]:
            yield Recipe(model, {**recipe.terms, "recovery_new": recipe.terms["recovery"]})


def _fouling_for_mixing(recipe: Recipe) -> Iterator[Recipe]:
    """The two fit much alike and agree on survival, but not on fishing, so both are averaged."""
    if "mixing" in recipe.terms:
        terms = {name: terms for name, terms in recipe.terms.items() if name != "mixing"}
        yield Recipe(recipe.model, {**terms, "visibility": ()})
