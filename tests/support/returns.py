"""Tables of tag returns: expected counts written out cell by cell, and a simulator of animals."""

import numpy as np
import pandas as pd

S, F, NEW = (
    [0.57, 0.62, 0.5, 0.7],
    [0.092, 0.091, 0.086, 0.1, 0.08],
    [0.178, 0.17, 0.186, 0.15, 0.2],
)


def values(fit, parameter):
    return fit.estimates.query("parameter == @parameter").estimate.tolist()


def table(rows, periods, released):
    """`rows` holds each release's counts from its own year on."""
    padded = [[None] * (len(periods) - len(row)) + list(row) for row in rows]
    frame = pd.DataFrame(padded, columns=list(map(str, periods))).round()
    return frame.assign(release_year=np.arange(1, len(rows) + 1), released=released)


def brownie(survival, recovery, new=None, releases=None, size=10**8):
    """Equation 2 and Table 1 of Waterhouse and Hoenig (2012)."""
    years = len(recovery)
    rows = [
        [
            size * np.prod(survival[i:j]) * (new[j] if new and i == j else recovery[j])
            for j in range(i, years)
        ]
        for i in range(releases or years)
    ]
    return table(rows, range(1, years + 1), size)


def halves(survival, first, second, new, size=10**8):
    """Their Table 2. `second` is the product of survival through part a and recovery in part b."""
    years = len(first)
    rows = [
        [
            size * np.prod(survival[i:j]) * rate
            for j in range(i, years)
            for rate in (new[i] if i == j else first[j], second[j])
        ]
        for i in range(len(new))
    ]
    return table(rows, [f"{year + 1}{part}" for year in range(years) for part in "ab"], size)


def dated_animals(seed, size, years, *, fishing=0.25, natural=0.25, loss=0.0, doubles=0.0):
    """A row per animal, released on 1 July. Deaths and tag losses fall at any moment."""
    random = np.random.default_rng(seed)
    year = np.arange(years).repeat(size)
    death = random.exponential(1 / (fishing + natural), len(year))
    carried = 1 + (random.random(len(year)) < doubles)
    held = random.exponential(1, (len(year), 2)) > loss * death[:, None]
    left = held[:, 0] * 1 + (held[:, 1] & (carried == 2))
    caught = random.random(len(year)) < fishing / (fishing + natural)
    back = caught & (left > 0) & (year + death < years)
    released = np.array([f"{2000 + y}-07-01" for y in range(years)], "datetime64[D]")[year]
    home = released + np.minimum(death * 365.25, 1e5).astype(int)
    back &= home < np.datetime64(f"{2000 + years}-07-01")
    frame = pd.DataFrame(
        {
            "release_date": released.astype(str),
            "recapture_date": np.where(back, home.astype(str), ""),
        }
    )
    return (
        frame.assign(tags_released=carried, tags=np.where(back, left, None)) if doubles else frame
    )
