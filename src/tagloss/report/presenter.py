"""How a family shows a ranked set of models. The statistics are in its `Family`."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import ClassVar

from tagloss.inference.estimate import Estimate
from tagloss.inference.result import Result
from tagloss.inference.selection.answer import Answer, answers
from tagloss.inference.selection.ranking import Ranking
from tagloss.report.content import Drawing, Table
from tagloss.report.text.screen import Section


@dataclass(frozen=True, eq=False)
class Presenter:
    """Each family overrides what it has to show. Only `label` is asked of a fit that failed."""

    ranking: Ranking

    subject: ClassVar[str] = "Estimates"

    @property
    def best(self) -> Result:
        return self.ranking.results[0]

    @cached_property
    def answers(self) -> list[Answer]:
        return answers(self.ranking)

    def headline(self) -> list[str]:
        """The sentences that open the summary and the page."""
        return []

    def page_notes(self) -> list[str]:
        """The sentences that follow the headline on a page."""
        return []

    def sections(self) -> list[Section]:
        """The family's tables in the summary. The estimates have rank 1, and the models 3."""
        return []

    def label(self, name: str) -> str:
        """A quantity's name in the summary, with its unit."""
        return name

    def footnotes(self, shown: Sequence[Estimate]) -> list[str]:
        """The lines under the table of estimates."""
        return []

    def methods(self) -> str:
        """The family's part of the methods paragraph."""
        return ""

    def tables(self) -> Iterable[Table]:
        return ()

    def drawings(self) -> Iterable[Drawing]:
        return ()

    def model_keys(self, result: Result) -> Mapping[str, object]:
        """The family's keys in one model's JSON."""
        return {}

    def keys(self) -> Mapping[str, object]:
        """The family's keys at the top of the JSON."""
        return {}
