"""How a family shows a ranked set of models. The statistics are in its `Family`."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import ClassVar

import numpy as np

from tagloss.base.diagnostics import Assumption, Check
from tagloss.inference.estimate import Estimate
from tagloss.inference.result import Result
from tagloss.inference.selection.answer import Answer, answers
from tagloss.inference.selection.ranking import Ranking
from tagloss.report.content import Drawing, Table
from tagloss.report.text.formatting import number
from tagloss.report.text.prose import answer_sentences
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

    @cached_property
    def directed_checks(self) -> Sequence[Check]:
        with np.errstate(all="ignore"):
            return self.best.model.family.checks(self.best) if self.best.converged else ()

    @property
    def checks(self) -> list[Check]:
        """The family's tests of its assumptions, and then the overall test of fit."""
        overall = [self.best.misfit.check] if self.best.misfit else []
        return [*self.directed_checks, *overall]

    @cached_property
    def assumptions(self) -> Sequence[Assumption]:
        with np.errstate(all="ignore"):
            return self.best.model.family.assumptions(self.best) if self.best.converged else ()

    def show(self, value: float) -> str:
        """A value of the headline's main quantity, as text."""
        return number(value, 3)

    def answer_sentences(self, subject: str) -> list[str]:
        """The sentence "`subject` is ..." for all the animals, and then any contrast."""
        return answer_sentences(subject, self.answers, self.ranking, self.show)

    def headline(self) -> list[str]:
        """The sentences that open the summary and the page."""
        return []

    def next_steps(self) -> list[str]:
        """What the user could do next, given what was found."""
        return []

    def page_notes(self) -> list[str]:
        """The sentences that follow the headline on a page."""
        return []

    def sections(self) -> list[Section]:
        """The family's tables in the summary. The estimates have rank 1, and the models 3."""
        return []

    def details(self) -> list[Section]:
        """More tables, which the short summary of a default set goes without."""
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
