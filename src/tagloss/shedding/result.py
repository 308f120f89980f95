"""What `fit_shedding` returns."""

import math
from collections.abc import Iterator
from functools import partial
from typing import TYPE_CHECKING, cast

from tagloss.inference.estimate import Estimate
from tagloss.report.content import Drawing
from tagloss.report.fit_figures import residual_drawings
from tagloss.report.prose import best_of, stated
from tagloss.report.results import Fit
from tagloss.report.text import duration, percent
from tagloss.shedding import figures
from tagloss.shedding.sample import describe_estimator

if TYPE_CHECKING:
    from tagloss.shedding.family import Shedding

_FEW_GROUPS = 6
_CURVES = {
    "constant": "a constant rate",
    "gamma": "rates that vary between tags as a gamma distribution",
    "weibull": "a Weibull hazard",
    "step": "a rate that changes with tag age in steps",
    "rivalan": "the daily curve of Rivalan and others, as described by Venerus et al. (2013)",
}


class SheddingFit(Fit):
    _subject = "Tag loss"

    @property
    def _family(self) -> "Shedding":
        return cast("Shedding", self._result.model.family)

    def _answer(self) -> list[str]:
        """At a year if the data reach it, and otherwise at the last time that they do."""
        lost, basis = best_of(self._shown, "lost")
        unit, times = self._family.time_unit, sorted({own.time or 0.0 for own in lost})
        inside = [time for time in times if time <= 1.01 * self._result.model.sample.longest_time]
        time = next(
            (own for own in inside if duration(own, unit) == "1 year"), (inside or times[:1])[-1]
        )
        shares = self._shares([own for own in lost if own.time == time])
        dependent = any(own.quantity("dependence") for own in self._shown.results)
        return [
            f"The share of tags lost within {duration(time, unit)}"
            f"{' while the other tag holds' * dependent} is {shares}{basis}."
        ]

    def _shares(self, lost: list[Estimate]) -> str:
        """Among many groups, the extremes are those with the fewest tags, so they do not lead."""
        known = [own for own in lost if own.interval and math.isfinite(own.upper - own.lower)]
        if len(known) <= _FEW_GROUPS:
            return stated(lost, self._result.settings, percent)
        surest = min(known, key=lambda own: (own.upper - own.lower) / (own.upper + own.lower))
        low, high = (percent(end(own.estimate for own in known)) for end in (min, max))
        return (
            f"from {low} to {high} over {len(known)} groups. In the best known, {surest.group}, it "
            f"is {stated([surest], self._result.settings, percent)}"
        )

    def _methods(self) -> str:
        family, sample = self._family, self._result.model.sample
        likelihood = describe_estimator(family.data.rows).removeprefix("Estimator: ").rstrip(".")
        curve = _CURVES.get(family.curve.name, "a curve of our own")
        at_once = ", after an immediate loss at tagging (Gaertner and Hallier 2015)"
        together = "A tag's hazard was multiplied by a constant once its partner was gone."
        return (
            f"We estimated tag loss ({sample.description}) by {likelihood} (Fabrizio et al. 1999; "
            f"Venerus et al. 2013). Loss followed {curve}"
            f"{at_once * bool(self._result.quantity('initial'))}. "
            + (
                together
                if self._result.quantity("dependence")
                else "Tags were taken to be lost independently."
            )
        )

    def _own_drawings(self) -> Iterator[Drawing]:
        result, data = self._result, self._family.data
        yield Drawing(
            "retention", figures.caption(result, data), partial(figures.retention, result, data)
        )
        yield from residual_drawings(result, data.per)
