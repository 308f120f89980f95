"""The rows of a design that are held at a value, or held equal."""

from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd

from tagloss.base.arrays import Array, group_rows
from tagloss.base.errors import InputError
from tagloss.base.wording import quoted
from tagloss.data.columns.covariates import Variable
from tagloss.inference.design.encoding import Encoding
from tagloss.inference.design.levels import match_value
from tagloss.inference.design.specification import Conditions, Term


def fixed_values(
    term: Term, variables: Sequence[Variable], frame: pd.DataFrame, *, must_occur: bool = False
) -> tuple[Array, Array]:
    by_name = {variable.name: variable for variable in variables}
    fixed, offset = np.zeros(len(frame), dtype=bool), np.zeros(len(frame))
    for fix in term.fixes:
        where = f"--fix {quoted(fix, 200)}"
        matches = np.ones(len(frame), dtype=bool)
        for name, level in fix.conditions:
            matches &= frame[name].to_numpy() == match_value(by_name[name], level, where)
        if must_occur and not matches.any():
            raise InputError(f"{where}: no row has that combination. Check the levels.")
        value = term.parameter.link.forward(np.array(fix.value))
        if (offset[matches & fixed] != value).any():
            raise InputError(f"{where}: another --fix gives the same rows another value. Drop one.")
        fixed |= matches
        offset[matches] = value
    return fixed, offset


def tie_columns(
    term: Term, variables: Sequence[Variable], frame: pd.DataFrame, encoding: Encoding, fixed: Array
) -> Array:
    """The map from a formula's columns to columns that meet its equality constraints.

    Each constraint is solved for the last coefficient in it, whose column becomes zero. The others
    keep their meaning.
    """
    by_name = {variable.name: variable for variable in variables}
    matrix = encoding.matrix(frame)
    reduction = np.eye(matrix.shape[1])
    for tie in term.ties:
        where = f"--equal {quoted(tie, 200)}"
        sides = [_matches(side, by_name, frame, where) for side in tie.sides]
        if not all(side.any() for side in sides):
            raise InputError(f"{where}: no row has that combination. Check the levels.")
        rows = np.flatnonzero(np.any(sides, axis=0))
        if fixed[rows].any():
            raise InputError(f"{where}: some of those rows are fixed. Fix them all, or none.")
        others = (
            [n for n in term.formula.fixed_names if n not in tie.names] if len(sides) > 1 else []
        )
        group, example = group_rows((frame[name].to_numpy()[rows] for name in others), len(rows))
        partners = matrix[rows[example[group]]]
        if any(not by_name[name].categorical for name in others):
            # The sides need not share a number's values, so each row gets a twin.
            twin = frame.iloc[int(np.argmax(sides[0]))]
            partners = encoding.matrix(frame.iloc[rows].assign(**{n: twin[n] for n in tie.names}))
        elif len(sides) > 1 and len(example) == len(rows):
            raise InputError(
                f"{where}: the sides never share their other covariates, so nothing would be held "
                "equal. Name those covariates in the brackets too."
            )
        for gap in matrix[rows] - partners:
            difference = gap @ reduction
            if len(involved := np.flatnonzero(np.abs(difference) > 1e-9)):
                last = involved[-1]
                reduction -= np.outer(reduction[:, last], difference / difference[last])
    return np.where(np.abs(reduction) < 1e-12, 0.0, reduction)


def _matches(
    conditions: Conditions, variables: Mapping[str, Variable], frame: pd.DataFrame, where: str
) -> Array:
    matches = np.ones(len(frame), dtype=bool)
    for name, levels in conditions:
        values = [match_value(variables[name], level.strip(), where) for level in levels.split("|")]
        matches &= frame[name].isin(values).to_numpy()
    return matches
