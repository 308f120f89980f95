"""The command line: streams, exit status, and options reaching the library."""

import json
import os
import subprocess
import sys

import numpy as np
import pytest
from support.simulation import simulate

import tagloss


@pytest.fixture
def path(write):
    return write(simulate(1, 300, initial=0.9, covariates={"sex": np.tile(["F", "M"], 150)}))


def test_demo(run, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    result = run("demo", "--full")
    assert result.status == 0
    assert all(words in result.out for words in ("Fabrizio", "Best of 19 models", "32.863"))
    assert "tagloss-demo.html" in result.err
    assert "<code>tagloss demo</code>" in (tmp_path / "tagloss-demo.html").read_text("utf-8")


def test_the_demo_opens_with_its_answer(run, tmp_path):
    result = run("demo", "--report", tmp_path / "demo.html")
    assert result.out.startswith("The share of tags lost within 1 year is ")
    assert (len(result.out.splitlines()) < 20, "tagloss app" in result.out) == (True, True)
    assert "Warnings" in (tmp_path / "demo.html").read_text("utf-8")


def test_demo_copies_the_examples_over_no_other_file(run, tmp_path):
    assert [run("demo", "--examples", tmp_path).status for _ in range(2)] == [0, 0]
    assert len(tagloss.read_histories(tmp_path / "simulated_histories.csv"))
    (tmp_path / "lake_trout.csv").write_text("mine")
    assert "exists already" in run("demo", "--examples", tmp_path).err
    assert (tmp_path / "lake_trout.csv").read_text() == "mine"


def test_gof_adds_to_the_text_and_the_json(run, path):
    flags = ["shedding", path, "--rate", "~ 1", "--gof", "--replicates", 50]
    expected = tagloss.fit_shedding(path, rate="~ 1").goodness_of_fit(replicates=50)
    assert run(*flags).out.endswith(expected.summary() + "\n")
    found = run(*flags, "--json").json["goodness_of_fit"]
    assert found == json.loads(expected.to_json())["goodness_of_fit"]


def test_the_command_gives_the_librarys_answer(run, path):
    options = {
        "rate": ["~ 1", "~ sex"],
        "curve": ["weibull"],
        "shape": ["~ sex"],
        "fix": ["initial=0.9"],
        "per": "day",
        "times": [100, 200],
        "criterion": "bic",
        "ci": "bootstrap",
        "level": 0.8,
        "replicates": 30,
        "seed": 7,
    }
    flags = [
        f"--{name}={value}"
        for name, values in options.items()
        for value in (values if isinstance(values, list) else [values])
    ]
    fit = tagloss.fit_shedding(path, **options)
    assert run("shedding", path, *flags, "--json").json == json.loads(fit.to_json())
    assert run("shedding", path, *flags).out == fit.summary() + "\n"


@pytest.mark.parametrize(
    ("content", "flags", "words"),
    [
        ("days,tags\n5,2\n-1,2\n", [], ["row 3", "negative", "Remedy"]),
        ("days,tags\n5,2\n5,3\n", [], ["row 3", "impossible", "0, 1 or 2"]),
        ("days,tags\n5,2\n5,0\n", [], ["row 3", "looks untagged", "--permanent"]),
        ("days,tags,sex\n5,2,F\n5,1,\n", ["--rate", "~ sex"], ["row 3", "sex is blank", "fill in"]),
        ("days,tags,sex\n5,2,F\n", ["--rate", "~ sexe"], ["Did you mean 'sex'"]),
        ("", [], ["records.csv is empty"]),
        ("days,tags\n0,2\n", [], ["no time passes"]),
        ("days,tags,tags_before\n9,1,1\n", [], ["no recapture on which"]),
        ("days,tags\n5,2\n", ["--level", "high"], ["--level"]),
    ],
)
def test_bad_input_exits_with_2_and_says_why(run, write, content, flags, words):
    result = run("shedding", write(content), *flags, "--json")
    assert (result.status, result.out) == (2, "")
    assert all(word in result.err for word in words), result.err


def test_a_path_that_is_no_file(run, tmp_path):
    for path, words in ((tmp_path / "absent.csv", "does not exist"), (tmp_path, "cannot be read")):
        result = run("check", path)
        assert (result.status, words in result.err) == (2, True)


def test_check_describes_the_file(run, write):
    path = write("Days,tags,count,sex,length\n5,2,30,F,41\n9,1,4,M,\n")
    document = run("check", path, "--json").json
    assert [(c["role"], c["read_as"]) for c in document["data"]["columns"][3:]] == [
        ("covariate", "2 categories: F, M"),
        ("covariate", "numbers; missing in 1 row"),
    ]
    assert document["supports"] == {"shedding": ["rate ~ 1"]}
    result = run("check", path)
    assert result.status == 0
    assert "34 recaptures: 30 with two tags, 4 with one and 0 with none" in result.out


def test_check_lists_every_bad_row(run, write):
    path = write("days,tags\n5,2\n" + "-1,2\n" * 80)
    stopped, went_on = run("check", path), run("check", path, "--skip-invalid")
    assert (stopped.status, went_on.status) == (2, 0)
    assert stopped.err.count("negative") == went_on.err.count("negative") == 80
    assert "and 30 more" in run("shedding", path).err


def test_users_text_stays_text(run, write):
    path = write("days,tags,site\n5,2,[red]a\x1b[2J\n9,1,[red]a\x1b[2J\n\x1b[2J,1,b\n")
    for command in (["shedding", path, "--rate", "~ site"], ["check", path]):
        result = run(*command, "--skip-invalid")
        assert "[red]a\\x1b[2J" in result.out
        assert "\x1b" not in result.out + result.err


def python(*arguments):
    environment = {**os.environ, "PYTHONIOENCODING": "cp1252"}
    command = [sys.executable, *map(str, arguments)]
    return subprocess.run(command, capture_output=True, env=environment, check=True).stdout.decode()


def test_piped_output_is_utf_8_whatever_the_code_page(write):
    assert "Łeba" in python("-m", "tagloss", "check", write("days,tags,site\n5,2,Łeba\n"))


def test_a_simple_fit_imports_nothing_heavy(path):
    script = (
        "import sys, tagloss.cli; str(tagloss.fit_shedding(sys.argv[1], rate='~ 1')); "
        "print(*{'scipy', 'formulaic', 'joblib', 'matplotlib', 'jinja2', 'python_calamine'}"
        " & set(sys.modules))"
    )
    assert python("-c", script, path).strip() == ""
