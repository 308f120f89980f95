"""A table with a row for each tag, rearranged so that an animal's two tags stand side by side."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from tagloss.base.arrays import Array, group_rows
from tagloss.base.errors import InputError
from tagloss.base.wording import listed, name_key, printable, quoted
from tagloss.data.columns.covariates import level_key
from tagloss.data.columns.roles import DATES, TAG_LAYOUTS
from tagloss.data.columns.synonyms import meaning_of
from tagloss.data.parsing.values import reject_lost_digits, word_of
from tagloss.data.table import Column, Findings, Table
from tagloss.data.tags.tag_counts import holds_states, read_answers
from tagloss.data.tags.tag_states import loose_number

PER_TAG = "per-tag"

_SIDES = (*TAG_LAYOUTS[0], *TAG_LAYOUTS[1])
_AT_RECAPTURE = ("recapture_date", "days", "months", "years", "time")
_TIMES = ("release_date", "date", "occasion", *_AT_RECAPTURE)
_OF_POSITION = re.compile(r"(tag_)?(side|position|pos|ear|flipper)|tag_(type|location|colou?r)")
_OF_A_TAG = re.compile(r"tag|band|side|position|^ear|flipper|colou?r|comment|note|remark|^row")
_POINT_TO_STATE = "Point to the column that does, with --column retained=HEADER or lost=HEADER."
_FEWEST_PAIRS, _LEAST_SHARE = 3, 0.05


@dataclass(frozen=True, eq=False)
class _TagRows:
    """The columns that say whose tag a row is about, when, which tag, and whether it was there."""

    ids: Column | None
    times: Mapping[str, Column]  # by role
    number: Column | None
    position: Column | None
    state: Column | None
    counts_losses: bool  # 1 in `state` is a tag lost

    @property
    def of_tags(self) -> list[Column]:
        return list(filter(None, (self.number, self.position, self.state)))

    @property
    def recaptured(self) -> Column | None:
        return next(filter(None, map(self.times.get, _AT_RECAPTURE)), None)


def with_tags_side_by_side(
    table: Table, headers_of: Mapping[str, str], part: str = "", releases: Table | None = None
) -> Table:
    """Any other table comes back as it is. `part` names one of two tables that are to be joined.

    Recoveries with no id find theirs in the `releases`.
    """
    asked, rows = table.layout == PER_TAG, _tag_rows(table, headers_of)
    table = replace(table, layout=None) if asked else table
    if rows is None or not (asked or rows.number or (rows.position and rows.state)):
        return table
    if rows.ids:
        animal = np.where(rows.ids.missing, -1 - np.arange(len(table.rows)), _keys(rows.ids))
    elif rows.number and releases:
        animal = _releases_of(rows.number, releases, headers_of)
    elif asked:
        raise InputError(
            f"--layout {PER_TAG}: nothing in {printable(table.source)} says which tags are on one "
            "animal. Point to its id, with --column id=HEADER."
        )
    else:
        return table
    if not asked and len(pd.unique(animal)) == len(animal):
        return table
    record = _records(animal, rows)
    if not asked and not _has_pairs(animal, record, rows, any_will_do=releases is not None):
        return table
    findings, paired = Findings.of(table), np.bincount(record) > 1
    if not paired.any():
        return table
    merged = {c.header: _merged(c, record) for c in table.columns if c not in rows.of_tags}
    for header, (_, differs) in merged.items():
        if not asked and differs[paired].mean() > 0.5 and not _OF_A_TAG.search(name_key(header)):
            findings.warn(  # ids may start again in each tank
                "rows_may_be_tags",
                f"Many rows come in pairs with one id and time, but differ in {quoted(header)}, so "
                f"each was taken as an animal. If they are its two tags, add --layout {PER_TAG}.",
            )
            return findings.onto(table)
    joins = part != "" or ("date" in rows.times and not rows.recaptured)
    if rows.state is None and part != "releases":
        _refuse_unread_state(table, rows, merged, paired, by_number=joins)
    if unlike := [quoted(header) for header, (_, differs) in merged.items() if differs.any()]:
        findings.notes.append(f"Left blank where an animal's two rows disagree: {listed(unlike)}.")
    columns = [column for column, _ in merged.values()]
    return _side_by_side(table, rows, animal, record, columns, findings, by_number=joins)


def _tag_rows(table: Table, headers_of: Mapping[str, str]) -> _TagRows | None:
    """None if a row has both tags already, as a count, a pair of columns or a history."""
    by_role: dict[str, Column] = {}
    for column in reversed(table.columns):
        meaning = meaning_of(column.header)
        if meaning and meaning.repeat is None:
            by_role[meaning.name] = column
    by_role |= {name_key(column.header): column for column in table.columns}
    named = {role: c for role, header in headers_of.items() if (c := table.column(header))}
    by_role = {role: c for role, c in by_role.items() if c not in named.values()} | named
    if by_role.keys() & {"tags", "tag2", "right", "r", "history", "ch", "count", "shed_at"}:
        return None
    state = next(filter(None, map(by_role.get, ("lost", "retained"))), None)
    state = state or next(filter(holds_states, table.columns), None)
    return _TagRows(
        by_role.get("id"),
        {role: by_role[role] for role in _TIMES if role in by_role and _is_time(role, by_role)},
        by_role.get("tag1") or by_role.get("tag"),
        next((column for column in table.columns if _is_position(column)), None),
        state,
        counts_losses=state is not None and state is by_role.get("lost"),
    )


def _is_time(role: str, by_role: Mapping[str, Column]) -> bool:
    """Beside a date, `time` is the time of day."""
    return role != "time" or by_role.keys().isdisjoint({"date", *DATES})


def _is_position(column: Column) -> bool:
    if not _OF_POSITION.fullmatch(name_key(column.header)):
        return False
    return len(set(map(level_key, column.take(~column.missing).labels))) == 2


def _keys(column: Column) -> Array:
    """A code for each row, which spellings of one value share."""
    return pd.factorize(np.array(list(map(str.casefold, column.labels)), object))[0][column.codes]


def _releases_of(number: Column, releases: Table, headers_of: Mapping[str, str]) -> Array:
    """Each recovered tag's row among the releases. A number used twice is left to the join."""
    named = {name_key(headers_of.get(role, "")) for role in _SIDES}
    columns = [
        column
        for column in releases.columns
        if name_key(column.header) in named
        or ((meaning := meaning_of(column.header)) and meaning.name in _SIDES)
    ]
    if len(columns) < 2:
        return np.arange(len(number.cells))
    owners: dict[str, int] = {}
    for column in columns:
        tags = column.spread([loose_number(word_of(label)) for label in column.labels], object)
        for row, tag in enumerate(tags.tolist()):
            owners[tag] = row if tag and owners.get(tag, row) == row else -1
    owner = number.spread([owners.get(loose_number(word_of(n)), -1) for n in number.labels], int)
    return np.where(owner < 0, -1 - np.arange(len(owner)), owner)


def _records(animal: Array, rows: _TagRows) -> Array:
    """Number the rows of one animal and time alike, in the order of the file."""
    keys = [animal]
    for column in rows.times.values():
        codes = pd.Series(column.codes)
        if column is rows.recaptured:  # a tag that did not come back has no time of recapture
            codes = codes.mask(column.missing)
            codes = codes.fillna(codes.groupby(group_rows(keys, len(animal))[0]).transform("last"))
        keys.append(codes.fillna(-1).to_numpy(int))
    return pd.factorize(group_rows(keys, len(animal))[0])[0]


def _has_pairs(animal: Array, record: Array, rows: _TagRows, *, any_will_do: bool) -> bool:
    """Whether many animals start with two different tags, and few with more rows."""
    which = rows.position or rows.number
    assert which is not None
    firsts = record[np.unique(animal, return_index=True)[1]]
    sizes = np.bincount(record)[firsts]
    tags = np.bincount(record[group_rows([record, _keys(which)], len(record))[1]])[firsts]
    pairs = int(((sizes == 2) & (tags == 2)).sum())
    fewest = 1 if any_will_do else max(_FEWEST_PAIRS, _LEAST_SHARE * len(firsts))
    return pairs >= max(fewest, 2 * (sizes > 2).sum())


def _merged(column: Column, record: Array) -> tuple[Column, Array]:
    """Each record's value, from whichever of its rows has one; and where its rows disagree."""
    keys = pd.Series(_keys(column)).mask(column.missing).groupby(record)
    differs = (keys.min() < keys.max()).to_numpy()
    source = pd.Series(column.missing).groupby(record).idxmin().to_numpy()
    if not differs.any():
        return column.take(source), differs
    labels = column.spread(column.labels, object)[source]
    return replace(column, cells=np.where(differs, "", labels)), differs


def _refuse_unread_state(
    table: Table,
    rows: _TagRows,
    merged: Mapping[str, tuple[Column, Array]],
    paired: Array,
    *,
    by_number: bool,
) -> None:
    """With no column of states, a tag that has a row was there. That must not hide the losses."""
    opening = f"{printable(table.source)} has a row for each tag, but"
    for column in table.columns:
        differs = merged[column.header][1] if column.header in merged else None
        if differs is not None and len(column.labels) <= 4 and 0 < differs[paired].mean() < 1:
            header = printable(column.header)
            raise InputError(
                f"{opening} {quoted(header)} differs between some animals' two tags. If it says "
                f'whether the tag was there, give --column "retained={header}" or --column '
                f'"lost={header}". If only the tags that were there have rows, give --ignore '
                f'"{header}".'
            )
    dated = rows.recaptured and rows.recaptured.missing.any()
    if rows.recaptured and paired.all() and not (dated or by_number):
        raise InputError(f"{opening} nothing shows which tags came back. {_POINT_TO_STATE}")


def _places(rows: _TagRows, animal: Array, record: Array) -> tuple[Array, tuple[str, ...], str]:
    """Each row's side, 0 or 1; the roles of the sides; and how they were told."""
    if position := rows.position:
        levels = sorted(set(map(level_key, position.take(~position.missing).labels)))
        sided = [level[0] for level in levels] == ["l", "r"]
        roles = TAG_LAYOUTS[1 if sided else 0]
        place = position.where(lambda label: level_key(label) == levels[1]).astype(int)
        known, how = ~position.missing, f"{quoted(levels[0])} and {quoted(levels[1])}"
    else:
        roles, how = TAG_LAYOUTS[0], "the first and the second written"
        place, known = np.zeros(len(record), int), np.zeros(len(record), bool)
        if rows.number:  # a number keeps the side on which it was first written
            tag = pd.Series(
                pd.factorize(group_rows([animal, _keys(rows.number)], len(record))[0])[0]
            )
            known = ~rows.number.missing
            order = tag[known].groupby(animal[known]).rank(method="dense").to_numpy(int) - 1
            place[known], known[known] = order % 2, order < 2
    # The other rows take the side that is free.
    taken = pd.Series(place).where(known).groupby(record).transform("first")
    spare = pd.Series(~known).groupby(record).cumsum().to_numpy() - 1
    free = np.where(taken.isna(), spare % 2, 1 - taken.fillna(0)).astype(int)
    return np.where(known, place, free), roles, how


def _side_by_side(
    table: Table,
    rows: _TagRows,
    animal: Array,
    record: Array,
    merged: Sequence[Column],
    findings: Findings,
    *,
    by_number: bool,
) -> Table:
    """Logs and joined tables go `by_number`: other rows say which tags were put on."""
    place, roles, how = _places(rows, animal, record)
    slot = 2 * record + place
    if rows.number and by_number:
        reject_lost_digits(rows.number, findings)
    findings.reject(
        np.isin(record, record[np.bincount(slot)[slot] > 1]),
        list(filter(None, (rows.ids, *rows.of_tags))),
        "this animal has more than two tags at this time, or one side twice",
        "only two tags are modelled. Leave out the rows of a third kind with --where, and remove "
        "any copy of a row.",
    )
    if findings.bad.all():
        raise findings.error(table.source)
    first = np.unique(record, return_index=True)[1]
    states = _states(rows, record, table.source, by_number=by_number)
    cells = np.full((len(first), 2), "0", object)
    cells[record, place] = "1" if states is None else states
    made, layout = [], table.layout
    if rows.number and by_number:
        numbers = np.where(rows.number.missing, "#", rows.number.spread(rows.number.labels, object))
        cells[record, place] = np.where(cells[record, place] == "1", numbers, cells[record, place])
    elif states is not None and rows.recaptured and not by_number:
        tag = 2 * pd.factorize(animal)[0] + place
        put_on, lost, has_row = (
            np.bincount(each, weights, 2 * len(first)).reshape(-1, 2) > 0
            for each, weights in ((tag, None), (tag, states == "0"), (slot, None))
        )
        put_on, lost = put_on[tag[first] // 2], lost[tag[first] // 2]
        cells[put_on & ~lost & ~has_row] = "not examined"
        cells[np.bincount(record, ~rows.recaptured.missing) == 0] = ""  # never seen again
        if not (table.column("tags_released") or table.column("tags_before")):
            carried = np.where(put_on.all(axis=1), "2", np.where(put_on[:, 0], *roles))
            made.append(Column("tags_before", carried.astype(object)))
        layout = "checks" if len(first) > len(pd.unique(animal)) else layout
    made += [Column(role, side) for role, side in zip(roles, cells.T, strict=True)]
    findings.notes.append(
        f"{printable(table.source)} has a row for each tag "
        f"({listed(quoted(column.header) for column in rows.of_tags)}), so the rows of one animal "
        f"and time were put together. Its tags are {roles[0]} and {roles[1]}: {how}."
    )
    whole = replace(
        findings.onto(table),
        rows=table.rows[first],
        columns=(*merged, *made),
        layout=layout,
        absorbed=frozenset(name_key(column.header) for column in rows.of_tags),
    )
    return whole.take(np.bincount(record, findings.bad) == 0)


def _states(rows: _TagRows, record: Array, source: str, *, by_number: bool) -> Array | None:
    """Each row's "1" for a tag present, "0" for one lost, or its own unclear text.

    None where only the tags that were there have rows.
    """
    if state := rows.state:
        answers = read_answers(state, counts_losses=rows.counts_losses)
        if rows.counts_losses and (answers[~state.empty] == 1).all():
            answers[state.empty] = 0  # only the losses are marked
        text = np.where(state.empty, "?", state.spread(state.labels, object))
        kept = np.where((answers == 1) != rows.counts_losses, "1", "0")
        return np.where(np.isnan(answers), text, kept)
    if by_number or not (rows.recaptured and rows.recaptured.missing.any()):
        return None
    if np.bincount(record, ~rows.recaptured.missing).max() < 2:
        raise InputError(
            f"{printable(source)} has a row for each tag, but no animal has "
            f"{quoted(rows.recaptured.header)} in both, so nothing shows which tags came back. "
            f"{_POINT_TO_STATE}"
        )
    return np.where(rows.recaptured.missing, "0", "1").astype(object)
