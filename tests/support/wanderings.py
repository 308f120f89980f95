"""Every fate of one animal that may differ, move, leave or be found dead, one branch at a time.

It shares nothing with the models: there are no states or matrices here, only what happens next.
"""

import math
from collections import defaultdict
from dataclasses import dataclass, replace
from itertools import product

import pandas as pd

_SIGNS = {(1, 1): "++", (1, 0): "+-", (0, 1): "-+", (0, 0): "--"}


@dataclass(frozen=True)
class Habitat:
    """`entry` has a row of shares by site for each occasion. Effects on capture are on its
    logit."""

    entry: tuple = ((0.5,), (0.2,), (0.3,))
    survival: tuple = (0.75,)
    capture: tuple = (0.55,)
    movement: tuple = ((1,),)
    retention: float = 2 / 3
    tagging: tuple = (((1, 1), 0.7), ((1, 0), 0.3))
    classes: tuple = ((0, 1),)  # (effect, share)
    caught_last: float = 0
    caught_before: float = 0
    transients: float = 0
    emigration: float = 0
    immigration: float = 1
    dead_recovery: float = 0
    fidelity: float = 1
    intervals: tuple = (1, 1, 1, 1, 1, 1)  # 0 within a closed period
    removed: float = 0
    unread: float = 0  # each tag, at a recapture
    permanent: bool = False
    retagging: bool = False
    unvisited: tuple = ()  # (site, occasion), both from 0


@dataclass(frozen=True)
class Animal:
    site: int
    effect: float
    transient: bool
    away: bool = False
    gone: bool = False
    tags: tuple | None = None
    given: tuple | None = None
    last: bool = False
    ever: bool = False


def _either(chance, yes, no):
    return [(branch, p) for branch, p in ((yes, chance), (no, 1 - chance)) if p > 0]


def fates(world):
    """Yields (chance, histories, the site at each occasion or None, the occasion of entry).

    A history is (what was seen at each occasion, what was found after each, lost on capture).
    """
    occasions = len(world.entry)
    blank = (("0",) * occasions, ("0",) * occasions, False)

    def known(animal):
        return animal.tags is not None and (world.permanent or any(animal.tags))

    def written(book, column, time, symbol):
        history = list(book[-1])
        history[column] = (*history[column][:time], symbol, *history[column][time + 1 :])
        return (*book[:-1], tuple(history))

    def readings(tags):
        for shown in product(*(_either(world.unread, "u", sign) for sign in _SIGNS[tags])):
            yield "".join(sign for sign, _ in shown), math.prod(p for _, p in shown)

    def occasion(time, chance, animal, book, path):
        here = not (animal.away or animal.gone)
        path = (*path, animal.site if here else None)
        logit = math.log(world.capture[animal.site] / (1 - world.capture[animal.site]))
        logit += animal.effect + world.caught_last * animal.last + world.caught_before * animal.ever
        p = here * ((animal.site, time) not in world.unvisited) / (1 + math.exp(-logit))
        yield from interval(time, chance * (1 - p), replace(animal, last=False), book, path)
        if p == 0:
            return
        caught, place = (
            replace(animal, last=True, ever=True),
            "AB"[animal.site] * (len(world.capture) > 1),
        )
        if known(animal):
            after = replace(caught, tags=animal.given) if world.retagging else caught
            handled = [(after, book, signs, share) for signs, share in readings(animal.tags)]
        else:
            handled = [
                (replace(caught, tags=tags, given=tags), (*book, blank), _SIGNS[tags], share)
                for tags, share in world.tagging
            ]
        for after, pages, signs, share in handled:
            pages = written(pages, 0, time, place + signs)
            if world.removed:
                yield (
                    chance * p * share * world.removed,
                    (*pages[:-1], (*pages[-1][:2], True)),
                    path,
                )
            yield from interval(time, chance * p * share * (1 - world.removed), after, pages, path)

    def interval(time, chance, animal, book, path):
        length, last = world.intervals[time], time == occasions - 1
        if (last and not world.dead_recovery) or (animal.transient and length):
            yield chance, book, path
            return
        if length == 0:
            yield from occasion(time + 1, chance, animal, book, path)
            return
        kept, lives = world.retention**length, world.survival[animal.site] ** length
        for tags in product(*(_either(kept * tag, 1, 0) for tag in animal.tags or ())):
            worn = replace(animal, tags=tuple(tag for tag, _ in tags) or None)
            so_far = chance * math.prod(p for _, p in tags)
            for found, p in _either(world.dead_recovery * known(worn), True, False):
                pages = written(book, 1, time, _SIGNS[worn.tags]) if found else book
                yield so_far * (1 - lives) * p, pages, path
            if last:
                yield so_far * lives, book, path
                continue
            leaves = 1 - world.immigration if animal.away else world.emigration
            for (site, p), (away, q), (gone, r) in product(
                enumerate(world.movement[animal.site]),
                _either(leaves, True, False),
                _either(1 if animal.gone else 1 - world.fidelity, True, False),
            ):
                moved = replace(worn, site=site, away=away, gone=gone)
                yield from occasion(time + 1, so_far * lives * p * q * r, moved, book, path)

    for first, shares in enumerate(world.entry):
        kinds = product(enumerate(shares), world.classes, _either(world.transients, True, False))
        for (site, share), (effect, p), (transient, q) in kinds:
            if share:
                start = first, share * p * q, Animal(site, effect, transient), (), (None,) * first
                for chance, book, path in occasion(*start):
                    if chance:
                        yield chance, book, path + (None,) * (occasions - len(path)), first


def expected(world):
    """For one animal: each history's expected count, and the chance of each (occasion, site)."""
    counts, present = defaultdict(float), defaultdict(float)
    for chance, histories, path, _ in fates(world):
        for history in histories:
            counts[history] += chance
        for place in enumerate(path):
            present[place] += chance
    return counts, present


def as_table(world, counts, size):
    def text(seen, found):
        pairs = zip(seen, found, strict=True)
        return ",".join(
            [symbol for pair in pairs for symbol in pair] if world.dead_recovery else seen
        )

    rows = [
        (text(seen, found), round(size * count) * (-1 if removed else 1))
        for (seen, found, removed), count in counts.items()
    ]
    return pd.DataFrame(rows, columns=["history", "count"])
