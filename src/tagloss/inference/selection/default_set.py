"""The default set of models: a plain one, and the departures from it that the data can show.

1. Each departure is added to the plain model alone.
2. Those that are supported are combined, strongest first, for as long as each still helps.
3. The other departures are tried again beside that combination, which may have masked them. They
   stay in the set whatever their support: a departure that cannot be ruled out widens the average.

Some departures do not combine, as they explain the same thing. Where the second does so nearly as
well as the first, it gets steps 2 and 3 too. The first would otherwise gain weight by its numbers.

So the number of fits grows with the number of departures, and not with that of their subsets.
"""

import math
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field, replace
from typing import Generic, TypeVar

import numpy as np

from tagloss.base.errors import InputError
from tagloss.base.progress import announce
from tagloss.inference.interval_settings import IntervalSettings
from tagloss.inference.model import Model
from tagloss.inference.result import Result, fit_model
from tagloss.inference.selection.overdispersion import CHat
from tagloss.inference.selection.ranking import Ranking, Search, criteria, rank

Candidate = TypeVar("Candidate")

# Falls in the criterion. The second is about p = 0.01 for one parameter, as many are tried.
_SUPPORTED = 2.0
_CLEAR = 4.0
_NO_WEIGHT = 15.0  # a rise in it, at which a model is not averaged
_NEARLY_AS_GOOD = 8.0  # a rise in it, at which a model still has about 2% of the weight


@dataclass(frozen=True, eq=False)
class Departure(Generic[Candidate]):
    """One way in which the animals may differ from the plain model.

    Attributes:
        name: A noun phrase for the summary, such as "unequal catchability".
        add: Gives each form of a candidate with this departure added, or none if the two do not
            combine.
        obstacle: Why these data cannot show it, if they cannot, as in "there are only 3 occasions".
        screened: Whether it is one of many covariates, and so is kept only if clearly supported.
        unbounded: Whether it would leave the answer all but unbounded even where it adds nothing.
            It is then kept only if it has substantial support, within 2 of the model without it.
    """

    name: str
    add: Callable[[Candidate], Iterable[Candidate]]
    obstacle: str = ""
    screened: bool = False
    unbounded: bool = False

    @property
    def least_gain(self) -> float:
        """The fall in the criterion that a model must owe to it, to stay in the set."""
        return _CLEAR if self.screened else -_SUPPORTED if self.unbounded else -math.inf


@dataclass(frozen=True, eq=False)
class DefaultSet(Generic[Candidate]):
    """`others` are fitted and ranked as they are, and nothing is added to them."""

    plain: Candidate
    departures: Sequence[Departure[Candidate]]
    others: Sequence[Candidate] = ()


@dataclass(frozen=True, eq=False)
class _Member(Generic[Candidate]):
    candidate: Candidate
    result: Result
    score: float  # the criterion, which is infinite for a fit that failed
    gains: dict[str, float]  # the fall in it that each departure brought when it was added


@dataclass(frozen=True, eq=False)
class _Stages(Generic[Candidate]):
    build: Callable[[Candidate], Model]
    settings: IntervalSettings
    criterion: str
    inflation: float
    members: dict[str, _Member[Candidate]] = field(default_factory=dict)
    refusals: dict[str, str] = field(default_factory=dict)

    def fit(self, candidate: Candidate) -> _Member[Candidate]:
        with np.errstate(all="ignore"):
            model = self.build(candidate)
        if model.name not in self.members:
            announce(f"Fitting model {len(self.members) + 1}: {model.name}")
            result = fit_model(model, self.settings)
            scores = criteria(result, self.inflation, checked=False)
            score = scores[self.criterion]
            if math.isnan(score):
                score = math.inf
            self.members[model.name] = _Member(candidate, result, score, {})
        return self.members[model.name]

    def add(self, base: _Member[Candidate], departure: Departure[Candidate]) -> _Member[Candidate]:
        """The best form of `base` with the departure, or `base` itself if it has none."""
        forms: list[_Member[Candidate]] = []
        try:
            forms.extend(map(self.fit, departure.add(base.candidate)))
        except InputError as error:
            self.refusals.setdefault(departure.name, str(error).partition("\n")[0].rstrip(".:"))
        for form in forms:
            if form is not base and not form.gains:
                form.gains.update({**base.gains, departure.name: base.score - form.score})
        return min(forms, key=lambda form: form.score, default=base)


def search_default_set(
    build: Callable[[Candidate], Model],
    default: DefaultSet[Candidate],
    settings: IntervalSettings,
    criterion: str | None,
    notes: Sequence[str] = (),
    c_hat: CHat = None,
) -> Ranking:
    """Fit the set in stages. Every model must be of the same rows, and have a name of its own."""
    inflation = c_hat if isinstance(c_hat, float) else 1.0
    stages = _Stages(build, settings, criterion or "qaicc", inflation)
    plain = stages.fit(default.plain)
    for candidate in default.others:
        stages.fit(candidate)
    possible = [departure for departure in default.departures if not departure.obstacle]
    alone = {departure: stages.add(plain, departure) for departure in possible}

    def helps(departure: Departure[Candidate], base: float, score: float) -> bool:
        return score < base - (_CLEAR if departure.screened else _SUPPORTED)

    def combine(departures: Sequence[Departure[Candidate]]) -> _Member[Candidate]:
        combined = plain
        for departure in departures:
            member = alone[departure] if combined is plain else stages.add(combined, departure)
            if helps(departure, combined.score, member.score):
                combined = member
        return combined

    def rivals(first: Departure[Candidate], second: Departure[Candidate]) -> bool:
        together = [*second.add(alone[first].candidate), *first.add(alone[second].candidate)]
        return not together and alone[second].score < alone[first].score + _NEARLY_AS_GOOD

    supported = [d for d in possible if helps(d, plain.score, alone[d].score)]
    supported.sort(key=lambda departure: alone[departure].score)
    combinations = [combine(supported)] if supported else []
    chosen = [d for d in supported if d.name in combinations[0].gains]
    for departure in supported:
        if departure not in chosen and any(rivals(first, departure) for first in chosen):
            combinations.append(combine([departure, *(d for d in supported if d is not departure)]))
    for combined in combinations:
        if combined.score < combinations[0].score + _NEARLY_AS_GOOD:
            for departure in possible:
                if departure not in supported and not departure.screened:
                    stages.add(combined, departure)

    least = {d.name: d.least_gain for d in possible if math.isfinite(d.least_gain)}
    kept = [
        member
        for member in stages.members.values()
        if not member.result.maxima.converged
        or all(gain > least[name] for name, gain in member.gains.items() if name in least)
    ]
    too_large = [m for m in kept if m.gains and m.result.k + 1 >= m.result.model.sample.size]
    kept = [member for member in kept if member not in too_large]
    ranking = rank(
        [member.result for member in kept], criterion, notes, c_hat, checked_within=_NO_WEIGHT
    )
    reasons = {d.name: d.obstacle for d in default.departures if d.obstacle}
    for member in too_large:
        stages.refusals.setdefault([*member.gains][-1], "there are too few animals")
    tried = {name for member in stages.members.values() for name in member.gains}
    tried -= {[*member.gains][-1] for member in too_large if len(member.gains) == 1}
    reasons |= {name: why for name, why in stages.refusals.items() if name not in tried}
    best = stages.members[ranking.results[0].model.name]
    search = Search(
        plain=next(r for r in ranking.results if r.model is plain.result.model),
        detected=tuple(name for name, gain in best.gains.items() if gain > _CLEAR),
        tried=tuple(dict.fromkeys(d.name for d in possible if d.name in tried)),
        left_out=reasons,
    )
    ranking = replace(ranking, search=search)
    results = (
        replace(result, settings=ranking.table_settings(position))
        for position, result in enumerate(ranking.results)
    )
    return replace(ranking, results=tuple(results))
