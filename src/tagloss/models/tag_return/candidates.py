"""Which tag-return models to fit: those asked for, or the standard set that the data support."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from tagloss.base.errors import InputError, choose
from tagloss.base.wording import counted, listed, name_key, quoted
from tagloss.data.returns.read import Recoveries
from tagloss.data.returns.rows import NEVER
from tagloss.inference.design.specification import Fix, Parameter, Term, Tie, Vocabulary, as_list
from tagloss.models.tag_return import parameters as p

BUILT_IN = ("year", "part", "trend", "cohort", "tag_age")
FORMULA_OPTIONS = (
    *("survival", "recovery", "recovery_new", "season", "fishing", "catchability", "natural"),
    *("visibility", "retention", "initial"),
)
_BY_PART = ("season", "season_new")
_SPELLINGS = {"0'": "0prime", "0\u2032": "0prime", "0p": "0prime"}
_EVERY = (
    *(p.RECOVERY, p.RECOVERY_NEW, p.SEASON, p.SEASON_NEW, p.FISHING, p.CATCHABILITY, p.NATURAL),
    *(p.VISIBILITY, p.RETENTION, p.INITIAL),
)


@dataclass(frozen=True)
class Candidate:
    """`told` is the terms that differ from the defaults, which is all that its name needs."""

    model: str
    terms: tuple[Term, ...]
    told: tuple[str, ...] = ()
    label: str | None = None

    @property
    def name(self) -> str:
        title = self.model if self.model == p.INSTANTANEOUS else f"model {self.model}"
        return self.label or ": ".join(filter(None, [title, ", ".join(self.told)]))

    def has(self, parameter: str) -> bool:
        return any(term.parameter.name == parameter for term in self.terms)


@dataclass(frozen=True)
class Request:
    """The model options, as lists."""

    models: Sequence[str]
    formulas: Mapping[str, Sequence[str]]
    fix: Sequence[str]
    equal: Sequence[str]


@dataclass(frozen=True)
class Context:
    """What the options mean for every model of a set."""

    records: Recoveries
    unbounded: bool
    has_reporting: bool
    stated_retention: str | None  # the formula that goes with it
    held: Sequence[str] = ()  # fixes for every model

    @property
    def vocabulary(self) -> Vocabulary:
        returns = self.records._returns
        own = [
            n
            for n in (*returns.fates.covariates, *returns.yearly)
            if name_key(n) not in BUILT_IN[:2]
        ]
        names = [*own, *(name for name in BUILT_IN if name not in map(name_key, own))]
        refused = {
            "release_year": "is called cohort in formulas.",
            "time": "is called year here, or trend as a number.",
            "effort": "needs a column of that name, in the table or in --yearly FILE.",
        }
        return Vocabulary(names, refused)

    @property
    def doubles(self) -> bool:
        return 2 in self.records._returns.fates.tags_released


def requested_candidates(context: Context, request: Request) -> list[Candidate]:
    vocabulary, survival = (
        context.vocabulary,
        p.UNBOUNDED_SURVIVAL if context.unbounded else p.SURVIVAL,
    )
    fixes = vocabulary.parse_fixes([*request.fix, *context.held], (survival, *_EVERY))
    ties = vocabulary.parse_ties(request.equal, (survival, *_EVERY))
    asked = {name for name, texts in request.formulas.items() if any(map(_is_formula, texts))}
    asked |= {fix.parameter for fix in fixes}
    models = [choose("--model", _SPELLINGS.get(m.strip(), m), p.MODELS) for m in request.models]
    candidates = [
        candidate
        for model in dict.fromkeys(models or [_implied_model(context, asked)])
        for candidate in _of_model(context, model, request.formulas, asked, fixes, ties)
    ]
    if unused := [name for name in asked if not any(c.has(name) for c in candidates)]:
        known = listed(dict.fromkeys(t.parameter.name for c in candidates for t in c.terms))
        raise InputError(
            f"{listed(sorted(unused))} is not a parameter of {quoted(candidates[0].name, 200)}, "
            f"which has {known}. Leave it out, or choose another --model."
        )
    used = {tie for candidate in candidates for term in candidate.terms for tie in term.ties}
    if idle := [tie for tie in ties if tie not in used]:
        raise InputError(f"--equal {quoted(idle[0], 200)}: no formula has those covariates.")
    return candidates


def standard_candidates(context: Context) -> tuple[list[Candidate], list[str]]:
    """Models 1, 0 and 0 prime, less those that these data cannot support, and why."""
    if context.has_reporting:
        return requested_candidates(context, Request([p.INSTANTANEOUS], {}, [], [])), []
    by_model = {model: obstacle(context.records, model, by_year=True) for model in p.MODELS[:3]}
    if not context.records._returns.parts:
        del by_model["0prime"]
    reasons = [reason for reason in by_model.values() if reason]
    models = [model for model, reason in by_model.items() if not reason]
    formulas = {} if models else {"survival": ["~ 1"], "recovery": ["~ 1"]}
    return requested_candidates(context, Request(models or ["1"], formulas, [], [])), reasons


def obstacle(records: Recoveries, model: str, *, by_year: bool) -> str | None:
    """Why these data cannot support a model, with the one to use instead."""
    returns, fates = records._returns, records._returns.fates
    years, first = len(returns.years), fates.release.min()
    if model == "0prime" and not returns.parts:
        return (
            "Model 0prime needs each year in parts: columns such as 1960a and 1960b, or dates with "
            "--fouling-months. For whole years use --model 0."
        )
    if model == "0prime":
        clean = (records._seasons.clean_periods - 1) % returns.per_year + 1
        early = fates.period[fates.period != NEVER] % returns.per_year < clean
        if early.all() or not early.any():
            when, other = ("before", "0") if early.all() else ("after", "1")
            return (
                f"Model 0prime needs fishing in both parts of the year, but every recovery comes "
                f"{when} the point in it at which tags are fouled. Use --model {other}."
            )
    clean_years = {"0": records._seasons.clean_years, "0prime": records._seasons.clean_years - 1}
    needed = 2 + clean_years.get(model, 0)
    later = np.unique(fates.release)[1:]
    if years - first < needed:
        other = "--model 1" if years - first >= 2 else "a second year of recoveries"
        return (
            f"Model {model} needs {needed} years of recoveries to estimate survival, and there "
            f"{'is' if years - first == 1 else 'are'} {counted(years - first, 'year')}. It takes "
            f"{other}."
        )
    if by_year and model != p.INSTANTANEOUS and not (later <= years + 1 - needed).any():
        return (
            f"With rates by year, model {model} needs a second release that is followed for "
            f'{counted(needed - 1, "year")}. Use constant rates: --survival "~ 1" --recovery "~ 1".'
        )
    return None


def without_fouling(candidate: Candidate) -> Candidate:
    gone = ("recovery_new", "season_new", "visibility")
    terms = tuple(term for term in candidate.terms if term.parameter.name not in gone)
    return Candidate(p.INSTANTANEOUS if candidate.model == p.INSTANTANEOUS else "1", terms)


def with_one_ratio(candidate: Candidate) -> Candidate:
    ((term,),) = Vocabulary([], {}).combinations([p.VISIBILITY], {"visibility": "~ 1"}, [])
    return Candidate(candidate.model, (*without_fouling(candidate).terms, term))


def _is_formula(text: str) -> bool:
    return text.strip().casefold() != "none"


def _implied_model(context: Context, asked: set[str]) -> str:
    if context.has_reporting or asked & {"fishing", "catchability", "natural"}:
        return p.INSTANTANEOUS
    if asked & {"recovery_new", "visibility"}:
        return "0prime" if context.records._returns.parts else "0"
    return "1"


def _of_model(
    context: Context,
    model: str,
    formulas: Mapping[str, Sequence[str]],
    asked: set[str],
    fixes: Sequence[Fix],
    ties: Sequence[Tie],
) -> Iterator[Candidate]:
    if model == p.INSTANTANEOUS and not context.has_reporting:
        raise InputError(
            "The instantaneous model needs the share of recovered tags that is reported, as "
            "returns alone can hardly tell it from natural mortality. Give --reporting V."
        )
    defaults = _defaults(context, model, asked)
    options = {
        own.name: as_list(formulas.get(own.name)) or [text] for own, text in defaults.items()
    }
    if "season_new" in options and formulas.get("season"):
        options["season_new"] = options["season"][:1]
    for fix in fixes:  # a value for the whole parameter leaves nothing to vary by year
        if not fix.conditions and fix.parameter in options and not formulas.get(fix.parameter):
            options[fix.parameter] = ["~ 1"]
    seen = set()
    for terms in context.vocabulary.combinations(list(defaults), options, fixes, ties):
        names = {term.parameter.name for term in terms}
        gone = {"recovery_new", "season_new"} if "visibility" in names else set()
        gone |= set() if "retention" in names else {"initial"}
        terms = tuple(term for term in terms if term.parameter.name not in gone)
        told = [
            str(t) for t in terms if t.fixes or t.ties or t.formula.text != defaults[t.parameter]
        ]
        dropped = [
            own.name for own, text in defaults.items() if text != "none" and own.name not in names
        ]
        told += [f"no {name}" for name in dropped if name not in gone]
        if terms not in seen:
            seen.add(terms)
            yield _checked(context, Candidate(model, terms, tuple(told)))


def _defaults(context: Context, model: str, asked: set[str]) -> dict[Parameter, str]:
    seasons, parts = context.records._seasons, context.records._returns.per_year
    defaults = {
        p.UNBOUNDED_SURVIVAL if context.unbounded else p.SURVIVAL: "~ year",
        p.RECOVERY: "~ year",
    }
    if model == p.INSTANTANEOUS:
        fishing = {p.CATCHABILITY: "~ 1"} if "catchability" in asked else {p.FISHING: "~ year"}
        defaults = {**fishing, p.NATURAL: "~ 1"}
    by_age = ["tag_age"] * (seasons.clean_years > 1)
    if model in ("0", "0prime"):
        by_part = ["part"] * (model == "0prime" and seasons.clean_periods > 1)
        defaults[p.RECOVERY_NEW] = "~ " + " * ".join(["year", *by_age, *by_part])
    if parts > 1:
        defaults[p.SEASON] = "~ " + " * ".join(["year", *["part"] * (parts > 2)])
    if parts > 1 and model == "0":
        defaults[p.SEASON_NEW] = " * ".join([defaults[p.SEASON], *by_age])
    if model != "1":
        defaults[p.VISIBILITY] = "none"
    defaults[p.RETENTION] = context.stated_retention or ("~ 1" if context.doubles else "none")
    return defaults | {p.INITIAL: "~ 1" if context.doubles else "none"}


def _checked(context: Context, candidate: Candidate) -> Candidate:
    terms = {term.parameter.name: term for term in candidate.terms}
    by_year = all("year" in terms[n].formula.names for n in ("survival", "recovery") if n in terms)
    if reason := obstacle(context.records, candidate.model, by_year=by_year):
        raise InputError(reason)
    for name, term in terms.items():
        by_part = name in _BY_PART or (name == "recovery_new" and candidate.model == "0prime")
        if "part" in term.names and not by_part:
            raise InputError(
                f"{name} is a rate for the whole year, so it cannot vary with part. The parts' "
                "shares of a year are set by --season."
            )
        known = context.doubles or any(not fix.conditions for fix in term.fixes)
        known |= name == "retention" and context.stated_retention is not None
        if name in ("retention", "initial") and not known:
            raise InputError(
                f"Only double-tagged releases can tell {name} from survival and recovery, and "
                "there are none. Give a value with --retention V --retention-se V, or --fit "
                "RESULT.json."
            )
    return candidate
