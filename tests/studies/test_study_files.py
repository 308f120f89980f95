"""A bad study is refused before any work starts."""

import datetime
import re

import pytest

import tagloss
from tagloss.base.options import schema
from tagloss.studies.families import PLANNERS, TRIALS
from tagloss.studies.keys.file_keys import FAMILIES
from tagloss.studies.options import PLAN, SIMULATE
from tagloss.studies.options import STUDY as STUDY_COMMAND

TRUTH = {"released": [500, 500], "years": 3, "survival": 0.6, "recovery": 0.1}
STUDY = {"family": "recovery", "truth": TRUTH, "replicates": 5}
CAUGHT = {"released": [500, 500], "survival": 0.7, "reporting": 0.1}
SEEN = {"animals": 9, "occasions": 3, "intervals": 30, "rate": 1}


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"replicats": 5}, "'replicats'. Did you mean 'replicates'"),
        ({"truth": TRUTH | {"survivl": 0.5}}, "'survivl'. Did you mean 'survival'"),
        ({"factors": {"recovry": [0.1, 0.2]}}, "Did you mean 'recovery'"),
        ({"factors": {"survival": [0.5, 1.2]}}, "scenario survival=1.2: survival cannot be '1.2'"),
        ({"factors": {"recovery": [0.1, 0.5]}}, "more would be returned than die"),
        (
            {"truth": CAUGHT | {"exploitation": 0.4}},
            r"exploitation \(0.4\) exceeds mortality \(0.3",
        ),
        ({"factors": {"survival": [0.5, 0.5]}}, "Two scenarios are both"),
        ({"factors": {"survival": []}}, "is empty"),
        ({"factors": {"a": range(200), "b": range(200)}}, "40,000 scenarios"),
        ({"replicates": 10**7}, "at most 1,000,000"),
        ({"replicates": 10**6, "factors": {"years": range(2, 30)}}, "the most is 40,000,000"),
        ({"scenarios": [{"name": "a"}, {"survival": 0.5}]}, "needs a name"),
        ({"scenarios": [{"name": "a", "years": 4}], "factors": {"years": 5}}, "Both factors and"),
        ({"estimators": ["0prme"]}, "Did you mean '0prime'"),
        ({"estimators": ["0prime"]}, "parts = "),
        ({"estimators": ["1", 1]}, "Two estimators"),
        ({"estimators": [{"name": "1", "survival": "~ 1"}]}, "built in"),
        ({"estimators": [{"name": "a", "survivl": "~ 1"}]}, "Did you mean 'survival'"),
        ({"estimators": [{"name": "a", "survival": "~ sex"}]}, "estimator 'a'.*sex"),
        ({"estimators": [{"name": "a", "survival": ["~ 1", "~ year"]}]}, "is a list"),
        ({"estimators": ["1", {"name": "a", "difference": ["1", "0"]}]}, "must name two"),
        ({"published": {"columns": ["mean"], "rows": [[1, 2]]}}, "each of its 1 columns"),
        ({"replicates": True}, "whole number"),
        ({"truth": TRUTH | {"parts": datetime.date(2020, 1, 1)}}, "parts cannot be"),
        ({"truth": 3}, "Give a table"),
        ({"level": 95}, "specification: level cannot be '95'"),
        ({"family": None}, "needs a first line"),
        ({"format": 2}, "format"),
        ({"family": "shedding", "truth": SEEN | {"detection": -0.1}}, "detection cannot be"),
        ({"family": "shedding", "truth": SEEN | {"animals": 10**9}}, "animals cannot be"),
        ({"family": "shedding", "truth": SEEN | {"intervals": 0.5}}, "whole days"),
        ({"family": "shedding", "truth": SEEN, "estimators": "kw_pool"}, "interval = 50"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_refused(change, message, tmp_path):
    with pytest.raises(tagloss.InputError, match=message):
        tagloss.run_study(STUDY | change, out=tmp_path / "results")
    assert not (tmp_path / "results").exists()


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["venerus2013"], "Did you mean 'venerus-2013'"),
        (["venerus-2013", "--only", "scenario=A7"], "It takes A1, A2"),
        (["venerus-2013", "--only", "senario=A1"], "Did you mean 'scenario'"),
        (["venerus-2013", "--only", "A1"], "FACTOR=VALUE"),
        (
            ["waterhouse-hoenig-2012", "--only", "truth=1", "--only", "fouled_reporting=.8"],
            "together",
        ),
        (["venerus-2013", "--replicates", 0], "--replicates cannot be"),
    ],
)
def test_bad_options(arguments, message, run):
    result = run("study", *arguments)
    assert (result.status, result.out) == (2, "")
    assert message in result.err


@pytest.mark.parametrize("command", [SIMULATE, STUDY_COMMAND, PLAN], ids=lambda c: c.name)
def test_the_help_lists_every_key(command, run):
    text = run(command.name, "--help").out
    assert command.keys
    for heading, keys in command.keys:
        section = text.partition(f"{heading}:")[2].partition("\n\n")[0]
        assert re.findall(r"^  (\w+)", section, re.MULTILINE) == list(schema(keys))


def test_each_family_of_the_schema_has_a_trial_and_a_planner():
    assert FAMILIES == tuple(TRIALS) == tuple(PLANNERS)


def test_a_key_in_capitals_is_not_ignored():
    truth = {"family": "recovery", **TRUTH}
    lower, capital = (tagloss.simulate(truth | {key: 0.2}) for key in ("retention", "Retention"))
    assert capital.equals(lower)
    assert not capital.equals(tagloss.simulate(truth))


def test_a_formula_runs_no_code(tmp_path):
    formula = f"~ I(open({str(tmp_path / 'made')!r}, 'w').write('x'))"
    with pytest.raises(tagloss.InputError):
        tagloss.run_study(STUDY | {"estimators": [{"name": "a", "survival": formula}]})
    assert not (tmp_path / "made").exists()


def test_listed_scenarios_are_crossed_with_factors():
    scenarios = [{"name": "short"}, {"name": "long", "years": 5}]
    result = tagloss.run_study(
        STUDY | {"scenarios": scenarios, "factors": {"survival": [0.4, 0.8]}}
    )
    result = result.performance.query("parameter == 'survival'")
    assert result[["scenario", "survival", "truth"]].to_numpy().tolist() == [
        [name, value, value] for name in ("short", "long") for value in (0.4, 0.8)
    ]


@pytest.mark.parametrize(
    ("change", "encoding", "guessed"),
    [({}, "utf-16", False), ({"\n": "\r"}, "utf-8", False), ({" ": "\xa0"}, "cp1252", True)],
)
def test_files_as_editors_save_them(change, encoding, guessed, write):
    text = 'family = "recovery"\ntitle = "Étude"\nreplicates = 5\n[truth]\n'
    text += "".join(f"{key} = {value}\n" for key, value in TRUTH.items())
    result = tagloss.run_study(
        write(text.translate(str.maketrans(change)).encode(encoding), "s.toml")
    )
    assert result.performance.equals(tagloss.run_study(STUDY).performance)
    assert "Étude" in result.summary()
    assert ("not UTF-8" in result.summary()) == guessed
