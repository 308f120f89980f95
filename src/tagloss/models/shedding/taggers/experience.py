"""What a table of releases says of each tagger: how much they tagged, and how much by when."""

import re
from dataclasses import dataclass

import numpy as np
import pandas as pd

from tagloss.base.arrays import Array
from tagloss.data.columns.covariates import level_key
from tagloss.data.columns.roles import no_column_error
from tagloss.data.parsing.values import require_values
from tagloss.data.recaptures.releases import Releases, bad_releases_error
from tagloss.data.table import Column, Findings


@dataclass(frozen=True, eq=False)
class Record:
    """The taggers' experience, by the keys of taggers and of (tagger, cruise)."""

    double_tagged: dict[str, float]
    experience: dict[tuple[str, str], float]
    notes: list[str]


def keys_of(column: Column) -> Array:
    return column.spread(list(map(level_key, column.labels)), object)


def tagger_record(releases: Releases, *, by_cruise: bool) -> Record:
    """Experience is every animal that the tagger had released before the cruise began."""
    table, roles, findings = releases.table, releases.roles, Findings(releases.table.rows)
    for role in ("tagger", "cruise")[: 1 + by_cruise]:
        if role not in roles.columns:
            raise no_column_error(table, f"the {role}", role, role)
        require_values(roles.columns[role], findings)
    if findings.problems:
        raise bad_releases_error(table, findings)
    frame = pd.DataFrame({"tagger": keys_of(roles.columns["tagger"]), "count": releases.count})
    double, notes = frame["count"], []
    if releases.tags is None:
        notes.append("The releases do not say how many tags each animal got, so all count as two.")
    else:
        double = double * (releases.tags == 2)
    totals = {str(key): float(n) for key, n in double.groupby(frame.tagger).sum().items()}
    if not by_cruise:
        return Record(totals, {}, notes)
    frame["cruise"] = keys_of(roles.columns["cruise"])
    if releases.date is None:
        order = {
            cruise: i for i, cruise in enumerate(sorted(set(frame.cruise), key=_in_number_order))
        }
        frame["when"] = frame.cruise.map(order)
        notes.append(
            "The releases have no dates, so cruises are taken in the order of their names."
        )
    else:
        frame["when"] = releases.date
        why, remedy = "experience needs the date", "write a real date, such as 2017-02-27."
        findings.reject(np.isnan(releases.date), [roles.columns["release_date"]], why, remedy)
        if findings.problems:
            raise bad_releases_error(table, findings)
    experience = {
        (str(tagger), str(cruise)): float(of_tagger["count"][of_tagger.when < began].sum())
        for tagger, of_tagger in frame.groupby("tagger")
        for cruise, began in of_tagger.groupby("cruise").when.min().items()
    }
    return Record(totals, experience, notes)


def _in_number_order(name: str) -> list[str]:
    return [part.zfill(20) if part.isdigit() else part for part in re.split(r"(\d+)", name)]
