"""The corrected estimate beside the usual one, and how it moves if tags are lost together."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

from tagloss.abundance.candidates import Candidate
from tagloss.inference.companions import Companions
from tagloss.inference.estimate import Estimate
from tagloss.inference.result import Result

DEPENDENCES = (0.5, 1.0, 2.0, 5.0, 10.0, 20.0)


@dataclass(frozen=True, eq=False)
class Recycling:
    """`by_dependence` pairs each value held with the superpopulation that it gives."""

    usual: Sequence[Estimate]
    by_dependence: Sequence[tuple[float, Estimate]]


def assess_recycling(
    result: Result,
    candidate: Candidate,
    companions: Companions[Candidate],
    *,
    rests_on_independence: bool,
) -> Recycling:
    settings = replace(result.settings, method="wald")

    def totals(other: Candidate) -> Sequence[Estimate]:
        return companions.fit(other, settings).totals(settings)

    held = DEPENDENCES if rests_on_independence else ()
    by_dependence = [(value, totals(candidate.holding_dependence(value))[0]) for value in held]
    return Recycling(totals(replace(candidate, recycled=False)), by_dependence)
