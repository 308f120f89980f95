"""A number of tags from one column: in figures or words, as tags left or as tags lost."""

import re

import numpy as np
import pandas as pd

from tagloss.base.arrays import Array
from tagloss.base.errors import InputError
from tagloss.base.wording import name_key, printable, quoted
from tagloss.data.columns.roles import Roles
from tagloss.data.parsing.values import (
    NO,
    YES,
    parse_numbers,
    reject_unread,
    require_values,
    word_of,
    yes_or_no,
)
from tagloss.data.table import Column, Findings, Table

PRESENT = frozenset({"present", "retained", "kept", "intact", "attached", "p", "+"})
ABSENT = frozenset({"absent", "lost", "shed", "none", "missing", "gone", "not present", "no tag"})
ABSENT |= {"scar", "tag scar"}
ONE_TAG_TRIAL = "--given tags_released=1 --permanent"

_NUMBER_WORDS = {"none": 0, "zero": 0, "one": 1, "single": 1, "two": 2, "double": 2, "both": 2}
_INITIALS = {"s": 1, "st": 1, "d": 2, "dt": 2}
_ASKS_IF_DOUBLE = re.compile(r"(is_)?(double|dbl)(_?tag(s|ged)?)?\??|dt")
_EXAMINED = re.compile(r"(n|no|number|total)_(examined|checked)|examined")
_OF_LOSS = re.compile(r"(?<![a-z])(lost|loss|shed|missing)(?![a-z])")
_OF_PRESENCE = re.compile(r"present|retain|kept|status|(?<![a-z])(not?|0|zero)(?![a-z])")
_OF_STATE = re.compile(r"^(?!.*scar).*(tag|band)|^(status|state|fate|outcome|result)$")
_SERIAL = re.compile(r"(?=.*[1-9])(?![01]\.)[A-Za-z0-9][A-Za-z0-9.+-]{2,}")
_IN_WORDS = re.compile(r"([a-z]+|[012])(?:[ _-]?tag(?:s|ged|ging)?)?")


def tag_counts(column: Column) -> Array:
    """Each row's number, which may be a word such as single or double; or NaN."""
    numbers = parse_numbers(column)
    asks = _ASKS_IF_DOUBLE.fullmatch(name_key(column.header)) and not (numbers > 1).any()
    if asks and not np.isnan(is_double := yes_or_no(column)).all():
        return 1 + is_double
    if not np.isnan(numbers).any():
        return numbers
    words = list(map(word_of, column.labels))
    if {_INITIALS.get(word) for word in words if word} == {1, 2}:
        return column.spread([_INITIALS.get(word, np.nan) for word in words])
    return np.where(np.isnan(numbers), column.spread(list(map(_spelled, column.labels))), numbers)


def asks_if_lost(column: Column) -> bool:
    """Whether the header is such as Left tag lost, under which a 1 or a yes is no tag."""
    key = name_key(column.header)
    return bool(_OF_LOSS.search(key)) and not _OF_PRESENCE.search(key)


def holds_states(column: Column) -> bool:
    """Whether a column such as Status or Fate says, in words, if a tag was there."""
    if not _OF_STATE.search(name_key(column.header)):
        return False
    words = list(map(word_of, column.glimpse(200)))
    return 2 * sum(word in PRESENT | ABSENT for word in words) > len(words)


def _spelled(label: str) -> float:
    word = _IN_WORDS.fullmatch(word_of(label))
    if word is None:
        return np.nan
    return int(word[1]) if word[1].isdigit() else _NUMBER_WORDS.get(word[1], np.nan)


def check_tag_count(column: Column, count: Array, findings: Findings) -> Array:
    findings.reject(
        ~np.isnan(count) & ~np.isin(count, (0, 1, 2)),
        [column],
        "an impossible number of tags",
        "give the number of tags as 0, 1 or 2.",
    )
    return count


def read_tag_counts(column: Column, findings: Findings) -> Array:
    return _checked(column, tag_counts(column), findings)


def _checked(column: Column, count: Array, findings: Findings) -> Array:
    require_values(column, findings)
    states = " For an animal's only tag, present and lost serve too."
    reject_unread(column, count, findings, "not clearly a number of tags", states)
    return check_tag_count(column, count, findings)


def tags_put_on(roles: Roles) -> Array | None:
    """Each row's tags at release, if the table says. In a log, one row says it for an animal."""
    column = roles.columns.get("tags_released") or roles.columns.get("tags_before")
    if column is None:
        return None
    count = tag_counts(column)
    if (ids := roles.columns.get("id")) and np.isnan(count).any():
        return pd.Series(count).groupby(ids.codes).transform("max").to_numpy()
    return count


def read_tags_left(table: Table, roles: Roles, role: str, findings: Findings) -> Array:
    """The number of tags left, from the column of `tags`, `retained` or `lost`."""
    column = roles.columns[role]
    count = tag_counts(column)
    if role == "tags" and asks_if_lost(column) and (yes_or_no(column) == 1).any():
        findings.warn(
            "losses_read_as_tags",
            f"{quoted(column.header)} was read as the tags left, but its name says that it holds "
            f'those lost. If so, give --column "lost={printable(column.header)}" instead.',
        )
    if role == "tags" and np.isin(count, (0, 1, 2)).all():
        return count
    put_on, answers = tags_put_on(roles), read_answers(column, counts_losses=role == "lost")
    if role != "lost" and put_on is not None and (put_on == 1).all() and _is_numbered(column):
        return _from_numbers(column, np.where(np.isnan(count), answers, count), findings)
    worded = np.isnan(count) & ~np.isnan(answers)
    count = np.where(worded, answers, count)
    if role != "tags" or 2 * worded.sum() > len(worded):
        _require_meaning(table, column, role, count, put_on)
    if put_on is None:
        put_on = np.full(len(count), 2.0)
    marked = count[~column.empty]
    if role == "lost" and 0 < len(marked) < len(count) and (marked > 0).all():
        findings.notes.append(f"{quoted(column.header)} marks only losses, so a blank is no loss.")
        count = np.where(column.empty, 0, count)
    else:
        _checked(column, count, findings)
    findings.reject(
        worded & (count == 1) & (put_on == 2) & (role != "lost"),
        [column],
        "that does not say how many of two tags were left",
        "give the number of tags as 0, 1 or 2.",
    )
    if role != "lost":
        return count
    findings.reject(
        (count > put_on) & ~findings.bad,
        [column],
        "more tags are lost than were put on",
        "correct the row, or the number of tags at release (tags_released). If the column counts "
        f'animals, give --column "no_tags={printable(column.header)}".',
    )
    return put_on - count


def _is_numbered(column: Column) -> bool:
    return bool(2 * column.where(_SERIAL.fullmatch).sum() > (~column.empty).sum()) and (
        len(column.labels) > len(column.cells) / 10
    )


def _from_numbers(column: Column, states: Array, findings: Findings) -> Array:
    """Whether an animal's only tag was there, where its number was written down."""
    findings.notes.append(
        f"{quoted(column.header)} holds the tag's number, so a blank was read as a lost tag."
    )
    count = np.where(column.where(_SERIAL.fullmatch), 1, states)
    count[column.empty] = 0
    findings.reject(
        ~np.isin(count, (0, 1)),
        [column],
        "that does not say whether the tag was there",
        "give the tag's number alone, or a blank if it was lost.",
    )
    return count


def read_answers(column: Column, *, counts_losses: bool) -> Array:
    """1 or 0 for yes or no, and for a tag's state; or NaN."""
    words = list(map(word_of, column.labels))
    absent = ABSENT | ({"-"} if "+" in words else set()) | ({"a", "l"} if "p" in words else set())
    ones, zeros = (YES | absent, NO | PRESENT) if counts_losses else (YES | PRESENT, NO | absent)
    return column.spread([1 if word in ones else 0 if word in zeros else np.nan for word in words])


def _require_meaning(
    table: Table, column: Column, role: str, count: Array, put_on: Array | None
) -> None:
    """A yes or no may be about an animal's only tag, or about one of two."""
    opening = f"In {printable(table.source)}, {quoted(column.header)} was taken as"
    examined = (c for c in table.columns if _EXAMINED.fullmatch(name_key(c.header)))
    if (count > 2).mean() > 0.25 or any((parse_numbers(c) > 2).mean() > 0.5 for c in examined):
        header = printable(column.header)
        raise InputError(
            f"{opening} a number of tags, but seems to count animals. For a table of counts, give "
            f'--column "{"no_tags" if role == "lost" else "one_tag"}={header}", with the other '
            "counts as two_tags, one_tag or no_tags, or their total as count."
        )
    if put_on is None and not (count == 2).any():
        raise InputError(
            f"{opening} whether a tag was {'lost' if role == 'lost' else 'there'}, but nothing "
            "says how many tags were put on. For a trial with one tag, in which an animal is "
            f"still known after losing it, add {ONE_TAG_TRIAL}. If all had two, add --given "
            "tags_released=2."
        )
