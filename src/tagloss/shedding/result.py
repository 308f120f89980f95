"""What `fit_shedding` returns."""

from collections.abc import Iterator
from functools import partial
from typing import TYPE_CHECKING, cast

from tagloss.report.content import Drawing
from tagloss.report.fit_figures import residual_drawings
from tagloss.report.prose import best_of, stated
from tagloss.report.results import Fit
from tagloss.report.text import duration, percent
from tagloss.shedding import figures
from tagloss.shedding.sample import describe_estimator

if TYPE_CHECKING:
    from tagloss.shedding.family import Shedding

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
        shares = stated([own for own in lost if own.time == time], self._result.settings, percent)
        dependent = any(own.quantity("dependence") for own in self._shown.results)
        return [
            f"The share of tags lost within {duration(time, unit)}"
            f"{' while the other tag holds' * dependent} is {shares}{basis}."
        ]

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
