"""The catalogue of warnings agrees with the source, and gives the manual its page."""

import ast
import pickle
import re
import runpy
from pathlib import Path

from tagloss.base.diagnostics import Diagnostic, catalogue, coded

ROOT = Path(__file__).parents[2]
SOURCES = [path.read_text("utf-8") for path in (ROOT / "src").rglob("*.py")]


def test_every_code_in_the_source_is_in_the_catalogue():
    trees = (ast.parse(text) for text in SOURCES if re.search(r"Diagnostic\(|\.warn\(", text))
    calls = (node for tree in trees for node in ast.walk(tree) if isinstance(node, ast.Call))
    used = {
        call.args[0].value
        for call in calls
        if call.args
        and isinstance(call.args[0], ast.Constant)
        and re.fullmatch(r"Diagnostic|(?!warnings\.).*\.warn", ast.unparse(call.func))
    }
    assert "boundary" in used
    assert used - catalogue().keys() == set()


def test_every_code_in_the_catalogue_is_in_the_source_and_is_listed_once():
    assert [code for code in catalogue() if not any(f'"{code}"' in text for text in SOURCES)] == []
    files = (ROOT / "src/tagloss/base/catalogue").glob("*.toml")
    codes = [c for file in files for c in re.findall(r"(?m)^\[(\w+)\]", file.read_text("utf-8"))]
    assert sorted(codes) == sorted(catalogue())


def test_the_built_page_has_a_row_of_three_cells_for_every_code():
    fill = runpy.run_path(str(ROOT / "scripts/warnings_page.py"))["on_page_markdown"]
    page = fill((ROOT / "docs/warnings.md").read_text("utf-8"))
    rows = [re.split(r"(?<!\\)\|", line)[1:-1] for line in page.splitlines() if line[:3] == "| `"]
    assert sorted(row[0].strip(" `") for row in rows) == sorted(catalogue())
    assert {len(row) for row in rows} == {3}


def test_a_diagnostic_is_text_that_keeps_its_code():
    warning = pickle.loads(pickle.dumps(coded(Diagnostic("boundary", "At 0."), "rate ~ 1")))
    assert (warning, warning.code, warning.model) == ("At 0.", "boundary", "rate ~ 1")
    assert coded("From an old file.").code == "uncoded"
