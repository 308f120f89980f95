"""What `tagloss check` reports on tag returns."""

from collections.abc import Mapping

from tagloss.base.errors import InputError
from tagloss.base.wording import counted
from tagloss.data.returns.read import Recoveries
from tagloss.data.returns.rows import NEVER
from tagloss.data.returns.sense import apparent_limit, limit_warning
from tagloss.data.table import Column
from tagloss.models.tag_return.candidates import Request, basic_candidates
from tagloss.models.tag_return.context import Context
from tagloss.report.checks import FileCheck
from tagloss.report.text.formatting import table

_MOST_SHOWN = (30, 18)  # rows and columns


class ReturnsCheck(FileCheck[Recoveries]):
    command = "recovery"

    def layout(self) -> tuple[str, str]:
        return "recoveries", self.records._returns.layout

    def describe(self) -> list[list[str]]:
        counts = self.counts()
        line = (
            f"{counts['released']:,} released, {counts['double_tagged']:,} of them with two tags; "
            f"{counts['recovered']:,} recovered in {counted(counts['years'], 'year')}, with "
            f"{counted(counts['tags_lost'], 'tag')} lost."
        )
        frame = self.records.to_frame().astype(object).fillna("").astype(str)
        small = all(size <= most for size, most in zip(frame.shape, _MOST_SHOWN, strict=True))
        if not small:
            return [[line]]
        return [[line], ["As understood", *table(list(frame.columns), frame.to_numpy().tolist())]]

    def counts(self) -> dict[str, int]:
        returns, fates = self.records._returns, self.records._returns.fates
        back = fates.count * (fates.period != NEVER)
        return {
            "animals": int(fates.count.sum()),
            "sightings": int(fates.count.sum() + back.sum()),
            "tags_lost": int(back @ (fates.tags_released - fates.tags)),
            "released": int(fates.count.sum()),
            "double_tagged": int(fates.count @ (fates.tags_released == 2)),
            "recovered": int(back.sum()),
            "years": len(returns.years),
            "parts": returns.per_year,
        }

    def covariates(self) -> Mapping[str, Column]:
        return self.records._returns.fates.covariates

    def support(self) -> tuple[list[str], list[str]]:
        try:
            candidates, reasons = basic_candidates(Context(self.records), Request())
        except InputError as error:
            return [], [str(error)]
        if years := apparent_limit(self.records._returns):
            reasons.append(limit_warning(years))
        return [candidate.name for candidate in candidates], reasons
