"""A plan in words, and its designs as a table of text."""

import math
from collections.abc import Iterator

from tagloss.base.diagnostics import Diagnostic
from tagloss.base.wording import counted
from tagloss.report.text.formatting import percent
from tagloss.studies.plans.sizing import Sizing
from tagloss.studies.trial import z_for

_POOR_COVERAGE = 0.07
_AMPLE = 0.8
_TITLES = {
    "occasions": "occasions",
    "double_tagged": "two tags",
    "permanent": "marked for life",
    "reward_share": "top reward",
    "released": "each year",
    "capture": "capture",
    "tagged": "to tag",
    "recaptures": "recaptures",
    "cost": "cost",
}


def answer(sizing: Sizing) -> Iterator[str]:
    planner, best = sizing.brief.planner, sizing.best
    what = {"abundance": "the last occasion's abundance", "rate": "the rate of loss"}
    what["superpopulation"] = "the superpopulation"
    goal = f"{what.get(planner.parameter, planner.parameter)} with a CV of {percent(sizing.wanted)}"
    if sizing.brief.cv is None:
        margin = z_for(sizing.brief.level) * sizing.brief.se
        goal += f" (a standard error of {sizing.brief.se:.3g}, or a margin of {margin:.3g})"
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
    if best["permanent"]:
        marks += f" and {100 * best['permanent']:g}% a permanent mark"
    if best.get("reward_share"):
        marks += f" and {100 * best['reward_share']:g}% the top reward"
    cost = f", at a cost of {best['cost']:,.0f}" if sizing.brief.costs else ""
    if sizing.checks and not sizing.checks[-1].passed:
        yield f"No size that was simulated estimates {goal}. The largest tagged {best['tagged']:,}."
    else:
        yield f"{how}. {marks}. That estimates {goal}{cost}."
    if sizing.checks and math.isfinite((check := sizing.checks[-1]).cv):
        yield (
            f"In {check.replicates:,} simulated studies, its RMSE was {percent(check.cv)} of "
            f"the truth and its intervals covered {percent(check.coverage)}; "
            f"{counted(check.failed, 'fit')} failed."
        )
    assert sizing.chosen
    errors = [
        f"{name} {abs(bias):.1%} too {'high' if bias > 0 else 'low'}"
        for name, bias in sizing.chosen.ignored.items()
        if abs(bias) >= 0.0005
    ]
    single = " with single tags" if planner.effort == "animals" else ""
    if errors:
        yield f"Ignoring tag loss{single} would make {' and '.join(errors)}."


def analysis(sizing: Sizing) -> list[str]:
    """The words that introduce the command, and the command."""
    if sizing.command is None:
        return []
    return [
        "The default analysis also allows for other models, so its interval is wider. For the "
        "precision planned, fit the plan's own model:",
        sizing.command,
    ]


def warnings(sizing: Sizing) -> Iterator[Diagnostic]:
    if sizing.best is None:
        yield Diagnostic(
            "no_design",
            "Allow more occasions, double tags or permanent marks, or ask for less precision. "
            "With neither double tags nor marks, tag loss cannot be estimated.",
        )
    elif not sizing.checks:
        yield Diagnostic(
            "plan_not_simulated",
            "The design was not simulated. Theory alone understates what a small study needs.",
        )
    elif not sizing.checks[-1].passed:
        yield Diagnostic(
            "plan_falls_short",
            "The simulation still falls short of the precision wanted, or too many of its fits "
            "fail. Do not rely on this size: allow more occasions, or ask for more precision.",
        )
    elif len(sizing.checks) > 1:
        first = sizing.checks[0]
        yield Diagnostic(
            "plan_enlarged",
            f"Theory asks for {math.ceil(first.forecast.tagged):,} animals, but in simulation "
            f"their RMSE was {percent(first.cv)} and {counted(first.failed, 'fit')} failed, so "
            "the number was raised. The designs below are likely to be too small as well.",
        )
    last = sizing.checks[-1] if sizing.checks else None
    if last and last.coverage < sizing.brief.level - _POOR_COVERAGE:
        yield Diagnostic(
            "plan_poor_coverage",
            f"The simulated intervals covered only {percent(last.coverage)}, so a real study of "
            "this design would seem surer than it is.",
        )
    if last and last.passed and last.cv < _AMPLE * sizing.wanted:
        yield Diagnostic(
            "plan_ample",
            "The simulation is well within the precision wanted, so fewer animals may do.",
        )


def notes(sizing: Sizing) -> Iterator[str]:
    yield (
        f"The plan assumes {sizing.brief.planner.model}. It is only as good as the rates "
        "expected: try worse ones too."
    )
    if not sizing.brief.costs and len(sizing.options) > 1:
        yield "Without [costs], more occasions and more tags are always best."
    yield from sizing.brief.notes


def order(sizing: Sizing) -> str:
    best = "cheapest" if sizing.brief.costs else "fewest animals"
    return f"Designs, sized by theory, {best} first"


def cells(sizing: Sizing) -> list[list[str]]:
    planner = sizing.brief.planner
    names = list(planner.choices)
    if "reward_share" in names and not any(option.design.reward_share for option in sizing.options):
        names.remove("reward_share")
    if planner.effort != "animals":
        names.append(planner.effort)
    names += ["tagged", "recaptures"]
    if sizing.brief.costs:
        names.append("cost")

    def cell(name: str, value: float) -> str:
        if math.isnan(value):
            return "none will do" if name == "tagged" else ""
        if name in ("double_tagged", "permanent", "reward_share"):
            return f"{100 * value:g}%"
        return f"{value:.3g}" if name == "capture" else f"{value:,.0f}"

    rows = [
        [cell(n, row.get(n, math.nan)) for n in names] for row in map(sizing.row, sizing.options)
    ]
    return [[_TITLES[name] for name in names], *rows]
