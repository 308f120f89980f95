"""Figures from elsewhere, which a study sets beside its own."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

from tagloss.base.errors import InputError, choose, require_number
from tagloss.base.wording import quoted
from tagloss.studies.keys.spec_file import checked_list, checked_table
from tagloss.studies.performance import MEASURES
from tagloss.studies.scenarios import same_level

_OF_A_ROW = ("estimator", "interval", "parameter", "year", "time")


@dataclass(frozen=True, eq=False)
class Figure:
    """`factors` and `keys` say which of a study's rows the `measures` belong to."""

    factors: Mapping[str, Any]
    keys: Mapping[str, Any]
    measures: Mapping[str, float]


@dataclass(frozen=True, eq=False)
class Published:
    source: str
    figures: Sequence[Figure]

    @cached_property
    def measures(self) -> list[str]:
        return list(dict.fromkeys(name for figure in self.figures for name in figure.measures))

    def attach(self, rows: Sequence[dict[str, Any]]) -> None:
        """Attach the published figures to the rows of one scenario."""
        for figure in self.figures:
            if _matches(rows[0]["scenario"], figure.factors):
                for row in rows:
                    if _matches(row | row["level"], figure.keys):
                        row["published"] = dict(figure.measures)


def _matches(ours: Mapping[str, Any], wanted: Mapping[str, Any]) -> bool:
    return all(same_level(ours.get(name), value) for name, value in wanted.items())


def checked_published(given: object, factors: Sequence[str]) -> Published | None:
    """An empty text in a row stands for no value."""
    if given is None:
        return None
    table = checked_table("published", given, ("source", "columns", "rows"))
    columns = [
        choose("A column of published", name, (*factors, *_OF_A_ROW, *MEASURES))
        for name in checked_list("The columns of published", table.get("columns", []))
    ]
    figures = []
    for row in checked_list("The rows of published", table.get("rows", [])):
        if not isinstance(row, list | tuple) or len(row) != len(columns):
            raise InputError(
                f"A row of published is {quoted(row)}. Give a list with a value for each of its "
                f"{len(columns)} columns."
            )
        cells = {name: value for name, value in zip(columns, row, strict=True) if value != ""}
        levels = {name: cells.pop(name) for name in factors if name in cells}
        keys = {name: cells.pop(name) for name in _OF_A_ROW if name in cells}
        measures = {
            name: require_number(name, value, least=-1e300) for name, value in cells.items()
        }
        figures.append(Figure(levels, keys, measures))
    return Published(str(table.get("source", "the published figures")), figures)
