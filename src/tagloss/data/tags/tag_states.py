"""Which tags an animal carried when last seen, and which it had left."""

import re
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from tagloss.base.arrays import Array, group_rows
from tagloss.base.errors import InputError, describe_problems
from tagloss.base.wording import counted, listed, name_key, printable, quoted
from tagloss.data.columns.roles import TAG_LAYOUTS, Roles, no_column_error
from tagloss.data.parsing.serials import may_repeat, plain_serials
from tagloss.data.parsing.values import (
    NO,
    YES,
    parse_numbers,
    reject_lost_digits,
    require_values,
    word_of,
    yes_or_no,
)
from tagloss.data.table import BLANKS, Column, Findings, Table
from tagloss.data.tags.tag_counts import (
    ABSENT,
    PRESENT,
    asks_if_lost,
    check_tag_count,
    read_tags_left,
    tag_counts,
)

TAG_SPELLINGS = {
    "tag1": ("tag1", "tag_1"),
    "tag2": ("tag2", "tag_2"),
    "left": ("left", "l"),
    "right": ("right", "r"),
}
STATE_LAYOUTS = (*TAG_LAYOUTS, ("lost",), ("retained",))
NO_TAGS = "no tags on an animal without a permanent mark"
NO_TAGS_REMEDY = (
    "with no tag and no permanent mark an animal looks untagged, so it cannot be known as a "
    "recapture. If something else identified it (a tattoo, a brand, a fin clip), put yes in a "
    "column named permanent for every animal that has such a mark, whether or not it lost "
    "tags, or use --permanent if all do. Otherwise correct the row."
)

_PRESENT, _ABSENT = YES | PRESENT, NO | ABSENT
_UNCLEAR = "that does not say whether the tag was there"
_NUMBER_REMEDY = "give the tag's number alone, with # for what cannot be read, or a blank if lost."
_LEADING_ZEROS = re.compile(r"(?<!\d)0+(?=\d)")
_NINES = re.compile(r"9{3,}")
_MOST_PARTNERS = 4
_MANY_NUMBERS = 2000
_ABOUT_COUNTS = re.compile(r"(two|both|2)_?tags|count")
_ZERO = re.compile(r"0+([.,]0+)?")
# A digit or a partly read number, and no minus sign, spreadsheet error or remark.
_TAG_NUMBER = re.compile(
    r"(?![-+]|#.*[!?]$|#n/a)(?=.*[\d#])(?!.*\b(no|not|lost|shed|gone|missing|absent)\b).*",
    re.IGNORECASE,
)


@dataclass(frozen=True, eq=False)
class TagStates:
    """`before` and `after` are (rows, 2): whether each tag was there.

    Tags that cannot be told apart fill the first place first.
    """

    before: Array
    after: Array
    side_unknown: Array  # one tag was carried and lost, and the row does not say which
    roles: tuple[str, ...]
    numbered: bool


@dataclass(frozen=True, eq=False)
class TagsSeen:
    """`present` is (rows, 2). `numbered` says that the columns hold the tags' own numbers."""

    present: Array
    roles: tuple[str, ...]
    numbered: bool


def read_tags_seen(
    table: Table, roles: Roles, findings: Findings, *, repeats: bool = False
) -> TagsSeen:
    """With `repeats`, an animal has many rows, and its tag may outlast many partners."""
    layouts = roles.layouts(STATE_LAYOUTS)
    if not layouts:
        expected = "tags (0, 1 or 2), or give tag1 and tag2, or left and right, or lost"
        error = no_column_error(table, "the tags left at recapture", expected, "tags")
        raise InputError(f"{error} If each tag has a row of its own, add --layout per-tag.")
    layout = layouts[0]
    columns = [roles.columns[role] for role in layout]
    if len(layout) == 1:
        count = read_tags_left(table, roles, layout[0], findings)
        return TagsSeen(_first_places(count), layout, numbered=False)
    tags = [_judge(column) for column in columns]
    numbered = _hold_tag_numbers(tags)
    if numbered and not repeats:
        _refuse_counts(table, columns)
        _warn_of_placeholders(tags, findings)
    present = np.stack([_read_state(table, t, findings, numbered=numbered) for t in tags], axis=1)
    if ("tags",) in layouts:
        total = roles.columns["tags"]
        findings.reject(
            ~total.missing & (parse_numbers(total) != present.sum(axis=1)) & ~findings.bad,
            [total, *columns],
            "the count and the two tags disagree",
            "correct the one that is wrong.",
        )
    return TagsSeen(present, layout, numbered)


def read_tag_states(table: Table, roles: Roles, findings: Findings) -> TagStates:
    seen = read_tags_seen(table, roles, findings)
    after, layout = seen.present, seen.roles
    columns = [roles.columns[role] for role in layout]
    if seen.numbered:
        headers = listed(column.header for column in columns)
        note = f"{headers} hold tag numbers, so a blank was read as a lost tag."
        if "tags_before" not in roles.columns:
            note += (
                " Animals released with one tag must be left out, or have 1 in a column named "
                "tags_before."
            )
        findings.notes.append(note)
    before = np.ones_like(after)
    side_unknown = np.zeros(len(after), dtype=bool)
    if carried := roles.columns.get("tags_before"):
        before, side_unknown = _read_before(carried, layout, after, findings)
        findings.reject(
            (after & ~before).any(axis=1) & ~findings.bad,
            [carried, *columns],
            "the animal has gained a tag",
            "record only the tags that it carried when last seen. For replacement tags, give a log "
            "of sightings.",
        )
    return TagStates(before, after, side_unknown, layout, seen.numbered)


def _first_places(count: Array) -> Array:
    return np.stack([count >= 1, count >= 2], axis=1)


def _read_before(
    column: Column, layout: tuple[str, ...], after: Array, findings: Findings
) -> tuple[Array, Array]:
    names = layout if len(layout) == 2 else ()
    words = list(map(word_of, column.labels))
    side = column.spread([names.index(word) if word in names else -1 for word in words], int)
    count = check_tag_count(column, np.where(side >= 0, 1, tag_counts(column)), findings)
    require_values(column, findings)
    findings.reject(
        np.isnan(count) & ~column.missing,
        [column],
        "not a number of tags",
        "give the number of tags as 0, 1 or 2.",
    )
    before = _first_places(count)
    unnamed = (count == 1) & (side < 0)
    before[(side == 1) | (unnamed & after[:, 1])] = (False, True)
    return before, unnamed & ~after.any(axis=1) & bool(names)


@dataclass(frozen=True, eq=False)
class _TagColumn:
    """What each row of one tag's column says."""

    column: Column
    present: Array
    absent: Array
    number: Array
    blank: Array


def _judge(column: Column, *, from_one: bool = False) -> _TagColumn:
    """There may be millions of distinct numbers, so the plain ones are not looked at singly."""
    if len(pd.unique(column.cells[:_MANY_NUMBERS])) < _MANY_NUMBERS / 10:
        return _judge_labels(column, from_one=from_one)
    number = plain_serials(column.cells)
    others = ~number
    judged = _judge_labels(column.take(others), from_one=from_one)
    present, absent, blank = np.zeros((3, len(number)), dtype=bool)
    present[others], absent[others], blank[others] = judged.present, judged.absent, judged.blank
    number[others] = judged.number
    return _TagColumn(column, present, absent, number, blank)


def _judge_labels(column: Column, *, from_one: bool) -> _TagColumn:
    words = list(map(word_of, column.labels))
    # A dash is a blank, and A a label, unless their opposites are there too.
    opposites = {"-" for word in words if word == "+"} | {"a" for word in words if word == "p"}
    yes, no = _PRESENT - {"1"} if from_one else _PRESENT, _ABSENT | opposites
    present = column.spread([word in yes for word in words], bool)
    absent = column.spread([word in no or bool(_ZERO.fullmatch(word)) for word in words], bool)
    number = column.where(_TAG_NUMBER.fullmatch) & ~present & ~absent
    blank = column.where(lambda label: label.casefold() in BLANKS)
    return _TagColumn(column, present, absent, number, blank)


def says_present(column: Column) -> Array:
    tag = _judge(column)
    return tag.present | tag.number


def tag_numbers(
    columns: Sequence[Column],
    findings: Findings | None = None,
    *,
    expected: bool = False,
    from_one: bool = False,
) -> list[Array] | None:
    """Each row's tag number in each column: "" for none, and "#" for one that is not given.

    None if the columns hold states, not numbers. Unclear entries go to any `findings`. Where
    numbers are `expected`, a few short ones will do. With `from_one`, 1 is a number and not a yes.
    """
    tags = [_judge(column) for column in columns]
    if not _hold_tag_numbers(tags, expected=expected):
        return None
    numbers = []
    for tag in [_judge(column, from_one=True) for column in columns] if from_one else tags:
        spelled = tag.column.spread(list(map(_spelling, tag.column.labels)), object)
        numbers.append(np.where(tag.number, spelled, np.where(tag.present, "#", "")))
        if findings is not None:
            unclear = ~(tag.number | tag.present | tag.absent | tag.blank)
            findings.reject(unclear, [tag.column], _UNCLEAR, _NUMBER_REMEDY)
            reject_lost_digits(tag.column, findings)
    return numbers


def loose_number(number: str) -> str:
    """What is left of a number if spaces, punctuation and leading zeros are dropped."""
    return _LEADING_ZEROS.sub("", re.sub(r"[^\w#]", "", number))


def could_be(reading: str, number: str) -> bool:
    """Whether a number, in which # is a character that was not read, may be this one."""
    if "#" not in reading:
        return loose_number(reading) == loose_number(number)
    reading, number = (re.sub(r"[^\w#]", "", text) for text in (reading, number))
    return bool(re.fullmatch(".*".join(map(re.escape, re.split("#+", reading))), number))


def _spelling(label: str) -> str:
    return word_of(label).removesuffix(".0").replace("?", "#").replace("*", "#")


def _read_state(table: Table, tag: _TagColumn, findings: Findings, *, numbered: bool) -> Array:
    column, present, absent = tag.column, tag.present, tag.absent
    remedy = "write 1 (or yes) for a tag that is present and 0 (or no) for one that is lost."
    if numbered:
        present, absent, remedy = present | tag.number, absent | tag.blank, _NUMBER_REMEDY
    elif asks_if_lost(column) and not np.isnan(is_lost := yes_or_no(column)).all():
        present = np.where(np.isnan(is_lost), present, is_lost == 0)
        absent = np.where(np.isnan(is_lost), absent, is_lost == 1)
        remedy = "write 1 (or yes) for a tag that is lost and 0 (or no) for one that is present."
        findings.notes.append(f"In {quoted(column.header)}, 1 or yes was read as a tag lost.")
    unclear = ~present & ~absent
    findings.reject(unclear, [column], _UNCLEAR, remedy)
    if unclear.sum() > max(2, absent.sum()):
        raise InputError(
            f"{printable(table.source)} has unclear entries in {quoted(column.header)}:\n"
            f"{describe_problems(findings.problems[-unclear.sum() :])}\nThey outnumber that "
            "column's lost tags, so they may be how a loss was written. They cannot be skipped.",
            findings.problems,
        )
    if unclear.any():
        findings.warn(
            "unclear_tags",
            f"{quoted(column.header)} is unclear in {counted(unclear.sum(), 'row')}. If those tags "
            "were lost, leaving the rows out makes loss look lower than it is.",
        )
    return present


def _refuse_counts(table: Table, columns: Sequence[Column]) -> None:
    """A tag has one partner, whereas small counts of animals recur beside many others."""
    if not all(label.isdigit() and len(label) < 4 for c in columns for label in c.glimpse(200)):
        return
    pairs = np.column_stack([parse_numbers(column) for column in columns])
    pairs = np.unique(pairs[~np.isnan(pairs).any(axis=1)], axis=0)
    partners = (np.unique(side[side > 1], return_counts=True)[1] for side in pairs.T)
    recurring = sum(int((times > 1).sum()) for times in partners)
    headed = any(_ABOUT_COUNTS.search(name_key(column.header)) for column in columns)
    if headed or recurring >= max(2, 0.1 * len(pairs)):
        first, second = (quoted(column.header) for column in columns)
        raise InputError(
            f"In {printable(table.source)}, {first} and {second} were taken as the numbers on two "
            "tags, but look like counts of animals or codes. For counts, give --column "
            "one_tag=HEADER and --column two_tags=HEADER in their place. For codes, write 1 for a "
            "tag that is present and 0 for one that is lost."
        )


def _warn_of_placeholders(tags: list[_TagColumn], findings: Findings) -> None:
    """A real tag has one partner. A stand-in such as 9999 has many."""
    paired = np.flatnonzero(tags[0].number & tags[1].number)
    repeated = np.any([may_repeat(tag.column.cells[paired]) for tag in tags], axis=0)
    columns = [tag.column.take(paired[repeated]) for tag in tags]
    first, second = (column.where(lambda label: "#" not in label) for column in columns)
    codes = [column.codes[first & second] for column in columns]
    if len(codes[0]) == 0:
        return
    _, pairs = group_rows(codes, len(codes[0]))
    for column, side in zip(columns, codes, strict=True):
        partners = np.bincount(side[pairs], minlength=1)
        most = int(partners.argmax())
        if partners[most] >= (2 if _NINES.fullmatch(column.labels[most]) else _MOST_PARTNERS):
            findings.warn(
                "placeholder_tag",
                f"In {quoted(column.header)}, {quoted(column.labels[most])} stands "
                f"beside {partners.max():,} different tags, and was read as a tag present. If it "
                "stands for a lost tag, make it blank: loss comes out too low otherwise.",
            )


def _hold_tag_numbers(tags: list[_TagColumn], *, expected: bool = False) -> bool:
    """Whether most entries are serial numbers, as against a few codes such as 1, 2 and 99."""
    firsts = (np.flatnonzero(tag.number)[:_MANY_NUMBERS] for tag in tags)
    distinct = {
        n for tag, rows in zip(tags, firsts, strict=True) for n in tag.column.take(rows).labels
    }
    few_codes = len(distinct) < 4 and all(len(n) < 3 and not n[0].isalpha() for n in distinct)
    if few_codes and not expected:
        return False
    return bool(sum(tag.number.sum() for tag in tags) > sum(tag.present.sum() for tag in tags))
