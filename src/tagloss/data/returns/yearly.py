"""A table of covariates by year, such as fishing effort."""

from dataclasses import replace

import numpy as np

from tagloss.base.arrays import Array
from tagloss.base.errors import InputError, describe_problems
from tagloss.base.wording import name_key, printable
from tagloss.data.columns.roles import assign_roles, no_column_error
from tagloss.data.parsing.values import read_numbers
from tagloss.data.table import Column, Findings, Table


def read_yearly(table: Table, years: Array) -> dict[str, Column]:
    """Each column with a cell for each of the `years`, blank where the table lacks that year."""
    roles, findings = assign_roles(table, {"year": ("year",)}, None), Findings.of(table)
    if "year" not in roles.columns:
        raise no_column_error(table, "the year", "year", "year")
    year = read_numbers(roles.columns["year"], findings)
    again = np.array([value in year[:row] for row, value in enumerate(year)])
    findings.reject(
        again, [roles.columns["year"]], "it has a row already", "give each year one row."
    )
    if findings.problems:
        message = f"{printable(table.source)} has bad rows:\n{describe_problems(findings.problems)}"
        raise InputError(message, findings.problems)
    row_of = {value: row for row, value in enumerate(year.tolist())}
    rows = [row_of.get(wanted, -1) for wanted in years.tolist()]
    columns = {}
    for header, column in roles.others(table, ["year"]).items():
        name = "effort" if name_key(header) == "effort" else header
        cells = np.append(column.spread(column.labels, object), "")[rows]
        columns[name] = replace(column, header=name, cells=cells)
    return columns
