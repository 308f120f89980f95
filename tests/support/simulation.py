"""Simulated recaptures. Each tag draws a lifetime, so no likelihood formula is involved."""

import numpy as np
import pandas as pd


def lifetimes(random, size, curve, rate, shape, initial):
    if curve == "constant":
        life = random.exponential(1, size) / rate
    elif callable(curve):  # from the hazard that a tag can bear to its life
        life = curve(random.exponential(1, size))
    elif curve == "gamma":
        life = random.exponential(1, size) / (rate * random.gamma(shape, 1 / shape, size))
    else:
        life = random.weibull(shape, size) / rate
    return np.where(random.random(size) < initial, life, 0)


def simulate(
    seed,
    animals,
    *,
    rate=0.3,
    curve="constant",
    shape=1.0,
    initial=1.0,
    marked=0.5,
    sightings=1,
    longest=4.0,
    covariates=None,
    dependence=1.0,
):
    """One row per sighting, at whole months. `rate` broadcasts to (animals, 2)."""
    random = np.random.default_rng(seed)
    life = lifetimes(random, (animals, 2), curve, np.asarray(rate), shape, initial)
    if dependence != 1:  # at a constant rate, the later tag's remaining life is cut in proportion
        first = life.min(axis=1, keepdims=True)
        life = first + (life - first) / dependence
    permanent = random.random(animals) < marked
    gaps = random.integers(1, int(12 * longest) + 1, (sightings, animals)) / 12
    ends = gaps.cumsum(axis=0)
    frames = []
    for start, end in zip([np.zeros(animals), *ends[:-1]], ends, strict=True):
        before = (life > start[:, None]) | (start[:, None] == 0)
        after = life > end[:, None]
        frame = pd.DataFrame(
            {
                "years": end,
                "left": after[:, 0].astype(int),
                "right": after[:, 1].astype(int),
                "permanent": permanent.astype(int),
                **(covariates or {}),
            }
        )
        if sightings > 1:
            frame["start"] = start
            frame["tags_before"] = np.select(
                [before.all(axis=1), before[:, 0], before[:, 1]], ["2", "left", "right"], "0"
            )
        frames.append(frame[before.any(axis=1) & (permanent | after.any(axis=1))])
    return pd.concat(frames, ignore_index=True)


def as_counts(frame):
    """The same recaptures with tags that cannot be told apart."""
    frame = frame.assign(tags=frame.left + frame.right).drop(columns=["left", "right"])
    if "tags_before" in frame:
        frame["tags_before"] = frame.tags_before.replace({"left": "1", "right": "1"})
    return frame
