"""What `tagloss check` reports on a table of recaptures."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from tagloss.base.errors import InputError
from tagloss.base.wording import counted
from tagloss.data.recaptures.read import Recaptures, settle_identities
from tagloss.data.recaptures.single_recoveries import SingleRecoveries
from tagloss.data.table import Column
from tagloss.models.shedding.sample import describe_estimator, require_information
from tagloss.models.shedding.standard import standard_candidates
from tagloss.report.checks import FileCheck, Suitability
from tagloss.report.text.formatting import table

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
    "added_tags": "tags put on where there was none",
    "doubtful": "doubtful identities",
}


class RecapturesCheck(FileCheck[Recaptures]):
    command = "shedding"

    def layout(self) -> tuple[str, str]:
        if self.records._log:
            return "sightings", "a log of sightings"
        roles = {role for _, role in self.records._headers}
        if "check" in roles:
            return "checks", "a retention trial with a column for each check"
        if roles & {"two_tags", "one_tag", "no_tags", "counts"}:
            return "counts", "counts of animals by the tags that they had left"
        return "recaptures", "one recapture per row"

    def describe(self) -> list[list[str]]:
        counts, log = self.counts(), self.records._log
        lines = [
            f"{counted(counts['recaptures'], 'recapture')}: {counts['two_tags']:,} with two tags, "
            f"{counts['one_tag']:,} with one and {counts['no_tags']:,} with none. "
            f"{counted(counts['tags_lost'], 'tag')} lost.",
            f"With a permanent mark: {counts['permanent']:,}."
            + ("" if log else f" Re-released: {counts['rereleases']:,}."),
            f"{counted(counts['animals'], 'animal')}, and "
            f"{counted(counts['sightings'], 'sighting')} with their taggings.",
        ]
        return [
            lines,
            table(["in the log", "number"], _log_rows(log.counts)) if log else [],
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
        first = np.ones(len(rows.count), dtype=bool)
        if rows.animal is not None:
            first = np.isin(np.arange(len(first)), np.unique(rows.animal, return_index=True)[1])
        totals["animals"] = rows.total(first)
        totals["sightings"] = totals["animals"] + totals["recaptures"]
        return totals | dict(self.records._log.counts if self.records._log else {})

    def covariates(self) -> Mapping[str, Column]:
        return self.records._rows.covariates

    def analyses(self) -> list[Suitability]:
        (shedding,), rows = super().analyses(), self.records._rows
        verdicts = [shedding]
        if rows.exact is not None:
            return [shedding, Suitability("estimators", False, "none takes the day of shedding")]
        if shedding.supported and ((rows.end == 0) & (rows.lost > 0) & (rows.count > 0)).any():
            verdicts.append(Suitability("estimators", False, "none allows a loss at time 0"))
        else:
            verdicts.append(replace(shedding, command="estimators"))
        if "tagger" in dict(self.records._batch_headers):
            verdicts.append(replace(shedding, command="taggers"))
        return verdicts

    def support(self) -> tuple[list[str], list[str]]:
        try:
            records = settle_identities(self.records, _MATRICES, seed=1)
            require_information(records)
        except InputError as error:
            return [], [str(error)]
        rows = records._rows
        candidates, reasons = standard_candidates(records)
        notes = [describe_estimator(rows.take(rows.informative))]
        notes += [f"Left out of the basic set: {reason}." for reason in reasons]
        return [candidate.name for candidate in candidates], notes


class SingleRecoveriesCheck(FileCheck[SingleRecoveries]):
    command = "correct"

    def layout(self) -> tuple[str, str]:
        return "single_recoveries", "recoveries of animals with one tag"

    def describe(self) -> list[list[str]]:
        return [[f"{counted(self.counts()['recovered'], 'recovery', 'recoveries')}."]]

    def counts(self) -> dict[str, int]:
        recovered = int(self.records.count[~self.records.findings.bad].sum())
        animals = int(self.records.released or recovered)
        sightings = animals + recovered
        return {"animals": animals, "sightings": sightings, "tags_lost": 0, "recovered": recovered}

    def covariates(self) -> Mapping[str, Column]:
        return self.records.covariates

    def support(self) -> tuple[list[str], list[str]]:
        return [], []

    def analyses(self) -> list[Suitability]:
        remark = f"{self.counts()['recovered']:,} with one tag; put a rate of loss for RATE"
        keywords = {"rate": "RATE"}
        if not self.records.released:
            remark += ", and the number released for N"
            keywords["released"] = "N"
        return [Suitability("correct", True, remark, keywords)]


def _log_rows(counts: Mapping[str, int]) -> list[list[str]]:
    return [[words, f"{counts[key]:,}"] for key, words in _IN_A_LOG.items()]
