"""What is pinned of release 4dbb44b, and how it is recorded.

This module runs under the release as well as under the checkout, so it uses public names only.
Command lines run in the folder `stored`, and a name in braces is a shipped example.
"""

import hashlib
import inspect
import json
import shlex
from contextlib import chdir
from importlib.resources import files
from pathlib import Path

import pandas as pd
import typer
from typer.testing import CliRunner

import tagloss
from tagloss.cli import app

STORED = Path(__file__).parent / "stored"
PINS = Path(__file__).parent / "pins"
EXAMPLES = {
    "trout": "lake_trout.csv",
    "recaptures": "simulated_recaptures.csv",
    "returns": "simulated_returns.csv",
    "histories": "simulated_histories.csv",
}

COMMANDS = {
    "shedding": {
        "constant": "shedding {recaptures} --rate ~1",
        "immediate_loss": "shedding {recaptures} --rate ~sex --initial ~1 --times 1 --times 2",
        "gamma": "shedding {recaptures} --curve gamma --ci wald",
        "weibull": "shedding {recaptures} --curve weibull --per month --level 0.9",
        "step": "shedding {recaptures} --curve step --breaks 1 --times 2",
        "profile": "shedding {recaptures} --rate ~1 --ci profile --times 1",
        "bootstrap": "shedding {recaptures} --rate ~1 --ci bootstrap --replicates 100 --jobs 1",
        "reporting_ratio": "shedding {recaptures} --rate ~1 --reporting-ratio 0.8",
        "set": "shedding {trout} --rate ~1 --rate ~sex --rate ~sex+origin --c-hat 1.5",
        "equal": "shedding {trout} --rate ~sex*origin --equal rate[origin=hatchery]",
        "fix": "shedding {trout} --rate ~1 --initial ~1 --fix initial=0.95",
        "log": "shedding resightings.csv --rate ~1",
        "dependence": "shedding resightings.csv --dependence ~1 --times 1",
        "position": "shedding positions.csv --rate ~tag --times 1",
        "estimators": "estimators resightings.csv --interval 90 --replicates 50 --jobs 1",
        "taggers": "taggers taggers.csv --mean ~1 --mean ~tagger",
        "taggers_beta": "taggers taggers.csv --mean ~tagger --family beta",
        "correct": "correct recoveries.csv --released 900 --initial 0.97 --rate 0.1 "
        "--rate-sd 0.01 --reporting 0.9 --reporting-sd 0.02 --replicates 2000",
        "correct_survival": "correct --survival 0.6 --survival-sd 0.03 --rate 0.1",
    },
    "recovery": {
        "model_1": "recovery {returns} --model 1",
        "constant": "recovery {returns} --model 1 --survival ~1 --recovery ~1",
        "no_loss": "recovery {returns} --model 1 --survival ~1 --retention none",
        "set": "recovery {returns} --model 1 --survival ~1 --survival ~trend --c-hat 1.2",
        "instantaneous": "recovery {returns} --model instantaneous --reporting 0.6",
        "model_0": "recovery fouled.csv --model 0 --survival ~1 --ci wald",
        "model_0prime": "recovery fouled.csv --model 0prime --unbounded --ci wald",
        "visibility": "recovery fouled.csv --model 0prime --survival ~1 --visibility ~1",
        "stated_retention": "recovery fouled.csv --model 1 --survival ~1 --retention 0.9 "
        "--retention-se 0.02",
        "bootstrap": "recovery {returns} --model 1 --survival ~1 --recovery ~1 --ci bootstrap "
        "--replicates 50 --jobs 1",
    },
    "abundance": {
        "constant": "abundance {histories} --survival ~1",
        "not_recycled": "abundance {histories} --survival ~1 --recycled no",
        "no_loss": "abundance {histories} --retention none",
        "survival_by_time": "abundance {histories} --survival ~time --recycled no",
        "capture_by_time": "abundance {histories} --capture ~time --equal capture[time=1|2]",
        "steady_entry": "abundance {histories} --entry ~1 --survival ~trend",
        "closed_interval": "abundance marked.csv --survival ~1 --fix entry[time=3]=0",
        "set": "abundance {histories} --survival ~1 --survival ~trend --c-hat 1.3",
        "survival_only": "abundance {histories} --survival-only --survival ~1",
        "survival_only_by_time": "abundance marked.csv --survival-only --survival ~time "
        "--capture ~time --ci wald",
        "profile": "abundance marked.csv --survival ~1 --ci profile --level 0.9",
        "some_permanent": "abundance marked.csv --survival ~1",
        "by_permanent": "abundance marked.csv --capture ~permanent",
        "all_permanent": "abundance branded.csv --survival ~1 --dependence ~1",
        "dependence": "abundance marked.csv --dependence ~1",
        "dependence_alone": "abundance marked.csv --retention ~alone --dependence ~1",
        "fixed_dependence": "abundance {histories} --dependence ~1 --fix dependence=1.5",
        "tag": "abundance marked.csv --retention ~tag",
        "tag_age": "abundance marked.csv --retention ~tag_age",
        "cohort": "abundance marked.csv --survival ~cohort --ci wald",
        "groups": "abundance groups.csv --survival ~sex --capture ~sex",
        "numeric": "abundance groups.csv --survival ~length",
        "numeric_capture": "abundance groups.csv --capture ~length --recycled no",
        "numeric_survival_only": "abundance groups.csv --survival ~sex+length --survival-only",
        "unequal_intervals": "abundance marked.csv --survival ~1 --intervals 1,0.5,2,1",
        "retagging": "abundance retagged.csv --survival ~1 --retagging",
        "losses_on_capture": "abundance removed.csv --survival ~1",
        "losses_not_recycled": "abundance removed.csv --survival ~1 --recycled no",
        "unread_tags": "abundance unread.csv --survival ~1",
        "identical_tags": "abundance counts.csv --survival ~1 --symbols counts",
        "single_tags": "abundance plain.csv --survival ~1 --symbols plain",
        "single_tags_stated_loss": "abundance plain.csv --symbols plain --retention ~1 "
        "--fix retention=0.8",
        "closed": "abundance closed.csv --closed --capture ~time",
        "closed_constant": "abundance closed.csv --closed --capture ~1 --recycled no",
        "two_sample": "abundance two_sample.csv --closed --capture ~time",
    },
    "stored_files": {
        "fit_to_correct": "correct recoveries.csv --released 900 --fit shedding_fit.json "
        "--replicates 2000",
        "set_to_correct": "correct recoveries.csv --released 900 --fit shedding_set.json "
        "--replicates 2000",
        "fit_to_recovery": "recovery fouled.csv --model 1 --survival ~1 --fit shedding_fit.json",
        "shedding_models": "shedding {recaptures} --models shedding_models.toml --times 1",
        "recovery_models": "recovery fouled.csv --models recovery_models.toml --ci wald",
        "abundance_models": "abundance marked.csv --models abundance_models.toml",
        "check": "check {recaptures}",
        **{
            f"{family}_{kind}": f"{kind} {family}_{kind}.toml --jobs 1 --replicates {replicates}"
            for family in ("shedding", "recovery", "abundance")
            for kind, replicates in (("study", 3), ("plan", 0))
        },
    },
}
STUDIES = ("shedding", "recovery", "abundance")
SIMULATIONS = (
    *("resightings", "resightings_varied", "fouled", "returns_instantaneous"),
    *("marked", "branded", "retagged", "removed", "closed", "two_sample", "histories_varied"),
)

# Wording may change, and large matrices follow from the rest: only their keys are pinned.
KEY_ONLY = {
    *("version", "source", "notes", "warnings", "reason", "advice", "supports", "title"),
    *("vcov", "correlation"),
}


def run_command(line):
    """The JSON document of a command line."""
    examples = {name: files("tagloss.examples") / file for name, file in EXAMPLES.items()}
    words = [word.format(**examples) for word in shlex.split(line)]
    with chdir(STORED):
        result = CliRunner().invoke(app, [*words, "--json"], catch_exceptions=False)
    assert result.exit_code == 0, result.output
    return json.loads(result.stdout)


def digest(name, seed):
    """A fingerprint of what a simulation file draws from a seed."""
    table = tagloss.simulate(STORED / f"{name}.toml", seed=seed)
    text = table.to_csv(index=False, lineterminator="\n")
    return {
        "rows": len(table),
        "sha256": hashlib.sha256(text.encode()).hexdigest(),
        "truth": table.attrs.get("truth"),
    }


def arguments(function):
    """Each public argument, with whether it can be given by position, and its default."""
    return {
        name: {
            "positional": argument.kind is argument.POSITIONAL_OR_KEYWORD,
            "default": "required" if argument.default is argument.empty else repr(argument.default),
        }
        for name, argument in inspect.signature(function).parameters.items()
        if not name.startswith("_") and name != "self"
    }


def functions():
    names = [name for name in tagloss.__all__ if inspect.isfunction(getattr(tagloss, name))]
    examples = {f"examples.{name}": getattr(tagloss.examples, name) for name in EXAMPLE_FUNCTIONS}
    return {name: arguments(getattr(tagloss, name)) for name in names} | {
        name: arguments(function) for name, function in examples.items()
    }


EXAMPLE_FUNCTIONS = ("lake_trout", "simulated")


def flags():
    """For each command, whether each flag is a switch, takes a value, or may be repeated."""

    def kind(option):
        return "switch" if option.is_flag else "repeated" if option.multiple else "value"

    return {
        name: {
            flag: kind(option)
            for option in command.params
            for flag in option.opts
            if flag.startswith("-")
        }
        for name, command in typer.main.get_command(app).commands.items()
    }


def results():
    """One object of each public kind."""
    simulated = tagloss.examples.simulated
    shedding = tagloss.fit_shedding(simulated("recaptures"), rate=["~ 1", "~ sex"])
    return {
        "shedding": shedding,
        "comparison": shedding.comparison,
        "goodness_of_fit": shedding.goodness_of_fit(replicates=20),
        "recovery": tagloss.fit_recovery(simulated("returns"), model="1", survival="~ 1"),
        "abundance": tagloss.fit_abundance(simulated("histories"), survival="~ 1"),
        "taggers": tagloss.fit_taggers(STORED / "taggers.csv", mean="~ 1"),
        "estimators": tagloss.classical_estimators(STORED / "resightings.csv", ci="wald"),
        "correction": tagloss.correct_rates(STORED / "recoveries.csv", released=900, rate=0.1),
        "recaptures": tagloss.read_recaptures(simulated("recaptures")),
        "recoveries": tagloss.read_recoveries(simulated("returns")),
        "histories": tagloss.read_histories(simulated("histories")),
        "study": tagloss.run_study(STORED / "recovery_study.toml", jobs=1),
        "plan": tagloss.plan_study(STORED / "shedding_plan.toml", replicates=0),
        "error": tagloss.InputError("message"),
    }


def attribute(result, name):
    """A method's arguments, a table's columns, or nothing more than that the attribute exists."""
    value = getattr(result, name)
    if inspect.ismethod(value):
        return {"arguments": arguments(value)}
    if isinstance(value, pd.DataFrame):
        return {"columns": [str(column) for column in value.columns]}
    return {}
