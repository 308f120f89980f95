"""Histories as states, and those that cannot be."""

import re

import numpy as np

from tagloss.base.arrays import Array
from tagloss.data.histories.symbols import (
    BOTH,
    FIRST,
    NEITHER,
    SECOND,
    STATES,
    UNREAD,
    UNSEEN,
    regains,
    split,
)
from tagloss.data.table import Column, Findings

_AS_A_NUMBER = re.compile(r"\d([.,]\d+)?E\+\d+|\d+\.0", re.IGNORECASE)


def read_states(
    column: Column,
    symbols: str,
    marked: Array,
    counted_in: Array,
    findings: Findings,
    *,
    retagging: bool,
) -> Array:
    """The states of each distinct history. Its rows are rejected if it is impossible."""
    known, words = STATES[symbols], [split(label, symbols) for label in column.labels]
    lengths = np.array([len("".join(own)) if symbols == "pairs" else len(own) for own in words])
    lengths = lengths / (1 + (symbols == "pairs"))
    uses = np.bincount(column.codes)
    # Lost zeros shorten histories, so one that still starts with a zero shows the true length.
    intact = np.array([label.startswith("0") for label in column.labels])
    usual = np.bincount(np.ceil(lengths[intact]).astype(int), uses[intact])
    size = int(usual.argmax() if intact.any() else np.ceil(lengths.max()))
    states = np.full((len(words), size), UNSEEN, np.int8)
    for state, own in zip(states, words, strict=True):
        state[: len(own)] = [known.get(word, UNSEEN) for word in own[:size]]
    first = (
        states[np.arange(len(states)), (states != UNSEEN).argmax(axis=1)]
        if size
        else np.zeros(len(states))
    )
    numeric = np.array([label.isdigit() for label in column.labels])

    def reject(faulty: Array, why: str, remedy: str, among: Array = counted_in) -> None:
        if faulty.any():
            findings.reject(faulty[column.codes] & among & ~findings.bad, [column], why, remedy)

    reject(
        np.array([bool(_AS_A_NUMBER.fullmatch(label)) for label in column.labels]),
        "written as a number",
        "a spreadsheet has changed it. Go back to the original, and format the column as text.",
    )
    reject(
        (lengths < size) & numeric & ~intact,
        f"fewer than the {size} occasions of the others",
        "a spreadsheet has probably dropped the leading zeros. Format the column as text, and put "
        "them back.",
    )
    if findings.problems and (lengths < size)[numeric & ~intact].any():
        findings.warnings.append(
            "Histories that lost their leading zeros are of the animals first caught later, so "
            "leaving them out biases abundance."
        )
    reject(
        lengths != size, f"not the {size} occasions of the others", "give every history one length."
    )
    reject(
        np.array([not known.keys() >= set(own) for own in words]),
        f"not written in {symbols}",
        f"use {', '.join(known)}, with no blanks, or name another notation with --symbols.",
    )
    reject(
        first == UNSEEN, "the animal is never seen", "remove the row: only animals caught have one."
    )
    reject(
        first == UNREAD, "its tags at first capture are not given", "give those that were put on."
    )
    reject(
        (states == NEITHER).any(axis=1),
        "no tags on an animal without a permanent mark",
        "put yes in a column named permanent for every animal that has such a mark, or use "
        "--permanent if all do.",
        counted_in & ~marked,
    )
    reject(
        regains(states, retagging=retagging),
        "the animal gains a tag" + (" that it never had" if retagging else ""),
        "correct the history"
        + ("." if retagging else ", or use --retagging if lost tags were replaced."),
    )
    return states


def shows_losses(states: Array) -> bool:
    """Whether any history has an animal with no tag, or with both tags and with one."""
    parted = (states == BOTH).any(axis=1) & np.isin(states, (FIRST, SECOND)).any(axis=1)
    return bool(parted.any() or (states == NEITHER).any())
