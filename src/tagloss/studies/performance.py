"""How well an estimator did, with the Monte Carlo error of each measure.

An error is an estimate less its own replicate's truth, as the number of animals alive differs from
one simulated population to the next. A fit that failed is counted, and is in no measure. Where
there is no true value, the measures that need one are NaN.
"""

import numpy as np

from tagloss.base.arrays import Array

MEASURES = (
    *("mean", "relative_bias", "median_relative_bias", "sd"),
    *("mean_se", "median_cv", "rmse", "coverage"),
)
_Z = 1.96


def measure(scores: Array, paired: Array | bool = False) -> dict[str, Array]:
    """Summarise (targets, 4, replicates). A `paired` estimate, a difference, is its own error."""
    truth, estimate, se, covered = scores.swapaxes(0, 1)
    error = estimate - np.where(np.reshape(paired, (-1, 1)), 0, np.nan_to_num(truth))
    typical, fitted = _mean(truth)[0], ~np.isnan(estimate)
    scale = np.where(typical != 0, typical, np.nan)
    bias, bias_mcse = _mean(error)
    size, squares = fitted.sum(axis=1), (error - bias[:, None]) ** 2
    variance = np.array(_mean(squares)) * size / (size - 1)
    measures = {
        "mean": _mean(estimate),
        "relative_bias": (bias / scale, bias_mcse / scale),
        "median_relative_bias": _median(error / np.where(truth != 0, truth, np.nan)),
        "sd": _root(*variance),
        "mean_se": _mean(se),
        "median_cv": _median(se / np.where(estimate != 0, estimate, np.nan)),
        "rmse": _root(*_mean(error**2 + 0 * truth)),
        "coverage": _mean(covered),
    }
    return {
        "truth": typical,
        **{name: pair[0] for name, pair in measures.items()},
        **{f"{name}_mcse": pair[1] for name, pair in measures.items()},
        "replicates": np.full(len(size), scores.shape[2]),
        "failed": scores.shape[2] - size,
        "without_se": (fitted & np.isnan(se)).sum(axis=1),
        "without_interval": (fitted & np.isnan(covered) & ~np.isnan(truth)).sum(axis=1),
    }


def measure_widths(widths: Array | None, benchmark: Array | None) -> dict[str, float]:
    """The median width of one target's intervals, and the median of their ratio to another's."""
    figures = {}
    if widths is not None:
        samples = {"median_width": widths}
        if benchmark is not None:
            samples["width_ratio"] = widths / benchmark
        for name, values in samples.items():
            # An interval with no upper limit counts as the widest of all.
            median, mcse = _median(values[None])
            figures[name], figures[f"{name}_mcse"] = float(median[0]), float(mcse[0])
    return figures


def _mean(values: Array) -> tuple[Array, Array]:
    """Taken about a known value, so that a constant comes back exactly."""
    known = ~np.isnan(values)
    size, first = known.sum(axis=1), values[np.arange(len(values)), known.argmax(axis=1)]
    mean = first + (values - first[:, None]).sum(axis=1, where=known) / size
    squares = ((values - mean[:, None]) ** 2).sum(axis=1, where=known)
    return mean, np.sqrt(squares / size / (size - 1))


def _root(square: Array, mcse: Array) -> tuple[Array, Array]:
    return np.sqrt(square), np.where(square > 0, mcse / 2 / np.sqrt(square), mcse)


def _median(values: Array) -> tuple[Array, Array]:
    """Give the median, and its error from the width of the order statistics' 95% interval."""
    ordered, size = np.sort(values, axis=1), (~np.isnan(values)).sum(axis=1, keepdims=True)
    place = (size - 1) / 2 + np.array([-_Z, 0, _Z]) * np.sqrt(size) / 2
    place = np.clip(place, 0, np.maximum(size - 1, 0))
    below, above = (
        np.take_along_axis(ordered, nearest(place).astype(int), axis=1)
        for nearest in (np.floor, np.ceil)
    )
    low, middle, high = np.where(above > below, below + (above - below) * (place % 1), below).T
    return middle, np.where(size[:, 0] > 1, (high - low) / 2 / _Z, np.nan)
