"""Every fate of one animal in a Jolly-Seber study, written out one branch at a time."""

from collections import defaultdict
from dataclasses import dataclass
from itertools import product

import pandas as pd

_SYMBOL = {(1, 1): "11", (1, 0): "10", (0, 1): "01", (0, 0): "BB"}


@dataclass
class World:
    """Rates are numbers, or functions: survival(time, cohort), capture(time, cohort) and
    retention(time, cohort, tag, alone). Times count from 1. An untagged animal has no cohort.
    """

    entry: list
    survival: object = 0.7
    capture: object = 0.6
    retention: object = 0.8
    dependence: float = 1
    intervals: tuple = (1, 1, 1)
    tagging: tuple = (((1, 1), 0.7), ((1, 0), 0.3))
    removed: tuple = (0, 0, 0, 0)
    unread: float = 0
    permanent: bool = False
    recycled: bool = True
    retagging: bool = False
    identical: bool = False


def _rate(rate, *arguments):
    return rate(*arguments) if callable(rate) else rate


def _tags_after(world, time, cohort, tags):
    weights = {}
    for after in product(*[(1, 0) if tag else (0,) for tag in tags]):
        weight = world.dependence if any(tags) and not any(after) else 1
        for number in (0, 1):
            if tags[number]:
                kept = _rate(world.retention, time, cohort, number + 1, sum(tags) == 1)
                kept **= world.intervals[time - 1]
                weight *= kept if after[number] else 1 - kept
        weights[after] = weight
    return [(after, weight / sum(weights.values())) for after, weight in weights.items()]


def fates(world):
    """Yields (chance, histories, first occasion alive, last). A history is (symbols, removed)."""
    occasions = len(world.entry)

    def seen(book, time, symbol):
        symbol = "1X" if world.identical and symbol in ("10", "01") else symbol
        return (*book[:-1], (*book[-1][: time - 1], symbol, *book[-1][time:]))

    def occasion(time, chance, book, mark):
        """`mark` is None, or (cohort, tags put on, tags now)."""
        recognised = mark is not None and (world.permanent or any(mark[2]))
        if mark is not None and not recognised and not world.recycled:
            yield from interval(time, chance, book, mark)
            return
        mark = mark if recognised else None
        p = _rate(world.capture, time, mark and mark[0])
        yield from interval(time, chance * (1 - p), book, mark)
        if recognised:
            cohort, given, tags = mark
            mark = (cohort, given, given if world.retagging else tags)
            readings = [(_SYMBOL[tags], 1 - world.unread, mark), ("??", world.unread, mark)]
        else:
            book = (*book, ("00",) * occasions)
            readings = [(_SYMBOL[tags], share, (time, tags, tags)) for tags, share in world.tagging]
        for symbol, share, mark in readings:
            written, taken = seen(book, time, symbol), world.removed[time - 1]
            yield chance * p * share * taken, written, True, time
            yield from interval(time, chance * p * share * (1 - taken), written, mark)

    def interval(time, chance, book, mark):
        if time == occasions or chance == 0:
            yield chance, book, False, time
            return
        lives = _rate(world.survival, time, mark and mark[0]) ** world.intervals[time - 1]
        yield chance * (1 - lives), book, False, time
        if mark is None:
            yield from occasion(time + 1, chance * lives, book, None)
            return
        for tags, share in _tags_after(world, time, mark[0], mark[2]):
            yield from occasion(time + 1, chance * lives * share, book, (*mark[:2], tags))

    for first, share in enumerate(world.entry, 1):
        for chance, book, removed, last in occasion(first, share, (), None):
            ends = [(own, removed and own is book[-1]) for own in book]
            if chance:
                yield chance, ends, first, last


def expected(world):
    """Per animal: each history's expected count, and the chance of being alive at each time."""
    counts, alive = defaultdict(float), [0.0] * len(world.entry)
    for chance, histories, first, last in fates(world):
        for history in histories:
            counts[history] += chance
        for time in range(first, last + 1):
            alive[time - 1] += chance
    return counts, alive


def as_table(counts, size):
    rows = [
        (" ".join(symbols), round(size * count) * (-1 if removed else 1))
        for (symbols, removed), count in counts.items()
    ]
    return pd.DataFrame(rows, columns=["history", "count"])
