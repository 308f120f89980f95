"""How tag loss by tagger is shown."""

from collections.abc import Iterator
from typing import TYPE_CHECKING, cast

import numpy as np
import pandas as pd

from tagloss.inference.selection.ranking import CRITERIA, Ranking
from tagloss.models.shedding.taggers.model import Taggers
from tagloss.report.content import Drawing, Table
from tagloss.report.figures import canvas
from tagloss.report.presenter import Presenter
from tagloss.report.text.formatting import percent, table
from tagloss.report.text.prose import stated
from tagloss.report.text.screen import Section

if TYPE_CHECKING:
    from matplotlib.figure import Figure


_SUPPORTED, _UNSUPPORTED = 0.9, 0.1


class TaggersPresenter(Presenter):
    subject = "Tag loss by tagger"

    def headline(self) -> list[str]:
        means = [estimate for estimate in self.best.estimates if estimate.parameter == "mean"]
        share = stated(means, self.best.settings, percent)
        basis = ", by the best model" if len(self.ranking.results) > 1 else ""
        verdicts = _evidence(self.ranking)
        opening = [*verdicts[:1], f"The share recovered with one tag is {share}{basis}."]
        return [" ".join(opening), *verdicts[1:]]

    def sections(self) -> list[Section]:
        used = self.batches[self.batches.used]
        rows = [
            [
                str(tagger),
                *(
                    f"{n:,}"
                    for n in (len(batches), batches.recoveries.sum(), batches.one_tag.sum())
                ),
                percent(batches.one_tag.sum() / batches.recoveries.sum()),
                f"{batches.releases.iloc[0]:,.0f}" if "releases" in batches else "",
            ]
            for tagger, batches in used.groupby("tagger", sort=False)
        ]
        header = ["tagger", "batches", "recoveries", "with one tag", "share", "releases"]
        return [Section(table(header, rows), 4)]

    def label(self, name: str) -> str:
        return "mean (share with one tag)" if name == "mean" else name

    @property
    def batches(self) -> pd.DataFrame:
        """Every batch, with its counts and whether it was `used`."""
        return cast(Taggers, self.best.model.family).batches.copy()

    def methods(self) -> str:
        model = self.best.model
        return (
            "Recoveries of double-tagged animals were pooled into batches by tagger and cruise "
            f"({model.sample.description}). The share with one tag was modelled by "
            f"{model.family.form['family']} regression with a logit link, after Gaertner and "
            "Hallier (2015)."
        )

    def tables(self) -> Iterator[Table]:
        yield Table("batches", "Batches", self.batches)

    def drawings(self) -> Iterator[Drawing]:
        against = "against the tagger's experience" if "experience" in self.batches else "by tagger"
        caption = f"The share of each batch recovered with one tag, {against}."
        caption += " A larger mark is a larger batch."
        yield Drawing("taggers", caption, self._draw_batches)

    def _draw_batches(self) -> "Figure":
        """Beyond a few taggers the looks would repeat, so the next few get another panel."""
        used = self.batches.query("used")
        timed = "experience" in used
        order = used.groupby("tagger", sort=False).recoveries.sum().sort_values(ascending=False)
        rounds = [
            order.index[at:][: canvas.MOST_SERIES]
            for at in range(0, len(order), canvas.MOST_SERIES)
        ]
        height = (3.8 if len(rounds) == 1 else 2.8) if timed else 1.2 + 0.25 * len(order)
        figure, grid = canvas.panels(len(rounds) if timed else 1, height=height)
        overall = used.one_tag.sum() / used.recoveries.sum()
        for at, tagger in enumerate(order.index):
            batches = used[used.tagger == tagger]
            axes, look = (
                grid[at // canvas.MOST_SERIES * timed],
                canvas.look(at % canvas.MOST_SERIES * timed),
            )
            x, y = (
                (batches.experience, 100 * batches.share)
                if timed
                else (100 * batches.share, np.full(len(batches), at))
            )
            axes.scatter(
                x,
                y,
                12 + 90 * batches.recoveries / used.recoveries.max(),
                marker=look["marker"],
                facecolors=look["markerfacecolor"],
                edgecolors=look["color"],
                alpha=0.8,
                label=canvas.series_name(tagger, 14),
            )
        for axes in grid:
            line = axes.axhline if timed else axes.axvline
            line(100 * overall, color=canvas.GREY, linestyle="--", linewidth=1, label="all")
            if timed:
                axes.legend(loc="upper left", bbox_to_anchor=(1, 1), frameon=False, fontsize=9)
        share = "Recovered with one tag (%)"
        if timed:
            return canvas.finish(figure, "Experience", share, legend=False)
        grid[0].set_yticks(range(len(order)), [canvas.label(name, 25, 1) for name in order.index])
        grid[0].set_ylim(len(order) - 0.5, -0.5)
        return canvas.finish(figure, share, "Tagger", legend=False)


def _evidence(ranking: Ranking) -> list[str]:
    lines = []
    for name in ("tagger", "experience", "cruise"):
        has = [name in result.model.designs[0].term.names for result in ranking.results]
        fitted = [
            used for used, result in zip(has, ranking.results, strict=True) if result.converged
        ]
        if len(set(has)) > len(set(fitted)):
            lines.append(
                f"Whether loss differs by {name} could not be tested: a model did not converge."
            )
        elif len(set(has)) > 1:
            weight = float(np.nansum(np.array(ranking.weights)[has]))
            verdict = "The data do not settle whether loss differs"
            if not _UNSUPPORTED <= weight <= _SUPPORTED:
                verdict = (
                    "Loss differs" if weight > 0.5 else "There is no evidence that loss differs"
                )
            lines.append(
                f"{verdict} by {name} ({weight:.1%} of the {CRITERIA[ranking.criterion]} weight)."
            )
    return lines
