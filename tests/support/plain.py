"""A slow, direct likelihood: one row at a time, natural parameters, SciPy's distributions."""

import numpy as np
from scipy import optimize, stats


def retention(time, curve="constant", rate=None, shape=None, initial=1.0):
    if callable(curve):
        return initial * curve(time)
    if curve == "constant":
        return initial * np.exp(-rate * time)
    if curve == "gamma":
        return initial * stats.lomax.sf(rate * time / shape, shape)
    return initial * stats.weibull_min.sf(rate * time, shape)


def loglik(frame, left, right=None):
    """`left` and `right` are each tag's keyword arguments for `retention`."""
    start = frame.start.to_numpy() if "start" in frame else np.zeros(len(frame))
    before = frame.tags_before.astype(str).to_numpy() if "tags_before" in frame else "2"
    probability, any_left = 1.0, 0.0
    for side, values in (("left", left), ("right", right or left)):
        so_far = np.where(start > 0, retention(start, **values), 1)
        kept = retention(frame.years.to_numpy(), **values) / so_far
        kept = np.where((before == "2") | (before == side), kept, 0)
        probability = probability * np.where(frame[side] == 1, kept, 1 - kept)
        any_left = any_left + kept - any_left * kept
    seen = np.where(frame.permanent == 1, 1, any_left)
    return np.log(np.maximum(probability / np.maximum(seen, 1e-300), 1e-300)).sum()


def highest(function, low, high):
    """The maximum of a function of one number, the two ends included."""
    found = optimize.minimize_scalar(
        lambda x: -function(x), bounds=(low, high), method="bounded", options={"xatol": 1e-11}
    )
    return max(-found.fun, function(low), function(high))
