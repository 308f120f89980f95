"""docs/warnings.md quotes every warning in the source, and nothing else.

A warning is text that is put into something named `warnings`, or that is given by a function
named for warnings, or by a function of lists of text that either of those uses.
"""

import ast
import re
from pathlib import Path

import pytest

ROOT = Path(__file__).resolve().parents[1]
GIVES_WARNINGS = re.compile(r"warnings?(_of)?$|^diagnose$")
GIVES_TEXTS = re.compile(r"(Iterator|list|tuple)\[str\b")
FEWEST_WORDS = 5  # fewer are a label or a prefix


def names_in(node):
    """Plain names, and those of the methods that are called."""
    called = (own.func for own in ast.walk(node) if isinstance(own, ast.Call))
    methods = {own.attr for own in called if isinstance(own, ast.Attribute)}
    return methods | {own.id for own in ast.walk(node) if isinstance(own, ast.Name)}


def words_in(node):
    constants = (own.value for own in ast.walk(node) if isinstance(own, ast.Constant))
    return " … ".join(own for own in constants if isinstance(own, str))


def put_into_warnings(node):
    match node:
        case ast.Call(ast.Attribute(target, "append" | "extend" | "warn"), [value, *_]):
            name = ast.unparse(target)
        case ast.Assign([target], value) | ast.AugAssign(target, _, value):
            name = ast.unparse(target)
        case ast.keyword(str(name), value):
            pass
        case _:
            return None
    return value if "warning" in name else None


def given_by(function):
    exits = (
        own for own in ast.walk(function) if isinstance(own, ast.Yield | ast.YieldFrom | ast.Return)
    )
    return [own.value for own in exits if own.value]


def variables_in(node):
    """Those that are used whole, not through a call or an attribute."""
    if isinstance(node, ast.Name):
        return {node.id}
    if isinstance(node, ast.Call | ast.Attribute):
        return set()
    return set().union(*map(variables_in, ast.iter_child_nodes(node)))


def with_its_variables(value, function):
    """An expression, and all that its function sets its variables to."""
    parts = [value]
    for part in parts:
        names = {name for name in variables_in(part) if "warning" not in name}
        for node in ast.walk(function):
            match node:
                case ast.Assign([target], own) | ast.For(target, own):
                    if names & variables_in(target) and own not in parts:
                        parts.append(own)
    return parts


def warnings_in(sources):
    """The words of each warning, by its file and line."""
    functions = [
        (file, node)
        for file, text in sources.items()
        for node in ast.walk(ast.parse(text))
        if isinstance(node, ast.FunctionDef)
    ]
    helpers = [
        (file, f)
        for file, f in functions
        if f.returns and GIVES_TEXTS.match(ast.unparse(f.returns))
    ]
    waiting = [
        (file, function, value)
        for file, function in functions
        for value in (
            *filter(None, map(put_into_warnings, ast.walk(function))),
            *(given_by(function) if GIVES_WARNINGS.search(function.name) else ()),
        )
    ]
    found = {}
    while waiting:
        file, function, value = waiting.pop()
        if (place := f"{file}:{value.lineno}:{value.col_offset}") in found:
            continue
        parts = with_its_variables(value, function)
        found[place] = " … ".join(map(words_in, parts))
        used = set().union(*map(names_in, parts))
        for home, helper in helpers:
            if helper.name in used and (home == file or not helper.name.startswith("_")):
                waiting += [(home, helper, own) for own in given_by(helper)]
    return {p: own for p, own in found.items() if len(re.findall(r"\w+", own)) >= FEWEST_WORDS}


def quotes(phrase, warning):
    return all(piece.strip() in warning for piece in phrase.split("…"))


@pytest.fixture(scope="module")
def warnings():
    paths = (ROOT / "src" / "tagloss").rglob("*.py")
    return warnings_in({p.relative_to(ROOT): p.read_text(encoding="utf-8") for p in paths})


@pytest.fixture(scope="module")
def phrases():
    page = (ROOT / "docs" / "warnings.md").read_text(encoding="utf-8")
    first_cells = re.findall(r'^\| (".*?) \|', page, re.MULTILINE)
    return re.findall(r'"(.*?)"', " ".join(first_cells))


def test_every_warning_is_on_the_page(warnings, phrases):
    assert warnings
    missing = {p: own for p, own in warnings.items() if not any(quotes(q, own) for q in phrases)}
    assert missing == {}


def test_every_phrase_on_the_page_is_from_a_warning(warnings, phrases):
    assert phrases
    assert [q for q in phrases if not any(quotes(q, own) for own in warnings.values())] == []


def test_the_search_follows_helpers_and_passes_over_notes():
    source = """
def read(findings):
    findings.notes.append("This is only a note on the file.")
    findings.warnings.append(f"Row {1} is not like the other rows.")
    findings.warnings += _late()

def _late() -> Iterator[str]:
    yield "Some of the animals were let go late."
"""
    assert sorted(warnings_in({"made.py": source}).values()) == [
        "Row  …  is not like the other rows.",
        "Some of the animals were let go late.",
    ]
