"""The manual's examples run."""

import re
import shlex
import tomllib
from pathlib import Path

import pytest
from support.sightings import simulate_log
from support.simulation import as_counts, simulate
from support.tagging import programme

import tagloss

ROOT = Path(__file__).resolve().parents[1]
RETURNS = {"family": "recovery", "released": [900] * 4, "survival": 0.6, "recovery": 0.1}
HISTORIES = {"family": "abundance", "superpopulation": 500, "occasions": 5, "permanent": 0.3}
HISTORIES |= {"survival": 0.8, "capture": 0.6, "retention": 0.7}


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


@pytest.fixture
def folder(write, monkeypatch, tmp_path):
    """Simulated files under the names that the manual uses."""
    recaptures = as_counts(simulate(1, 200, covariates={"sex": ["F", "M"] * 100}))
    batches, releases = programme(1, skill=(0, 0, 1), cruises=3)
    files = {
        "recaptures.csv": recaptures,
        "sightings.csv": simulate_log(1, 60, detection=0.3),
        "batches.csv": batches,
        "releases.csv": releases,
        "recoveries.csv": recaptures[["years"]],
        "returns.csv": tagloss.simulate(RETURNS),
        "histories.csv": tagloss.simulate(HISTORIES),
        "fit.json": tagloss.fit_shedding(recaptures, rate="~ 1").to_json(),
    }
    for name, content in files.items():
        write(content, name)
    monkeypatch.chdir(tmp_path)


@pytest.mark.parametrize("line", re.findall(r"^tagloss (.*)", "".join(blocks("sh")), re.MULTILINE))
def test_commands(line, run, folder):
    assert run(*shlex.split(line)).status == 0


@pytest.mark.parametrize("content", blocks("toml"), ids=lambda content: str(len(content)))
def test_toml_files(content, run, write, folder):
    path = write(content, "file.toml")
    if "truth" in (keys := tomllib.loads(content)):
        assert run("plan" if "choices" in keys else "study", path).status == 0
    elif family := keys.get("family"):
        assert run(family, write(run("simulate", path).out)).status == 0
    else:
        found = run("shedding", "recaptures.csv", "--models", path, "--json")
        assert len(found.json["models"]) == content.count("[[model]]")


@pytest.mark.parametrize("table", blocks("text"), ids=lambda table: table.split("\n")[0])
def test_other_tables(table, run, write):
    assert run("check", write(table)).status == 0
