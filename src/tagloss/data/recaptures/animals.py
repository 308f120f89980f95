"""A table with a row for each animal released, and its recaptures side by side."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from tagloss.base.arrays import Array, run_starts
from tagloss.base.errors import InputError
from tagloss.base.wording import counted, listed, printable, quoted
from tagloss.data.columns.roles import ROLES, TAG_LAYOUTS, TIME_LAYOUTS, Roles, assign_roles
from tagloss.data.parsing.values import parse_numbers, yes_or_no
from tagloss.data.table import Column, Findings, Table
from tagloss.data.tags.tag_states import (
    STATE_LAYOUTS,
    loose_number,
    read_tags_seen,
    says_present,
    tag_numbers,
)

_TIMES = tuple(layout[-1] for layout in TIME_LAYOUTS)
_TAG_ROLES = tuple(role for layout in TAG_LAYOUTS for role in layout)
_STATE_ROLES = tuple(role for layout in STATE_LAYOUTS for role in layout)

_Tags = dict[str, Column]  # by role, in one of the layouts
_Groups = dict[tuple[str | None, int | None], _Tags]


@dataclass(frozen=True, eq=False)
class Animals:
    """A row for each recapture, and one for each animal that was never seen again."""

    table: Table
    column: Mapping[str, str]  # headers by role, as --column would give them
    undated: Array  # the row has no time of recapture
    unseen: Array  # nor any tag read at one
    later: Array  # it is a further recapture of the animal in the row before
    aligned: bool = False  # each tag read at a recapture was matched to one that was put on

    @property
    def undated_recaptures(self) -> Array:
        """Tags were read, but when is not said. If most are so, they are the tags at release."""
        read = self.undated & ~self.unseen
        return read & (read.sum() < self.unseen.sum())

    def take(self, keep: Array) -> "Animals":
        if keep.all():
            return self
        masks = (self.undated[keep], self.unseen[keep], self.later[keep])
        return Animals(self.table.take(keep), self.column, *masks, self.aligned)

    def roles(self, spellings: Mapping[str, Sequence[str]]) -> Roles:
        roles = assign_roles(self.table, spellings, self.column)
        return roles.without("id") if "id" in roles.inferred else roles

    def noting(self, note: str) -> "Animals":
        return replace(self, table=self.table.noting(note))

    def first_recaptures(self) -> "Animals":
        if not self.later.any():
            return self
        later = counted(self.later.sum(), "later recapture")
        return self.take(~self.later).noting(
            f"Each animal's first recapture is its recovery. Set aside: {later}."
        )


@dataclass(frozen=True, eq=False)
class _Recapture:
    time: Column
    tags: _Tags

    @property
    def is_blank(self) -> Array:
        """Zero may stand for blank, where no animal that was seen again has no tags."""
        if not (self.tags and self.time.empty.any()):
            return self.time.empty
        blank = np.all([tag.empty for tag in self.tags.values()], axis=0)
        zero = np.all([tag.empty | (yes_or_no(tag) == 0) for tag in self.tags.values()], axis=0)
        return self.time.empty & (blank if (zero & ~self.time.empty).any() else zero)


def unfold(table: Table, roles: Roles, *, as_steps: bool = True) -> Animals:
    """A table of recaptures alone comes back as it is.

    With `as_steps`, the tags that an animal was released with take the role of tags_before.
    """
    findings = Findings.of(table)
    pairs = {role: header for role, header in roles.pairs(table).items() if role in ROLES}
    groups = _tag_groups(table, roles)
    time_role, recaptures = _recaptures(table, roles, groups, findings)
    none = np.zeros(len(table.rows), dtype=bool)
    if not recaptures:
        return Animals(table, pairs, none, none, none)
    put_on, first = _tags_at_release(roles, groups, recaptures[0], findings)
    recaptures[0] = first
    blank = np.array([recapture.is_blank for recapture in recaptures])
    columns = list(table.columns)
    if put_on:
        recaptures = [_aligned(recapture, put_on, findings) for recapture in recaptures]
        columns = [column for column in columns if column not in put_on.values()]
        if not {"tags_before", "tags_released"} & set(roles.columns):
            columns.append(_carried(table, put_on, tuple(first.tags), findings))
    released = roles.columns.get("tags_released") if as_steps else None
    if released and "tags_before" not in roles.columns:
        pairs = {r: h for r, h in pairs.items() if r != "tags_released"}
        pairs["tags_before"] = released.header
    if put_on or len(recaptures) > 1 or time_role not in roles.columns:
        pairs |= {role: column.header for role, column in first.tags.items()}
        pairs |= {} if time_role in roles.columns else {time_role: first.time.header}
    if put_on and findings.bad.all():
        findings.settle(table.source, skip_invalid=False)
    table = replace(findings.onto(table), columns=tuple(columns))
    if len(recaptures) == 1 and not put_on:
        return Animals(table, pairs, first.time.empty, blank[0], none)
    return replace(_stacked(table, pairs, recaptures, blank, findings.bad), aligned=bool(put_on))


def _tag_groups(table: Table, roles: Roles) -> _Groups:
    """The sets of tag columns, by what their headers say: the stage, and which recapture."""
    named = [roles.columns[role] for role in roles.named & ROLES]
    groups: _Groups = {}
    for column in table.columns:
        if column not in named and (meaning := roles.meaning(column)):
            is_later = meaning.repeat is not None
            stage = "recapture" if is_later or meaning.is_state else meaning.stage
            if meaning.name in (_STATE_ROLES if is_later else _TAG_ROLES):
                groups.setdefault((stage, meaning.repeat), {}).setdefault(meaning.name, column)
    if roles.named.intersection(_STATE_ROLES) and (layouts := roles.layouts(STATE_LAYOUTS)):
        groups["recapture", None] = {role: roles.columns[role] for role in layouts[0]}
    return {key: tags for key, columns in groups.items() if (tags := _first_layout(columns))}


def _first_layout(columns: Mapping[str, Column]) -> _Tags:
    whole = (layout for layout in STATE_LAYOUTS if set(layout) <= set(columns))
    return {role: columns[role] for role in next(whole, ())}


def _recaptures(
    table: Table, roles: Roles, groups: _Groups, findings: Findings
) -> tuple[str, list[_Recapture]]:
    """The role of the time columns, and the recaptures in order."""
    numbered: dict[str, dict[int, Column]] = {}
    taken = [column for role, column in roles.columns.items() if role in ROLES]
    for column in table.columns:
        meaning = roles.meaning(column)
        if meaning and meaning.repeat is not None and column not in taken:
            role = "recapture_date" if meaning.name in ("date", "recaptured") else meaning.name
            numbered.setdefault(role, {})[meaning.repeat] = column
    layouts = roles.layouts(TIME_LAYOUTS)
    role = layouts[0][-1] if layouts else next((time for time in _TIMES if time in numbered), "")
    recaptures = [
        _Recapture(time, groups.get(("recapture", repeat), {}))
        for repeat, time in sorted(numbered.get(role, {}).items())
    ]
    if layouts:
        recaptures.insert(0, _Recapture(roles.columns[role], _first_layout(roles.columns)))
    if recaptures and not recaptures[0].tags:
        recaptures[0] = replace(recaptures[0], tags=_first_layout(roles.columns))
    if len(recaptures) > 1 and not any(recapture.tags for recapture in recaptures[1:]):
        findings.warn(
            "recapture_without_tags",
            f"{quoted(recaptures[1].time.header)} may be a further recapture, but has no tag "
            "columns of its own. Only the first recapture was read. Point to them, as in "
            "--column tags_2=HEADER.",
        )
        return role, recaptures[:1]
    return role, recaptures


def _tags_at_release(
    roles: Roles, groups: _Groups, first: _Recapture, findings: Findings
) -> tuple[_Tags, _Recapture]:
    """Columns named just tag1 and tag2 may be of either stage. The other columns tell which."""
    plain, read = groups.get((None, None), {}), groups.get(("recapture", None), {})
    read = first.tags if first.tags != plain and first.tags else read
    undated, put_on = first.time.empty, groups.get(("release", None), {})
    of_all = bool(plain) and undated.any() and (_count(plain)[undated] > 0).mean() > 0.5
    numbers = (of_all or bool(read)) and len(plain) == 2 and _numbers(plain) is not None
    if plain and read and not put_on:
        lost = (_count(plain) - _count(read))[~undated]
        fewer = (lost > 0).sum() > (lost < 0).sum()
        # Beside a count, or beside columns that the user named, ones and zeros prove too little.
        alike = len(plain) == len(read) or (_count(plain) == 2).all()
        telling = numbers or (alike and not roles.named.intersection(read))
        if of_all or (fewer and telling) or (numbers and len(read) == 2 and _numbers(read)):
            put_on, first = plain, replace(first, tags=read)
    elif of_all and numbers and undated.mean() >= 0.5 and not put_on:
        if {"tags_released", "tags_before"} & set(roles.columns):
            findings.warn(
                "release_tags_as_recapture",
                f"{_headers(plain)} are filled in for animals that were never seen again, but were "
                "read as the tags left at recapture. If they are those put on, no loss can show: "
                "add the tags left, as recapture_tags.",
            )
        else:
            put_on, first = plain, replace(first, tags={})
    if put_on:
        findings.notes.append(f"The tags put on at release were read from {_headers(put_on)}.")
    return put_on, first


def _headers(tags: _Tags) -> str:
    return listed(quoted(column.header) for column in tags.values())


def _numbers(tags: _Tags) -> list[Array] | None:
    return tag_numbers(list(tags.values()))


def _count(tags: _Tags) -> Array:
    """Roughly: whatever is unclear is reported when the columns are read."""
    if lost := tags.get("lost"):
        return 2 - np.nan_to_num(np.fmax(parse_numbers(lost), yes_or_no(lost)), nan=2)
    if total := tags.get("tags"):
        return np.nan_to_num(parse_numbers(total))
    return np.sum([says_present(column) for column in tags.values()], axis=0)


def _carried(table: Table, put_on: _Tags, sides: tuple[str, ...], findings: Findings) -> Column:
    """As tags_before: a number of tags, or the side of the only one."""
    present = read_tags_seen(table, Roles(put_on, frozenset()), findings, repeats=True).present
    carried = present.sum(axis=1).astype(str).astype(object)
    if sides == tuple(put_on) and len(sides) == 2:
        carried = np.where(carried == "1", np.where(present[:, 0], *sides), carried)
    return Column("tags_before", carried)


def _aligned(recapture: _Recapture, put_on: _Tags, findings: Findings) -> _Recapture:
    """Either number may be in either column, but must be one that the animal was given."""
    if len(put_on) != 2 or len(recapture.tags) != 2:
        return recapture
    given, read = _numbers(put_on), tag_numbers(list(recapture.tags.values()), expected=True)
    if given is None or read is None:
        return recapture
    loosely = np.frompyfunc(lambda number: "" if "#" in number else loose_number(number), 1, 1)
    issued, seen = loosely(np.array(given)), loosely(np.array(read))
    crossed = ((seen == issued[::-1]) & (seen != issued) & (seen != "")).any(axis=0)
    seen = np.where(crossed, seen[::-1], seen)
    columns = list(recapture.tags.values())
    findings.reject(
        ((seen != issued) & (seen != "") & (issued != "")).any(axis=0),
        [*columns, *put_on.values()],
        "a number that the animal was not given",
        "correct the number. For replacement tags, give a log of sightings.",
    )
    if list(recapture.tags) != list(put_on):  # left and right keep their own meaning
        return recapture
    cells = [column.cells.astype(object) for column in columns]
    tags = {
        role: replace(column, cells=np.where(crossed, cells[1 - side], cells[side]))
        for side, (role, column) in enumerate(recapture.tags.items())
    }
    return replace(recapture, tags=tags)


def _stacked(
    table: Table, pairs: Mapping[str, str], recaptures: list[_Recapture], blank: Array, bad: Array
) -> Animals:
    first = recaptures[0]
    if odd := [other for other in recaptures if list(other.tags) != list(first.tags)]:
        raise InputError(
            f"In {printable(table.source)}, the recapture of {quoted(odd[0].time.header)} does not "
            f"have tag columns like those of {quoted(first.time.header)}. Give each the same, with "
            "its number, as in recapture_date_2, left_2 and right_2."
        )
    wanted = ~blank
    wanted[0] |= blank.all(axis=0)
    animal, which = np.nonzero((wanted & ~bad).T)
    parts = zip(*([each.time, *each.tags.values()] for each in recaptures), strict=True)
    stacked, taken = {}, set()
    for alike in parts:
        cells = np.array([column.cells.astype(object) for column in alike])
        stacked[alike[0].header] = replace(alike[0], cells=cells[which, animal])
        taken |= {column.header for column in alike[1:]}
    columns = (
        stacked.get(c.header) or c.take(animal) for c in table.columns if c.header not in taken
    )
    table = replace(table, rows=table.rows[animal], columns=tuple(columns))
    if len(recaptures) > 1:
        headers = listed(quoted(recapture.time.header) for recapture in recaptures)
        table = table.noting(f"Read {len(recaptures)} recaptures side by side: {headers}.")
    undated = stacked[first.time.header].empty
    return Animals(table, pairs, undated, blank[which, animal], ~run_starts(animal))
