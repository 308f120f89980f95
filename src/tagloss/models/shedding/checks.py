"""Directed tests of a shedding model's assumptions.

Each weighs the outcomes of every step by some w, and compares the total with its expectation:

    U = sum of w (observed - expected),      Var U = sum of n Var(w) - c' I^-1 c,

where I is the expected information and c the covariance of U with the score. The last term allows
for the parameters that were estimated, as in Rao's score test.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from tagloss.base.arrays import Array
from tagloss.base.diagnostics import Check
from tagloss.inference.distributions import chi_square_tail
from tagloss.inference.predictors import Values
from tagloss.inference.result import Result

_FAILS_BELOW = 0.01
_LEAST_VARIANCE = 2.0  # about that many events, below which U is far from normal


@dataclass(frozen=True, eq=False)
class _Direction:
    name: str
    weights: Array  # (outcomes, strata)
    too_many: str
    too_few: str


def directed_checks(result: Result, tag_names: tuple[str, ...]) -> list[Check]:
    """Test whatever these data can show and this model has not already fitted."""
    likelihood, point = result.model.likelihood, result.maxima.coefficients[:1]
    observed = likelihood.counts[0]
    probabilities = np.exp(likelihood.log_probabilities(point)[0])
    expected = probabilities * observed.sum(axis=0)
    scores = np.nan_to_num(likelihood.jacobian(point)[0]).reshape(point.size, probabilities.size)
    inverse = np.linalg.pinv((scores * expected.ravel()) @ scores.T, 1e-10, hermitian=True)
    checks = []
    for direction in _directions(likelihood.predictors.data, tag_names):
        centred = (direction.weights - (direction.weights * probabilities).sum(axis=0)).ravel()
        covariance = scores @ (expected.ravel() * centred)
        variance = expected.ravel() @ centred**2 - covariance @ inverse @ covariance
        if variance > _LEAST_VARIANCE:
            # Subtracting the score's part keeps U centred where the estimates were shrunk.
            excess = (centred - covariance @ inverse @ scores) @ observed.ravel()
            z = float(excess / np.sqrt(variance * result.settings.inflation))
            p, cause = chi_square_tail(z**2, 1), direction.too_many if z > 0 else direction.too_few
            checks.append(Check(direction.name, z**2, 1, p, z, cause if p < _FAILS_BELOW else ""))
    return checks


def _directions(data: Values, tag_names: tuple[str, ...]) -> Iterator[_Direction]:
    carried = data["carried"]
    pair, (_, first_only, second_only, neither) = carried.all(axis=0), np.eye(4)[:, :, None]
    yield _Direction(
        "both tags lost",
        neither * pair,
        "tags that are lost together (--joint-loss or --frailty)",
        "animals with no tags that go unrecognised",
    )
    if pair.any():
        yield _Direction(
            "last tag",
            neither * (~pair & (data["start"] > 0).all(axis=0)),
            "faster loss once a tag's partner is gone (--dependence or --frailty)",
            "slower loss of a last tag, or animals with no tags that go unrecognised",
        )
    if tag_names:
        first, second = (f'more loss of {name} (--rate "~ tag")' for name in tag_names)
        yield _Direction("tag position", (second_only - first_only) * pair, first, second)
    lost = (first_only + second_only) * pair + neither * carried.sum(axis=0)
    age = (data["start"] + data["end"]).mean(axis=0) / 2
    yield _Direction(
        "tag age",
        lost * np.log(np.maximum(age, age.max() / 1000)),
        "more loss of old tags than the curve gives (--curve step or weibull)",
        'more loss of new tags than the curve gives (--initial "~ 1" or --curve step)',
    )
