"""Evidence on reporting from outside the returns: tags seeded in the catch, or stated rates."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from tagloss.base.arrays import Array
from tagloss.base.errors import InputError, describe_problems
from tagloss.base.wording import name_key, printable
from tagloss.data.columns.roles import ColumnOption, assign_roles, column_pairs, no_column_error
from tagloss.data.parsing.values import parse_numbers, read_counts, read_numbers
from tagloss.data.returns.counts import pairs_for
from tagloss.data.table import Column, Findings, Table

SEEDING_SPELLINGS = {
    "planted": ("planted", "seeded", "tags_planted", "tags_seeded", "n_planted", "n_seeded"),
    "returned": (
        *("returned", "reported", "recovered", "n_returned"),
        *("tags_returned", "tags_reported", "tags_recovered"),
    ),
}
_STATED_SPELLINGS = {
    "reporting": ("reporting", "reporting_rate", "rate", "estimate"),
    "se": ("se", "reporting_se", "standard_error", "std_error"),
}
_COVARIATE_NAMES = {"recovery_year": "year", "fleet": "fishery", "recovery_site": "site"}


@dataclass(frozen=True, eq=False)
class Seeding:
    """Each row is some tags that were planted in the catch, and how many of them came back."""

    source: str
    rows: Array
    planted: Array
    returned: Array
    covariates: Mapping[str, Column]
    notes: tuple[str, ...]
    warnings: tuple[str, ...]


@dataclass(frozen=True, eq=False)
class StatedRates:
    """Each row is a reporting rate. A standard error of 0 makes it exact."""

    source: str
    rows: Array
    rates: Array
    errors: Array
    covariates: Mapping[str, Column]


def read_seeding(table: Table, column: ColumnOption = None) -> Seeding:
    """Read a seeding experiment. The pairs of `column` apply where this table has the header."""
    roles = assign_roles(table, SEEDING_SPELLINGS, pairs_for(table, column, SEEDING_SPELLINGS))
    for role in SEEDING_SPELLINGS:
        if role not in roles.columns:
            raise no_column_error(table, f"the number of tags {role}", role, role)
    findings = Findings.of(table)
    columns = [roles.columns["planted"], roles.columns["returned"]]
    planted, returned = (read_counts(counts, findings) for counts in columns)
    findings.reject(
        (returned > planted) & ~findings.bad,
        columns,
        "more seeded tags were returned than were planted",
        "correct the count that is wrong, and check that the two columns are not swapped.",
    )
    _refuse_bad_rows(table, findings)
    if not returned.any():
        raise InputError(
            f"No tag in {printable(table.source)} was returned, so reporting would be 0. Check "
            "the counts, or state a rate with --reporting V --reporting-se V."
        )
    covariates = _covariates(roles.others(table, SEEDING_SPELLINGS), column)
    notes, warnings = tuple(findings.notes), tuple(findings.warnings)
    return Seeding(table.source, table.rows, planted, returned, covariates, notes, warnings)


def read_stated_rates(table: Table, column: ColumnOption = None) -> StatedRates:
    """Read reporting rates by year, fishery or any other category, with their standard errors."""
    roles = assign_roles(table, _STATED_SPELLINGS, None)
    if "reporting" not in roles.columns:
        raise InputError(
            f"{printable(table.source)} has no column named reporting. Give one, with a column se "
            "for its standard error, and a row for each year or fishery."
        )
    findings, rate_column = Findings.of(table), roles.columns["reporting"]
    rates, errors = read_numbers(rate_column, findings), np.zeros(len(table.rows))
    findings.reject(
        ~((rates > 0) & (rates <= 1)) & ~findings.bad,
        [rate_column],
        "not a reporting rate",
        "give a share above 0 and at most 1, such as 0.45 for 45%.",
    )
    if error_column := roles.columns.get("se"):
        errors = np.where(error_column.missing, 0, parse_numbers(error_column))
        findings.reject(
            ~((errors >= 0) & (errors <= 0.5)),
            [error_column],
            "not a standard error of a share",
            "give a number from 0 to 0.5, or leave it blank for an exact rate.",
        )
    _refuse_bad_rows(table, findings)
    covariates = _covariates(roles.others(table, _STATED_SPELLINGS), column)
    return StatedRates(table.source, table.rows, rates, errors, covariates)


def _covariates(columns: Mapping[str, Column], column: ColumnOption) -> dict[str, Column]:
    """The other columns, under the names that formulas use."""
    role_of = {name_key(header): name_key(role) for role, header in column_pairs(column)}
    keys = [role_of.get(name_key(header), name_key(header)) for header in columns]
    names = [_COVARIATE_NAMES.get(key, key) for key in keys]
    return dict(zip(names, columns.values(), strict=True))


def _refuse_bad_rows(table: Table, findings: Findings) -> None:
    if findings.problems:
        message = f"{printable(table.source)} has bad rows:\n{describe_problems(findings.problems)}"
        raise InputError(message, findings.problems)
