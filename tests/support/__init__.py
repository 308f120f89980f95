"""Helpers that share no code with the product."""

from pathlib import Path

import pytest

SHARED_DATA = Path(__file__).resolve().parents[3] / "shared" / "data"


def shared(name):
    path = SHARED_DATA / name
    if not path.exists():
        pytest.skip(f"the outside data set {name} is not in ../shared/data")
    return path


def one(table, parameter, **where):
    """The single row of an estimates table for a parameter and covariate values."""
    rows = table[table.parameter == parameter]
    for column, value in where.items():
        rows = rows[rows[column] == value]
    assert len(rows) == 1, table
    return rows.iloc[0]
