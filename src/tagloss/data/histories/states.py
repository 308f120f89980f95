"""Histories as states, sites and deaths, and the rows whose history cannot be."""

from dataclasses import dataclass

import numpy as np

from tagloss.base.arrays import Array
from tagloss.base.errors import InputError
from tagloss.base.wording import printable
from tagloss.data.histories.notation import WITH_EXPONENT
from tagloss.data.histories.symbols import (
    BOTH,
    FIRST,
    NEITHER,
    NOT_SAMPLED,
    READ_OF,
    SECOND,
    STATES,
    TAGS_OF,
    UNREAD,
    UNSEEN,
    Notation,
    SymbolGrid,
    first_states,
    last_occasions,
    regains,
)
from tagloss.data.table import Column, Findings

_MANY_UNSEEN = 0.1  # of the rows; so many empty histories are a design, and no slip
_FEWEST_CARCASSES = 5


@dataclass(frozen=True, eq=False)
class Encounters:
    """What each distinct history says. The arrays are as in `HistoryRows`."""

    states: Array
    sites: Array | None
    site_names: tuple[str, ...]
    died: Array | None
    dead_state: Array | None
    applied_mark: Array  # Petersen's P: the second tag is a permanent mark
    identical: bool  # the two tags cannot be told apart


@dataclass(frozen=True, eq=False)
class HistoryFaults:
    """Rejects the rows of faulty histories, each for its first fault only."""

    column: Column
    count: Array  # signed; a row of no animals has no fault
    findings: Findings

    def reject(self, faulty: Array, why: str, remedy: str, among: Array | bool = True) -> None:
        if faulty.any():
            rows = faulty[self.column.codes] & among & (self.count != 0) & ~self.findings.bad
            self.findings.reject(rows, [self.column], why, remedy)


def read_encounters(
    grid: SymbolGrid,
    notation: Notation,
    faults: HistoryFaults,
    marked: Array,
    source: str,
    *,
    retagging: bool,
) -> Encounters:
    """Read each distinct history, and reject the rows of those that are impossible."""
    _check_lengths(grid, faults)
    live = slice(None, None, 2 if notation.live_dead else 1)
    readings = [notation.read(symbol) for symbol in grid.symbols]
    unknown = grid.has([state is None for state, _ in readings], live)
    faults.reject(unknown, *_unknown_symbol(notation))
    states = grid.spread([UNSEEN if state is None else state for state, _ in readings])[:, live]
    states = _settle_dots(states, ~unknown & grid.whole, source, faults.findings)
    _check_first_capture(states, faults)

    died = dead_state = None
    with_carcass = states
    if notation.live_dead:
        died, dead_state = _read_deaths(grid, notation, states, faults)
        with_carcass = np.column_stack([states, np.where(died >= 0, dead_state, UNSEEN)])
    applied_mark = _read_applied_marks(grid, notation, faults)
    unmarked = ~marked & ~applied_mark[faults.column.codes] if applied_mark.any() else ~marked
    _check_tags(with_carcass, unmarked, notation, faults, retagging=retagging)

    sites, names = None, sorted({site for _, site in readings if site})
    if notation.sites:
        index = {name: position for position, name in enumerate(names)}
        sites = grid.spread([index.get(site, -1) for _, site in readings], np.int32)[:, live]
    identical = notation.tags in ("plain", "counts", "times") or (
        notation.tags == "pairs" and not {"1X", "X1"}.isdisjoint(grid.symbols)
    )
    if identical:
        states[states == SECOND] = FIRST
        if dead_state is not None:
            dead_state[dead_state == SECOND] = FIRST
    return Encounters(states, sites, tuple(names), died, dead_state, applied_mark, identical)


def _check_lengths(grid: SymbolGrid, faults: HistoryFaults) -> None:
    labels, size = faults.column.labels, grid.codes.shape[1]
    # A dot in some histories is an occasion not sampled. After every one, .0 is a decimal.
    decimals = all(label.endswith(".0") for label in labels if label)
    faults.reject(
        np.array([decimals or bool(WITH_EXPONENT.fullmatch(label)) for label in labels]),
        "written as a number",
        "a spreadsheet has changed it. Go back to the original, and format the column as text.",
    )
    if grid.whole.all():
        return
    shortened = (grid.lengths < size) & np.array(
        [label.isdigit() and not label.startswith("0") for label in labels]
    )
    faults.reject(
        shortened,
        f"fewer than the {size} occasions of the others",
        "a spreadsheet has probably dropped the leading zeros. Format the column as text, and put "
        "them back.",
    )
    if faults.findings.problems and shortened.any():
        faults.findings.warn(
            "leading_zeros_lost",
            "Histories that lost their leading zeros are of the animals first caught later, so "
            "leaving them out biases abundance.",
        )
    faults.reject(
        ~grid.whole, f"not the {size} occasions of the others", "give every history one length."
    )


def _unknown_symbol(notation: Notation) -> tuple[str, str]:
    if notation.sites:
        tags = " and then its two tags, as in A+-" if notation.tags == "signs" else ""
        return (
            "an unknown site",
            f"give the letter or digit of the site{tags}. If the site is not known, write . for "
            "that occasion, which leaves the sighting out.",
        )
    symbols = ", ".join(symbol for symbol in STATES[notation.tags] if "." not in symbol)
    if notation.tags == "times":
        symbols = "the times caught"
    return (
        f"not written in {notation.tags}",
        f"use {symbols}, or a dot for an occasion not sampled, with no blanks. Or name another "
        "notation with --symbols, such as sites or times.",
    )


def _settle_dots(states: Array, usable: Array, source: str, findings: Findings) -> Array:
    """Some files have a dot or NA where the animal was sought and not seen."""
    dots = states == NOT_SAMPLED
    if not dots[usable].any():
        return states
    for_all = dots[usable].all(axis=0)
    dots, seen, unseen = dots & ~for_all, states >= 0, (states == UNSEEN) & usable[:, None]
    before = seen.cumsum(axis=1) == 0
    after = np.arange(states.shape[1]) > last_occasions(seen)[:, None]
    if dots.any() and not unseen.any():
        findings.notes.append("No animal has a 0, so a dot or NA was read as not seen.")
        states = np.where(dots, UNSEEN, states)
    elif (dots & after).any(axis=1).mean() > 0.5 and not (unseen & after).any():
        raise InputError(
            f"In {printable(source)}, every occasion after an animal's last capture is a dot or "
            "NA, which means not sampled, so that no animal would ever be missed or die. Write 0 "
            "where an animal was sought and not seen."
        )
    elif (dots & before).any() and not (unseen & before).any():
        findings.notes.append("A dot or NA before an animal's first capture was read as not seen.")
        states = np.where(dots & before, UNSEEN, states)
    if (skipped := (states[usable] == NOT_SAMPLED).any(axis=0)).any():
        occasions = ", ".join(map(str, np.flatnonzero(skipped) + 1))
        whom = "" if for_all[skipped].all() else ", for some or all animals"
        findings.notes.append(f"Read as not sampled{whom}: occasion {occasions}.")
    return states


def _check_first_capture(states: Array, faults: HistoryFaults) -> None:
    first = first_states(states)
    remedy = "remove the row: only animals caught have one."
    if (first < 0).any() and (first < 0)[faults.column.codes].mean() > _MANY_UNSEEN:
        remedy += " If the rows are sites and not animals, these are occupancy data, for which"
        remedy += " tagloss has no model."
    faults.reject(first < 0, "the animal is never seen", remedy)
    faults.reject(
        READ_OF[first] != 0b11,
        "its tags at first capture are not given",
        "give those that were put on.",
    )


def _read_deaths(
    grid: SymbolGrid, notation: Notation, states: Array, faults: HistoryFaults
) -> tuple[Array, Array]:
    """The interval in which each animal was found dead, and the tags on its carcass."""
    readings = [notation.read_dead(symbol) for symbol in grid.symbols]
    faults.reject(
        grid.has([state is None for state in readings], slice(1, None, 2)),
        "not a live-dead history",
        "after each occasion's symbol put 0, or 1 (or the tags left) if it was found dead.",
    )
    carcass = grid.spread([UNSEEN if state is None else state for state in readings])[:, 1::2]
    dead = carcass >= 0
    died = np.where(dead.any(axis=1), dead.argmax(axis=1), -1)
    faults.reject(dead.sum(axis=1) > 1, "the animal is found dead twice", "keep the true one.")
    faults.reject(
        (died >= 0) & (last_occasions(states >= 0) > died),
        "a sighting after death",
        "correct the sighting or the death. If no symbol is a death, give --layout live.",
    )
    faults.reject(
        died >= 0,
        "found dead, though its negative count says that it was not released",
        "make the count positive if it died after its release, or else take out the recovery.",
        faults.count < 0,
    )
    dead_state = np.where(died >= 0, first_states(carcass), UNREAD).astype(np.int8)
    had_two = (died >= 0) & (states[np.arange(len(states)), last_occasions(states >= 0)] == BOTH)
    only_ones = notation.tags == "counts" and (dead_state[died >= 0] == FIRST).all()
    if only_ones and np.abs(faults.count) @ had_two[faults.column.codes] >= _FEWEST_CARCASSES:
        faults.findings.notes.append(
            "Every dead recovery is a 1, which was read as found dead with its tags not recorded."
        )
        dead_state[:] = UNREAD
    return died, dead_state


def _read_applied_marks(grid: SymbolGrid, notation: Notation, faults: HistoryFaults) -> Array:
    if notation.tags != "pairs" or {"1P", "0P"}.isdisjoint(grid.symbols):
        return np.zeros(len(grid.codes), dtype=bool)
    with_mark = grid.has([symbol in ("1P", "0P") for symbol in grid.symbols])
    without = grid.has([symbol.strip("0.?U") and "P" not in symbol for symbol in grid.symbols])
    faults.reject(
        with_mark & without,
        "a permanent mark (P) at some captures only",
        "write 1P or 0P at every capture of an animal that has the mark.",
    )
    return with_mark


def _check_tags(
    states: Array, unmarked: Array, notation: Notation, faults: HistoryFaults, *, retagging: bool
) -> None:
    if notation.tags in ("plain", "times"):
        return
    problems_before = len(faults.findings.problems)
    faults.reject(
        (states == NEITHER).any(axis=1),
        "no tags on an animal without a permanent mark",
        "put yes in a column named permanent for every animal that has such a mark, or use "
        "--permanent if all do.",
        unmarked,
    )
    if len(faults.findings.problems) > problems_before:
        faults.findings.warn(
            "untagged_histories_skipped",
            "The histories that show an animal with no tags were left out, so retention is too "
            "high. If such animals are known by a permanent mark, give --permanent.",
        )
    gaining = regains(states, retagging=retagging)
    if not gaining.any():
        return
    remedy = "correct the history: even --retagging gives back only the tags first put on."
    if notation == Notation("counts"):
        remedy += " If the digits are not tags, give --symbols sites or --symbols times."
    faults.reject(
        regains(states, retagging=True), "the animal gains a tag that it never had", remedy
    )
    faults.reject(
        gaining,
        "the animal gains a tag",
        "correct the history, or use --retagging if lost tags were replaced.",
    )


def shows_losses(states: Array) -> bool:
    """Whether any history has an animal with no tag, or lacking one that it was first given."""
    absent = READ_OF[states] & ~TAGS_OF[states]
    return bool((absent & TAGS_OF[first_states(states), None]).any() or (states == NEITHER).any())
