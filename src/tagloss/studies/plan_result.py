"""What `plan_study` returns."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from tagloss.data.wording import counted
from tagloss.inference.forecast import Design, Forecast
from tagloss.report import canvas, documents
from tagloss.report.analysis import Analysis
from tagloss.report.content import Account, Drawing, Table
from tagloss.report.prose import SOFTWARE
from tagloss.report.screen import Section
from tagloss.report.summary import opening
from tagloss.report.text import bullets, percent, table
from tagloss.studies.plan_file import Brief

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_MOST_CURVES = 4
_TITLES = {
    **{"occasions": "occasions", "double_tagged": "two tags", "permanent": "marked for life"},
    **{"released": "each year", "capture": "capture", "tagged": "to tag"},
    **{"recaptures": "recaptures", "cost": "cost"},
}


@dataclass(frozen=True)
class Option:
    design: Design
    forecast: Forecast | None  # None where no effort is enough


@dataclass(frozen=True)
class Check:
    """A simulation of the best design. `cv` is its RMSE over the truth."""

    forecast: Forecast
    cv: float
    relative_bias: float
    coverage: float
    failed: int
    replicates: int
    passed: bool


@dataclass(frozen=True, eq=False, repr=False)
class Plan(Analysis):
    """The designs that were open, best first. Each table that it gives is a new copy."""

    _brief: Brief
    _options: Sequence[Option]
    _checks: Sequence[Check]
    _seed: int

    @property
    def best(self) -> dict[str, Any] | None:
        """The design to use, at the size that the simulation bore out. None if none will do."""
        forecast = self._checks[-1].forecast if self._checks else self._options[0].forecast
        return self._row(Option(self._options[0].design, forecast)) if forecast else None

    @property
    def designs(self) -> pd.DataFrame:
        """Each at the least effort that is enough in theory. NaN where none is."""
        return pd.DataFrame(map(self._row, self._options))

    @property
    def simulations(self) -> pd.DataFrame:
        """The best design at each size that was tried."""
        return pd.DataFrame(self._simulations)

    @property
    def warnings(self) -> tuple[str, ...]:
        return tuple(self._warnings())

    def _sections(self) -> list[Section]:
        header, *rows = self._cells()
        return [
            opening(list(self._answer()), [self._brief.title] * bool(self._brief.title)),
            Section(bullets("Warnings", self.warnings)),
            Section([self._order, *table(header, rows, 0)], 1),
            Section(bullets("Notes", self._notes())),
        ]

    def _account(self) -> Account:
        brief = self._brief
        rates = ", ".join(f"{name} {own}" for name, own in brief.planner.truth.items())
        checked = "The best design was checked by simulation, and enlarged if it fell short. "
        return Account(
            title=brief.title or f"A plan: {brief.source}",
            answer=list(self._answer()),
            warnings=self.warnings,
            notes=[*self._notes(), f"The rates expected: {rates}."],
            methods=(
                f"We compared {counted(len(self._options), 'design')}, assuming "
                f"{brief.planner.model}. Each was sized by the standard error of the model fitted "
                f"to its expected counts. {checked * bool(self._checks)}{SOFTWARE}"
            ),
            seed=self._seed,
        )

    def _tables(self) -> list[Table]:
        header, *rows = self._cells()
        tables = [Table("designs", self._order, self.designs, pd.DataFrame(rows, columns=header))]
        simulated = Table("simulations", "The best design, simulated", self.simulations)
        return tables + [simulated] * bool(self._checks)

    def _drawings(self) -> list[Drawing]:
        caption = (
            "Precision against the number tagged, by theory, for a few of the designs. The dashed "
            "line is the precision wanted."
        )
        return [Drawing("precision", caption, self._draw_precision)] * (self.best is not None)

    def _draw_precision(self) -> "Figure":
        """The best design for each number of occasions, or else the best few."""
        planner, (figure, (axes,)) = self._brief.planner, canvas.panels()
        usable = [(own.design, own.forecast) for own in self._options if own.forecast]
        by_occasions = {design.occasions: (design, own) for design, own in reversed(usable)}
        chosen = [own for own in usable if own in by_occasions.values() or len(by_occasions) == 1]
        for series, (design, found) in enumerate(chosen[:_MOST_CURVES]):
            most = 0.99 if planner.effort == "capture" else np.inf
            efforts = np.minimum(found.effort * np.geomspace(0.4, 2.5, 12), most).tolist()
            points = [
                (own.tagged, 100 * own.cv) for own in (planner.forecast(design, e) for e in efforts)
            ]
            name = f"{design.occasions} occasions, {design.double_tagged:.0%} with two tags"
            name += f", {design.permanent:.0%} marked" * bool(design.permanent)
            axes.plot(*np.transpose(points), **canvas.look(series), markevery=3, label=name)
        if self._checks:
            points = [(own.forecast.tagged, 100 * own.cv) for own in self._checks]
            style = canvas.look(7, line=False, markersize=12, color="black")
            axes.plot(*np.transpose(points), **style, label="the best, simulated")
        axes.axhline(100 * self._wanted, color=canvas.GREY, linestyle="--", linewidth=1)
        axes.set_ylim(0, 300 * self._wanted)
        axes.xaxis.set_major_formatter("{x:,.0f}")
        return canvas.finish(figure, "Animals tagged", f"CV of {planner.parameter} (%)")

    @property
    def _order(self) -> str:
        best = "cheapest" if self._brief.costs else "fewest animals"
        return f"Designs, sized by theory, {best} first"

    def to_json(self) -> str:
        brief = self._brief
        body = {
            "plan": {
                **{"source": brief.source, "title": brief.title, "family": brief.family},
                **{"parameter": brief.planner.parameter, "level": brief.level, "seed": self._seed},
                **{"cv": self._wanted, "costs": brief.costs},
            },
            "best": self.best,
            "warnings": self.warnings,
            "notes": list(self._notes()),
            "simulations": self._simulations,
            "designs": list(map(self._row, self._options)),
        }
        return documents.dump("plan", body)

    def __repr__(self) -> str:
        return f"<Plan of {self._brief.source}: {counted(len(self._options), 'design')}>"

    @property
    def _wanted(self) -> float:
        with np.errstate(all="ignore"):
            return self._brief.wanted_cv(self._options[0].design)

    @property
    def _simulations(self) -> list[dict[str, Any]]:
        return [
            {
                self._brief.planner.effort: check.forecast.effort,
                "tagged": math.ceil(check.forecast.tagged),
                **{name: own for name, own in vars(check).items() if name != "forecast"},
            }
            for check in self._checks
        ]

    def _row(self, option: Option) -> dict[str, Any]:
        design, own, effort = option.design, option.forecast, self._brief.planner.effort
        if own is None:
            return vars(design) | dict.fromkeys((effort, "tagged", "cv"), math.nan)
        return {
            **vars(design),
            effort: own.effort,
            "tagged": math.ceil(own.tagged),
            "cv": own.cv,
            "recaptures": own.recaptures,
            "cost": self._brief.cost(design, own),
            **{f"bias_{name.replace(' ', '_')}": bias for name, bias in own.ignored.items()},
        }

    def _cells(self) -> list[list[str]]:
        planner = self._brief.planner
        names = [*planner.choices, *[planner.effort] * (planner.effort != "animals")]
        names += ["tagged", "recaptures", *["cost"] * bool(self._brief.costs)]

        def cell(name: str, value: float) -> str:
            if math.isnan(value):
                return "none will do" * (name == "tagged")
            if name in ("double_tagged", "permanent"):
                return f"{100 * value:g}%"
            return f"{value:.3g}" if name == "capture" else f"{value:,.0f}"

        rows = [
            [cell(n, row.get(n, math.nan)) for n in names] for row in map(self._row, self._options)
        ]
        return [[_TITLES[name] for name in names], *rows]

    def _answer(self) -> Iterator[str]:
        planner, best = self._brief.planner, self.best
        what = {"abundance": "the last occasion's abundance", "rate": "the rate of loss"}
        what["superpopulation"] = "the superpopulation"
        goal = (
            f"{what.get(planner.parameter, planner.parameter)} with a CV of {percent(self._wanted)}"
        )
        if best is None:
            yield f"No design among these estimates {goal}."
            return
        how = {
            "animals": f"Tag {counted(best['tagged'], 'animal')} and survey on {best['occasions']} "
            "occasions, the first included",
            "released": f"Release {counted(best[planner.effort], 'animal')} in each of "
            f"{best['occasions']} years ({best['tagged']:,} in all)",
            "capture": f"Catch {100 * best[planner.effort]:.3g}% of the animals on each of "
            f"{best['occasions']} occasions, which tags about {best['tagged']:,}",
        }[planner.effort]
        marks = f"Give {100 * best['double_tagged']:g}% two tags"
        marks += f" and {100 * best['permanent']:g}% a permanent mark" * bool(best["permanent"])
        cost = f", at a cost of {best['cost']:,.0f}" * bool(self._brief.costs)
        yield f"{how}. {marks}. That estimates {goal}{cost}."
        if self._checks and math.isfinite((check := self._checks[-1]).cv):
            yield (
                f"In {check.replicates:,} simulated studies, its RMSE was {percent(check.cv)} of "
                f"the truth and its intervals covered {percent(check.coverage)}; "
                f"{counted(check.failed, 'fit')} failed."
            )
        forecast = self._checks[-1].forecast if self._checks else self._options[0].forecast
        assert forecast
        errors = [
            f"{name} {abs(bias):.1%} too {'high' if bias > 0 else 'low'}"
            for name, bias in forecast.ignored.items()
            if abs(bias) >= 0.0005
        ]
        single = " with single tags" * (planner.effort == "animals")
        if errors:
            yield f"Ignoring tag loss{single} would make {' and '.join(errors)}."

    def _warnings(self) -> Iterator[str]:
        if self.best is None:
            yield (
                "Allow more occasions, double tags or permanent marks, or ask for less precision. "
                "With neither double tags nor marks, tag loss cannot be estimated."
            )
        elif not self._checks:
            yield "The design was not simulated. Theory alone understates what a small study needs."
        elif not self._checks[-1].passed:
            yield (
                "The simulation still falls short of the precision wanted, or too many of its fits "
                "fail. Do not rely on this size: allow more occasions, or ask for more precision."
            )
        elif len(self._checks) > 1:
            first = self._checks[0]
            yield (
                f"Theory asks for {math.ceil(first.forecast.tagged):,} animals, but in simulation "
                f"their RMSE was {percent(first.cv)} and {counted(first.failed, 'fit')} failed, so "
                "the number was raised. The designs below are likely to be too small as well."
            )

    def _notes(self) -> Iterator[str]:
        yield (
            f"The plan assumes {self._brief.planner.model}. It is only as good as the rates "
            "expected: try worse ones too."
        )
        if not self._brief.costs and len(self._options) > 1:
            yield "Without [costs], more occasions and more tags are always best."
