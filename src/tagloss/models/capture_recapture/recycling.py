"""The corrected estimate beside the usual one, and how it moves if tags are lost together."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

from tagloss.inference.estimate import Estimate
from tagloss.inference.result import Result
from tagloss.inference.selection.auxiliary_fits import AuxiliaryFits
from tagloss.models.capture_recapture.specification.candidates import Candidate
from tagloss.models.components.tags import DEPENDENCE

DEPENDENCES = (0.5, 1.0, 2.0, 5.0, 10.0, 20.0)


@dataclass(frozen=True, eq=False)
class Recycling:
    result: Result
    candidate: Candidate
    auxiliary_fits: AuxiliaryFits[Candidate]
    rests_on_independence: bool

    @property
    def usual(self) -> Sequence[Estimate]:
        """The numbers of animals with no correction."""
        return self._totals(replace(self.candidate, recycled=False))

    @property
    def by_dependence(self) -> dict[float, Estimate]:
        """The superpopulation at each held dependence.

        The likelihoods are not given: on seals with known brands, they point the wrong way.
        """
        values = DEPENDENCES if self.rests_on_independence else ()
        return {
            value: self._totals(self.candidate.holding(DEPENDENCE, value))[0] for value in values
        }

    def _totals(self, candidate: Candidate) -> Sequence[Estimate]:
        settings = replace(self.result.settings, method="wald")
        return self.auxiliary_fits.fit(candidate, settings).totals(settings)
