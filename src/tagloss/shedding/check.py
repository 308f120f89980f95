"""What `tagloss check` reports on a table of recaptures."""

from collections.abc import Mapping

from tagloss.data.covariates import is_numeric, level_key
from tagloss.data.problems import InputError
from tagloss.data.recaptures import Recaptures, settle_identities
from tagloss.data.table import Column
from tagloss.data.wording import counted, listed
from tagloss.report.checks import FileCheck
from tagloss.report.text import table
from tagloss.shedding.sample import describe_estimator, require_information
from tagloss.shedding.standard import standard_candidates

_MEANINGS = {
    **{unit: f"time since tagging, in {unit}" for unit in ("days", "months", "years")},
    **dict.fromkeys(("tag1", "tag2", "left", "right"), "whether this tag was there"),
    "time": "time since tagging, in the unit of --per",
    "release_date": "date of tagging",
    "recapture_date": "date of recapture",
    "tags": "number of tags left",
    "permanent": "whether the animal is recognised with no tags",
    "count": "animals that the row stands for",
    "start": "time since tagging when last seen",
    "tags_before": "tags carried when last seen",
    "date": "date of the sighting",
    "tags_released": "tags that the animal was let go with",
    "id": "the animal's identity",
}
_MATRICES = 100  # enough to count the losses that doubtful sightings add
_IN_A_LOG = {
    "animals": "animals",
    "sightings": "sightings, taggings included",
    "merged_rows": "rows merged with another of the same day",
    "gaps": "times that a blank tag was later read again",
    "blanks_read_later": "blanks in those gaps",
    "partly_read": "partly read numbers",
    "swapped_sides": "rows with the sides swapped",
    "replacements": "replacement tags",
    "doubtful": "doubtful identities",
}


class RecapturesCheck(FileCheck[Recaptures]):
    command = "shedding"

    def layout(self) -> tuple[str, str]:
        if self.records._log:
            return "sightings", "a log of sightings"
        return "recaptures", "one recapture per row"

    def describe(self) -> list[list[str]]:
        counts, log = self.counts(), self.records._log
        lines = [
            f"{counted(counts['recaptures'], 'recapture')}: {counts['two_tags']:,} with two tags, "
            f"{counts['one_tag']:,} with one and {counts['no_tags']:,} with none. "
            f"{counted(counts['tags_lost'], 'tag')} lost.",
            f"With a permanent mark: {counts['permanent']:,}."
            + ("" if log else f" Re-released: {counts['rereleases']:,}."),
        ]
        columns = [list(column.values()) for column in self.columns()]
        return [
            lines,
            table(["in the log", "number"], _log_rows(log.counts)) if log else [],
            ["Columns", *table(["column", "role", "read as"], columns, text_columns=3)],
        ]

    def counts(self) -> dict[str, int]:
        rows = self.records._rows
        left = rows.after.sum(axis=1)
        per_animal = {
            "recaptures": left >= 0,
            "two_tags": left == 2,
            "one_tag": left == 1,
            "no_tags": left == 0,
            "tags_lost": rows.lost,
            "permanent": rows.permanent,
            "rereleases": rows.start > 0,
        }
        totals = {name: rows.total(values) for name, values in per_animal.items()}
        return totals | dict(self.records._log.counts if self.records._log else {})

    def columns(self) -> list[dict[str, str]]:
        covariates = self.records._rows.covariates
        return [
            {
                "header": header,
                "role": role or "covariate",
                "read_as": _MEANINGS[role] if role else _describe_covariate(covariates[header]),
            }
            for header, role in self.records._headers
        ]

    def support(self) -> tuple[list[str], list[str]]:
        try:
            records = settle_identities(self.records, _MATRICES, seed=1)
            require_information(records)
        except InputError as error:
            return [], [str(error)]
        rows = records._rows
        candidates, reasons = standard_candidates(records)
        notes = [describe_estimator(rows.take(rows.informative))]
        notes += [f"Left out of the standard set: {reason}." for reason in reasons]
        return [candidate.name for candidate in candidates], notes


def _log_rows(counts: Mapping[str, int]) -> list[list[str]]:
    return [[words, f"{counts[key]:,}"] for key, words in _IN_A_LOG.items()]


def _describe_covariate(column: Column) -> str:
    if is_numeric(column):
        description = "numbers"
    else:
        present = column.take(~column.missing).labels
        levels = sorted({level_key(label): label for label in present}.values())
        description = f"{counted(len(levels), 'category', 'categories')}: {listed(levels, 5)}"
    missing = int(column.missing.sum())
    return description + (f"; missing in {counted(missing, 'row')}" if missing else "")
