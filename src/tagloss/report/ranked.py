"""What a fit and a comparison share: the answer of a ranked set of models, in every form."""

from abc import abstractmethod
from dataclasses import dataclass

import pandas as pd

from tagloss.report import findings, tables
from tagloss.report.analysis import Analysis
from tagloss.report.content import Account, Drawing, Table
from tagloss.report.documents import ranking_json
from tagloss.report.figures.fits import common_drawings
from tagloss.report.fit_tables import common_tables, skipped_table
from tagloss.report.presenter import Presenter
from tagloss.report.summary import summarise
from tagloss.report.text.prose import inference_methods
from tagloss.report.text.screen import Section, on_screen


@dataclass(frozen=True, eq=False, repr=False)
class RankedAnalysis(Analysis):
    """The best fit of a set speaks for the whole set, and any other fit for itself alone."""

    @property
    def answer(self) -> pd.DataFrame:
        """The estimates in the headline. The first is for all the animals and the whole study.

        `basis` says whether each is from one model or an average. Intervals are widened for any
        lack of fit.
        """
        return tables.answer_table(self._presenter.answers)

    @property
    def checks(self) -> pd.DataFrame:
        """Each test of an assumption, and what it points to if it fails."""
        return tables.check_table(self._presenter.checks)

    @property
    def assumptions(self) -> pd.DataFrame:
        """What the answer rests on and these data cannot test, and which way it would err."""
        return tables.assumption_table(self._presenter.assumptions)

    @property
    def diagnostics(self) -> pd.DataFrame:
        """Every warning with its stable code, and the model to which it belongs, if any."""
        return tables.diagnostic_table(findings.every_diagnostic(self._presenter))

    def summary(self, *, full: bool = False) -> str:
        """The text that the command prints: one screen, unless it is asked for in `full`."""
        return on_screen(summarise(self._presenter, self._sentences(), full=full), full=full)

    def to_json(self) -> str:
        """The document that `--json` prints. For the best of a set, it covers the set."""
        return ranking_json(self._presenter)

    @property
    @abstractmethod
    def _presenter(self) -> Presenter: ...

    def _sentences(self) -> list[str]:
        return findings.opening_sentences(self._presenter)

    def _sections(self) -> list[Section]:
        return summarise(self._presenter, self._sentences())

    def _account(self) -> Account:
        presenter = self._presenter
        ranking, sample = presenter.ranking, presenter.best.model.sample
        return Account(
            title=f"{presenter.subject}: {sample.source}",
            answer=[*self._sentences(), *presenter.page_notes()],
            warnings=findings.shown_warnings(presenter),
            notes=[*ranking.notes, *findings.search_notes(presenter), *sample.notes],
            methods=f"{presenter.methods()} {inference_methods(ranking)}",
            seed=presenter.best.settings.seed,
            sample=sample,
            blocks=findings.blocks(presenter),
        )

    def _tables(self) -> list[Table]:
        presenter, best = self._presenter, self._presenter.best
        of_family = presenter.tables() if best.converged else ()
        return [*common_tables(presenter), *of_family, skipped_table(best.model.sample.skipped)]

    def _drawings(self) -> list[Drawing]:
        presenter = self._presenter
        if not presenter.best.converged:
            return []
        return [*presenter.drawings(), *common_drawings(presenter.ranking)]
