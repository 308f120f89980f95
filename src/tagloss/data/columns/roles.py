"""Which column plays which role."""

import re
from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from tagloss.base.errors import InputError, choose
from tagloss.base.wording import listed, name_key, printable, quoted, suggestion
from tagloss.data.columns.synonyms import Meaning, meaning_of
from tagloss.data.parsing.date_text import SERIAL
from tagloss.data.parsing.dates import looks_like_date
from tagloss.data.parsing.values import NO, YES, parse_numbers, word_of
from tagloss.data.table import Column, Table

ColumnOption = str | Iterable[str] | Mapping[str, str] | None
Layouts = Sequence[tuple[str, ...]]

DATES = ("release_date", "recapture_date")
RANGE = ("recapture_from", "recapture_to")
TIME_LAYOUTS = (DATES, ("days",), ("months",), ("years",), ("time",))
TAG_LAYOUTS = (("tag1", "tag2"), ("left", "right"), ("tags",))
# The headers of an animal's only tag, beside those that are synonyms of tag.
TAG_HEADERS = (
    "tag",
    *(
        f"{kind}{number}"
        for kind in ("pit", "pit_tag", "pittag", "ring", "microchip")
        for number in ("", "_number", "_no", "_id", "_code")
    ),
)
# Each role of a part, with the date that it is a part of.
DATE_PARTS = {
    f"{stage}{part}": (f"{stage}date", part)
    for stage in ("", "release_", "recapture_")
    for part in ("year", "month", "day")
}
# Of all the readers.
ROLES = frozenset(
    {
        *(role for layout in (*TIME_LAYOUTS, *TAG_LAYOUTS) for role in layout),
        *RANGE,
        *DATE_PARTS,
        *("id", "date", "count", "permanent", "start", "tags_before", "tags_released", "lost"),
        *(
            "two_tags",
            "one_tag",
            "no_tags",
            "retained",
            "shed_at",
            "died_at",
            "tagger",
            "cruise",
            "experience",
        ),
        *("history", "site", "dead", "removed", "caught", "recaptured", "released_marked"),
        *("released", "recovery_year", "recovered", "harvested", "released_alive", "fate"),
        *("effort", "reward", "fishery", "recovery_site"),
    }
)

_OTHER_KINDS = (("id", "date"), ("release_year", "released"), ("history",))
_OPTIONAL = (
    "id",
    "count",
    "permanent",
    "tagger",
    "cruise",
    "lost",
    "retained",
    "shed_at",
    "died_at",
)
_CLOCK = re.compile(r"\d\d?:\d\d(:\d\d)?( ?[ap]m)?", re.IGNORECASE)
_CLOCK_DIGITS = re.compile(r"([01]?\d|2[0-3])[.h]?[0-5]\d")
# Radio tags in MHz, and acoustic and PIT tags in kHz.
_BANDS = ((27, 50), (63, 84), (125, 180), (148, 222), (300, 470))
_FEWEST_FREQUENCIES = 20  # a short table of counts may lie in one band by chance
_FEWEST_CLOCK_TIMES = 8  # so many numbers seldom all end below 60 by chance


@dataclass(frozen=True)
class Roles:
    """The columns that have a role, and which of the roles the user named."""

    columns: Mapping[str, Column]
    named: frozenset[str]
    inferred: frozenset[str] = frozenset()  # from a header that is not the role's own name

    def layouts(self, alternatives: Iterable[tuple[str, ...]]) -> list[tuple[str, ...]]:
        """The alternatives whose columns are all there: only the named ones, if any is named."""
        whole = [roles for roles in alternatives if all(role in self.columns for role in roles)]
        return [roles for roles in whole if self.named.intersection(roles)] or whole

    def meaning(self, column: Column) -> Meaning | None:
        """What the user has said that a column is, or else what its header says."""
        named = (role for role in self.named if self.columns.get(role) is column)
        return meaning_of(next(named, column.header))

    def guesses(self) -> dict[str, str]:
        """The roles that were taken from their headers, by header."""
        return {c.header: role for role, c in self.columns.items() if role not in self.named}

    def others(self, table: Table, used: Collection[str]) -> dict[str, Column]:
        """The columns that have none of these roles, by header."""
        taken = {column.header for role, column in self.columns.items() if role in used}
        return {column.header: column for column in table.columns if column.header not in taken}

    def headers(self, table: Table, used: Collection[str]) -> tuple[tuple[str, str | None], ...]:
        """Every header, with its role if that is one of these."""
        role_of = {column.header: role for role, column in self.columns.items() if role in used}
        return tuple((column.header, role_of.get(column.header)) for column in table.columns)

    def pairs(self, table: Table) -> dict[str, str]:
        """The headers that the user named, by role."""
        headers = {column.header for column in table.columns}
        named = {role: c.header for role, c in self.columns.items() if role in self.named}
        return {role: header for role, header in named.items() if header in headers}

    def without(self, role: str) -> "Roles":
        return replace(self, columns={r: c for r, c in self.columns.items() if r != role})

    def notes(self, used: Collection[str]) -> list[str]:
        """What was assumed of the headers of these roles."""
        said = [
            f"{quoted(column.header)} as {role}"
            for role, column in self.columns.items()
            if role in self.inferred and role in used
        ]
        return [f"Taken by their names: {listed(said)}. --column changes that."] if said else []


def is_role(name: str) -> bool:
    return name in ROLES or _is_staged(name)


def _is_staged(name: str) -> bool:
    """Such as tags_2 or release_tag1, which are of one recapture or of the release."""
    meaning = None if name in ROLES else meaning_of(name)
    return meaning is not None and (meaning.repeat is not None or meaning.stage is not None)


def plain_role(name: str, stage: str) -> str:
    """In a table of recaptures, recapture_tag1 is just tag1."""
    meaning = meaning_of(name) if _is_staged(name) else None
    return meaning.name if meaning and (meaning.stage, meaning.repeat) == (stage, None) else name


def assign_roles(
    table: Table,
    headers: Mapping[str, Sequence[str]],
    option: ColumnOption,
    *,
    stage: str = "recapture",
    tag_layouts: Layouts = TAG_LAYOUTS,
) -> Roles:
    """Match `headers` (each role's own names) to the table. The user's pairs come first.

    Synonyms come last. `stage` says whether the table is of releases or recaptures.
    """
    free = {name_key(column.header): column for column in table.columns}
    columns = {}
    for role, header in column_pairs(option):
        if name_key(role) in DATE_PARTS and name_key(role) not in headers:
            continue  # the parts were joined as the table was loaded
        if name_key(header) in table.absorbed:
            continue
        role = plain_role(name_key(role), stage)
        if not (_is_staged(role) and "recapture_date" in headers):
            role = choose("The role in --column", role, headers)
        if name_key(header) not in free:
            left = [column.header for column in free.values()]
            raise InputError(
                f"--column {role}: {printable(table.source)} has no unused column named "
                f"{quoted(header)}.{suggestion(header, left)} Choose from {listed(left, 30)}."
            )
        columns[role] = free.pop(name_key(header))
    for role, spellings in headers.items():
        for key in (role, *spellings):
            if role not in columns and key in free and free[key].is_given:
                columns[role] = free.pop(key)
    named = frozenset(columns)
    for role, spellings in headers.items():
        present = [k for k in spellings if k in free and not _means_otherwise(k, free[k], table)]
        if present and role not in named:
            columns[role] = free.pop(present[0])
    exact = frozenset(columns)
    synonyms = _synonyms(free.values(), headers, stage)
    # Dates come first, as they settle what kind of table this is.
    for role in sorted(synonyms.keys() - exact, key=lambda name: (name not in DATES + RANGE, name)):
        if not _is_needed(role, exact, columns.keys(), tag_layouts):
            continue
        first, *others = synonyms[role]
        if not others:
            columns[role] = first
        elif role not in _OPTIONAL:
            raise InputError(
                f"In {printable(table.source)}, both {quoted(first.header)} and "
                f"{quoted(others[0].header)} could be the {role} column. Say which, as in "
                f'--column "{role}={printable(first.header)}".'
            )
    inferred = frozenset(columns) - exact
    if set(RANGE) <= set(columns):
        columns["recapture_date"] = _with_range(columns)
    return Roles(columns, named | {"recapture_date"} if named & set(RANGE) else named, inferred)


def _holds_dates(column: Column) -> bool:
    return any(map(looks_like_date, column.glimpse()))


def looks_like_clock(column: Column) -> bool:
    """Whether numbers such as 605 and 1430 could all be times of day, in no regular series."""
    labels = column.glimpse(200)
    irregular = len({label[-2:] for label in labels}) >= _FEWEST_CLOCK_TIMES
    return irregular and all(map(_CLOCK_DIGITS.fullmatch, labels))


def _holds_frequencies(column: Column, table: Table) -> bool:
    """Whether the numbers all lie in the bands of telemetry, in a table of single animals."""
    top = Column(column.header, column.cells[:1000], style=column.style)
    numbers = parse_numbers(top, whole=True)[~top.missing]
    if len(numbers) == 0:
        return False
    in_thousands = numbers > 1000
    scaled = np.where(in_thousands, numbers / 1000, numbers)
    if not any(((low <= scaled) & (scaled <= high)).mean() > 0.9 for low, high in _BANDS):
        return False
    meanings = (meaning_of(other.header) for other in table.columns)
    named = table.column("id") or any(m and m.name in ("id", "tag") for m in meanings)
    many = len(numbers) >= _FEWEST_FREQUENCIES // (4 if in_thousands.all() else 1)
    return bool(named or many or top.missing.any() or (numbers % 1).any())


def _means_otherwise(name: str, column: Column, table: Table) -> bool:
    """Time may be the time of day, Released a date, and Frequency that of a transmitter."""
    if name in ("freq", "frequency"):
        return _holds_frequencies(column, table)
    if name != "time":
        return name == "released" and _holds_dates(column)
    if any(map(_CLOCK.fullmatch, column.glimpse()[:1])):
        return True
    meanings = (meaning_of(other.header) for other in table.columns)
    dated = any(meaning and meaning.name in ("date", *DATES) for meaning in meanings)
    return dated and (not column.glimpse() or looks_like_clock(column))


def _synonyms(
    columns: Iterable[Column], headers: Mapping[str, Sequence[str]], stage: str
) -> dict[str, list[Column]]:
    """Each role's candidates. Those that name the table's stage come first, and states last."""
    states: dict[str, list[Column]] = {}
    plain: dict[str, list[Column]] = {}
    staged: dict[str, list[Column]] = {}
    for column in columns:
        meaning = meaning_of(column.header)
        if meaning and meaning.repeat is None and meaning.stage in (None, stage):
            name = _name_by_values(meaning.name, column, headers)
            for role in (known for known, spellings in headers.items() if name in spellings):
                rank = staged if meaning.stage else states if meaning.is_state else plain
                rank.setdefault(role, []).append(column)
    return states | plain | staged


def _name_by_values(name: str, column: Column, roles: Collection[str]) -> str | None:
    if name in ("releases", "recaptured") and _holds_dates(column):
        return DATES[name == "recaptured"]
    if name in ("releases", "year") and "released" in roles:
        return "released" if name == "releases" else "release_year"
    if name == "permanent" and not set(map(word_of, column.glimpse())) <= YES | NO:
        return None
    if name in RANGE and not (_holds_dates(column) or any(map(SERIAL.fullmatch, column.glimpse()))):
        return None
    return name


def _is_needed(
    role: str, exact: Collection[str], assigned: Collection[str], tag_layouts: Layouts
) -> bool:
    """A synonym fills a gap. It never displaces columns that have the roles' own names."""

    def has(layouts: Layouts, roles: Collection[str]) -> bool:
        return any(set(layout) <= set(roles) for layout in layouts)

    if role in ("shed_at", "died_at"):
        return not has((*tag_layouts[:2], *_OTHER_KINDS), assigned)
    if role in RANGE:
        return not has((*TIME_LAYOUTS[1:], *_OTHER_KINDS), exact)
    if any(role in layout for layout in TIME_LAYOUTS):
        return not has((*TIME_LAYOUTS, *_OTHER_KINDS), exact)
    if any(role in layout for layout in TAG_LAYOUTS):
        return not has((*tag_layouts, *_OTHER_KINDS[1:]), exact)
    if role in ("release_year", "released"):
        return not has((("release_date",), ("history",)), assigned)
    if role in ("date", "id"):
        return not has(TIME_LAYOUTS if role == "date" else [DATES], assigned)
    return role != "tags_released" or not has(_OTHER_KINDS, exact)


def _with_range(columns: Mapping[str, Column]) -> Column:
    """The date of recapture; or, where there is none, the text of its range."""
    first, last = (columns[role] for role in RANGE)
    cells = first.spread(first.labels, object) + " to " + last.spread(last.labels, object)
    cells = np.where(first.empty & last.empty, "", cells)
    if exact := columns.get("recapture_date"):
        return replace(
            exact,
            cells=np.where(
                exact.missing & (cells != ""), cells, exact.spread(exact.labels, object)
            ),
        )
    return Column(f"{first.header} to {last.header}", cells)


def no_column_error(table: Table, purpose: str, expected: str, example: str) -> InputError:
    headers = listed(
        (quoted(column.header) for column in table.columns if not column.is_given), most=30
    )
    return InputError(
        f"{printable(table.source)} has no column for {purpose}. Its header row has {headers}. "
        f"Name the column {expected}; or point to yours, as in --column {example}=HEADER."
    )


def column_pairs(
    option: ColumnOption,
    flag: str = "--column",
    form: str = "ROLE=HEADER",
    example: str = "days=liberty",
) -> list[tuple[str, str]]:
    if isinstance(option, Mapping):
        return [(str(role), str(header)) for role, header in option.items()]
    pairs = []
    for text in [option] if isinstance(option, str) else option or []:
        role, equals, header = text.partition("=")
        if not equals:
            raise InputError(f"{flag} {quoted(text)} is not {form}. An example: {flag} {example}.")
        pairs.append((role, header))
    return pairs
