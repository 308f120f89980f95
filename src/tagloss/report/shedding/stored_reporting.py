"""The reporting rate is read here from a fit of tag returns, or from its saved JSON."""

import math
from collections.abc import Collection, Mapping, Sequence
from dataclasses import replace
from statistics import NormalDist
from typing import Any

import numpy as np

from tagloss.base.diagnostics import Diagnostic
from tagloss.base.errors import InputError
from tagloss.base.wording import name_key, printable
from tagloss.inference.estimate import Estimate
from tagloss.models.shedding.correction.reporting import Reporting, from_estimates
from tagloss.report.documents import read_estimate
from tagloss.report.saved import FitOption, source_and_document
from tagloss.report.shedding.stored import inherited_warnings

_ADVICE = "Save one from returns with rewards or seeded tags: tagloss recovery FILE --json"


def read_reporting(
    fit: FitOption, columns: Collection[str], size: int, random: np.random.Generator
) -> Reporting:
    """Unless the recoveries have a reward among their `columns`, they carry the lowest."""
    source, document = source_and_document(
        fit, refusal="--reporting-fit must be what fit_recovery returned, or its saved JSON."
    )
    try:
        estimates = _estimates(document) if document.get("command") == "recovery" else []
        if not estimates:
            raise InputError(f"{source} has no estimate of reporting. {_ADVICE}")
        z = NormalDist().inv_cdf((1 + document["intervals"]["level"]) / 2)
        warnings = inherited_warnings(document, "From the fit of returns")
    except InputError:
        raise
    except (KeyError, TypeError, ValueError, IndexError, AttributeError):
        raise InputError(f"{source} is not a whole result. {_ADVICE}") from None
    description = f"as estimated in {source}"
    if "reward" in dict(estimates[0].level):
        text = "Reporting is relative to the top reward. If those tags are not all reported, "
        warnings.append(Diagnostic("reporting_is_relative", text + "exploitation is too low."))
        if "reward" not in map(name_key, columns):
            lowest, estimates = _at_lowest_reward(estimates)
            description += f", for the lowest reward ({printable(str(lowest))})"
    if any(e.at or not (e.estimate > 0 and math.isfinite(e.lower + e.upper)) for e in estimates):
        raise InputError(
            f"In {source} reporting is unknown for some tags, or is given only at the mean of a "
            'number. Fit it by categories, as with --reporting "~ C(reward)".'
        )
    levels = [dict(estimate.level) for estimate in estimates]
    with np.errstate(all="ignore"):
        rates, draws = from_estimates(estimates, z, size, random)
    if len(rates) == 1:
        description = f"{rates[0]:.3g}, {description}"
    return Reporting(levels, rates, draws, f"{description}.", warnings)


def _estimates(document: Mapping[str, Any]) -> list[Estimate]:
    """The average over the models is used where there is one."""
    for entries in (document["averaged"], document["models"][0]["estimates"]):
        if estimates := [read_estimate(e) for e in entries if e["parameter"] == "reporting"]:
            return estimates
    return []


def _at_lowest_reward(estimates: Sequence[Estimate]) -> tuple[object, list[Estimate]]:
    """Rewards that are words are put in order by how often they are reported."""
    rewards = [dict(estimate.level)["reward"] for estimate in estimates]
    if any(isinstance(reward, str) for reward in rewards):
        lowest = rewards[int(np.argmin([estimate.estimate for estimate in estimates]))]
    else:
        lowest = min(rewards)
    return lowest, [
        replace(estimate, level=tuple(pair for pair in estimate.level if pair[0] != "reward"))
        for estimate, reward in zip(estimates, rewards, strict=True)
        if reward == lowest
    ]
