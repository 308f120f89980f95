"""The sites of multistate data, and those from which nothing can be learned."""

from collections.abc import Sequence

import numpy as np

from tagloss.base.arrays import Array
from tagloss.base.errors import InputError
from tagloss.base.wording import counted, listed, printable, quoted
from tagloss.data.histories.records import HistoryRows
from tagloss.data.histories.symbols import last_occasions
from tagloss.data.table import Findings

MOST_SITES = 20
UNKNOWN_SITES = frozenset({"unknown", "unk", "not known"})

_RARE, _COMMON = 2, 200  # sightings at one site, and at all
_UNLIKELY = 1e-5


def require_few_sites(names: Sequence[str], source: str, remedy: str) -> None:
    if len(names) > MOST_SITES:
        raise InputError(
            f"{printable(source)} has {len(names):,} sites ({listed(names, 4)}), and the limit is "
            f"{MOST_SITES}. {remedy}"
        )


def _releases(rows: HistoryRows) -> tuple[Array, Array]:
    """The animals of each history released at each occasion, and whether they are met again."""
    size, occasions = rows.states.shape
    animals = np.bincount(rows.history, rows.count, size)[:, None]
    kept = np.bincount(rows.history, rows.count * rows.removed, size)[:, None]
    seen = rows.states >= 0
    is_last = np.arange(occasions) == last_occasions(seen)[:, None]
    released, met_again = seen * (animals - is_last * kept), ~is_last
    if rows.died is None:
        released[:, -1] = 0
    else:
        met_again |= rows.died[:, None] >= 0
    return released, met_again


def without_releases(rows: HistoryRows, site_count: int) -> Array:
    """Whether each site is seen, though no animal is released there before the study ends."""
    assert rows.sites is not None
    released, _ = _releases(rows)
    used = np.bincount(rows.history, minlength=len(rows.states))[:, None] > 0
    is_seen, has_releases = (
        np.bincount(rows.sites[cells], minlength=site_count) > 0
        for cells in ((rows.states >= 0) & used, released > 0)
    )
    return is_seen & ~has_releases


def doubt_sites(rows: HistoryRows, names: Sequence[str], findings: Findings) -> None:
    """Warn of a site that is probably a slip, or a code for something else."""
    assert rows.sites is not None
    seen, (released, met_again) = rows.states >= 0, _releases(rows)
    animals = np.bincount(rows.history, rows.count, len(seen))[:, None]
    sightings, releases, returns = (
        np.bincount(rows.sites[seen], numbers[seen], len(names))
        for numbers in (seen * animals, released, released * met_again)
    )
    for site, name in enumerate(names):
        others_return = returns.sum() / max(releases.sum() - releases[site], 1)
        if sightings[site] <= _RARE and sightings.sum() >= _COMMON:
            why = f"is seen only {counted(sightings[site], 'time')}, so it may be a slip"
        elif not returns[site] and (1 - others_return) ** releases[site] < _UNLIKELY:
            why = (
                "is never followed by another sighting. If it stands for a death, its animals need "
                "a negative count or a live-dead history"
            )
        elif name.upper() == "U":
            why = "may stand for an unknown one. If so, write . there, which leaves it out"
        elif name.swapcase() in names[:site]:
            why = f"was kept apart from {quoted(name.swapcase())}. If they are one, spell it alike"
        else:
            continue
        row = rows.number[(rows.sites == site).any(axis=1)[rows.history].argmax()]
        findings.warn("doubtful_site", f"The site {quoted(name)} (see row {row}) {why}.")
