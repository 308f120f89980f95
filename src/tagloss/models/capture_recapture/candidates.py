"""Which Jolly-Seber models to fit: those asked for, or the standard set that the data support."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import product

from tagloss.base.errors import InputError
from tagloss.base.wording import listed, name_key, printable, quoted
from tagloss.data.columns.covariates import is_numeric
from tagloss.data.histories.read import Histories
from tagloss.data.histories.symbols import BOTH, NEITHER, UNSEEN
from tagloss.inference.design.specification import Fix, Parameter, Term, Vocabulary
from tagloss.inference.links import LOG, LOGIT

SURVIVAL = Parameter("survival", LOGIT, may_be_zero=False)
CAPTURE = Parameter("capture", LOGIT)
RETENTION = Parameter("retention", LOGIT, neutral=1.0, may_be_zero=False, of_loss=True)
DEPENDENCE = Parameter("dependence", LOG, neutral=1.0)
ENTRY = Parameter("entry", LOG, reported=False)
PARAMETERS = (SURVIVAL, CAPTURE, RETENTION, DEPENDENCE, ENTRY)
BUILT_IN = ("time", "trend", "cohort", "tag_age", "tag", "alone", "permanent")
_OF_A_TAG = ("tag", "alone")


@dataclass(frozen=True)
class Candidate:
    terms: tuple[Term, ...]
    recycled: bool
    label: str | None = None

    @property
    def name(self) -> str:
        return self.label or ", ".join(map(str, self.terms))

    def has(self, parameter: str) -> bool:
        return any(term.parameter.name == parameter for term in self.terms)

    def holding_dependence(self, value: float) -> "Candidate":
        held = [Fix(DEPENDENCE.name, (), value)]
        ((term,),) = Vocabulary([], {}).combinations([DEPENDENCE], {}, held)
        terms = sorted((*self.terms, term), key=lambda own: PARAMETERS.index(own.parameter))
        return replace(self, terms=tuple(terms))


@dataclass(frozen=True)
class Context:
    """What the options mean for every model of a set. `recycled` is None unless it was said."""

    records: Histories
    closed: bool
    survival_only: bool
    recycled: bool | None

    @cached_property
    def covariates(self) -> list[str]:
        """The user's columns. `time` and `tag` always have their own meaning."""
        return [
            name for name in self.records._rows.covariates if name_key(name) not in ("time", "tag")
        ]

    @cached_property
    def marks(self) -> set[bool]:
        marked = self.records._rows.permanent
        return {bool(marked.min()), bool(marked.max())}

    @cached_property
    def doubles(self) -> bool:
        rows = self.records._rows
        return bool((rows.states == BOTH).any(axis=1)[rows.history].any())

    @cached_property
    def shows_loss(self) -> bool:
        """Whether a lost tag could be noticed."""
        rows = self.records._rows
        tagged = ((rows.states != UNSEEN) & (rows.states != NEITHER)).any(axis=1)
        marked = self.records._symbols != "plain" and (rows.permanent & tagged[rows.history]).any()
        return self.doubles or bool(marked)

    @property
    def vocabulary(self) -> Vocabulary:
        own, refused = self.covariates, {"year": "is called time here."}
        names = [*own, *(name for name in BUILT_IN if name not in map(name_key, own))]
        if self.records._identical:
            names.remove("tag")
            refused["tag"] = "needs histories that say which tag was lost, as pairs or signs do."
        return Vocabulary(names, refused)

    def groups_in(self, terms: Sequence[Term]) -> list[str]:
        """The categories of animals that these terms use, and the kind of mark if that varies."""
        columns = self.records._rows.covariates
        used = [
            name
            for term in terms
            for name in term.names
            if name in self.covariates
            and (name in term.categories or not is_numeric(columns[name]))
        ]
        return list(dict.fromkeys([*used, *["permanent"] * (len(self.marks) > 1)]))


def requested_candidates(
    context: Context,
    formulas: Mapping[str, Sequence[str]],
    fix: Sequence[str],
    equal: Sequence[str],
) -> list[Candidate]:
    vocabulary = context.vocabulary
    fixes, ties = vocabulary.parse_fixes(fix, PARAMETERS), vocabulary.parse_ties(equal, PARAMETERS)
    absent = {"survival": "--closed", "entry": "--closed"} if context.closed else {}
    absent |= {"entry": "--survival-only"} if context.survival_only else {}
    asked = {name for name, texts in formulas.items() if texts} | {own.parameter for own in fixes}
    for name in asked & set(absent):
        raise InputError(f"A model with {absent[name]} has no {name}. Leave one of them out.")
    if any(own.parameter == "entry" and own.value for own in fixes):
        raise InputError(
            "entry can be fixed only at 0, for an occasion at which no animal arrives."
        )
    defaults = {"entry": "~ time", "capture": "~ time" if context.closed else "~ 1"}
    defaults |= {"retention": "~ 1"} if context.shows_loss else {}
    whole = {own.parameter for own in fixes if not own.conditions}
    options = {
        p.name: formulas.get(p.name) or (None if p.name in whole else defaults.get(p.name))
        for p in PARAMETERS
    }
    parameters = [parameter for parameter in PARAMETERS if parameter.name not in absent]
    candidates = []
    for terms in vocabulary.combinations(parameters, options, fixes, ties):
        _check(context, terms)
        loses = any(term.parameter is RETENTION for term in terms)
        recycled = loses and False in context.marks and not context.survival_only
        terms = tuple(
            _by_group(context, own, terms) if own.parameter is ENTRY else own for own in terms
        )
        refused = recycled and context.recycled is False
        label = ", ".join([*map(str, terms), "not recycled"]) if refused else None
        candidates.append(Candidate(terms, recycled and not refused, label))
    used = {tie for candidate in candidates for term in candidate.terms for tie in term.ties}
    if idle := [tie for tie in ties if tie not in used]:
        raise InputError(f"--equal {quoted(idle[0], 200)}: no formula has those covariates.")
    return candidates


def standard_candidates(context: Context) -> list[Candidate]:
    """Constant rates, and survival or capture by time. Both by time leave abundance unknown."""
    occasions = context.records._rows.states.shape[1]
    timings = [{"survival": ["~ 1"], "capture": ["~ 1"]}]
    if context.closed:
        timings = [{"capture": ["~ time", "~ 1"][: 1 + (occasions > 2)]}]
    elif occasions > 3:
        timings += [
            {"survival": ["~ time"], "capture": ["~ 1", "~ time"][: 1 + context.survival_only]}
        ]
        timings += [{"capture": ["~ time"]}]
    tags: list[dict[str, list[str]]] = [{}]
    if context.doubles and True in context.marks:
        tags.append({"retention": ["~ alone"], "dependence": ["~ 1"]})
    candidates = []
    for timing, own in product(timings, tags):
        # Capture at the first occasion cannot be told from the number there, so it is not free.
        opens = timing == {"capture": ["~ time"]} and not (context.closed or context.survival_only)
        equal = ["capture[time=1|2]"] * opens
        candidates += requested_candidates(context, timing | own, [], equal)
    return candidates


def _by_group(context: Context, entry: Term, terms: Sequence[Term]) -> Term:
    """Each group gets its own entries, unless the formula for them names it."""
    crossed = [name for name in context.groups_in(terms) if name not in entry.formula.names]
    if not crossed or any(not own.conditions for own in entry.fixes):
        return entry
    body = entry.formula.text.removeprefix("~ ")
    parts = [] if body == "1" else [body if body.isidentifier() else f"({body})"]
    text = "~ " + " * ".join([*parts, *(_as_category(context, name) for name in crossed)])
    ((term,),) = context.vocabulary.combinations([ENTRY], {"entry": text}, entry.fixes, entry.ties)
    return term


def _as_category(context: Context, name: str) -> str:
    column = context.records._rows.covariates.get(name)
    written = name if name.isidentifier() else f"`{name}`"
    return f"C({written})" if column and is_numeric(column) else written


def _check(context: Context, terms: Sequence[Term]) -> None:
    names, source = {term.parameter.name: term for term in terms}, printable(context.records.source)
    for name, term in names.items():
        wrong = set() if name == "retention" else set(_OF_A_TAG)
        wrong |= {"cohort", "tag_age"} if name == "entry" else set()
        if found := wrong.intersection(term.names).difference(context.covariates):
            raise InputError(
                f"{name} cannot vary with {listed(sorted(found))}. Take that out of its formula."
            )
    if "dependence" in names and not ("retention" in names and context.doubles):
        raise InputError(f"dependence needs retention, and double-tagged animals in {source}.")
    known = "retention" in names and any(not own.conditions for own in names["retention"].fixes)
    if "retention" in names and not (context.shows_loss or known):
        raise InputError(
            f"{source} has no animal with two tags, or with a tag and a permanent mark, so a lost "
            "tag looks like a death and retention cannot be estimated. Leave it out, or hold it at "
            "a known value with --fix retention=V."
        )
    if context.records._rows.states.shape[1] == 2 and not context.closed:
        held = [own for name in ("survival", "capture") for own in names[name].fixes]
        if not held:
            raise InputError(
                f"{source} has two occasions, which cannot tell survival from capture. For a "
                "two-sample study use --closed."
            )
