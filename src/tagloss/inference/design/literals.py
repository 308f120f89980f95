"""The values that a formula names, checked against the columns to which they belong."""

import ast
from collections.abc import Iterator, Mapping

from tagloss.base.errors import InputError
from tagloss.base.wording import listed, printable, quoted
from tagloss.data.columns.covariates import Variable
from tagloss.inference.design.formula import Formula
from tagloss.inference.design.levels import match_value, plain


def literal_values(
    formula: Formula, variables: Mapping[str, Variable], where: str
) -> dict[str, object]:
    """The value for each alias of quoted text. A level gets the spelling that the data have."""
    texts: dict[str, object] = {f"text_{n}_": text for n, text in enumerate(formula.texts)}
    by_alias = {
        formula.alias(name, kind): variables[name]
        for name in formula.names
        for kind in ("column", "value")
    }

    def levels_of(variable: Variable, nodes: list[ast.expr]) -> Iterator[object]:
        for node in nodes:
            if isinstance(node, ast.Name) and node.id in texts:
                texts[node.id] = plain(match_value(variable, texts[node.id], where))
                yield texts[node.id]
            elif isinstance(node, ast.Constant | ast.UnaryOp):
                if variable.values.dtype.kind != "f":
                    raise InputError(
                        f"{where}: {printable(variable.name)} holds text, so put its values "
                        f"between quotes. They are {listed(variable.values, 30)}."
                    )
                try:
                    yield ast.literal_eval(node)
                except ValueError:
                    continue

    as_text: set[ast.AST] = set()  # the places where a column of text may stand
    for node in ast.walk(formula.tree()):
        match node:
            case ast.Compare(left=left, ops=[ast.Eq() | ast.NotEq()], comparators=[right]):
                as_text |= {left, right}
                for column, value in ((left, right), (right, left)):
                    if isinstance(column, ast.Name) and column.id in by_alias:
                        list(levels_of(by_alias[column.id], [value]))
            case ast.Call(func=ast.Name(id="I"), args=[alone]):
                as_text.add(alone)
            case ast.Call(func=ast.Name(id="C"), args=[ast.Name(id=alias), *_]) if (
                alias in by_alias
            ):
                variable = by_alias[alias]
                for part in ast.walk(node):
                    match part:
                        case ast.keyword(arg="levels", value=ast.List(elts=values)):
                            _require_all(variable, list(levels_of(variable, values)), where)
                        case ast.Call(func=ast.Name(id="Treatment")):
                            values = [*part.args, *(option.value for option in part.keywords)]
                            list(levels_of(variable, values))
            case ast.Name(id=alias) if alias.startswith("value_") and node not in as_text:
                _require_numbers(by_alias[alias], where)
    return texts


def _require_all(variable: Variable, given: list[object], where: str) -> None:
    if missing := [plain(value) for value in variable.values if value not in given]:
        raise InputError(
            f"{where}: levels leaves out {listed(map(quoted, missing))}, which would be pooled "
            f"with the first level. List every level of {printable(variable.name)}, or leave "
            "those rows out with --where."
        )


def _require_numbers(variable: Variable, where: str) -> None:
    if variable.values.dtype.kind != "f":
        name = printable(variable.name)
        raise InputError(
            f"{where}: {name} holds text, such as {quoted(variable.values[0])}, and there a number "
            f"is needed. Use it alone, or compare it with ==, as in "
            f"I({name} == {quoted(variable.values[0])})."
        )
