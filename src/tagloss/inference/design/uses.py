"""The covariates that a set of models uses. Every model of a set gets the same rows."""

from collections.abc import Collection, Iterable, Mapping

from tagloss.data.columns.covariates import Variable, as_variable, check_covariate, covariate_notes
from tagloss.data.table import Column, Findings
from tagloss.inference.design.levels import merge_variables
from tagloss.inference.design.specification import Term

Use = tuple[str, bool]  # a name, and whether a formula takes it as a category


def uses_in(terms: Iterable[Term]) -> list[Use]:
    return list(dict.fromkeys((n, n in term.categories) for term in terms for n in term.names))


def check_uses(columns: Mapping[str, Column], uses: Collection[Use], findings: Findings) -> None:
    """Find the rows that lack a value. Names that are not `columns` are the family's variable."""
    for name in dict.fromkeys(name for name, _ in uses if name in columns):
        check_covariate(columns[name], findings, as_category=(name, False) not in uses)


def variables_for(
    columns: Mapping[str, Column], uses: Iterable[Use]
) -> tuple[dict[Use, Variable], list[str]]:
    """Those that are `columns`, and notes on how they were read."""
    variables = {
        use: as_variable(columns[use[0]], as_category=use[1]) for use in uses if use[0] in columns
    }
    distinct = merge_variables(variables.values())
    return variables, [
        note for variable in distinct for note in covariate_notes(columns[variable.name], variable)
    ]
