"""The corrected estimate beside the usual one, and how it moves if tags are lost together."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

from tagloss.inference.estimate import Estimate
from tagloss.inference.result import Result
from tagloss.inference.selection.auxiliary_fits import AuxiliaryFits
from tagloss.models.capture_recapture.candidates import Candidate

DEPENDENCES = (0.5, 1.0, 2.0, 5.0, 10.0, 20.0)


@dataclass(frozen=True)
class Held:
    dependence: float
    superpopulation: Estimate


@dataclass(frozen=True, eq=False)
class Recycling:
    result: Result
    candidate: Candidate
    auxiliary_fits: AuxiliaryFits[Candidate]
    rests_on_independence: bool

    @property
    def usual(self) -> Sequence[Estimate]:
        fitted = self._fit(replace(self.candidate, recycled=False))
        return fitted.totals(fitted.settings)

    @property
    def by_dependence(self) -> list[Held]:
        """Their likelihoods are not shown: on seals with known brands, they point the wrong way."""
        values = DEPENDENCES if self.rests_on_independence else ()
        fits = [self._fit(self.candidate.holding_dependence(value)) for value in values]
        return [
            Held(value, fitted.totals(fitted.settings)[0])
            for value, fitted in zip(values, fits, strict=True)
        ]

    def _fit(self, candidate: Candidate) -> Result:
        return self.auxiliary_fits.fit(candidate, replace(self.result.settings, method="wald"))
