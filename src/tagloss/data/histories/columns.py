"""Histories that have a column for each occasion."""

import re
from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd

from tagloss.base.arrays import Array, group_rows
from tagloss.base.errors import InputError
from tagloss.base.limits import MOST_OCCASIONS, require_within
from tagloss.base.wording import listed, name_key, printable, quoted, suggestion
from tagloss.data.columns.roles import no_column_error
from tagloss.data.histories.calendar import (
    dated_columns,
    in_calendar_order,
    numbered_columns,
    worded_columns,
)
from tagloss.data.histories.options import HistoriesOptions
from tagloss.data.histories.schedule import option_words
from tagloss.data.histories.symbols import site_symbol
from tagloss.data.parsing.values import NO, YES, word_of
from tagloss.data.table import Column, Findings, Table

_SYMBOL = re.compile(r"[012]?")
_SEEN = YES | {"x", "seen", "caught", "captured", "present", "detected"}
_UNSEEN = NO | {"not seen", "unseen", "not caught", "absent", "not detected"}
_NOT_SAMPLED = frozenset({".", "..", "-", "na", "n/a", "n.a.", "nan", "<na>", "#n/a", "null", "ns"})
_NOT_SAMPLED |= {"not sampled", "\u2013", "\u2014"}
_OF_TAGS = re.compile(r"[\dbuxp?+-]{1,2}")
_OF_AN_ANIMAL = re.compile(r"sex|male|adult|juv|young|^age|group|treat|tagged|mature")
_IN_A_HISTORY = re.compile(r"\d\d?|[a-z]|[a-z\d]?[-+u?]{2}|[01bx][bxp1]")


def has_occasions(columns: Sequence[Column]) -> bool:
    return bool(numbered_columns(columns) or dated_columns(columns))


def holds_symbols(columns: Sequence[Column]) -> bool:
    """Whether nearly every row has a sighting in one of the columns, as a history must."""

    def is_sighting(label: str) -> bool:
        word = word_of(label)
        return word not in _UNSEEN and bool(word in _SEEN or _IN_A_HISTORY.fullmatch(word))

    if not columns:
        return False
    tops = [Column("", column.cells[:1000]) for column in columns]
    if 2 * sum("0" in top.labels for top in tops) > len(tops) and all(map(_has_names, tops)):
        return True  # the names of sites, between zeros
    return bool(np.any([top.where(is_sighting) for top in tops], axis=0).mean() > 0.5)


def _has_names(column: Column) -> bool:
    return any(label[:1].isalpha() for label in column.labels)


def occasion_columns(columns: Sequence[Column]) -> list[Column]:
    """The columns whose headers name occasions, if any do, in no particular order."""
    run = max(list(numbered_columns(columns).values()), dated_columns(columns), key=len)
    worded = worded_columns(columns)
    extends_run = all(column in worded for column in run) or not holds_symbols(run)
    return worded if len(worded) > len(run) and extends_run else run


def join_occasions(
    table: Table, others: Mapping[str, Column], options: HistoriesOptions, findings: Findings
) -> tuple[Column, list[Column]]:
    """The histories, and the columns that they were joined from."""
    name = printable(table.source)
    if options.occasions is not None:
        columns, uneven = _named(option_words(options.occasions), others, name), False
    else:
        columns, uneven = _told(table, list(others.values()), options)
    require_within(name, len(columns), MOST_OCCASIONS, "occasions", "Pool them into fewer.")
    findings.notes.append(
        f"The occasions are the columns {printable(columns[0].header)} to "
        f"{printable(columns[-1].header)}."
    )
    if uneven and options.intervals is None and options.periods is None:
        findings.warn(
            "uneven_occasions",
            "The occasions' columns are not evenly numbered or dated. If they are not evenly "
            "spaced, give --intervals.",
        )
    return _histories(columns, options.symbols == "sites", findings), columns


def _named(headers: list[str], others: Mapping[str, Column], name: str) -> list[Column]:
    free = {name_key(header): column for header, column in others.items()}
    columns = []
    for header in headers:
        if name_key(header) not in free:
            left = [column.header for column in free.values()]
            raise InputError(
                f"--occasions: {name} has no unused column named {quoted(header)}."
                f"{suggestion(header, left)} Choose from {listed(left, 30)}."
            )
        columns.append(free.pop(name_key(header)))
    return columns


def _told(
    table: Table, others: list[Column], options: HistoriesOptions
) -> tuple[list[Column], bool]:
    """The occasions in order, and whether they seem unevenly spaced."""
    name, columns = printable(table.source), occasion_columns(others)
    if not columns or not (options.symbols or holds_symbols(columns)):
        raise _no_histories(table, others, columns)
    run, uneven, unsettled = numbered_columns(columns), False, []
    if len(run) == len(columns):
        numbers = sorted(run)
        columns, uneven = [run[number] for number in numbers], len(set(np.diff(numbers))) > 1
        unsettled = list(run.values()) if uneven and numbers != list(run) else []
    elif len(dated_columns(columns)) == len(columns):
        columns, uneven = in_calendar_order(columns, options.date_order, name)
    strays = [
        column
        for column in others
        if column not in columns
        and (re.search(r"\d", column.header) or name_key(column.header) in ("last", "final"))
        and column.where(_SYMBOL.fullmatch).all()
    ]
    if strays or unsettled:
        every = [column for column in others if column in columns or column in strays]
        raise InputError(
            f"In {name} the headers do not settle the occasions or their order: see "
            f"{listed((column.header for column in strays or unsettled), 8)}. List the occasions "
            f"in order, as in {_flag(every)}; or name them occ1, occ2 and so on, and give any "
            "covariate of 0s and 1s a name with no digit."
        )
    return columns, uneven


def _flag(columns: Sequence[Column]) -> str:
    return f'--occasions "{printable(",".join(column.header for column in columns))}"'


def _no_histories(table: Table, others: list[Column], guessed: list[Column]) -> InputError:
    binary = [
        column
        for column in others
        if column.glimpse()
        and {*map(word_of, column.glimpse())} <= _SEEN | _UNSEEN
        and not _OF_AN_ANIMAL.search(name_key(column.header))
    ]
    expected = "history; or give a column for each occasion, such as occ1 and occ2"
    if len(binary) > 1:
        expected = (
            f"history; or list the columns that are occasions, in order, as in {_flag(binary)}"
        )
    elif guessed:
        expected += f" ({listed((column.header for column in guessed), 4)} hold no sightings)"
    if any("recap" in name_key(column.header) for column in others):
        expected += "; or, for totals by sample, give caught and recaptured columns"
    expected += "; or, for a log of sightings, give id and date columns"
    return no_column_error(table, "the capture histories", expected, "history")


def _name_sites(columns: Sequence[Column], words: Mapping[str, str]) -> bool:
    """Beside other letters, N and T are sites and not answers. A few strange words are slips."""
    filled = {label for label, word in words.items() if word not in _NOT_SAMPLED | {"", "0"}}
    names = {
        label
        for label in filled
        if words[label] not in _SEEN | _UNSEEN and not _OF_TAGS.fullmatch(words[label])
    }

    def cells_with(labels: set[str]) -> int:
        return sum(int(column.where(labels.__contains__).sum()) for column in columns)

    return bool(names) and cells_with(names) > 0.1 * cells_with(filled)


def _histories(columns: Sequence[Column], with_sites: bool, findings: Findings) -> Column:
    words = {label: word_of(label) for column in columns for label in column.labels}
    with_sites = with_sites or _name_sites(columns, words)

    def symbol(label: str) -> str:
        word = words[label]
        if word in _NOT_SAMPLED:
            return "."
        if not with_sites and word in _SEEN | _UNSEEN:
            return "1" if word in _SEEN else "0"
        if with_sites and label and not word.isdigit():
            return site_symbol(label)
        return re.sub(r"[\s,;:/]", "_", word.upper()) or "_"

    symbols = {label: symbol(label) for label in words}
    only_sightings = set(symbols.values()).isdisjoint({"0", "00"})
    if "" in symbols and only_sightings:
        findings.notes.append("Only sightings are marked, so a blank was read as not seen.")
        symbols[""] = "0"
    by_label = []
    for column in columns:
        # An empty column was not sampled, and nor was a cell that a DataFrame holds as missing.
        unsampled = not only_sightings and "" in column.labels
        unsampled = unsampled and (column.labels == [""] or bool(pd.isna(column.cells).any()))
        by_label.append(
            [symbols[label] if label or not unsampled else "." for label in column.labels]
        )
    distinct, examples = group_rows([column.codes for column in columns], len(findings.rows))
    cells = [
        np.array(texts, object)[c.codes[examples]]
        for c, texts in zip(columns, by_label, strict=True)
    ]
    if "_" in symbols.values():
        _read_leading_blanks(cells, findings)
    texts = list(map(" ".join, zip(*cells, strict=True)))
    return Column("the history", np.array(texts, object)[distinct])


def _read_leading_blanks(cells: Sequence[Array], findings: Findings) -> None:
    """A sheet is often left blank until an animal is first marked."""
    grid = np.column_stack(cells)
    blank = grid == "_"
    before_marking = np.logical_and.accumulate(blank | (grid == "."), axis=1)
    after_blank = grid[:, 1:][blank[:, :-1] & ~before_marking[:, 1:]]
    if blank.any() and not (blank & ~before_marking).any() and "0" not in after_blank:
        findings.notes.append("The blanks before an animal's first capture were read as not seen.")
        for symbols in cells:
            symbols[symbols == "_"] = "0"
