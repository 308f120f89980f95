"""The manual's examples run, and print what it says that they print."""

import re
import runpy
import shlex
import tomllib
from itertools import pairwise
from pathlib import Path
from urllib.parse import urlsplit

import pytest
from support import one, shared
from support.sightings import simulate_log
from support.simulation import as_counts, simulate
from support.tagging import programme

import tagloss
from tagloss.shedding import curves

ROOT = Path(__file__).resolve().parents[1]
DOCS, README = ROOT / "docs", ROOT / "README.md"
TUTORIALS = sorted((DOCS / "tutorials").glob("*.md"))
REFERENCE = sorted(DOCS.glob("*.md"))
BLOCK = re.compile(r"^```(\w*)[^\n]*\n(.*?)^```", re.DOTALL | re.MULTILINE)
NAMED_FILE = re.compile(r'^```\w* title="([^"]+)"\n(.*?)^```', re.DOTALL | re.MULTILINE)
NUMBER = re.compile(r"\d+(?:[.,]\d+)*")
INSTALLS = (  # .ci/run runs these
    "python -m pip install . && python -m tagloss demo",
    'python -m pip install ".[test]" && python -m pytest',
)
RETURNS = {"family": "recovery", "released": [900] * 4, "survival": 0.6, "recovery": 0.1}
HISTORIES = {"family": "abundance", "superpopulation": 500, "occasions": 5, "permanent": 0.3}
HISTORIES |= {"survival": 0.8, "capture": 0.6, "retention": 0.7}


def read(page):
    return page.read_text(encoding="utf-8")


def blocks(language, pages=REFERENCE):
    every = (block for page in pages for block in BLOCK.findall(read(page)))
    return [content for kind, content in every if kind == language]


def write_named_files(page, write):
    """A block that opens with title="NAME" is a file that the page's commands use."""
    for name, content in NAMED_FILE.findall(read(page)):
        write(content, name)


def commands_and_their_output():
    """Each line of the reference pages' commands, with any output that is quoted after it."""
    for page in REFERENCE:
        for (language, content), (following, quotation) in pairwise(
            [*BLOCK.findall(read(page)), ("", "")]
        ):
            lines = re.findall(r"^tagloss .*", content, re.MULTILINE) if language == "sh" else []
            for line in lines:
                quoted = following == "output" and line == lines[-1]
                if not line.startswith("tagloss app"):  # which serves until it is stopped
                    yield pytest.param(page, line, quotation if quoted else "", id=line)


def is_quoted_from(quotation, printed):
    """Whatever the spacing, with `...` for a gap. A number may not be cut short."""
    parts = (r"\s+".join(map(re.escape, part.split())) for part in quotation.split("\n...\n"))
    return bool(re.search(".*?".join(rf"(?<!\S){part}(?!\S)" for part in parts), printed, re.S))


@pytest.fixture(autouse=True)
def _in_an_empty_folder(monkeypatch, tmp_path):
    monkeypatch.chdir(tmp_path)


@pytest.fixture
def command(run):
    def printed(line):
        program, *arguments = shlex.split(line)
        assert program == "tagloss"
        result = run(*arguments)
        assert result.status == 0, f"{line}\n{result.err}"
        return result.out

    return printed


@pytest.mark.parametrize("page", [README, *TUTORIALS], ids=lambda page: page.stem)
def test_a_page_followed_from_the_top(page, command, capsys, write):
    printed = ""
    assert blocks("output", [page])
    write_named_files(page, write)
    for language, content in BLOCK.findall(read(page)):
        if language == "sh":
            lines = [line for line in content.splitlines() if line not in INSTALLS]
            printed = "".join(map(command, lines))
            assert all(Path(name).exists() for name in re.findall(r"--report (\S+)", content))
        elif language == "python":
            exec(content, {})
            assert (printed := capsys.readouterr().out)
        elif language == "csv":
            command(f"tagloss check {shlex.quote(str(write(content)))}")
        elif language != "toml":
            assert language == "output"
            assert is_quoted_from(content, printed), f"{content}\nis not in\n{printed}"


def test_a_misquotation_is_noticed():
    printed = "rate  0.123\nother 5\nshape 2.5\n"
    assert is_quoted_from("rate 0.123\n...\nshape 2.5\n", printed)
    for wrong in ("rate 0.12", "rate 0.123\nshape 2.5", "shape 2.5\n...\nrate 0.123"):
        assert not is_quoted_from(wrong, printed)


@pytest.mark.parametrize("page", TUTORIALS, ids=lambda page: page.stem)
def test_a_tutorials_numbers_are_from_its_output_or_the_truth(page):
    text = read(page)
    kinds = dict.fromkeys(re.findall(r"simulated_(\w+)\.csv", text))
    credits = [tagloss.examples.simulated(kind).attrs["credit"] for kind in kinds]
    sources = [
        *credits,
        *(content for _, content in BLOCK.findall(text) if not kinds),
        *blocks("output", [page]),
    ]
    prose = re.sub(r"`.*?`", "", BLOCK.sub("", text))
    truths, known = (set(NUMBER.findall(" ".join(texts))) for texts in (credits[:1], sources))
    assert truths <= set(NUMBER.findall(prose)) <= known
    assert "**simulated**" in prose


def test_the_figures_are_those_that_the_script_draws(tmp_path):
    runpy.run_path(str(ROOT / "scripts" / "draw_figures.py"))["draw"](tmp_path)
    shown = re.findall(r"figures/(\w+\.png)", "".join(map(read, [README, *TUTORIALS, *REFERENCE])))
    drawn, kept = ({path.name for path in d.iterdir()} for d in (tmp_path, DOCS / "figures"))
    assert drawn | {"app.png"} == kept == set(shown)  # scripts/draw_app.py takes that one


@pytest.mark.parametrize("page", [README, ROOT / "CONTRIBUTING.md"], ids=lambda page: page.stem)
def test_links_of_the_pages_that_mkdocs_does_not_build(page):
    links = [urlsplit(link) for link in re.findall(r"\]\((.*?)\)", read(page))]
    assert links
    for link in links:
        assert (ROOT / link.path).is_file()
        if link.fragment:
            assert f"# {link.fragment.replace('-', ' ')}\n" in read(ROOT / link.path).casefold()


def test_the_citation_is_of_this_version():
    assert f"\nversion: {tagloss.__version__}\n" in read(ROOT / "CITATION.cff")


def test_the_api_page_has_every_public_name():
    listed = set(re.findall(r"`(\w+)", read(DOCS / "results.md")))
    assert set(tagloss.__all__) - listed == {"__version__"}


def test_the_curve_that_the_manual_builds_in(monkeypatch):
    (code,) = (code for code in blocks("python", [DOCS / "shedding.md"]) if "WEARING" in code)
    exec(code, names := {})
    monkeypatch.setitem(curves.CURVES, "wearing", names["WEARING"])
    data, options = tagloss.examples.simulated("recaptures"), {"initial": "~ 1", "ci": "wald"}
    added = tagloss.fit_shedding(data, curve="wearing", **options)
    same = tagloss.fit_shedding(data, curve="weibull", fix="shape=2", **options)
    ours, theirs = (one(fit.estimates, "rate").estimate for fit in (added, same))
    assert (added.loglik, ours) == pytest.approx((same.loglik, theirs * 2**0.5), rel=1e-5)
    assert added.plot().axes


def test_the_untouched_tuna_tables(command):
    (line,) = re.findall(r"`(tagloss shedding recoveries\.csv .*?)`", read(DOCS / "validation.md"))
    paths = re.sub(r"\w+\.csv", lambda name: shlex.quote(str(shared(f"tuna/{name[0]}"))), line)
    assert "1,633 recaptures" in command(paths)


@pytest.mark.parametrize(
    "code",
    [
        code
        for code in blocks("python", [p for p in REFERENCE if p.stem != "architecture"])
        if "WEARING" not in code
    ],
    ids=lambda code: str(len(code)),
)
def test_python(code, capsys, folder):
    exec(code, {})
    assert capsys.readouterr().out


@pytest.mark.parametrize("table", blocks("csv"), ids=lambda table: table.split("\n")[0])
def test_tables(table, run, write):
    checked = run("check", write(table))
    assert checked.status == 0, checked.err


@pytest.fixture(scope="module")
def named_files():
    """Simulated files under the names that the reference pages use."""
    recaptures = as_counts(simulate(1, 200, covariates={"sex": ["F", "M"] * 100}))
    batches, releases = programme(1, skill=(0, 0, 1), cruises=3)
    return {
        "recaptures.csv": recaptures,
        "sightings.csv": simulate_log(1, 60, detection=0.3),
        "batches.csv": batches,
        "releases.csv": releases,
        "recoveries.csv": recaptures[["years"]],
        "returns.csv": tagloss.simulate(RETURNS),
        "histories.csv": tagloss.simulate(HISTORIES),
        "seeded.csv": "planted,returned\n100,60\n",
        "fit.json": tagloss.fit_shedding(recaptures, rate="~ 1").to_json(),
    }


@pytest.fixture
def folder(named_files, write, run):
    assert run("demo", "--examples", ".").status == 0
    for name, content in named_files.items():
        write(content, name)


@pytest.mark.parametrize(("page", "line", "quotation"), list(commands_and_their_output()))
def test_commands(page, line, quotation, command, folder, write):
    write_named_files(page, write)
    printed = command(line)
    assert not quotation or is_quoted_from(quotation, printed), f"{quotation}\nis not in\n{printed}"


@pytest.mark.parametrize("content", blocks("toml"), ids=lambda content: str(len(content)))
def test_toml_files(content, run, write, folder):
    path = write(content, "file.toml")
    if "truth" in (keys := tomllib.loads(content)):
        command, replicates = ("plan", 0) if {"cv", "se", "margin"} & set(keys) else ("study", 2)
        assert run(command, path, "--replicates", replicates, "--jobs", 1).status == 0
    elif family := keys.get("family"):
        model = ("--rate" if family == "shedding" else "--survival", "~ 1")
        assert run(family, write(run("simulate", path).out), *model).status == 0
    else:
        fitted = run("shedding", "recaptures.csv", "--models", path, "--json")
        assert len(fitted.json["models"]) == content.count("[[model]]")


@pytest.mark.parametrize(
    "table",
    [text for text in blocks("text") if not text.startswith("tagloss ")],
    ids=lambda table: table.split("\n")[0],
)
def test_other_tables(table, run, write):
    assert run("check", write(table)).status == 0
