"""What `tagloss check` reports on a table of recaptures."""

from collections.abc import Mapping
from dataclasses import dataclass

from tagloss.data.covariates import is_numeric, level_key
from tagloss.data.problems import InputError, count_rows
from tagloss.data.recaptures import Recaptures, settle_identities
from tagloss.data.table import Column
from tagloss.data.wording import counted, listed, printable
from tagloss.report import documents
from tagloss.report.text import bullets, sections, table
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


@dataclass(frozen=True)
class Check:
    records: Recaptures

    def summary(self) -> str:
        records, counts = self.records, self._counts()
        bad = count_rows(records.skipped)
        layout = "a log of sightings" if records._log else "one recapture per row"
        heading = [
            f"{printable(records.source)}: {layout}, "
            f"{counted(len(records), 'usable row')}, {counted(bad, 'bad row')}",
            f"{counted(counts['recaptures'], 'recapture')}: {counts['two_tags']:,} with two tags, "
            f"{counts['one_tag']:,} with one and {counts['no_tags']:,} with none. "
            f"{counted(counts['tags_lost'], 'tag')} lost.",
            f"With a permanent mark: {counts['permanent']:,}. "
            f"Re-released: {counts['rereleases']:,}.",
        ]
        if records._log:
            heading[2] = f"With a permanent mark: {counts['permanent']:,}."
            heading += ["", *table(["in the log", "number"], _log_rows(records._log.counts))]
        columns = [list(column.values()) for column in self._columns()]
        models, notes = self._support()
        return sections(
            [
                heading,
                ["Columns", *table(["column", "role", "read as"], columns, text_columns=3)],
                bullets("Warnings", records.warnings),
                bullets("Standard models that tagloss shedding can fit", models),
                bullets("Notes", [*records.notes, *notes]),
            ]
        )

    def to_json(self) -> str:
        records = self.records
        models, notes = self._support()
        data = {
            "source": records.source,
            "layout": "sightings" if records._log else "recaptures",
            "rows": len(records),
            "skipped": documents.problem_entries(records.skipped),
            "notes": [*records.notes, *notes],
            "warnings": records.warnings,
            "columns": self._columns(),
            "counts": self._counts() | dict(records._log.counts if records._log else {}),
        }
        return documents.dump("check", {"data": data, "supports": {"shedding": models}})

    def _counts(self) -> dict[str, int]:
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
        return {name: rows.total(values) for name, values in per_animal.items()}

    def _columns(self) -> list[dict[str, str]]:
        covariates = self.records._rows.covariates
        return [
            {
                "header": header,
                "role": role or "covariate",
                "read_as": _MEANINGS[role] if role else _describe_covariate(covariates[header]),
            }
            for header, role in self.records._headers
        ]

    def _support(self) -> tuple[list[str], list[str]]:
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
