"""The models of capture histories that a user's options ask for."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace

from tagloss.base.errors import InputError, choose
from tagloss.base.wording import quoted
from tagloss.data.columns.covariates import is_numeric
from tagloss.inference.design.specification import Fix, Term, Tie, Vocabulary
from tagloss.models.capture_recapture.specification.context import Context
from tagloss.models.capture_recapture.specification.refusals import check_model, check_request
from tagloss.models.chain.component import ChainParameter
from tagloss.models.components import registry
from tagloss.models.components.capture import CAPTURE
from tagloss.models.components.entry import ENTRY, SITE_SHARE
from tagloss.models.components.mixture import CLASS_SHARE
from tagloss.models.components.movement import MOVEMENT
from tagloss.models.components.tags import RETENTION

HETEROGENEITY = ("none", "normal", "2", "3")


@dataclass(frozen=True)
class Request:
    """The options of one model, or of every combination where one is repeated."""

    formulas: Mapping[str, Sequence[str]] = field(default_factory=dict)
    fix: Sequence[str] = ()
    equal: Sequence[str] = ()
    heterogeneity: Sequence[str] = ()
    shares_entries: bool = False  # a covariate's groups do not get entries of their own

    def __bool__(self) -> bool:
        return bool(self.fix or self.equal or self.heterogeneity or any(self.formulas.values()))


class Reference(Fix):
    """The level against which the odds of a multinomial logit are taken."""

    def __str__(self) -> str:
        return super().__str__().removesuffix("=1") + " is the reference"


@dataclass(frozen=True)
class Candidate:
    """`assumed` holds the times whose capture is known only by a constraint that we chose."""

    terms: tuple[Term, ...]
    recycled: bool
    heterogeneity: str | None = None
    label: str | None = None
    assumed: tuple[int, ...] = ()

    @property
    def name(self) -> str:
        if self.label:
            return self.label
        parts = [
            _as_given(term)
            for term in self.terms
            if term.parameter not in (SITE_SHARE, CLASS_SHARE)
        ]
        if self.has("emigration") and not self.has("immigration"):
            parts.append("random immigration")
        if self.has("class_share"):
            parts.append(f"{self.heterogeneity} classes")
        return ", ".join(parts)

    def has(self, parameter: str) -> bool:
        return any(term.parameter.name == parameter for term in self.terms)

    def uses(self, variable: str) -> bool:
        return any(variable in term.names for term in self.terms)

    def without_heterogeneity(self) -> "Candidate":
        terms = [t for t in self.terms if t.parameter.name not in ("capture_sd", "class_share")]
        return replace(self, terms=tuple(terms), heterogeneity=None)

    def holding(self, parameter: ChainParameter, value: float) -> "Candidate":
        """The same model, with a parameter that it lacks held at a value."""
        ((term,),) = Vocabulary([], {}).combinations(
            [parameter], {}, [Fix(parameter.name, (), value)]
        )
        order = [known.name for known in registry.parameters()]
        terms = sorted((*self.terms, term), key=lambda term: order.index(term.parameter.name))
        return replace(self, terms=tuple(terms))


def requested_candidates(context: Context, request: Request) -> list[Candidate]:
    vocabulary, parameters = context.vocabulary, registry.parameters()
    fixes = vocabulary.parse_fixes(request.fix, parameters)
    ties = vocabulary.parse_ties(request.equal, parameters)
    formulas = {name: list(texts) for name, texts in request.formulas.items() if texts}
    check_request(context, formulas, fixes)
    kinds = [choose("--heterogeneity", kind, HETEROGENEITY) for kind in request.heterogeneity]
    candidates = [
        _candidate(context, terms, kind, shares_entries=request.shares_entries)
        for kind in dict.fromkeys(kinds or ["none"])
        for terms in _combinations(context, formulas, fixes, ties, kind)
    ]
    used = {tie for candidate in candidates for term in candidate.terms for tie in term.ties}
    if idle := [tie for tie in ties if tie not in used]:
        raise InputError(f"--equal {quoted(idle[0], 200)}: no formula has those covariates.")
    return list(dict.fromkeys(candidates))


def with_term(formula: str, term: str) -> str:
    """The formula with one more additive term."""
    body = formula.rpartition("~")[2].strip()
    return f"~ {term}" if body == "1" else f"~ {body} + {term}"


def as_category(context: Context, name: str) -> str:
    """A column as a formula writes it."""
    column = context.rows.covariates.get(name) if name in context.covariates else None
    written = name if name.isidentifier() else f"`{name}`"
    return f"C({written})" if column and is_numeric(column) else written


def _combinations(
    context: Context,
    formulas: Mapping[str, list[str]],
    fixes: Sequence[Fix],
    ties: Sequence[Tie],
    heterogeneity: str,
) -> list[tuple[Term, ...]]:
    defaults = _default_formulas(context, formulas, heterogeneity)
    whole = {fix.parameter for fix in fixes if not fix.conditions}
    options = {name: ["~ 1" if name in whole else text] for name, text in defaults.items()} | dict(
        formulas
    )
    if "immigration" in options:
        texts = options["immigration"]
        options["immigration"] = [
            "none" if text.strip().casefold() == "random" else text for text in texts
        ]
    if "class_share" in options:
        options["capture"] = [_by_class(context, text) for text in options["capture"]]
    held = {fix.parameter for fix in fixes}
    parameters = [p for p in registry.parameters() if p.name in options or p.name in held]
    return context.vocabulary.combinations(
        parameters, options, [*fixes, *_references(context)], ties
    )


def _default_formulas(
    context: Context, formulas: Mapping[str, list[str]], heterogeneity: str
) -> dict[str, str]:
    """The parameters that a model has without being asked."""
    defaults = {"capture": "~ time" if context.closed else "~ 1"}
    if not context.closed:
        defaults["survival"] = "~ 1"
    if not (context.closed or context.survival_only):
        defaults["entry"] = "~ time"
    if context.shows_loss:
        defaults["retention"] = "~ 1"
    if context.sites:
        defaults["movement"] = "~ site * to_site"
    if context.sites and not context.survival_only:
        defaults["site_share"] = "~ site"
    if context.has_deaths:
        defaults |= {"dead_recovery": "~ 1", "fidelity": "~ 1"}
    if "emigration" in formulas or "immigration" in formulas:
        defaults |= {"emigration": "~ 1", "immigration": "~ 1"}
    if heterogeneity == "normal":
        defaults["capture_sd"] = "~ 1"
    elif heterogeneity != "none":
        defaults["class_share"] = "~ class"
    return defaults


def _by_class(context: Context, capture: str) -> str:
    if "class" not in context.built_in:
        raise InputError(
            "A mixture calls its classes class, and so does a column. Leave that out with --ignore "
            "class, or use --heterogeneity normal."
        )
    ((term,),) = context.vocabulary.combinations([CAPTURE], {"capture": capture}, [])
    return capture if "class" in term.names else with_term(capture, "class")


def _references(context: Context) -> list[Fix]:
    references: list[Fix] = [Reference(CLASS_SHARE.name, (("class", "1"),), 1.0)]
    references += [Reference(SITE_SHARE.name, (("site", site),), 1.0) for site in context.sites[:1]]
    return references + [
        Reference(MOVEMENT.name, (("site", site), ("to_site", site)), 1.0) for site in context.sites
    ]


def _candidate(
    context: Context, terms: Sequence[Term], heterogeneity: str, *, shares_entries: bool
) -> Candidate:
    if not any(term.parameter.name == "emigration" for term in terms):
        terms = [term for term in terms if term.parameter.name != "immigration"]
    check_model(context, terms, heterogeneity)
    loses = any(term.parameter is RETENTION for term in terms)
    recycled = loses and False in context.marks and not context.survival_only
    groups = [
        name
        for name in context.groups_in(terms)
        if not (shares_entries and name in context.covariates)
    ]
    if context.sites:
        groups.insert(0, "site")
    candidate = Candidate(
        tuple(_by_group(context, term, groups) for term in terms),
        recycled and context.recycled is not False,
        None if heterogeneity == "none" else heterogeneity,
    )
    if recycled and not candidate.recycled:
        return replace(candidate, label=f"{candidate.name}, not recycled")
    return candidate


def _by_group(context: Context, term: Term, groups: Sequence[str]) -> Term:
    """Each group and site gets its own entries, unless the formula for them names it."""
    if term.parameter not in (ENTRY, SITE_SHARE):
        return term
    crossed = [name for name in groups if name not in term.formula.names]
    if not crossed or any(not fix.conditions for fix in term.fixes):
        return term
    body = term.formula.text.removeprefix("~ ")
    parts = [] if body == "1" else [body if body.isidentifier() else f"({body})"]
    text = "~ " + " * ".join([*parts, *(as_category(context, name) for name in crossed)])
    options = {term.parameter.name: text}
    return context.vocabulary.combinations([term.parameter], options, term.fixes, term.ties)[0][0]


def _as_given(term: Term) -> str:
    return str(replace(term, fixes=tuple(f for f in term.fixes if not isinstance(f, Reference))))
