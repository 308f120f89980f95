"""Refuse a formula that would exhaust time or memory, before anything of it is worked out."""

import ast
import math
from collections.abc import Mapping, Sequence

from tagloss.base.errors import InputError
from tagloss.base.wording import quoted
from tagloss.data.columns.covariates import Variable
from tagloss.inference.design.formula import Formula

MOST_COEFFICIENTS = 500

_SLACK = 4  # the count here is an upper bound, and the exact one follows
_MOST_PRODUCTS = 100_000
_HIGHEST_POWER = 100


class _TooLargeError(Exception):
    """Its text says what to write instead."""


def require_modest(parameter: str, formula: Formula, variables: Sequence[Variable]) -> None:
    by_alias = {formula.alias(v.name): v for v in variables if v.name in formula.names}
    try:
        tree = ast.parse(formula.code.replace(" : ", " @ "), mode="eval").body
        if sum(_widths(tree, by_alias, full=False)) <= _SLACK * MOST_COEFFICIENTS:
            return
        reason = f"has too many coefficients. Give a formula with 1 to {MOST_COEFFICIENTS}."
    except (SyntaxError, ValueError, RecursionError, MemoryError, OverflowError):
        reason = "cannot be worked out. Check its brackets and signs."
    except _TooLargeError as error:
        reason = f"cannot be worked out. {error}"
    raise InputError(f"--{parameter} {quoted(formula.text, 200)} {reason}")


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
        return [min(sum(left) ** power, math.prod(1 + own for own in left))] + [0.0] * len(left)
    crossed = [sum(left) * sum(right)] + [0.0] * int(min(len(left) * len(right), _MOST_PRODUCTS))
    return crossed if isinstance(node.op, ast.MatMult) else left + right + crossed


def _factor_width(node: ast.expr, variables: Mapping[str, Variable], *, full: bool) -> float:
    if isinstance(node, ast.Name):
        own = variables.get(node.id)
        return max(1, len(own.values) - (not full)) if own and own.categorical else 1
    width = 1.0
    for part in ast.walk(node):
        if isinstance(part, ast.BinOp):
            _require_arithmetic(part)
        elif isinstance(part, ast.Subscript):
            raise _TooLargeError("Square brackets are only for lists, as in knots=[40, 60].")
        elif isinstance(part, ast.Call) and isinstance(part.func, ast.Name):
            inside = [own for argument in part.args[:1] for own in ast.walk(argument)]
            if part.func.id == "C" and not any(isinstance(own, ast.Compare) for own in inside):
                names = {own.id for own in inside if isinstance(own, ast.Name)} & variables.keys()
                width *= max([2, *(len(variables[name].values) for name in names)]) - (not full)
            elif part.func.id in ("bs", "cr", "cc", "ns", "poly"):
                sizes = [own.value for own in part.keywords if own.arg in ("df", "degree")]
                sizes += [own for own in part.args[1:4] if not isinstance(own, ast.List)]
                width *= max([1, *map(_literal, sizes)])
    return width


def _require_arithmetic(node: ast.BinOp) -> None:
    """Columns are floats. Only Python's own integers, text and lists can grow without end."""
    for side in (node.left, node.right):
        if not _is_numeric(side):
            raise _TooLargeError("Arithmetic is for columns and numbers, not for text or lists.")
    if isinstance(node.op, ast.Pow) and not _has_column(node):
        nested = any(isinstance(part, ast.Pow) for part in ast.walk(node.left))
        if nested or not abs(_literal(node.right)) <= _HIGHEST_POWER:
            raise _TooLargeError("Write the power as a plain number.")


def _has_column(node: ast.expr) -> bool:
    return any(isinstance(p, ast.Name) and p.id.startswith("column_") for p in ast.walk(node))


def _is_numeric(node: ast.AST) -> bool:
    """I() hands back what it is given. Text and lists may stand in comparisons and options."""
    if isinstance(node, ast.Compare):
        return True
    if isinstance(node, ast.Call):
        return all(map(_is_numeric, node.args[:1]))
    if isinstance(node, ast.Constant):
        return not isinstance(node.value, str)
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
