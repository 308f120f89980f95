"""A log with no ids, whose rows are linked into animals by the tag numbers that they share."""

import re
from collections.abc import Mapping
from dataclasses import replace

import numpy as np
import pandas as pd

from tagloss.base.arrays import Array
from tagloss.base.errors import InputError
from tagloss.base.wording import counted, listed, name_key, quoted
from tagloss.data.columns.roles import DATES, TAG_HEADERS, TAG_LAYOUTS, TIME_LAYOUTS, assign_roles
from tagloss.data.parsing.values import reject_lost_digits
from tagloss.data.table import Column, Findings, Table
from tagloss.data.tags.tag_states import TAG_SPELLINGS, loose_number, tag_numbers

_SPELLINGS = {
    **{role: (role,) for role in ("id", "date", "occasion", *DATES, "days", "months", "years")},
    **TAG_SPELLINGS,
    "tag": TAG_HEADERS,
    "history": ("history", "ch"),
}
# These identify an animal, though their loss is not modelled.
_FURTHER_TAG = re.compile(
    r"(pit|microchip)(_tag)?(_(id|no|number|code))?|tag_?[3-9]"
    r"|(old|new|previous|replacement)_(\w+_)?(tag|band|ring)(_?\w+)?"
)
_MOST_PARTNERS = 5


def with_linked_ids(table: Table, headers_of: Mapping[str, str]) -> Table:
    """Add an `id` column, if the table is dated, lacks one, and reads a number more than once."""
    named = {role: h for role, h in headers_of.items() if role in _SPELLINGS and table.column(h)}
    columns = _number_columns(table, named)
    if not columns:
        return table
    numbers = tag_numbers(columns, expected=True, from_one=True) or []
    spellings, distinct = pd.factorize(np.column_stack(numbers).ravel())
    keys = np.array([None if "#" in n else loose_number(n) or None for n in distinct], object)
    tags = pd.factorize(keys)[0][spellings].reshape(len(table.rows), -1)  # -1 where none was read
    findings = Findings.of(table)
    tags = _without_placeholders(tags, columns, findings)
    animal = _components(tags)
    if len(np.unique(animal)) == len(animal):
        return table
    for column in columns:
        reject_lost_digits(column, findings)
    findings.reject(
        (tags < 0).all(axis=1) & ~findings.bad,
        columns,
        "no tag number was read in full, so the row cannot be linked to an animal",
        "give the number. Rows of animals that were never tagged can go, with --skip-invalid.",
    )
    if findings.bad.all():
        raise findings.error(table.source)
    findings.notes.append(
        f"With no id, rows that share a number in {listed(quoted(c.header) for c in columns)} were "
        f"linked: {counted(len(np.unique(animal[~findings.bad])), 'animal')}, each named after its "
        "first tag. An animal that lost all its tags and got new ones counts as two."
    )
    first_read = np.column_stack(numbers)[np.arange(len(tags)), (tags >= 0).argmax(axis=1)]
    names = pd.Series(first_read, dtype=object).groupby(animal).transform("first").str.upper()
    columns_with_id = (*table.columns, Column("id", names.to_numpy(object)))
    return replace(findings.onto(table), columns=columns_with_id).take(~findings.bad)


def _number_columns(table: Table, named: Mapping[str, str]) -> list[Column]:
    try:
        roles = assign_roles(table, _SPELLINGS, named)
    except InputError:
        return []  # the reader says what is ambiguous
    present = roles.columns.keys()
    if present & {"id", "history", DATES[0]} or roles.layouts(TIME_LAYOUTS):
        return []
    layouts = roles.layouts((*TAG_LAYOUTS[:2], ("tag",)))
    if not layouts or not present & {"date", "occasion"}:
        return []
    columns = [roles.columns[role] for role in layouts[0]]
    further = [c for c in table.columns if _FURTHER_TAG.fullmatch(name_key(c.header))]
    numbered = [c for c in further if c not in columns and tag_numbers([c])]
    return [*columns, *numbered] if tag_numbers(columns) else []


def _without_placeholders(tags: Array, columns: list[Column], findings: Findings) -> Array:
    """A stand-in such as 9999 would join every animal that has it into one."""
    pairs = _pairs(tags)
    pairs = np.unique(np.sort(pairs[pairs[:, 0] != pairs[:, 1]], axis=1), axis=0)
    partners = np.bincount(pairs.ravel(), minlength=tags.max() + 2)
    shared = (partners[tags] > _MOST_PARTNERS + len(columns)) & (tags >= 0)
    for column, rows in zip(columns, shared.T, strict=True):
        findings.reject(
            rows,
            [column],
            "that number stands beside many different tags, so it is not one tag's",
            "leave a lost tag blank, and write # for a number that could not be read.",
        )
    return np.where(shared, -1, tags)


def _pairs(tags: Array) -> Array:
    """Each tag that was read, with one tag of the same row."""
    pairs = np.column_stack([tags.max(axis=1).repeat(tags.shape[1]), tags.ravel()])
    return pairs[pairs[:, 1] >= 0]


def _components(tags: Array) -> Array:
    """Each row's animal: a connected component of the tags that were seen together."""
    from scipy.sparse import coo_array
    from scipy.sparse.csgraph import connected_components

    pairs, size = _pairs(tags), tags.max() + 2
    graph = coo_array((np.ones(len(pairs), dtype=bool), tuple(pairs.T)), shape=(size, size))
    animal_of_tag, anchor = connected_components(graph, directed=False)[1], tags.max(axis=1)
    return np.where(anchor >= 0, animal_of_tag[anchor], -1 - np.arange(len(tags)))
