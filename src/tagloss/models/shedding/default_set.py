"""The default set: a constant rate with independent tags, and each departure that can be shown."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from tagloss.base.wording import counted, printable
from tagloss.data.columns.covariates import is_numeric
from tagloss.data.recaptures.read import Recaptures
from tagloss.inference.maxima.search import find_maxima
from tagloss.inference.model import Model
from tagloss.inference.selection.default_set import DefaultSet, Departure
from tagloss.models.shedding.candidates import Candidate, Request, requested_candidates
from tagloss.models.shedding.likelihood.frailty import partner_losses
from tagloss.models.shedding.model import build_model
from tagloss.models.shedding.sample import SheddingData
from tagloss.models.shedding.screening import Screened, screen
from tagloss.models.shedding.standard import FEWEST_MARKED, LOSSES_PER_PARAMETER, Support

_SUDDEN_SHAPE = 0.4
_SLIGHT = 1e-3  # a frailty at which the likelihood still has the slope that it has at 0
_LINKS = {
    "joint_loss": "loss of both tags at once",
    "frailty": "animals that lose tags more readily than others",
    "dependence": "a change in risk once one tag is gone",
}


@dataclass(frozen=True)
class Form:
    """One member of the set. `rate` and `initial` hold the terms of their formulas."""

    curve: str = "constant"
    rate: tuple[str, ...] = ()
    initial: tuple[str, ...] | None = None
    links: frozenset[str] = frozenset()  # the parameters that tie an animal's tags together

    @property
    def terms(self) -> tuple[str, ...]:
        return (*self.rate, *(self.initial or ()))

    def candidate(self, records: Recaptures) -> Candidate:
        terms = {"rate": self.rate, "initial": self.initial, **dict.fromkeys(self.links, ())}
        formulas = {
            name: f"~ {' + '.join(sorted(parts, key=lambda term: ('|' in term, term))) or 1}"
            for name, parts in terms.items()
            if parts is not None
        }
        return requested_candidates(records, Request(formulas, curve=self.curve), "year")[0]


@dataclass(frozen=True, eq=False)
class _Members:
    """Every member is built on the same rows, which have every covariate that any might use."""

    records: Recaptures
    data: SheddingData
    times: tuple[float, ...]
    plain: Form

    def build(self, form: Form) -> Model:
        return build_model(self.data, form.candidate(self.records), self.times)

    def with_frailty(self, form: Form) -> Iterator[Form]:
        """Beside other departures, a frailty of 0 would only repeat a model, at great cost."""
        for frail in _with_link("frailty", form):
            if (
                form == self.plain
                or any("|" in term for term in form.terms)
                or self._gains_from_frailty(form, frail)
            ):
                yield frail

    def _gains_from_frailty(self, form: Form, frail: Form) -> bool:
        with np.errstate(all="ignore"):
            maxima, model = find_maxima(self.build(form)), self.build(frail)
            place = [design.name for design in model.designs].index("frailty")
            column = model.likelihood.predictors.columns[place].start
            slightly = np.insert(maxima.coefficients[:1], column, np.log(_SLIGHT), axis=1)
            return bool(model.likelihood.value(slightly, np.zeros(1, int))[0] > maxima.loglik[0])

    def shape_of(self, form: Form) -> float:
        with np.errstate(all="ignore"):
            model = self.build(form)
            return float(np.exp(find_maxima(model).coefficients[0, -1]))


def default_analysis(
    records: Recaptures,
    prepare: Callable[[Recaptures, list[Candidate]], SheddingData],
    times: tuple[float, ...],
) -> tuple[Callable[[Form], Model], DefaultSet[Form]]:
    """Give the function that builds a member, and the set for the core to search."""
    screened, support = screen(records), Support.of(records)
    plain = Form(initial=() if support.lost_at_once else None)
    terms = {header: _term(screened, header) for header in screened.levels}
    sizes = {terms[header]: size - 1 for header, size in screened.levels.items()} | {"tag": 1}
    if screened.tagger:
        sizes[terms[screened.tagger]] = 1
    widest = Form(
        rate=tuple(terms.values()), initial=None if support.positions_unknown else ("tag",)
    )
    data = prepare(screened.records, [widest.candidate(screened.records)])
    members = _Members(screened.records, replace(data, screened=True), times, plain)
    departures = [
        *_of_the_curve(support, plain, members.shape_of),
        *_between_tags(members, support),
    ]
    if support.pairs:
        position = partial(_with_covariate, "tag")
        obstacle = support.positions_unknown
        departures.append(Departure("loss by tag position", position, obstacle, screened=True))
    for header, term in terms.items():
        add, is_tagger = partial(_with_covariate, term), header == screened.tagger
        departures.append(Departure(f"loss by {printable(header)}", add, screened=not is_tagger))
    departures += [
        Departure(f"loss by {printable(header)}", lambda _: (), obstacle)
        for header, obstacle in screened.obstacles.items()
    ]
    affordable = [_if_affordable(departure, plain, sizes, support) for departure in departures]
    return members.build, DefaultSet(plain, affordable)


def _term(screened: Screened, header: str) -> str:
    name = header if header.isidentifier() and header.isascii() else f"`{header}`"
    if header == screened.tagger:
        return f"(1|{name})"
    return f"C({name})" if is_numeric(screened.records._rows.covariates[header]) else name


def _of_the_curve(
    support: Support, plain: Form, shape_of: Callable[[Form], float]
) -> Iterator[Departure[Form]]:
    times = f"the recaptures are at only {counted(support.times, 'time')} since tagging"
    no_start = "every row is a re-release" if support.only_rereleases else ""
    if plain.initial is None:
        obstacle = no_start or (times if support.times < 2 else "")
        yield Departure("immediate loss", _with_immediate_loss, obstacle)
    obstacle = "some tags' ages are unknown" if support.ages_unknown else ""
    obstacle = obstacle or (times if support.times + support.lost_at_once < 3 else "")
    # A Weibull curve with a tiny shape only mimics immediate loss, with an absurd rate.
    alone = plain.initial is None and not (obstacle or no_start)
    sudden = alone and shape_of(Form("weibull")) < _SUDDEN_SHAPE
    add = partial(_with_tag_age, immediate_loss=not no_start, sudden=sudden)
    yield Departure("loss that changes with tag age", add, obstacle)


def _between_tags(members: _Members, support: Support) -> Iterator[Departure[Form]]:
    """Without permanent marks these would rest on the form of the curve alone."""
    if not support.pairs:
        return
    rows = members.data.rows
    marked = rows.total(rows.permanent & rows.before.all(axis=1))
    if marked < FEWEST_MARKED:
        few = (
            f"only {counted(marked, 'recapture')} with two tags had" if marked else "no animal has"
        )
        yield Departure("tags that are lost together", lambda _: (), f"{few} a permanent mark")
        return
    for link, name in _LINKS.items():
        obstacle = ""
        if link == "frailty" and rows.applied is not None:
            obstacle = "some tags were replaced"
        elif link == "frailty" and np.isnan(partner_losses(rows)).any():
            obstacle = "re-releases are not linked to their earlier rows"
        add = members.with_frailty if link == "frailty" else partial(_with_link, link)
        yield Departure(name, add, obstacle)


def _with_immediate_loss(form: Form) -> Iterator[Form]:
    if form.initial is None:
        yield replace(form, initial=())
        if form.rate:
            yield replace(form, initial=form.rate)


def _with_tag_age(form: Form, *, immediate_loss: bool, sudden: bool) -> Iterator[Form]:
    """Immediate loss and wear can hide each other, so they are also tried together."""
    if form.initial is not None or not sudden:
        yield replace(form, curve="weibull")
    if form.initial is None and immediate_loss:
        yield replace(form, curve="weibull", initial=())


def _with_link(link: str, form: Form) -> Iterator[Form]:
    links = form.links | {link}
    if not {"frailty", "dependence"} <= links:
        yield replace(form, links=links)


def _with_covariate(term: str, form: Form) -> Iterator[Form]:
    yield replace(form, rate=(*form.rate, term))
    if form.initial is not None:
        yield replace(form, initial=(*form.initial, term))


def _if_affordable(
    departure: Departure[Form], plain: Form, sizes: dict[str, int], support: Support
) -> Departure[Form]:
    """Every parameter needs several lost tags."""

    def affordable(form: Form) -> bool:
        size = 1 + (form.curve != "constant") + (form.initial is not None) + len(form.links)
        size += sum(sizes[term] for term in form.terms)
        return size * LOSSES_PER_PARAMETER <= support.losses

    def add(form: Form) -> list[Form]:
        return list(filter(affordable, departure.add(form)))

    too_few = (
        "" if departure.obstacle or add(plain) else f"there are too few losses ({support.losses:,})"
    )
    return replace(departure, add=add, obstacle=departure.obstacle or too_few)
