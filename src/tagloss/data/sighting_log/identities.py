"""Doubtful identities, such as A12|A15: who each could be, and draws among them.

A matrix is one way of settling them all (Venerus et al. 2013, section 2.7). No matrix has an animal
seen before its tagging, regain a tag, or be recognised with nothing to know it by.
"""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import combinations

import numpy as np

from tagloss.base.arrays import Array
from tagloss.base.errors import InputError, Problem, describe_problems
from tagloss.base.wording import printable
from tagloss.data.sighting_log.sightings import Sightings, Visits
from tagloss.data.tags.tag_states import could_be

_MOST_REDRAWS = 2000
_MOST_STEPS = 20_000_000


@dataclass(frozen=True, eq=False)
class Doubtful:
    """One sighting. `bases` holds, for each possible animal, its last certain sighting before."""

    row: int
    clock: float
    tags: Array
    bases: tuple[int, ...]


def possible_base(
    sightings: Sightings, animal: int, clock: float, tags: Array, numbers: Sequence[str]
) -> int | None:
    """The certain sighting that this one would follow, or None if it cannot be of this animal."""
    begin, end = np.searchsorted(sightings.animal, [animal, animal + 1])
    base = int(begin + np.searchsorted(sightings.clock[begin:end], clock, side="right") - 1)
    if base < begin or sightings.count[base] != 1 or not (tags.any() or sightings.permanent[base]):
        return None
    known = zip(numbers, sightings.number[base], strict=True)
    if not all(could_be(read, number) for read, number in known if read and number):
        return None
    carried = sightings.departure[base]
    if sightings.clock[base] == clock:
        on_arrival = base > begin and (tags == sightings.arrival[base]).all()
        return base if on_arrival or (tags == carried).all() else None
    regained = base + 1 < end and (sightings.arrival[base + 1] & ~tags).any()
    return None if regained or (tags & ~carried).any() else base


def equal_draws(
    sightings: Sightings,
    doubtful: Sequence[Doubtful],
    matrices: int,
    random: np.random.Generator,
    source: str,
) -> Array:
    """Draw each sighting's base with equal chances, as (matrices, sightings)."""
    size = _affected(sightings, doubtful).sum() + len(doubtful)
    if matrices * size > _MOST_STEPS:
        raise InputError(
            f"{printable(source)} has too many doubtful sightings for {matrices:,} matrices. "
            f"Use --matrices {_MOST_STEPS // size} or fewer."
        )
    return _draw(doubtful, matrices, random, source)


def _affected(sightings: Sightings, doubtful: Sequence[Doubtful]) -> Array:
    bases = np.concatenate([one.bases for one in doubtful])
    return np.isin(sightings.animal, sightings.animal[bases])


def settled_visits(sightings: Sightings, doubtful: Sequence[Doubtful], bases: Array) -> Visits:
    """List the visits of every matrix. Animals that are never in doubt are there just once."""
    affected, matrices, base = _affected(sightings, doubtful), len(bases), bases.ravel()
    clock, row, tags = (
        np.concatenate([[getattr(one, name) for one in doubtful]] * matrices)
        for name in ("clock", "row", "tags")
    )
    drawn = Visits(base, clock, row, tags, tags, np.arange(matrices).repeat(len(doubtful)))
    in_doubt = np.flatnonzero(affected)
    certain = sightings.visits.take(
        np.concatenate([np.flatnonzero(~affected), *[in_doubt] * matrices])
    )
    certain.matrix[len(affected) - len(in_doubt) :] = np.arange(matrices).repeat(len(in_doubt))
    drawn = drawn.take(clock > sightings.clock[base])  # the rest merge with a certain sighting
    visits = Visits(**{k: np.concatenate([v, getattr(drawn, k)]) for k, v in vars(certain).items()})
    order = np.lexsort((visits.clock, visits.base, visits.matrix))
    return visits.take(order)


def _draw(
    doubtful: Sequence[Doubtful], matrices: int, random: np.random.Generator, source: str
) -> Array:
    """Each sighting's base, as (matrices, sightings). Those that clash are drawn again."""
    sizes = np.array([len(one.bases) for one in doubtful])
    offsets, bases = sizes.cumsum() - sizes, np.concatenate([one.bases for one in doubtful])
    first, second, shared = _clashes(doubtful)
    drawn = np.zeros((matrices, len(doubtful)), dtype=int)
    again: Array = np.ones(drawn.shape, dtype=bool)
    active = np.arange(matrices)
    for _ in range(_MOST_REDRAWS):
        fresh = bases[offsets + random.integers(sizes, size=again.shape)]
        now = drawn[active] = np.where(again, fresh, drawn[active])
        which, pair = np.nonzero((now[:, first] == shared) & (now[:, second] == shared))
        if len(which) == 0:
            return drawn
        again = np.zeros(now.shape, dtype=bool)
        again[which, first[pair]] = again[which, second[pair]] = True
        active, again = active[again.any(axis=1)], again[again.any(axis=1)]
    remedy = (
        "no way was found to share them out. Add the candidates that are missing, or correct them."
    )
    problems = [
        Problem(doubtful[i].row, "its tags clash with another doubtful sighting's", remedy)
        for i in np.flatnonzero(again.any(axis=0)).tolist()
    ]
    raise InputError(
        f"In {printable(source)}, some doubtful sightings would make an animal regain a tag:\n"
        f"{describe_problems(problems)}",
        problems,
    )


def _clashes(doubtful: Sequence[Doubtful]) -> Array:
    """Two sightings, and the base that they cannot share; as (3, clashes)."""
    following = defaultdict(list)
    for position in sorted(range(len(doubtful)), key=lambda i: doubtful[i].clock):
        for base in doubtful[position].bases:
            following[base].append(position)

    def clash(early: Doubtful, late: Doubtful) -> bool:
        same_day = early.clock == late.clock
        return bool((late.tags != early.tags if same_day else late.tags & ~early.tags).any())

    clashes = [
        (i, j, base)
        for base, positions in following.items()
        for i, j in combinations(positions, 2)
        if clash(doubtful[i], doubtful[j])
    ]
    return np.array(clashes, dtype=int).reshape(-1, 3).T
