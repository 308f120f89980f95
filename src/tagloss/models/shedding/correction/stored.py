"""Retention as a fit, a saved result or published values give it: estimates with their limits."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np

from tagloss.base.arrays import Array
from tagloss.base.diagnostics import Diagnostic
from tagloss.data.columns.covariates import level_key
from tagloss.inference.estimate import Estimate
from tagloss.models.shedding.curves.base import Curve
from tagloss.models.shedding.curves.smooth import CONSTANT

Level = Mapping[str, object]


@dataclass(frozen=True, eq=False)
class StoredModel:
    """With `natural`, the limits are a normal distribution's and may pass the parameter's range."""

    curve: Curve
    weight: float
    estimates: Sequence[Estimate]
    correlation: Array
    retention: Sequence[Estimate] = ()  # at the times that the fit reported
    natural: bool = False
    spreads: Mapping[str, float] = field(
        default_factory=dict
    )  # each parameter's random effects' SD


@dataclass(frozen=True, eq=False)
class Retention:
    """`composition` holds each group's share of the animals, where the default set chose groups.

    The user did not ask for those groups, so retention is averaged over any that are not named.
    """

    models: Sequence[StoredModel]
    z: float  # the limits lie this many standard deviations out
    per: str
    description: str
    warnings: Sequence[Diagnostic]
    longest_time: float = np.inf
    composition: Sequence[tuple[Level, float]] = ()

    def groups_within(self, level: Level) -> list[tuple[Level, float]]:
        """List the groups that agree with `level`, each with its share of them."""
        groups = [
            ({**group, **level}, share)
            for group, share in self.composition
            if all(level_key(value) == level_key(level.get(n, value)) for n, value in group.items())
        ]
        total = sum(share for _, share in groups)
        return [(group, share / total) for group, share in groups] or [(level, 1.0)]


def published(values: Mapping[str, tuple[float, float]], correlation: float, per: str) -> Retention:
    """Build retention from the rate and `initial`, each with its standard deviation."""
    estimates = [Estimate(name, v, sd, v - sd, v + sd) for name, (v, sd) in values.items()]
    model = StoredModel(
        CONSTANT, 1, estimates, np.array([[1, correlation], [correlation, 1]]), natural=True
    )
    (rate, _), (initial, _) = values["rate"], values["initial"]
    warnings = []
    if rate + (1 - initial) > 0 and not any(sd for _, sd in values.values()):
        warnings.append(
            Diagnostic(
                "retention_exact",
                "Retention is treated as exact, so the intervals are too narrow. Give --rate-sd "
                "and --initial-sd, or a fit.",
            )
        )
    return Retention([model], 1.0, per, f"initial {initial:g}, rate {rate:g} per {per}", warnings)
