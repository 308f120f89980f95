"""What `tagloss check` reports on any file."""

from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, ClassVar, Generic, Protocol, TypeVar

import numpy as np
import pandas as pd

from tagloss.base.errors import Problem, count_rows
from tagloss.base.wording import counted, listed, name_key, printable
from tagloss.data.columns.covariates import is_numeric, level_key
from tagloss.data.parsing.values import parse_numbers
from tagloss.data.table import Column
from tagloss.report import documents
from tagloss.report.text.formatting import bullets, sections, table

MEANINGS = {
    **{unit: f"time since tagging, in {unit}" for unit in ("days", "months", "years")},
    **dict.fromkeys(("tag1", "tag2", "left", "right"), "whether this tag was there"),
    "time": "time since tagging, in the unit of --per",
    "release_date": "date of tagging",
    "recapture_date": "date of recapture",
    "recapture_from": "earliest date of recapture",
    "recapture_to": "latest date of recapture",
    "tags": "number of tags left",
    "permanent": "whether the animal is recognised with no tags",
    "count": "animals that the row stands for",
    "start": "time since tagging when last seen",
    "tags_before": "tags carried when last seen",
    "date": "date of the sighting",
    "tags_released": "tags that the animal was released with",
    "id": "the animal's identity",
    "history": "what was seen at each occasion",
    "occasion": "what was seen at this occasion",
    "release_year": "year of release",
    "released": "animals released",
    "period": "recoveries in this period",
    "effort": "effort in the year of release",
    "lost": "tags lost since release",
    "retained": "whether the tag was there",
    "two_tags": "animals with two tags",
    "one_tag": "animals with one tag",
    "no_tags": "animals with no tags",
    "counts": "animals seen at this time, by their tags",
    "check": "the tags at this check",
    "shed_at": "when the tag was shed",
    "died_at": "when the animal died",
    "recovery_year": "year of recovery",
    "recovered": "animals recovered",
    "harvested": "recoveries that were kept",
    "released_alive": "recoveries that were released alive",
    "fate": "whether a recovered animal was kept",
    "reward": "what the tag pays",
    "fishery": "who caught the animal",
    "recovery_site": "area of recovery",
}


@dataclass(frozen=True)
class Suitability:
    """Whether a command can use the data; and why not, or what else it needs.

    `keywords` are the options that it takes for this file, and `line` is the whole command.
    """

    command: str
    supported: bool
    remark: str = ""
    keywords: Mapping[str, Any] = field(default_factory=dict)
    line: str = ""

    def __str__(self) -> str:
        verdict = f"{self.command}: {'yes' if self.supported else 'no'}"
        return f"{verdict}; {self.remark}" if self.remark else verdict


class Checked(Protocol):
    """What a reader returns."""

    @property
    def source(self) -> str: ...

    @property
    def skipped(self) -> Sequence[Problem]: ...

    @property
    def notes(self) -> Sequence[str]: ...

    @property
    def warnings(self) -> Sequence[str]: ...

    @property
    def _headers(self) -> Sequence[tuple[str, str | None]]: ...

    def __len__(self) -> int: ...

    def to_frame(self) -> pd.DataFrame: ...


Records = TypeVar("Records", bound=Checked)


@dataclass(frozen=True)
class FileCheck(ABC, Generic[Records]):
    records: Records

    command: ClassVar[str]

    @abstractmethod
    def layout(self) -> tuple[str, str]:
        """The layout's name in the JSON, and in words."""

    @abstractmethod
    def describe(self) -> list[list[str]]:
        """Sections of text. The first goes on from the heading."""

    @abstractmethod
    def counts(self) -> dict[str, int]: ...

    @abstractmethod
    def support(self) -> tuple[list[str], list[str]]:
        """The standard models that can be fitted, and notes on the rest."""

    @abstractmethod
    def covariates(self) -> Mapping[str, Column]: ...

    @cached_property
    def supported(self) -> tuple[list[str], list[str]]:
        return self.support()

    def analyses(self) -> list[Suitability]:
        models, notes = self.supported
        return [Suitability(self.command, bool(models), "" if models else " ".join(notes))]

    def columns(self) -> list[dict[str, str]]:
        covariates = self.covariates()
        return [
            {"header": header, "role": role, "read_as": MEANINGS.get(role, role.replace("_", " "))}
            if role
            else {"header": header, "role": "covariate", "read_as": _describe(covariates[header])}
            if header in covariates
            else {"header": header, "role": "other", "read_as": "not used"}
            for header, role in self.records._headers
        ]

    def tidy(self) -> pd.DataFrame:
        """An apostrophe keeps categories that look like numbers, such as cohorts, as categories."""
        frame = self.records.to_frame()
        for header, column in self.covariates().items():
            if header in frame and column.holds_text and all(map(str.isdigit, column.labels)):
                frame[header] = "'" + frame[header].astype(str)
        numbered = frame.index.name == "row" and "row" not in map(name_key, frame.columns)
        return frame.reset_index() if numbered else frame

    def summary(self, analyses: Sequence[Suitability]) -> str:
        records, (models, notes), (first, *rest) = self.records, self.supported, self.describe()
        columns = [list(column.values()) for column in self.columns()]
        lines = [f"  {printable(analysis.line)}" for analysis in analyses if analysis.line]
        heading = (
            f"{printable(records.source)}: {self.layout()[1]}, "
            f"{counted(len(records), 'usable row')}, "
            f"{counted(count_rows(records.skipped), 'bad row')}"
        )
        return sections(
            [
                [heading, *first],
                *rest,
                ["Columns", *table(["column", "role", "read as"], columns, text_columns=3)],
                bullets("Warnings", records.warnings),
                bullets("Analyses that these data support", map(str, analyses)),
                bullets(
                    f"Basic models for tagloss {self.command}, to which the default adds others",
                    models,
                ),
                bullets("Notes", [*records.notes, *notes]),
                ["Commands for this file", *lines] if lines else [],
            ]
        )

    def to_json(self, analyses: Sequence[Suitability]) -> str:
        records, (models, notes) = self.records, self.supported
        data = {
            "source": records.source,
            "layout": self.layout()[0],
            "rows": len(records),
            "skipped": documents.problem_entries(records.skipped),
            "notes": [*records.notes, *notes],
            "warnings": records.warnings,
            "columns": self.columns(),
            "counts": self.counts(),
        }
        verdicts = [
            {"command": a.command, "supported": a.supported, "remark": a.remark, "run": a.line}
            for a in analyses
        ]
        return documents.dump(
            "check", {"data": data, "supports": {self.command: models}, "analyses": verdicts}
        )


def _describe(column: Column) -> str:
    if is_numeric(column):
        unclear = int((np.isnan(parse_numbers(column)) & ~column.missing).sum())
        description = f"numbers; unclear in {counted(unclear, 'row')}" if unclear else "numbers"
    else:
        present = column.take(~column.missing).labels
        levels = sorted({level_key(label): label for label in present}.values())
        description = f"{counted(len(levels), 'category', 'categories')}: {listed(levels, 5)}"
    missing = int(column.missing.sum())
    return description + (f"; missing in {counted(missing, 'row')}" if missing else "")
