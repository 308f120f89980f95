"""Refuse a formula that would exhaust time or memory, before anything of it is worked out."""

import ast
import math
import re
from collections.abc import Mapping, Sequence

from tagloss.base.errors import InputError
from tagloss.base.wording import listed
from tagloss.data.columns.covariates import Variable
from tagloss.inference.design.formula import Formula

MOST_COEFFICIENTS = 500

_COLUMNS = ("column_", "value_")
_SLACK = 4  # the count here is an upper bound, and the exact one follows
_MOST_PRODUCTS = 100_000
_HIGHEST_POWER = 100


class _TooLargeError(Exception):
    """Its text says what to write instead."""


def require_modest(parameter: str, formula: Formula, variables: Sequence[Variable]) -> None:
    by_alias = {
        formula.alias(variable.name, kind): variable
        for variable in variables
        if variable.name in formula.names
        for kind in ("column", "value")
    }
    try:
        if sum(_widths(formula.tree(), by_alias, full=False)) <= _SLACK * MOST_COEFFICIENTS:
            return
    except (SyntaxError, ValueError, RecursionError, MemoryError, OverflowError):
        reason = "Check its brackets and signs."
    except _TooLargeError as error:
        reason = str(error)
    else:
        raise too_many_coefficients(parameter, formula, variables)
    raise InputError(f"{formula.option(parameter)} cannot be worked out. {reason}")


def too_many_coefficients(
    parameter: str, formula: Formula, variables: Sequence[Variable], count: int | None = None
) -> InputError:
    """The refusal, with the categories that make the formula so large."""
    categories = [v for v in variables if v.categorical and v.name in formula.names]
    categories.sort(key=lambda variable: -len(variable.values))
    cause = "Use fewer terms, or a smaller df or degree."
    if math.prod(len(v.values) for v in categories) > MOST_COEFFICIENTS / _SLACK:
        sizes = listed(f"{v.name} has {len(v.values):,} levels" for v in categories)
        cause = f"The cause is its categories: {sizes}. "
        if len(categories) > 1 and re.search(r"[*:/]", formula.code):
            cause += "Add them with + in place of crossing them, or pool their levels."
        else:
            cause += "Pool their levels, or use one that is a measurement as a number."
    size = f"{count:,} coefficients, which is too many" if count else "too many coefficients"
    return InputError(
        f"{formula.option(parameter)} has {size}: the limit is {MOST_COEFFICIENTS}. {cause}"
    )


def _widths(node: ast.expr, variables: Mapping[str, Variable], *, full: bool) -> list[float]:
    """The most columns of each term that is added. In a:b, a category has its `full` number."""
    if isinstance(node, ast.UnaryOp):
        return _widths(node.operand, variables, full=full)
    if not isinstance(node, ast.BinOp):
        return [_factor_width(node, variables, full=full)]
    full = full or isinstance(node.op, ast.MatMult | ast.Div)
    left, right = (_widths(side, variables, full=full) for side in (node.left, node.right))
    if isinstance(node.op, ast.Add):
        return left + right
    if isinstance(node.op, ast.Sub):
        return left if sum(right) <= _MOST_PRODUCTS else right
    if isinstance(node.op, ast.Pow):
        power = _literal(node.right)
        if not 0 <= power <= _HIGHEST_POWER or len(left) ** power > _MOST_PRODUCTS:
            raise _TooLargeError("Cross fewer terms, as in (a + b + c)^2.")
        return [min(sum(left) ** power, math.prod(1 + width for width in left))] + [0.0] * len(left)
    crossed = [sum(left) * sum(right)] + [0.0] * int(min(len(left) * len(right), _MOST_PRODUCTS))
    return crossed if isinstance(node.op, ast.MatMult) else left + right + crossed


def _factor_width(node: ast.expr, variables: Mapping[str, Variable], *, full: bool) -> float:
    if isinstance(node, ast.Name):
        variable = variables.get(node.id)
        if variable is None or not variable.categorical:
            return 1
        return max(1, len(variable.values) - (not full))
    width = 1.0
    for part in ast.walk(node):
        if isinstance(part, ast.BinOp):
            _require_arithmetic(part)
        elif isinstance(part, ast.Subscript):
            raise _TooLargeError("Square brackets are only for lists, as in knots=[40, 60].")
        elif isinstance(part, ast.Call) and isinstance(part.func, ast.Name):
            inside = [inner for argument in part.args[:1] for inner in ast.walk(argument)]
            if part.func.id == "C" and not any(isinstance(inner, ast.Compare) for inner in inside):
                names = {
                    inner.id for inner in inside if isinstance(inner, ast.Name)
                } & variables.keys()
                width *= max([2, *(len(variables[name].values) for name in names)]) - (not full)
            elif part.func.id in ("bs", "cr", "cc", "ns", "poly"):
                sizes = [inner.value for inner in part.keywords if inner.arg in ("df", "degree")]
                sizes += [inner for inner in part.args[1:4] if not isinstance(inner, ast.List)]
                width *= max([1, *map(_literal, sizes)])
    return width


def _require_arithmetic(node: ast.BinOp) -> None:
    """Columns are floats. Only Python's inner integers, text and lists can grow without end."""
    for side in (node.left, node.right):
        if not _is_numeric(side):
            raise _TooLargeError("Arithmetic is for columns and numbers, not for text or lists.")
    if isinstance(node.op, ast.Pow) and not _has_column(node):
        nested = any(isinstance(part, ast.Pow) for part in ast.walk(node.left))
        if nested or not abs(_literal(node.right)) <= _HIGHEST_POWER:
            raise _TooLargeError("Write the power as a plain number.")


def _has_column(node: ast.expr) -> bool:
    return any(isinstance(p, ast.Name) and p.id.startswith(_COLUMNS) for p in ast.walk(node))


def _is_numeric(node: ast.AST) -> bool:
    """I() hands back what it is given. Text and lists may stand in comparisons and options."""
    if isinstance(node, ast.Compare):
        return True
    if isinstance(node, ast.Call):
        return all(map(_is_numeric, node.args[:1]))
    if isinstance(node, ast.Name):
        return not node.id.startswith("text_")
    return not isinstance(node, ast.List | ast.Tuple) and all(
        map(_is_numeric, ast.iter_child_nodes(node))
    )


def _literal(node: ast.expr) -> float:
    """A plain number, or arithmetic without powers on such; anything else counts as endless."""
    if isinstance(node, ast.Constant) and isinstance(node.value, int | float):
        return float(node.value)
    if isinstance(node, ast.UnaryOp):
        return _literal(node.operand)
    if isinstance(node, ast.BinOp) and not isinstance(node.op, ast.Pow):
        left, right = _literal(node.left), _literal(node.right)
        if isinstance(node.op, ast.Div):
            return left / right if right else math.inf
        return left * right if isinstance(node.op, ast.Mult) else left + right
    return math.inf
