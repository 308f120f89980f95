"""The manual's examples run."""

import re
import shlex
from pathlib import Path

import pytest
from support.simulation import as_counts, simulate

import tagloss

ROOT = Path(__file__).resolve().parents[1]


def blocks(language):
    pages = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
    text = "\n".join(page.read_text(encoding="utf-8") for page in pages)
    return re.findall(rf"```{language}\n(.*?)```", text, re.DOTALL)


@pytest.mark.parametrize("code", blocks("python"), ids=lambda code: str(len(code)))
def test_python(code, capsys):
    exec(code, {})
    assert "retention" in capsys.readouterr().out


@pytest.mark.parametrize("table", blocks("csv"), ids=lambda table: table.split("\n")[0])
def test_tables(table, write):
    assert len(tagloss.read_recaptures(write(table))) == table.count("\n") - 1


@pytest.mark.parametrize("line", re.findall(r"^tagloss (.*)", "".join(blocks("sh")), re.MULTILINE))
def test_commands(line, run, write, monkeypatch):
    frame = as_counts(simulate(1, 200, covariates={"sex": ["F", "M"] * 100}))
    monkeypatch.chdir(write(frame, "recaptures.csv").parent)
    assert run(*shlex.split(line)).status == 0
