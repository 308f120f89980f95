"""Follow each tag through a log, from the sighting at which it was put on to its last reading.

Rows must be sorted by animal and time. A side's tags are told apart by their generation: 0 for the
first, and one more for each replacement.
"""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from tagloss.base.arrays import Array, group_rows, latest, run_starts
from tagloss.data.tags.tag_states import could_be


@dataclass(frozen=True, eq=False)
class Readings:
    """Each array is (rows, 2), by side, except the two marks on rows."""

    present: Array
    generation: Array
    number: Array  # "" where none was read in full
    swapped: Array  # the row had its sides the other way round
    intruding: Array  # a number stands where another is read before and after, or on both sides


@dataclass(frozen=True, eq=False)
class Spans:
    """Each array is (sightings, 2)."""

    arrival: Array  # a tag carried away from the last sighting was still there
    departure: Array
    put_on: Array  # the sighting at which the departing tag was put on
    number: Array
    overlooked: Array  # it was not recorded here, but was read again later


def by_state(animal: Array, present: Array, released: Array) -> Readings:
    """For tags with no numbers. `released` is how many the animal was released with, or NaN."""
    added = ~present & (released >= 2)[:, None]
    added[:, 0] |= (released == 1) & ~present.any(axis=1)
    total = added.cumsum(axis=0)
    generation = total - (total - added)[latest(run_starts(animal))]
    none = np.zeros(len(animal), dtype=bool)
    return Readings(present | added, generation, np.full(present.shape, "", object), none, none)


def by_number(animal: Array, present: Array, numbers: Array) -> Readings:
    codes, labels = pd.factorize(numbers.ravel())
    whole = np.array([bool(label) and "#" not in label for label in labels], bool)[codes]
    readings = Readings(
        present.copy(),
        np.zeros(present.shape, dtype=int),
        np.where(whole.reshape(present.shape), numbers, ""),
        *np.zeros((2, len(animal)), dtype=bool),
    )
    # Only an animal with two numbers on a side, or one number on both, needs a closer look.
    owner, side, code = animal.repeat(2)[whole], np.flatnonzero(whole) % 2, codes[whole]
    distinct = group_rows([owner, side, code], len(code))[1]
    tags = pd.DataFrame({"owner": owner, "side": side, "code": code}).iloc[distinct]
    tangled = tags.duplicated(["owner", "side"]) | tags.duplicated(["owner", "code"])
    for which in tags.owner[tangled].unique():
        _untangle(range(*np.searchsorted(animal, [which, which + 1])), numbers, readings)
    return readings


def follow(readings: Readings, sighting: Array, tagging: Array, *, numbered: bool) -> Spans:
    """`sighting` numbers each row's sighting, and `tagging` gives each sighting's first."""
    shape = (len(tagging), 2)
    arrival, departure, recorded = np.zeros((3, *shape), dtype=bool)
    put_on, number = np.zeros(shape, dtype=int), np.full(shape, "", object)
    for side in range(2):
        rows = np.flatnonzero(readings.present[:, side])
        if len(rows) == 0:
            continue
        at, generation = sighting[rows], readings.generation[rows, side]
        recorded[at, side] = True
        starts = run_starts(tagging[at], generation)
        first, last = at[starts], at[np.roll(starts, -1)]
        if not numbered:
            first = np.where(generation[starts] == 0, tagging[first], first)
        names = np.full(len(first), "", object)
        read = readings.number[rows, side] != ""
        names[starts.cumsum()[read] - 1] = readings.number[rows[read], side]
        everywhere = np.arange(len(tagging))
        for held, edge in ((arrival, "left"), (departure, "right")):
            tag = np.searchsorted(first, everywhere, side=edge) - 1  # type: ignore[call-overload]
            held[:, side] = (tag >= 0) & (last[tag] >= everywhere)
        put_on[:, side], number[:, side] = first[tag], names[tag]
    return Spans(arrival, departure, put_on, number, departure & ~recorded)


def _untangle(rows: range, numbers: Array, readings: Readings) -> None:
    """Put one animal's numbers back on their sides, and give each its generation."""
    known: tuple[list[str], list[str]] = ([], [])
    entries = {}
    for row in rows:
        whole = readings.number[row].tolist()

        def at_home(pair: list[str]) -> int:
            return sum(
                _place(n, carried) is not None for n, carried in zip(pair, known, strict=True)
            )

        entries[row] = numbers[row].tolist()
        if at_home(whole[::-1]) > at_home(whole):
            readings.swapped[row] = True
            whole, entries[row] = whole[::-1], entries[row][::-1]
            readings.number[row], readings.present[row] = whole, readings.present[row, ::-1].copy()
        taken = [_place(reading, other) for reading, other in zip(whole, known[::-1], strict=True)]
        for carried, reading, elsewhere in zip(known, whole, taken, strict=True):
            if reading and _place(reading, carried) is None:
                readings.intruding[row] |= elsewhere is not None
                carried.append(reading)
    for side, carried in enumerate(known):
        places = {row: _place(readings.number[row, side], carried) for row in rows}
        read = {row: place for row, place in places.items() if place is not None}
        current, after_blank = 0, False
        for row in rows:
            later = [place for other, place in read.items() if other > row]
            if row in read:
                readings.intruding[row] |= any(place < read[row] for place in later)
                current, after_blank = read[row], False
            elif not readings.present[row, side]:
                after_blank = True
            elif later and could_be(entries[row][side], carried[later[0]]):
                # A partly read number is the old tag, unless it is likelier to be the next.
                is_old = not after_blank and could_be(entries[row][side], carried[current])
                current = current if is_old else later[0]
            readings.generation[row, side] = current


def _place(reading: str, numbers: list[str]) -> int | None:
    return next(
        (i for i, known in enumerate(numbers) if reading and could_be(reading, known)), None
    )
