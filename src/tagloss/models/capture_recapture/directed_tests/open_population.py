"""Directed tests of fit for capture histories: 3.SR, 3.Sm, 2.CT and 2.CL.

Under the Cormack-Jolly-Seber model, what happens to an animal after an occasion does not depend on
what happened to it before. Each test compares two kinds of past at every occasion (Pradel 1993).
Sparse tables are treated as in the R package R2ucare.

An animal with one tag is less likely to be recognised again than one with two, so only animals that
carry the same tags are compared.
"""

import math
from collections.abc import Callable, Iterator

import numpy as np

from tagloss.base.arrays import Array
from tagloss.base.diagnostics import Check
from tagloss.data.histories.symbols import (
    UNREAD,
)
from tagloss.models.capture_recapture.directed_tests.releases import (
    Captures,
    Releases,
    alike_at,
    releases_of,
    strata_of,
)
from tagloss.models.capture_recapture.directed_tests.tables import (
    Component,
    independence,
    judged,
    mixture,
)


def directed_tests(captures: Captures) -> list[Check]:
    """3.SR, 3.Sm, 2.CT and 2.CL. A test for which the data are too few has 0 df, and p = 1."""
    strata = [releases_of(stratum) for stratum in strata_of(captures)]

    def summed(
        name: str, test: Callable[[Releases, int], Iterator[Component]], ahead: int
    ) -> Check:
        components: list[Component] = []
        for releases in strata:
            for time in range(1, releases.occasions - ahead):
                # An occasion with nothing to test still counts as one table, as in R2ucare.
                components += [part for part in test(releases, time) if part.df] or [Component()]
        z = sum(part.sign * math.sqrt(part.chi_squared) for part in components)
        z = z / math.sqrt(len(components) or 1) if name in ("3.SR", "2.CT") else math.nan
        statistic = sum(part.chi_squared for part in components)
        return judged(name, statistic, sum(part.df for part in components), z)

    return [
        summed("3.SR", _test_3sr, 1),
        summed("3.Sm", _test_3sm, 1),
        summed("2.CT", _test_2ct, 2),
        summed("2.CL", _test_2cl, 3),
    ]


def _table(releases: Releases, among: Array, row: Array, column: Array, columns: int) -> Array:
    cell = row[among] * columns + column[among]
    return np.bincount(cell, releases.animals[among], 2 * columns).reshape(-1, columns)


def _table_by_site(releases: Releases, alike: Array, time: int, later: Array) -> Array:
    """Where seen at `time`, or missed; by where next seen soon, or later."""
    size = releases.sites
    row = np.where(releases.time == time, releases.site, size)
    column = np.where(later, size, releases.next_site)
    table = np.zeros((size + 1, size + 1))
    np.add.at(table, (row[alike], column[alike]), releases.animals[alike])
    return table


def _test_3sr(releases: Releases, time: int) -> Iterator[Component]:
    """Of those released at `time`: old or new, by seen again or never."""
    is_new, never = releases.earlier == 0, releases.next_time == releases.occasions
    for alike in alike_at(releases, time):
        yield independence(_table(releases, alike, is_new, never, 2))


def _test_3sm(releases: Releases, time: int) -> Iterator[Component]:
    """Of those released at `time` and seen again: old or new, by when they are next seen."""
    wait, columns = releases.next_time - time - 1, releases.occasions - time - 1
    for alike in alike_at(releases, time):
        among = alike & (wait < columns)
        yield independence(_table(releases, among, releases.earlier == 0, wait, columns))


def _spanning(releases: Releases, time: int, ahead: int) -> Iterator[Array]:
    """Those released by `time` and next seen at least `ahead` after it, for each state of the tags.

    The tags of an animal that was missed are known only if it has the same ones before and after.
    """
    spans = (releases.time <= time) & (releases.next_time >= time + ahead)
    spans &= (releases.tags == releases.next_tags) & (releases.tags != UNREAD)
    for tags in np.unique(releases.tags[spans]):
        yield spans & (releases.tags == tags)


def _test_2ct(releases: Releases, time: int) -> Iterator[Component]:
    """Missed or seen at `time`, by next seen at the next occasion or later."""
    later = releases.next_time > time + 1
    for alike in _spanning(releases, time, 1):
        if releases.sites > 1:
            yield mixture(_table_by_site(releases, alike, time, later))
        else:
            yield independence(_table(releases, alike, releases.time == time, later, 2))


def _test_2cl(releases: Releases, time: int) -> Iterator[Component]:
    """Missed or seen at `time`, by when next seen, of those missed at the next occasion."""
    wait, columns = releases.next_time - time - 2, releases.occasions - time - 2
    for alike in _spanning(releases, time, 2):
        if releases.sites > 1:
            yield mixture(_table_by_site(releases, alike, time, wait > 0))
        else:
            yield independence(_table(releases, alike, releases.time == time, wait, columns))
