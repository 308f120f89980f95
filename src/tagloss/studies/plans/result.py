"""What `plan_study` returns."""

from dataclasses import dataclass
from functools import partial
from typing import Any

import pandas as pd

from tagloss.base.wording import counted
from tagloss.report import documents
from tagloss.report.analysis import Analysis
from tagloss.report.content import Account, Drawing, Table
from tagloss.report.text.formatting import bullets, table
from tagloss.report.text.prose import SOFTWARE
from tagloss.report.text.screen import Section
from tagloss.report.text.summary import opening
from tagloss.studies.plans import figure, prose
from tagloss.studies.plans.sizing import Sizing


@dataclass(frozen=True, eq=False, repr=False)
class Plan(Analysis):
    """The designs that were open, best first. Each table that it gives is a new copy."""

    _found: Sizing

    @property
    def best(self) -> dict[str, Any] | None:
        """The design to use, at the size that the simulation bore out. None if none will do."""
        return self._found.best

    @property
    def designs(self) -> pd.DataFrame:
        """Each at the least effort that is enough in theory. NaN where none is."""
        return pd.DataFrame(map(self._found.row, self._found.options))

    @property
    def simulations(self) -> pd.DataFrame:
        """The best design at each size that was tried."""
        return pd.DataFrame(self._found.simulations)

    @property
    def warnings(self) -> tuple[str, ...]:
        return tuple(prose.warnings(self._found))

    def to_json(self) -> str:
        brief = self._found.brief
        body = {
            "plan": {
                **{"source": brief.source, "title": brief.title, "family": brief.family},
                **{
                    "parameter": brief.planner.parameter,
                    "level": brief.level,
                    "seed": self._found.seed,
                },
                **{"cv": self._found.wanted, "costs": brief.costs},
            },
            "best": self.best,
            "warnings": self.warnings,
            "notes": list(prose.notes(self._found)),
            "simulations": self._found.simulations,
            "designs": list(map(self._found.row, self._found.options)),
        }
        return documents.dump("plan", body)

    def _sections(self) -> list[Section]:
        header, *rows = prose.cells(self._found)
        return [
            opening(
                list(prose.answer(self._found)),
                [self._found.brief.title] * bool(self._found.brief.title),
            ),
            Section(bullets("Warnings", self.warnings)),
            Section([prose.order(self._found), *table(header, rows, 0)], 1),
            Section(bullets("Notes", prose.notes(self._found))),
        ]

    def _account(self) -> Account:
        brief = self._found.brief
        rates = ", ".join(f"{name} {own}" for name, own in brief.planner.truth.items())
        checked = "The best design was checked by simulation, and enlarged if it fell short. "
        return Account(
            title=brief.title or f"A plan: {brief.source}",
            answer=list(prose.answer(self._found)),
            warnings=self.warnings,
            notes=[*prose.notes(self._found), f"The rates expected: {rates}."],
            methods=(
                f"We compared {counted(len(self._found.options), 'design')}, assuming "
                f"{brief.planner.model}. Each was sized by the standard error of the model fitted "
                f"to its expected counts. {checked * bool(self._found.checks)}{SOFTWARE}"
            ),
            seed=self._found.seed,
        )

    def _tables(self) -> list[Table]:
        header, *rows = prose.cells(self._found)
        tables = [
            Table(
                "designs",
                prose.order(self._found),
                self.designs,
                pd.DataFrame(rows, columns=header),
            )
        ]
        simulated = Table("simulations", "The best design, simulated", self.simulations)
        return tables + [simulated] * bool(self._found.checks)

    def _drawings(self) -> list[Drawing]:
        caption = (
            "Precision against the number tagged, by theory, for a few of the designs. The dashed "
            "line is the precision wanted."
        )
        return [Drawing("precision", caption, partial(figure.precision, self._found))] * (
            self.best is not None
        )

    def __repr__(self) -> str:
        return (
            f"<Plan of {self._found.brief.source}: {counted(len(self._found.options), 'design')}>"
        )
