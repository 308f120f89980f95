"""What `plan_study` returns."""

from dataclasses import dataclass
from functools import partial
from typing import Any

import pandas as pd

from tagloss.base.wording import counted
from tagloss.report import documents
from tagloss.report.analysis import Analysis
from tagloss.report.content import Account, Drawing, Table
from tagloss.report.summary import opening
from tagloss.report.text.formatting import bullets, paragraph, table
from tagloss.report.text.prose import SOFTWARE
from tagloss.report.text.screen import Section
from tagloss.studies.plans import figure, prose
from tagloss.studies.plans.sizing import Sizing


@dataclass(frozen=True, eq=False, repr=False)
class Plan(Analysis):
    """The designs that were open, best first. Each table that it gives is a new copy."""

    _sizing: Sizing

    @property
    def best(self) -> dict[str, Any] | None:
        """The design to use, at the size that the simulation bore out. None if none will do."""
        return self._sizing.best

    @property
    def command(self) -> str | None:
        """The command that gives the planned precision on the study's data, which are FILE."""
        return self._sizing.command

    @property
    def designs(self) -> pd.DataFrame:
        """Each at the least effort that is enough in theory. NaN where none is."""
        return pd.DataFrame(map(self._sizing.row, self._sizing.options))

    @property
    def simulations(self) -> pd.DataFrame:
        """The best design at each size that was tried."""
        return pd.DataFrame(self._sizing.simulations)

    @property
    def warnings(self) -> tuple[str, ...]:
        return tuple(prose.warnings(self._sizing))

    def to_json(self) -> str:
        brief = self._sizing.brief
        body = {
            "plan": {
                "source": brief.source,
                "title": brief.title,
                "family": brief.family,
                "parameter": brief.planner.parameter,
                "level": brief.level,
                "seed": self._sizing.seed,
                "cv": self._sizing.wanted,
                "costs": brief.costs,
                "command": self.command,
            },
            "best": self.best,
            "warnings": self.warnings,
            "notes": list(prose.notes(self._sizing)),
            "simulations": self._sizing.simulations,
            "designs": list(map(self._sizing.row, self._sizing.options)),
        }
        return documents.dump("plan", body)

    def _sections(self) -> list[Section]:
        header, *rows = prose.cells(self._sizing)
        title, analysis = self._sizing.brief.title, prose.analysis(self._sizing)
        return [
            opening(list(prose.answer(self._sizing)), [title] if title else []),
            # The command is not wrapped, so that it can be pasted.
            Section([*paragraph(analysis[0]), f"  {analysis[1]}"] if analysis else []),
            Section(bullets("Warnings", self.warnings)),
            Section([prose.order(self._sizing), *table(header, rows, 0)], 1),
            Section(bullets("Notes", prose.notes(self._sizing))),
        ]

    def _account(self) -> Account:
        brief = self._sizing.brief
        rates = ", ".join(f"{name} {value}" for name, value in brief.planner.truth.items())
        checked = ""
        if self._sizing.checks:
            checked = "The best design was checked by simulation, and enlarged if it fell short. "
        return Account(
            title=brief.title or f"A plan: {brief.source}",
            answer=[*prose.answer(self._sizing), *prose.analysis(self._sizing)],
            warnings=self.warnings,
            notes=[*prose.notes(self._sizing), f"The rates expected: {rates}."],
            methods=(
                f"We compared {counted(len(self._sizing.options), 'design')}, assuming "
                f"{brief.planner.model}. Each was sized by the standard error of the model fitted "
                f"to its expected counts. {checked}{SOFTWARE}"
            ),
            seed=self._sizing.seed,
        )

    def _tables(self) -> list[Table]:
        header, *rows = prose.cells(self._sizing)
        tables = [
            Table(
                "designs",
                prose.order(self._sizing),
                self.designs,
                pd.DataFrame(rows, columns=header),
            )
        ]
        if self._sizing.checks:
            tables.append(Table("simulations", "The best design, simulated", self.simulations))
        return tables

    def _drawings(self) -> list[Drawing]:
        if self.best is None:
            return []
        caption = (
            "Precision against the number tagged, by theory, for a few of the designs. The dashed "
            "line is the precision wanted."
        )
        return [Drawing("precision", caption, partial(figure.precision, self._sizing))]

    def __repr__(self) -> str:
        return (
            f"<Plan of {self._sizing.brief.source}: {counted(len(self._sizing.options), 'design')}>"
        )
