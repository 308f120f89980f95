"""How tag loss is shown."""

import math
from collections.abc import Iterator, Sequence
from functools import partial
from typing import cast

from tagloss.inference.estimate import Estimate
from tagloss.inference.result import Result
from tagloss.models.shedding.family import Shedding
from tagloss.models.shedding.sample import describe_estimator
from tagloss.report.content import Drawing
from tagloss.report.figures.fits import residual_drawings
from tagloss.report.presenter import Presenter
from tagloss.report.shedding import figures
from tagloss.report.shedding.headline import retention_table
from tagloss.report.text.formatting import duration, percent
from tagloss.report.text.prose import best_of, stated
from tagloss.report.text.screen import Section

_FEW_GROUPS = 6
_MOST_CORRELATED = 300
_CURVES = {
    "constant": "a constant rate",
    "gamma": "rates that vary between tags as a gamma distribution",
    "weibull": "a Weibull hazard",
    "step": "a rate that changes with tag age in steps",
    "rivalan": "the daily curve of Rivalan and others, as described by Venerus et al. (2013)",
}


class SheddingPresenter(Presenter):
    subject = "Tag loss"

    @property
    def _family(self) -> Shedding:
        return cast(Shedding, self.best.model.family)

    def headline(self) -> list[str]:
        """At a year if the data reach it, and otherwise at the last time that they do."""
        lost, basis = best_of(self.ranking, "lost")
        unit, times = self._family.time_unit, sorted({own.time or 0.0 for own in lost})
        inside = [time for time in times if time <= 1.01 * self.best.model.sample.longest_time]
        time = next(
            (own for own in inside if duration(own, unit) == "1 year"), (inside or times[:1])[-1]
        )
        shares = self._shares([own for own in lost if own.time == time])
        dependent = any(own.quantity("dependence") for own in self.ranking.results)
        return [
            f"The share of tags lost within {duration(time, unit)}"
            f"{' while the other tag holds' * dependent} is {shares}{basis}."
        ]

    def _shares(self, lost: list[Estimate]) -> str:
        """Among many groups, the extremes are those with the fewest tags, so they do not lead."""
        known = [own for own in lost if own.interval and math.isfinite(own.upper - own.lower)]
        if len(known) <= _FEW_GROUPS:
            return stated(lost, self.best.settings, percent)
        surest = min(known, key=lambda own: (own.upper - own.lower) / (own.upper + own.lower))
        low, high = (percent(end(own.estimate for own in known)) for end in (min, max))
        return (
            f"from {low} to {high} over {len(known)} groups. In the best known, {surest.group}, it "
            f"is {stated([surest], self.best.settings, percent)}"
        )

    def sections(self) -> list[Section]:
        chosen = self._family.times_were_chosen
        return [Section(retention_table(self.ranking, every_time=chosen), 0 if chosen else 4)]

    def model_keys(self, result: Result) -> dict[str, object]:
        few = len(result.estimates) <= _MOST_CORRELATED
        return {"correlation": result.correlation.tolist()} if few else {}

    def label(self, name: str) -> str:
        unit = self._family.time_unit
        return {"rate": f"rate (per {unit})", "mean_life": f"mean tag life ({unit}s)"}.get(
            name, name
        )

    def footnotes(self, shown: Sequence[Estimate]) -> list[str]:
        longest = self.best.model.sample.longest_time
        if any(e.parameter == "mean_life" and e.estimate > longest for e in shown):
            last = duration(longest, self._family.time_unit)
            return [f"Mean tag life assumes that the curve holds beyond {last}."]
        return []

    def methods(self) -> str:
        family, sample = self._family, self.best.model.sample
        likelihood = describe_estimator(family.data.rows).removeprefix("Estimator: ").rstrip(".")
        curve = _CURVES.get(family.curve.name, "a curve of our own")
        at_once = ", after an immediate loss at tagging (Gaertner and Hallier 2015)"
        together = "A tag's hazard was multiplied by a constant once its partner was gone."
        return (
            f"We estimated tag loss ({sample.description}) by {likelihood} (Fabrizio et al. 1999; "
            f"Venerus et al. 2013). Loss followed {curve}"
            f"{at_once * bool(self.best.quantity('initial'))}. "
            + (
                together
                if self.best.quantity("dependence")
                else "Tags were taken to be lost independently."
            )
        )

    def drawings(self) -> Iterator[Drawing]:
        result, data = self.best, self._family.data
        yield Drawing(
            "retention", figures.caption(result, data), partial(figures.retention, result, data)
        )
        yield from residual_drawings(result, data.per)
