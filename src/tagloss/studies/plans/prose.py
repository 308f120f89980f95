"""A plan in words, and its designs as a table of text."""

import math
from collections.abc import Iterator

from tagloss.base.wording import counted
from tagloss.report.text.formatting import percent
from tagloss.studies.plans.sizing import Sizing
from tagloss.studies.trial import z_for

_POOR_COVERAGE = 0.07
_AMPLE = 0.8
_TITLES = {
    **{"occasions": "occasions", "double_tagged": "two tags", "permanent": "marked for life"},
    **{"released": "each year", "capture": "capture", "tagged": "to tag"},
    **{"recaptures": "recaptures", "cost": "cost"},
}


def answer(found: Sizing) -> Iterator[str]:
    planner, best = found.brief.planner, found.best
    what = {"abundance": "the last occasion's abundance", "rate": "the rate of loss"}
    what["superpopulation"] = "the superpopulation"
    goal = f"{what.get(planner.parameter, planner.parameter)} with a CV of {percent(found.wanted)}"
    if found.brief.cv is None:
        margin = z_for(found.brief.level) * found.brief.se
        goal += f" (a standard error of {found.brief.se:.3g}, or a margin of {margin:.3g})"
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
    cost = f", at a cost of {best['cost']:,.0f}" * bool(found.brief.costs)
    if found.checks and not found.checks[-1].passed:
        yield f"No size that was simulated estimates {goal}. The largest tagged {best['tagged']:,}."
    else:
        yield f"{how}. {marks}. That estimates {goal}{cost}."
    if found.checks and math.isfinite((check := found.checks[-1]).cv):
        yield (
            f"In {check.replicates:,} simulated studies, its RMSE was {percent(check.cv)} of "
            f"the truth and its intervals covered {percent(check.coverage)}; "
            f"{counted(check.failed, 'fit')} failed."
        )
    assert found.chosen
    errors = [
        f"{name} {abs(bias):.1%} too {'high' if bias > 0 else 'low'}"
        for name, bias in found.chosen.ignored.items()
        if abs(bias) >= 0.0005
    ]
    single = " with single tags" * (planner.effort == "animals")
    if errors:
        yield f"Ignoring tag loss{single} would make {' and '.join(errors)}."


def warnings(found: Sizing) -> Iterator[str]:
    if found.best is None:
        yield (
            "Allow more occasions, double tags or permanent marks, or ask for less precision. "
            "With neither double tags nor marks, tag loss cannot be estimated."
        )
    elif not found.checks:
        yield "The design was not simulated. Theory alone understates what a small study needs."
    elif not found.checks[-1].passed:
        yield (
            "The simulation still falls short of the precision wanted, or too many of its fits "
            "fail. Do not rely on this size: allow more occasions, or ask for more precision."
        )
    elif len(found.checks) > 1:
        first = found.checks[0]
        yield (
            f"Theory asks for {math.ceil(first.forecast.tagged):,} animals, but in simulation "
            f"their RMSE was {percent(first.cv)} and {counted(first.failed, 'fit')} failed, so "
            "the number was raised. The designs below are likely to be too small as well."
        )
    last = found.checks[-1] if found.checks else None
    if last and last.coverage < found.brief.level - _POOR_COVERAGE:
        yield (
            f"The simulated intervals covered only {percent(last.coverage)}, so a real study of "
            "this design would seem surer than it is."
        )
    if last and last.passed and last.cv < _AMPLE * found.wanted:
        yield "The simulation is well within the precision wanted, so fewer animals may do."


def notes(found: Sizing) -> Iterator[str]:
    yield (
        f"The plan assumes {found.brief.planner.model}. It is only as good as the rates "
        "expected: try worse ones too."
    )
    if not found.brief.costs and len(found.options) > 1:
        yield "Without [costs], more occasions and more tags are always best."
    yield from found.brief.notes


def order(found: Sizing) -> str:
    best = "cheapest" if found.brief.costs else "fewest animals"
    return f"Designs, sized by theory, {best} first"


def cells(found: Sizing) -> list[list[str]]:
    planner = found.brief.planner
    names = [*planner.choices, *[planner.effort] * (planner.effort != "animals")]
    names += ["tagged", "recaptures", *["cost"] * bool(found.brief.costs)]

    def cell(name: str, value: float) -> str:
        if math.isnan(value):
            return "none will do" * (name == "tagged")
        if name in ("double_tagged", "permanent"):
            return f"{100 * value:g}%"
        return f"{value:.3g}" if name == "capture" else f"{value:,.0f}"

    rows = [[cell(n, row.get(n, math.nan)) for n in names] for row in map(found.row, found.options)]
    return [[_TITLES[name] for name in names], *rows]
