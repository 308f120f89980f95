"""What `tagloss check` reports on tag returns."""

from dataclasses import dataclass

from tagloss.data.problems import InputError, count_rows
from tagloss.data.returns.read import Recoveries
from tagloss.data.returns.rows import NEVER
from tagloss.data.wording import counted, printable
from tagloss.recovery.candidates import Context, standard_candidates
from tagloss.report import documents
from tagloss.report.text import bullets, sections, table

_MOST_SHOWN = (30, 18)  # rows and columns


@dataclass(frozen=True)
class ReturnsCheck:
    records: Recoveries

    def summary(self) -> str:
        records, counts = self.records, self._counts()
        heading = [
            f"{printable(records.source)}: {records._returns.layout}, "
            f"{counted(len(records), 'usable row')}, "
            f"{counted(count_rows(records.skipped), 'bad row')}",
            f"{counts['released']:,} released, {counts['double_tagged']:,} of them with two tags; "
            f"{counts['recovered']:,} recovered in {counted(counts['years'], 'year')}.",
        ]
        frame = records.to_frame().astype(object).fillna("").astype(str)
        small = all(size <= most for size, most in zip(frame.shape, _MOST_SHOWN, strict=True))
        models, notes = self._support()
        return sections(
            [
                heading,
                ["As understood", *table(list(frame.columns), frame.to_numpy().tolist())] * small,
                bullets("Warnings", records.warnings),
                bullets("Standard models that tagloss recovery can fit", models),
                bullets("Notes", [*records.notes, *notes]),
            ]
        )

    def to_json(self) -> str:
        records, (models, notes) = self.records, self._support()
        covariates = records._returns.fates.covariates
        data = {
            "source": records.source,
            "layout": "recoveries",
            "rows": len(records),
            "skipped": documents.problem_entries(records.skipped),
            "notes": [*records.notes, *notes],
            "warnings": records.warnings,
            "columns": [
                {
                    "header": header,
                    "role": role or ("covariate" if header in covariates else "returns"),
                }
                for header, role in records._headers
            ],
            "counts": self._counts(),
        }
        return documents.dump("check", {"data": data, "supports": {"recovery": models}})

    def _counts(self) -> dict[str, int]:
        returns, fates = self.records._returns, self.records._returns.fates
        return {
            "released": int(fates.count.sum()),
            "double_tagged": int(fates.count @ (fates.tags_released == 2)),
            "recovered": int(fates.count @ (fates.period != NEVER)),
            "years": len(returns.years),
            "parts": returns.per_year,
        }

    def _support(self) -> tuple[list[str], list[str]]:
        try:
            candidates, reasons = standard_candidates(Context(self.records, False, False, None))
        except InputError as error:
            return [], [str(error)]
        return [candidate.name for candidate in candidates], reasons
