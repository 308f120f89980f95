"""How tag loss is shown."""

from collections.abc import Iterator, Sequence
from functools import cached_property, partial
from typing import cast

from tagloss.base.diagnostics import Assumption
from tagloss.inference.design.levels import merge_variables
from tagloss.inference.estimate import Estimate
from tagloss.inference.misfit import REJECTED
from tagloss.inference.result import Result
from tagloss.models.shedding.family import Shedding
from tagloss.models.shedding.overall import composition
from tagloss.models.shedding.sample import describe_estimator
from tagloss.report.content import Drawing
from tagloss.report.figures.fits import residual_drawings
from tagloss.report.presenter import Presenter
from tagloss.report.shedding import figures
from tagloss.report.shedding.assumptions import untestable
from tagloss.report.shedding.headline import retention_table
from tagloss.report.text.formatting import duration, percent
from tagloss.report.text.screen import Section

_MOST_CORRELATED = 300
_CURVES = {
    "constant": "a constant rate",
    "gamma": "rates that vary between tags as a gamma distribution",
    "weibull": "a Weibull hazard",
    "step": "a rate that changes with tag age in steps",
    "rivalan": "the daily curve of Rivalan and others, as described by Venerus et al. (2013)",
}
_LINKS = {
    "dependence": "A tag's hazard was multiplied by a constant once its partner was gone.",
    "frailty": "An animal's tags shared a gamma-distributed factor on their hazard.",
    "joint_loss": "All of an animal's tags could also be lost at once, at a constant rate.",
}


class SheddingPresenter(Presenter):
    subject = "Tag loss"

    @property
    def _family(self) -> Shedding:
        return cast(Shedding, self.best.model.family)

    def show(self, value: float) -> str:
        return percent(value)

    def headline(self) -> list[str]:
        time = duration(self._family.headline_time, self._family.time_unit)
        return self.answer_sentences(f"The share of tags lost within {time}")

    @cached_property
    def assumptions(self) -> Sequence[Assumption]:
        """Their ranges start from the averaged answer, which one model's family does not know."""
        if not self.answers:
            return ()
        lost, joint_loss = self.answers[0].estimate.estimate, bool(self.best.quantity("joint_loss"))
        return list(untestable(self._family.data, lost, joint_loss=joint_loss))

    def next_steps(self) -> list[str]:
        if self.ranking.search is None:
            return []
        steps = [
            "Give --times for other tag ages, or save --json for tagloss correct and recovery."
        ]
        if self.best.misfit and self.best.misfit.p < REJECTED:
            steps.insert(
                0,
                "See where the fit fails with --gof, and try --curve step or a numeric covariate.",
            )
        return steps

    def keys(self) -> dict[str, object]:
        if not self._family.data.screened:
            return {}
        designs = (design for result in self.ranking.results for design in result.model.designs)
        variables = merge_variables(v for design in designs for v in design.variables)
        groups = composition(self.best, self._family.curve, variables)
        return {"composition": [{"level": level, "share": share} for level, share in groups]}

    def sections(self) -> list[Section]:
        if not self._family.times_were_chosen:
            return []
        return [Section(retention_table(self.ranking, every_time=True))]

    def details(self) -> list[Section]:
        if self._family.times_were_chosen:
            return []
        return [Section(retention_table(self.ranking, every_time=False), 4)]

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
        if self.best.quantity("initial"):
            curve += ", after an immediate loss at tagging (Gaertner and Hallier 2015)"
        links = [sentence for name, sentence in _LINKS.items() if self.best.quantity(name)]
        return (
            f"We estimated tag loss ({sample.description}) by {likelihood} (Fabrizio et al. 1999; "
            f"Venerus et al. 2013). Loss followed {curve}. "
            + (" ".join(links) or "Tags were taken to be lost independently.")
        )

    def drawings(self) -> Iterator[Drawing]:
        result, data = self.best, self._family.data
        yield Drawing(
            "retention", figures.caption(result, data), partial(figures.retention, result, data)
        )
        yield from residual_drawings(result, data.per)
