"""Which rows of a log are of animals found dead, or of losses on capture."""

import re
from collections.abc import Iterable

import numpy as np

from tagloss.base.arrays import Array
from tagloss.base.errors import InputError
from tagloss.base.wording import counted, listed, name_key, printable, quoted
from tagloss.data.columns.covariates import has_few_values
from tagloss.data.columns.deaths import ABOUT_FATE, dead_words
from tagloss.data.parsing.values import NO, YES, word_of
from tagloss.data.table import Column, Findings, is_missing

_ALIVE = re.compile(r"a|l|alive|live|living|released|ok|vivant|viv[oa]")
_ASKS_IF_SEEN = re.compile(r"(seen|detected|detection|observed|sighted|encountered)\??")
_UNLIKELY = 1e-5
_MOST_SHOWN = 30


def read_fate(column: Column | None, findings: Findings) -> Array:
    """Whether each row says yes, or dead. A blank says no, and so does any word beside dead."""
    if column is None:
        return np.zeros(len(findings.rows), dtype=bool)
    if words := dict.fromkeys(dead_words(column)):
        if len(words) > 1:
            said = listed(map(quoted, words))
            findings.notes.append(f"In {quoted(column.header)}, these were read as deaths: {said}.")
        says_yes = name_key(column.header) not in ("alive", "live")
        return column.where(lambda label: label in words or (says_yes and word_of(label) in YES))
    yes = column.where(lambda label: word_of(label) in YES | {"d", "x", "removed", "kept"})
    no = column.where(
        lambda label: is_missing(label) or word_of(label) in NO or _ALIVE.fullmatch(word_of(label))
    )
    findings.reject(~yes & ~no, [column], "neither yes nor no", "write yes or no, or 1 or 0.")
    return yes


def refuse_unread_deaths(
    columns: Iterable[Column], animal: Array, findings: Findings, source: str
) -> None:
    """In a log, a dead animal's row would pass for a live capture."""
    for column in columns:
        words = dead_words(column)
        dead, header = column.where(set(words).__contains__), printable(column.header)
        # An animal dies once, but may often be seen at Dead Creek.
        once_each = len(np.unique(animal[dead])) >= 0.9 * dead.sum()
        if words and (once_each or ABOUT_FATE.search(name_key(column.header))):
            values = printable("|".join(words[:_MOST_SHOWN]))
            raise InputError(
                f"In {printable(source)}, {quoted(column.header)} is {quoted(words[0])} in row "
                f"{findings.rows[column.where(words[0].__eq__).argmax()]}, so "
                f"{counted(dead.sum(), 'row')} may be of dead animals, which would count as live "
                f'captures. If they were found dead, give --column "dead={header}" to model the '
                f'dead recoveries, or --where "{header}!={values}" to '
                f'leave them out. If they died on capture, give --column "removed={header}". If '
                f'all were alive, give --ignore "{header}".'
            )


def doubt_deaths(columns: Iterable[Column], count: Array, findings: Findings) -> None:
    """In a table of histories, an animal that died on capture would pass for one released."""
    for column in columns:
        words = dead_words(column)
        if words and (dead := column.where(set(words).__contains__) & (count > 0)).any():
            findings.warn(
                "deaths_not_read",
                f"{quoted(column.header)} is {quoted(words[0])} for "
                f"{counted(count[dead].sum(), 'animal')}, but all were taken as released alive "
                "after their last capture. If they died on capture, give --column "
                f'"removed={printable(column.header)}".',
            )


def doubt_absences(columns: Iterable[Column], findings: Findings) -> None:
    """A log may also have rows for the surveys at which an animal was sought in vain."""
    for column in columns:
        if not _ASKS_IF_SEEN.fullmatch(name_key(column.header)):
            continue
        if words := [label for label in column.labels if word_of(label) in NO]:
            findings.warn(
                "absences_taken_as_sightings",
                f"Every row was taken as a sighting, though {quoted(column.header)} is "
                f"{quoted(words[0])} in some. If those animals were not seen, capture and survival "
                f'are too high: give --where "{printable(column.header)}!='
                f'{printable("|".join(words))}".',
            )


def doubt_final_values(columns: Iterable[Column], seen_again: Array, findings: Findings) -> None:
    """A value after which no animal is ever seen again is probably a code for a death.

    The columns hold the sightings that could have been followed by another.
    """
    for column in filter(has_few_values, columns):
        sizes = np.bincount(column.codes)
        for code in np.flatnonzero(np.bincount(column.codes, seen_again) == 0).tolist():
            size = sizes[code]
            rate = seen_again.sum() / max(len(seen_again) - size, 1)
            if (1 - rate) ** size < _UNLIKELY and not is_missing(label := column.labels[code]):
                header = printable(column.header)
                findings.warn(
                    "never_seen_again",
                    f"No animal is seen again after the {size:,} rows in which "
                    f"{quoted(column.header)} is {quoted(label)}, though {rate:.0%} are after the "
                    "other rows. If those animals were dead, survival and abundance are biased: "
                    f'give --where "{header}!={printable(label)}" if they were found dead, or mark '
                    "losses on capture in a column named removed.",
                )
