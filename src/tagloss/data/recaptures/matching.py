"""Which release each recovery is of, by the numbers of its tags."""

from collections import defaultdict
from collections.abc import Sequence

import numpy as np

from tagloss.base.arrays import Array
from tagloss.base.wording import counted, listed, printable, quoted
from tagloss.data.recaptures.releases import Releases
from tagloss.data.table import Column, Findings
from tagloss.data.tags.tag_states import loose_number

_MISMATCH = "correct the number that is wrong."


def match(
    columns: Sequence[Column],
    numbers: list[Array],
    dates: Array | None,
    releases: Releases,
    findings: Findings,
) -> tuple[Array, Array]:
    """Each recovery's release, and which of that release's tags it had."""
    holders: dict[str, set[int]] = defaultdict(set)
    for side in releases.numbers:
        for position, number in enumerate(side.tolist()):
            holders[number].add(position)
    numbers = _respelled(numbers, holders, findings)
    size = len(findings.rows)
    release, present = np.full(size, -1), np.zeros((size, 2), dtype=bool)
    taken: dict[int, int] = {}  # each release's recovery
    order = np.arange(size) if dates is None else np.argsort(dates, kind="stable")
    for row in order[~findings.bad[order]].tolist():
        read = [side[row] for side in numbers if side[row]]
        options = [holders.get(number, set()) for number in read if "#" not in number]
        shared = sorted(set.intersection(*options)) if options else []
        day = np.nan if dates is None else np.floor(dates[row])
        if len(shared) > 1 and releases.date is not None:
            shared = _latest(shared, day - np.floor(releases.date[shared]), taken)
        if fault := _fault(read, options, shared, releases):
            findings.reject_row(row, columns, *fault)
            continue
        release[row] = position = shared[0]
        put_on = [side[position] for side in releases.numbers]
        hits = [bool(number) and number in read for number in put_on]
        if sum(hits) > len(read):  # the two tags bear one number
            hits = [bool(side[row]) for side in numbers] + [False] * (2 - len(numbers))
        present[row, : len(hits)] = [bool(number) for number in put_on] if len(read) == 2 else hits
        if releases.date is not None and day < np.floor(releases.date[position]):
            continue  # it is rejected with the other faults in dates, and leaves the release free
        if releases.count[position] == 1 and (first := taken.setdefault(position, row)) != row:
            _reject_repeat(first, row, (present[row] & ~present[first]).any(), columns, findings)
    return release, present


def _reject_repeat(
    first: int, again: int, other_tag: bool, columns: Sequence[Column], findings: Findings
) -> None:
    """Where two tags were handed in apart, the first row alone would show a loss that never was."""
    why = f"this release was recovered in another row already (row {findings.rows[first]})"
    remedy = "remove the duplicate. For repeated sightings, give a log."
    if other_tag:
        remedy = "give the animal one row, with every tag that came back."
        lacking = f"the tag that it lacks came back in row {findings.rows[again]}"
        findings.reject_row(first, columns, lacking, remedy)
    findings.reject_row(again, columns, why, remedy)


def _respelled(
    numbers: list[Array], holders: dict[str, set[int]], findings: Findings
) -> list[Array]:
    """007 and 7 may be two tags. They are one only if the releases have just one of them."""
    unknown = {n for side in numbers for n in side.tolist() if n not in holders and "#" not in n}
    if not unknown - {""}:
        return numbers
    alike = defaultdict(list)
    for number in filter(None, holders):
        alike[loose_number(number)].append(number)
    meant = {
        n: spellings[0] for n in sorted(unknown) if len(spellings := alike[loose_number(n)]) == 1
    }
    if meant:
        written, known = next(iter(meant.items()))
        findings.warn(
            "loose_tag_match",
            f"Matched only by ignoring leading zeros, spaces and punctuation: "
            f"{counted(len(meant), 'tag number')}, such as {quoted(written.upper())} to "
            f"{quoted(known.upper())}. Check that they are the same tags.",
        )
    return [np.array([meant.get(n, n) for n in side.tolist()], object) for side in numbers]


def _latest(shared: list[int], wait: Array, taken: dict[int, int]) -> list[int]:
    """A number used again belongs to its last release before the recovery.

    A tag is recovered before it goes out again, so on that very day it is the earlier release's.
    """

    def nearest(among: Array) -> list[int]:
        return np.array(shared)[wait == wait[among].min(initial=np.inf)].tolist()

    earlier = nearest(wait > 0)
    if (wait == 0).any() and earlier and earlier[0] not in taken:
        return earlier
    return nearest(wait >= 0) or shared


def _fault(
    read: list[str],
    options: list[set[int]],
    shared: list[int],
    releases: Releases,
) -> tuple[str, str] | None:
    """Why the recovery cannot be joined, and the remedy."""
    name = printable(releases.table.source)

    def rows(positions: Sequence[int] | set[int]) -> str:
        numbers = listed(releases.table.rows[sorted(positions)], 6)
        return f"{'row' if len(positions) == 1 else 'rows'} {numbers}"

    if not read:
        return "no tag number is given", "give the number of at least one tag."
    if not any(options):
        return f"no release in {name} has such a tag", "correct it, or add the release."
    if not shared and all(options):
        both = f"{rows(options[0])} and {rows(options[1])} of {name}"
        return (
            f"no one release has both these tags: they are of different animals ({both})",
            _MISMATCH,
        )
    if len(shared) > 1:
        return (
            f"several releases in {name} have this tag ({rows(shared)})",
            "remove the duplicate, or give the dates that tell the releases apart.",
        )
    if not shared or len(read) > sum(bool(side[shared[0]]) for side in releases.numbers):
        holder = rows(set().union(*options))
        return f"no one release has both these tags: {holder} of {name} has only one", _MISMATCH
    return None
