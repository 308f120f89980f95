"""The expressions inside a formula's functions, which are read as R reads them.

The code here has passed the word-by-word guard of `formula.py`, and gains no names but its own.
"""

import ast
from collections.abc import Iterator
from functools import reduce

_CONDITIONS = (ast.Compare, ast.BoolOp)


def as_python(call: str) -> str:
    """One outermost call, in which &, |, ! and %in% stand as and, or, not and in.

    Raises:
        SyntaxError: It is not an expression.
    """
    return ast.unparse(_ForColumns().visit(ast.parse(call, mode="eval")))


class _ForColumns(ast.NodeTransformer):
    """Turns logic on single values, which has R's precedence, into logic on whole columns."""

    def visit_BoolOp(self, node: ast.BoolOp) -> ast.expr:
        self.generic_visit(node)
        return _joined(node.values, ast.BitAnd() if isinstance(node.op, ast.And) else ast.BitOr())

    def visit_UnaryOp(self, node: ast.UnaryOp) -> ast.expr:
        self.generic_visit(node)
        if isinstance(node.op, ast.Not):
            return ast.Compare(node.operand, [ast.Eq()], [ast.Constant(0)])
        return node

    def visit_BinOp(self, node: ast.BinOp) -> ast.expr:
        both = isinstance(node.left, _CONDITIONS) and isinstance(node.right, _CONDITIONS)
        self.generic_visit(node)
        if both and isinstance(node.op, ast.Add | ast.Sub):  # NumPy would add them as "or"
            node.left = ast.BinOp(ast.Constant(1), ast.Mult(), node.left)
        return node

    def visit_Compare(self, node: ast.Compare) -> ast.expr:
        self.generic_visit(node)
        return _joined(list(_links(node)), ast.BitAnd())

    def visit_Call(self, node: ast.Call) -> ast.expr:
        self.generic_visit(node)
        if isinstance(node.func, ast.Name) and node.func.id == "c" and not node.keywords:
            return ast.List(node.args)
        return node


def _links(chain: ast.Compare) -> Iterator[ast.expr]:
    """50 < x < 70 is two comparisons, and x in [a, b] is true if either of two is."""
    lefts = [chain.left, *chain.comparators[:-1]]
    for left, operator, right in zip(lefts, chain.ops, chain.comparators, strict=True):
        if isinstance(operator, ast.In):
            values = right.elts if isinstance(right, ast.List) and right.elts else [right]
            yield _joined([ast.Compare(left, [ast.Eq()], [value]) for value in values], ast.BitOr())
        else:
            yield ast.Compare(left, [operator], [right])


def _joined(conditions: list[ast.expr], operator: ast.operator) -> ast.expr:
    return reduce(lambda left, right: ast.BinOp(left, operator, right), conditions)
