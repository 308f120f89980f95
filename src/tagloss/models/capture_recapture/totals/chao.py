"""Chao's lower bound for a closed population whose animals differ in capture."""

import math

import numpy as np

from tagloss.inference.estimate import Estimate
from tagloss.inference.interval_settings import IntervalSettings
from tagloss.models.capture_recapture.specification.groups import Animals
from tagloss.models.capture_recapture.totals.limits import log_limits


def chao_bound(animals: Animals, settings: IntervalSettings) -> Estimate:
    """M + f1^2 / (2 f2), where M animals were caught, f1 of them once and f2 twice (Chao 1987).

    With r = f1 / f2, its variance is f2 (r^2 / 2 + r^3 + r^4 / 4).
    """
    once, twice = np.bincount((animals.states >= 0).sum(axis=1), animals.count, 3)[1:3].tolist()
    if twice == 0:
        return Estimate("chao_bound")
    caught, ratio = float(animals.count.sum()), once / twice
    bound = caught + once**2 / (2 * twice)
    se = math.sqrt(settings.inflation * twice * (ratio**2 / 2 + ratio**3 + ratio**4 / 4))
    lower, upper = map(float, log_limits(np.array(bound), se, caught, settings.z))
    return Estimate("chao_bound", bound, se, lower, upper, interval="wald")
