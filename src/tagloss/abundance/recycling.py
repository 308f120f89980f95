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
    result: Result
    candidate: Candidate
    companions: Companions[Candidate]
    rests_on_independence: bool

    @property
    def usual(self) -> Sequence[Estimate]:
        return self._totals(replace(self.candidate, recycled=False))

    @property
    def by_dependence(self) -> Sequence[tuple[float, Estimate]]:
        """Each value held, with the superpopulation that it gives."""
        held = DEPENDENCES if self.rests_on_independence else ()
        return [(own, self._totals(self.candidate.holding_dependence(own))[0]) for own in held]

    def _totals(self, candidate: Candidate) -> Sequence[Estimate]:
        settings = replace(self.result.settings, method="wald")
        return self.companions.fit(candidate, settings).totals(settings)
