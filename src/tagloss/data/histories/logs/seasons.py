"""Field seasons, told from the gaps in a log's dates."""

import numpy as np

from tagloss.base.arrays import Array

_YEAR = 366
_STRAYS = 0.02  # the share of the sightings that may fall outside the season
_SHORTEST_BREAK = 60  # days
_SHORTEST_OFF_SEASON = 200  # days; a year then has room for one season only
_CLEAR_JUMP = 2.0


def _days_of_year(days: Array) -> Array:
    dates = days.astype(np.int64).astype("datetime64[D]")
    return (dates - dates.astype("datetime64[Y]")).astype(int)


def _lulls(days: Array) -> Array:
    """For each day of the year, how many days pass from it on with hardly a sighting."""
    sightings = np.bincount(_days_of_year(days), minlength=_YEAR)
    before = np.concatenate([[0], np.tile(sightings, 2).cumsum()])
    ends = np.searchsorted(before, before[:_YEAR] + _STRAYS * len(days), side="right") - 1
    return ends - np.arange(_YEAR)


def has_yearly_season(days: Array) -> bool:
    """Whether the sightings fall in one short part of the year, in more years than one."""
    return bool(_lulls(days).max() >= _SHORTEST_OFF_SEASON < np.ptp(days))


def first_month_of_year(days: Array) -> int:
    """January, unless New Year cuts a field season in two. Then, a month between the seasons."""
    lulls = _lulls(days)
    at_new_year = max(lulls[0], lulls[np.arange(_YEAR) + lulls >= _YEAR].max(initial=0))
    if np.ptp(days) < _SHORTEST_OFF_SEASON:  # one season, which the years are meant to cut
        return 1
    if lulls.max() < max(_SHORTEST_BREAK, _CLEAR_JUMP * at_new_year):
        return 1
    middle = (lulls.argmax() + lulls.max() / 2) % _YEAR
    return round(middle * 12 / _YEAR) % 12 + 1


def bouts(days: Array) -> Array | None:
    """Each sighting's bout of fieldwork, if the gaps between bouts stand clear of those within."""
    dates, date_of = np.unique(days, return_inverse=True)
    gaps = np.diff(dates)
    lengths = np.unique([1, *gaps])
    jumps = lengths[1:] / lengths[:-1]
    if not (jumps >= _CLEAR_JUMP).any():
        return None
    return np.concatenate([[0], (gaps > lengths[jumps.argmax()]).cumsum()])[date_of]
