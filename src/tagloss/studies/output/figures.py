"""Figures of a study: the spread of its estimates, and its measures against a factor."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from numbers import Real
from typing import TYPE_CHECKING, Any

import numpy as np

from tagloss.base.arrays import Array
from tagloss.base.errors import choose
from tagloss.inference.design.levels import describe_level
from tagloss.report.figures import canvas
from tagloss.studies.output.summary import estimator_label, main_parameter, target_label
from tagloss.studies.scenarios import OnlyOption, pick
from tagloss.studies.specification import Study

if TYPE_CHECKING:
    from matplotlib.figure import Figure

Row = Mapping[str, Any]

_MOST_BOX_PANELS = 4
_MOST_LEVELS = 24
_Z = 1.96


@dataclass(frozen=True, eq=False)
class StudyFigures:
    """`scores` holds each row's (4, replicates). Paired differences are left out."""

    study: Study
    rows: Sequence[Row]
    scores: Sequence[Array]

    def boxes(
        self,
        *,
        parameter: str | None = None,
        estimators: Sequence[str] | None = None,
        only: OnlyOption = None,
    ) -> "Figure":
        places = self._chosen(parameter, estimators, only)
        scenarios = self._scenarios(places)
        published = self._scenarios([at for at in places if "published" in self.rows[at]])
        offered = published or scenarios
        shown = [
            offered[at]
            for at in np.unique(
                np.linspace(0, len(offered) - 1, _MOST_BOX_PANELS).round().astype(int)
            )
        ]
        names = list(dict.fromkeys(estimator_label(self.rows[at]) for at in places))
        varying = [
            name for name in shown[0] if any(other[name] != shown[0][name] for other in shown)
        ]
        figure, grid = canvas.panels(len(shown), height=0.85 + 0.22 * len(names))
        for axes, scenario in zip(grid, shown, strict=True):
            for at in (at for at in places if self.rows[at]["scenario"] == scenario):
                ratios = self.scores[at][1] / self.scores[at][0]
                if len(ratios := ratios[np.isfinite(ratios)]):
                    low, *quartiles, high = np.percentile(ratios, [2.5, 25, 50, 75, 97.5])
                    height = names.index(estimator_label(self.rows[at]))
                    axes.hlines(height, low, high, color="black", linewidth=1)
                    box = {"color": "#BFDCEC", "edgecolor": canvas.look(0)["color"], "zorder": 2}
                    axes.barh(height, quartiles[2] - quartiles[0], 0.6, quartiles[0], **box)
                    axes.vlines(quartiles[1], height - 0.3, height + 0.3, color="black", zorder=3)
            axes.axvline(1, color=canvas.GREY, linestyle="--", linewidth=1)
            axes.set_yticks(range(len(names)), [canvas.label(name, 24, 1) for name in names])
            axes.set_ylim(len(names) - 0.5, -0.5)
            axes.use_sticky_edges = False
            axes.set_title(
                canvas.label(describe_level({n: scenario[n] for n in varying}), 65), fontsize=9
            )
        self._say_held(
            figure, {name: level for name, level in shown[0].items() if name not in varying}
        )
        return canvas.finish(figure, f"Estimate over truth: {self._title(places)}")

    def performance(
        self,
        *,
        factor: str | None = None,
        parameter: str | None = None,
        estimators: Sequence[str] | None = None,
        only: OnlyOption = None,
    ) -> "Figure":
        """The other factors are held as in the first published scenario, or else the first."""
        places = self._chosen(parameter, estimators, only)
        scenarios = self._scenarios(places)
        levels = {
            name: list(dict.fromkeys(scenario[name] for scenario in scenarios))
            for name in scenarios[0]
        }
        factor = choose(
            "factor", factor or max(reversed(levels), key=lambda n: len(levels[n])), levels
        )
        anchor = next(
            (self.rows[at] for at in places if "published" in self.rows[at]), self.rows[places[0]]
        )
        held = {name: level for name, level in anchor["scenario"].items() if name != factor}
        rows = [self.rows[at] for at in places if held.items() <= self.rows[at]["scenario"].items()]
        values = list(dict.fromkeys(row["scenario"][factor] for row in rows))
        numeric = all(isinstance(level, Real) and not isinstance(level, bool) for level in values)
        values = sorted(values) if numeric else values[:_MOST_LEVELS]
        spots = np.array(values if numeric else range(len(values)), float)
        names = list(dict.fromkeys(map(estimator_label, rows)))
        figure, grid = canvas.panels(3, height=2.1, share=False)
        for axes, measure in zip(grid, ("relative_bias", "rmse", "coverage"), strict=True):
            for series, name in enumerate(names):
                by_level = {r["scenario"][factor]: r for r in rows if estimator_label(r) == name}
                value, error = np.array([_percent(by_level.get(v), measure) for v in values]).T
                drawn = {
                    "estimate": value,
                    "lower": value - _Z * error,
                    "upper": value + _Z * error,
                }
                shift = (series - (len(names) - 1) / 2) * (
                    0.004 * np.ptp(spots) if numeric else 0.07
                )
                style = canvas.look(series, line=numeric, linewidth=1, markersize=4.5)
                canvas.whiskers(axes, spots + shift, drawn, **style, label=canvas.series_name(name))
            crowded = not numeric and sum(len(str(level)) + 2 for level in values) > 60
            if not numeric or len(values) < 8:
                texts = [canvas.label(level, 14, 1) for level in values]
                axes.set_xticks(spots, texts, rotation=90 if crowded else 0, fontsize=9)
        for axes, title in zip(grid, ("Relative bias", "RMSE over truth", "Coverage"), strict=True):
            axes.set_ylabel(f"{title} (%)")
        for axes, aim in ((grid[0], 0), (grid[2], 100 * self.study.level)):
            axes.axhline(aim, color=canvas.GREY, linestyle="--", linewidth=1)
        grid[1].set_ylim(bottom=0)
        self._say_held(figure, {"parameter": self._title(places), **held})
        return canvas.finish(figure, factor)

    def _chosen(
        self, parameter: str | None, estimators: Sequence[str] | None, only: OnlyOption
    ) -> list[int]:
        """The rows of one parameter and a few estimators, each at one pooling interval."""
        scenarios = {str(dict(picked.factors)) for picked in pick(self.study.scenarios, only)}
        places = [at for at, row in enumerate(self.rows) if str(row["scenario"]) in scenarios]
        places = [at for at in places if np.isfinite(self.rows[at]["truth"])] or places
        targets = {target_label(self.rows[at]).casefold(): None for at in places}
        headline = main_parameter(self.study, self.rows)
        first = next(
            (label for label in targets if label.split()[0] == (parameter or headline)), None
        )
        target = choose("parameter", first or parameter or next(iter(targets)), targets)
        alike = self._alike(places, target)
        labels = {estimator_label(self.rows[at]).casefold(): self.rows[at] for at in alike}
        if estimators is None:
            by_name: dict[str, list[str]] = {}
            for label, row in labels.items():
                by_name.setdefault(row["estimator"], []).append(label)
            estimators = [
                widths[min(len(widths) - 1, (len(widths) + 1) // 2)] for widths in by_name.values()
            ]
        asked = [estimators] if isinstance(estimators, str) else estimators
        kept = [choose("An estimator", name, labels) for name in asked][: canvas.MOST_SERIES]
        return [at for at in alike if estimator_label(self.rows[at]).casefold() in kept]

    def _alike(self, places: Sequence[int], target: str) -> list[int]:
        """An estimator without that level of the parameter is shown by its own first level."""
        parameter = next(self.rows[at]["parameter"] for at in places if self._is(at, target))
        shown: dict[tuple[str, str], int] = {}
        for at in places:
            key = str(self.rows[at]["scenario"]), estimator_label(self.rows[at])
            if self.rows[at]["parameter"] == parameter and (
                key not in shown or self._is(at, target)
            ):
                shown[key] = at
        return list(shown.values())

    def _is(self, at: int, target: str) -> bool:
        return target_label(self.rows[at]).casefold() == target

    def _title(self, places: Sequence[int]) -> str:
        return " or ".join(dict.fromkeys(target_label(self.rows[at]) for at in places))

    def _scenarios(self, places: Sequence[int]) -> list[Row]:
        return list(
            {str(self.rows[at]["scenario"]): self.rows[at]["scenario"] for at in places}.values()
        )

    @staticmethod
    def _say_held(figure: "Figure", held: Row) -> None:
        if held:
            axes = figure.axes[0]
            lines = [canvas.label(describe_level(held), 65, 3), axes.get_title()]
            axes.set_title("\n".join(filter(None, lines)), fontsize=9)


def _percent(row: Row | None, measure: str) -> Array:
    """A measure and its Monte Carlo error."""
    if row is None:
        return np.full(2, np.nan)
    scale = row["truth"] if measure == "rmse" else 1
    return 100 * np.array([row[measure], row[f"{measure}_mcse"]]) / scale
