"""What `tagloss check` reports on any file."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass
from typing import ClassVar, Generic, Protocol, TypeVar

from tagloss.data.problems import Problem, count_rows
from tagloss.data.wording import counted, printable
from tagloss.report import documents
from tagloss.report.text import bullets, sections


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


Records = TypeVar("Records", bound=Checked)


@dataclass(frozen=True)
class FileCheck(ABC, Generic[Records]):
    records: Records

    command: ClassVar[str]

    @abstractmethod
    def layout(self) -> tuple[str, str]:
        """Its name in the JSON, and in words."""

    @abstractmethod
    def describe(self) -> list[list[str]]:
        """Sections of text. The first goes on from the heading."""

    @abstractmethod
    def counts(self) -> dict[str, int]: ...

    @abstractmethod
    def support(self) -> tuple[list[str], list[str]]:
        """The standard models that can be fitted, and notes on the rest."""

    def columns(self) -> list[dict[str, str]]:
        return [{"header": h, "role": role or "other"} for h, role in self.records._headers]

    def summary(self) -> str:
        records, (models, notes), (first, *rest) = self.records, self.support(), self.describe()
        heading = (
            f"{printable(records.source)}: {self.layout()[1]}, "
            f"{counted(len(records), 'usable row')}, "
            f"{counted(count_rows(records.skipped), 'bad row')}"
        )
        return sections(
            [
                [heading, *first],
                *rest,
                bullets("Warnings", records.warnings),
                bullets(f"Standard models that tagloss {self.command} can fit", models),
                bullets("Notes", [*records.notes, *notes]),
            ]
        )

    def to_json(self) -> str:
        records, (models, notes) = self.records, self.support()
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
        return documents.dump("check", {"data": data, "supports": {self.command: models}})
