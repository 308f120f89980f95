"""The tag-return models that the options ask for, checked against what the data can support."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace

from tagloss.base.errors import InputError, choose
from tagloss.base.wording import listed, quoted
from tagloss.inference.design.levels import plain
from tagloss.inference.design.specification import Fix, Parameter, Term, Tie, Vocabulary, as_list
from tagloss.models.tag_return import parameters as p
from tagloss.models.tag_return import support
from tagloss.models.tag_return.context import COMPONENT, Context
from tagloss.models.tag_return.outside.retention import ExternalRetention, RetentionCurve

FORMULA_OPTIONS = (
    *("survival", "recovery", "recovery_new", "season", "fishing", "catchability", "natural"),
    *("visibility", "retention", "initial", "release_fishing", "mixing", "movement"),
)
FIRST_YEAR = ("recovery_new", "season_new", "visibility", "mixing")
_SPELLINGS = {"0'": "0prime", "0\u2032": "0prime", "0p": "0prime"}
_EVERY = (
    *(p.RECOVERY, p.RECOVERY_NEW, p.SEASON, p.SEASON_NEW, p.FISHING, p.CATCHABILITY, p.NATURAL),
    *(p.VISIBILITY, p.RETENTION, p.INITIAL, p.REPORTING, p.RELEASE_FISHING, p.MIXING, p.MOVEMENT),
)
_OF_BROWNIE = {"survival", "recovery", "recovery_new"}
_OF_INSTANTANEOUS = {"fishing", "catchability", "natural", "release_fishing", "mixing"}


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

    @property
    def loses_tags(self) -> bool:
        return self.has("retention") or self.has(p.CURVE_ERROR.name)

    def has(self, parameter: str) -> bool:
        return any(term.parameter.name == parameter for term in self.terms)


@dataclass(frozen=True)
class Request:
    """The model options, as lists."""

    models: Sequence[str] = ()
    formulas: Mapping[str, Sequence[str]] = field(default_factory=dict)
    fix: Sequence[str] = ()
    equal: Sequence[str] = ()


def requested_candidates(context: Context, request: Request) -> list[Candidate]:
    vocabulary, parameters = context.vocabulary, (_survival(context), *_EVERY)
    held = [f"retention={context.exact_retention!r}"] if context.exact_retention else []
    fixes = vocabulary.parse_fixes([*request.fix, *held], parameters)
    ties = vocabulary.parse_ties(request.equal, parameters)
    asked = {name for name, texts in request.formulas.items() if any(map(_is_formula, texts))}
    asked |= {fix.parameter for fix in fixes}
    models = [choose("--model", _SPELLINGS.get(m.strip(), m), p.MODELS) for m in request.models]
    models = list(dict.fromkeys(models or [_implied_model(context, asked)]))
    support.require_data_for(context, models, asked, fixes)
    candidates = [
        candidate
        for model in models
        for candidate in _of_model(context, model, request.formulas, asked, fixes, ties)
    ]
    if unused := [name for name in asked if not any(c.has(name) for c in candidates)]:
        names = (term.parameter.name for candidate in candidates for term in candidate.terms)
        raise InputError(
            f"{listed(sorted(unused))} is not a parameter of {quoted(candidates[0].name, 200)}, "
            f"which has {listed(dict.fromkeys(names))}. Leave it out, or choose another --model."
        )
    used = {tie for candidate in candidates for term in candidate.terms for tie in term.ties}
    if idle := [tie for tie in ties if tie not in used]:
        raise InputError(f"--equal {quoted(idle[0], 200)}: no formula has those covariates.")
    return candidates


def basic_candidates(context: Context, request: Request) -> tuple[list[Candidate], list[str]]:
    """Models 1, 0 and 0 prime by year, less those that these data cannot support, and why."""
    if context.reporting.from_outside:
        return requested_candidates(context, replace(request, models=[p.INSTANTANEOUS])), []
    by_model = {model: support.obstacle(context, model, by_year=True) for model in p.MODELS[:3]}
    if not context.returns.parts:
        del by_model["0prime"]
    reasons = [reason for reason in by_model.values() if reason]
    models = [model for model, reason in by_model.items() if not reason]
    formulas = {} if models else {"survival": ["~ 1"], "recovery": ["~ 1"]}
    request = replace(request, models=models or ["1"], formulas=formulas)
    return requested_candidates(context, request), reasons


def without_first_year(candidate: Candidate) -> Candidate:
    """The same model, with new tags taken to be like old ones."""
    terms = tuple(term for term in candidate.terms if term.parameter.name not in FIRST_YEAR)
    return Candidate(p.INSTANTANEOUS if candidate.model == p.INSTANTANEOUS else "1", terms)


def with_one_ratio(candidate: Candidate, parameter: Parameter = p.VISIBILITY) -> Candidate:
    """The same model, with one factor by which new tags differ from old ones."""
    ((term,),) = Vocabulary([], {}).combinations([parameter], {parameter.name: "~ 1"}, [])
    model = "0" if candidate.model == "1" else candidate.model
    return Candidate(model, (*without_first_year(candidate).terms, term))


def crossed(*names: str) -> str:
    return "~ " + (" * ".join(names) or "1")


def _survival(context: Context) -> Parameter:
    return p.UNBOUNDED_SURVIVAL if context.unbounded else p.SURVIVAL


def _is_formula(text: str) -> bool:
    return text.strip().casefold() != "none"


def _implied_model(context: Context, asked: set[str]) -> str:
    if context.reporting.exact or context.hooking is not None or asked & _OF_INSTANTANEOUS:
        return p.INSTANTANEOUS
    if (context.reporting.from_outside or "reporting" in asked) and not asked & _OF_BROWNIE:
        return p.INSTANTANEOUS
    if asked & {"recovery_new", "visibility"}:
        return "0prime" if context.returns.parts else "0"
    return "1"


def _of_model(
    context: Context,
    model: str,
    formulas: Mapping[str, Sequence[str]],
    asked: set[str],
    fixes: Sequence[Fix],
    ties: Sequence[Tie],
) -> Iterator[Candidate]:
    defaults = _defaults(context, model, asked, fixes)
    options = {
        parameter.name: as_list(formulas.get(parameter.name)) or [text]
        for parameter, text in defaults.items()
    }
    if "season_new" in options and formulas.get("season"):
        options["season_new"] = options["season"][:1]
    for fix in fixes:  # a value for the whole parameter leaves nothing to vary by year
        if not fix.conditions and fix.parameter in options and not formulas.get(fix.parameter):
            options[fix.parameter] = ["~ 1"]
    implied, seen = _implied_fixes(context, fixes), set()
    for terms in context.vocabulary.combinations(list(defaults), options, fixes, ties):
        names = {term.parameter.name for term in terms}
        gone = {"recovery_new", "season_new"} if "visibility" in names else set()
        gone |= set() if "retention" in names else {"initial"}
        terms = tuple(term for term in terms if term.parameter.name not in gone)
        told = [
            str(t) for t in terms if t.fixes or t.ties or t.formula.text != defaults[t.parameter]
        ]
        dropped = [q.name for q, text in defaults.items() if text != "none" and q.name not in names]
        told += [f"no {name}" for name in dropped if name not in gone]
        if terms not in seen:
            seen.add(terms)
            terms = tuple(
                replace(term, fixes=(*term.fixes, *implied.get(term.parameter.name, ())))
                for term in terms
            )
            support.require_supported(context, model, terms)
            yield Candidate(model, (*terms, *_curve_terms(context)), tuple(told))


def _defaults(
    context: Context, model: str, asked: set[str], fixes: Sequence[Fix]
) -> dict[Parameter, str]:
    seasons, parts = context.records._seasons, context.returns.per_year
    young = ["young"] if context.young else []
    caught_by = [name for name in ("site", "fishery", "fate") if name in context.outcomes]
    if model == p.INSTANTANEOUS:
        fishing = crossed("year", *young, *(name for name in caught_by if name != "fate"))
        defaults = {p.CATCHABILITY: "~ 1"} if "catchability" in asked else {p.FISHING: fishing}
        defaults |= {p.RELEASE_FISHING: fishing} if "fate" in caught_by else {}
        defaults[p.NATURAL] = crossed(*young)
    else:
        defaults = {
            _survival(context): crossed("year", *young),
            p.RECOVERY: crossed("year", *young, *caught_by),
        }
    by_age = ["tag_age"] if seasons.clean_years > 1 else []
    if model in ("0", "0prime"):
        by_part = ["part"] if model == "0prime" and seasons.clean_periods > 1 else []
        defaults[p.RECOVERY_NEW] = crossed("year", *by_age, *by_part, *young, *caught_by)
    by_season = ["year", *(["part"] if parts > 2 else []), *(set(caught_by) & {"fishery"})]
    if parts > 1:
        defaults[p.SEASON] = crossed(*by_season)
    if parts > 1 and model == "0":
        defaults[p.SEASON_NEW] = crossed(*by_season, *by_age)
    if model != "1":
        defaults[p.VISIBILITY] = "none"
    if model == p.INSTANTANEOUS:
        defaults[p.MIXING] = "none"
    defaults |= _tag_defaults(context)
    if reporting := _reporting_default(context, model, asked, fixes):
        defaults[p.REPORTING] = reporting
    if "site" in caught_by:
        defaults[p.MOVEMENT] = "~ site * to_site"
    return defaults


def _tag_defaults(context: Context) -> dict[Parameter, str]:
    if isinstance(context.retention, RetentionCurve):
        return {}
    with_pairs = "~ 1" if context.doubles else "none"
    retention = "~ 1" if context.exact_retention else with_pairs
    if isinstance(context.retention, ExternalRetention):
        retention = context.retention.formula
    return {p.RETENTION: retention, p.INITIAL: with_pairs}


def _reporting_default(
    context: Context, model: str, asked: set[str], fixes: Sequence[Fix]
) -> str | None:
    reporting = context.reporting
    needed = model == p.INSTANTANEOUS or reporting.from_outside or "reporting" in asked
    if reporting.exact or not needed:
        return None
    if reporting.rewards or reporting.from_outside:
        return reporting.formula(context.names)
    fixed_by = (name for fix in fixes if fix.parameter == "reporting" for name, _ in fix.conditions)
    return crossed(*(f"C(`{name}`)" for name in dict.fromkeys(fixed_by)))


def _implied_fixes(context: Context, fixes: Sequence[Fix]) -> dict[str, list[Fix]]:
    """The constraints that are part of a model's definition, and so are left out of its name."""
    given = [fix for fix in fixes if fix.parameter == "reporting"]
    sites = context.outcomes["site"].values if "site" in context.outcomes else ()
    return {
        "reporting": list(context.reporting.fixes(given, context.names)),
        "movement": [
            Fix("movement", (("site", site), ("to_site", site)), 1.0)
            for site in map(str, map(plain, sites))
        ],
    }


def _curve_terms(context: Context) -> tuple[Term, ...]:
    if not isinstance(context.retention, RetentionCurve):
        return ()
    formulas = {p.CURVE_ERROR.name: f"~ {COMPONENT}"}
    return Vocabulary([COMPONENT], {}).combinations([p.CURVE_ERROR], formulas, [])[0]
