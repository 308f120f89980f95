"""Which tags an animal carried when last seen, and which it had left."""

import re
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from tagloss.data.arrays import Array, group_rows
from tagloss.data.problems import InputError, describe_problems
from tagloss.data.roles import Roles, no_column_error
from tagloss.data.table import Column, Findings, Table
from tagloss.data.values import NO, YES, parse_numbers, read_numbers, require_values
from tagloss.data.wording import counted, listed, printable, quoted

TAG_LAYOUTS = (("tag1", "tag2"), ("left", "right"), ("tags",))

_PRESENT = YES | {"present", "retained", "kept"}
_ABSENT = NO | {"absent", "lost", "shed", "none", "missing"}
_MOST_PARTNERS = 4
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


def read_tag_states(table: Table, roles: Roles, findings: Findings) -> TagStates:
    layouts = roles.layouts(TAG_LAYOUTS)
    if not layouts:
        expected = "tags (0, 1 or 2), or give tag1 and tag2, or left and right"
        raise no_column_error(table, "the tags left at recapture", expected, "tags")
    layout = layouts[0]
    columns = [roles.columns[role] for role in layout]
    if len(layout) == 1:
        after = _first_places(
            _check_count(columns[0], read_numbers(columns[0], findings), findings)
        )
    else:
        after = _read_pair(table, columns, findings)
        if ("tags",) in layouts:
            total = roles.columns["tags"]
            findings.reject(
                ~total.missing & (parse_numbers(total) != after.sum(axis=1)) & ~findings.bad,
                [total, *columns],
                "the count and the two tags disagree",
                "correct the one that is wrong.",
            )
    before = np.ones_like(after)
    side_unknown = np.zeros(len(after), dtype=bool)
    if carried := roles.columns.get("tags_before"):
        before, side_unknown = _read_before(carried, layout, after, findings)
        findings.reject(
            (after & ~before).any(axis=1) & ~findings.bad,
            [carried, *columns],
            "the animal has gained a tag",
            "record only the tags that it carried when last seen; a replacement is a new tag.",
        )
    return TagStates(before, after, side_unknown, layout)


def _first_places(count: Array) -> Array:
    return np.stack([count >= 1, count >= 2], axis=1)


def _check_count(column: Column, count: Array, findings: Findings) -> Array:
    findings.reject(
        ~np.isnan(count) & ~np.isin(count, (0, 1, 2)),
        [column],
        "an impossible number of tags",
        "give the number of tags as 0, 1 or 2.",
    )
    return count


def _read_before(
    column: Column, layout: tuple[str, ...], after: Array, findings: Findings
) -> tuple[Array, Array]:
    names = layout if len(layout) == 2 else ()
    words = [label.casefold() for label in column.labels]
    side = column.spread([names.index(word) if word in names else -1 for word in words], int)
    count = _check_count(column, np.where(side >= 0, 1, parse_numbers(column)), findings)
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


def _read_pair(table: Table, columns: list[Column], findings: Findings) -> Array:
    numbered = _hold_tag_numbers(columns)
    if numbered:
        findings.notes.append(
            f"{listed(column.header for column in columns)} hold tag numbers, so a blank was read "
            "as a lost tag. Animals released with one tag must be left out, or have 1 in a column "
            "named tags_before."
        )
        _warn_of_placeholders(columns[0], columns[1], findings)
        _warn_of_placeholders(columns[1], columns[0], findings)
    return np.stack([_read_state(table, c, findings, numbered=numbered) for c in columns], axis=1)


def _read_state(table: Table, column: Column, findings: Findings, *, numbered: bool) -> Array:
    present, absent = _where(column, _says_present), _where(column, _says_absent)
    remedy = "write 1 (or yes) for a tag that is present and 0 (or no) for one that is lost."
    if numbered:
        absent |= column.missing & _where(column, lambda label: label[:1] not in ("?", "#"))
        present |= _where(column, _is_tag_number)
        remedy = "give the tag's number alone, or a blank for a lost tag."
    unclear = ~present & ~absent
    findings.reject(unclear, [column], "that does not say whether the tag was there", remedy)
    if unclear.sum() > max(2, absent.sum()):
        raise InputError(
            f"{printable(table.source)} has unclear entries in {quoted(column.header)}:\n"
            f"{describe_problems(findings.problems[-unclear.sum() :])}\nThey outnumber that "
            "column's lost tags, so they may be how a loss was written. They cannot be skipped.",
            findings.problems,
        )
    if unclear.any():
        findings.warnings.append(
            f"{quoted(column.header)} is unclear in {counted(unclear.sum(), 'row')}. If those tags "
            "were lost, leaving the rows out makes loss look lower than it is."
        )
    return present


def _warn_of_placeholders(column: Column, partner: Column, findings: Findings) -> None:
    """A real tag has one partner. A stand-in such as 9999 has many."""
    whole = [
        _where(c, lambda label: _is_tag_number(label) and "#" not in label)
        for c in (column, partner)
    ]
    own, other = (c.codes[whole[0] & whole[1]] for c in (column, partner))
    _, pairs = group_rows([own, other], len(own))
    partners = np.bincount(own[pairs], minlength=1)
    if partners.max() >= _MOST_PARTNERS:
        findings.warnings.append(
            f"In {quoted(column.header)}, {quoted(column.labels[partners.argmax()])} stands beside "
            f"{partners.max():,} different tags, and was read as a tag present. If it stands for a "
            "lost tag, make it blank: loss comes out too low otherwise."
        )


def _where(column: Column, test: Callable[[str], bool]) -> Array:
    return column.spread(list(map(test, column.labels)), bool)


def _says_present(label: str) -> bool:
    return label.casefold() in _PRESENT


def _says_absent(label: str) -> bool:
    return label.casefold() in _ABSENT or bool(_ZERO.fullmatch(label))


def _is_tag_number(label: str) -> bool:
    return bool(_TAG_NUMBER.fullmatch(label)) and not (_says_present(label) or _says_absent(label))


def _hold_tag_numbers(columns: list[Column]) -> bool:
    """Whether most entries are serial numbers, as against a few codes such as 1, 2 and 99."""
    distinct = {label for column in columns for label in column.labels if _is_tag_number(label)}
    if len(distinct) < 4 and all(len(label) < 3 for label in distinct):
        return False
    numbers = sum(_where(column, _is_tag_number).sum() for column in columns)
    return bool(numbers > sum(_where(column, _says_present).sum() for column in columns))
