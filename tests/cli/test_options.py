"""One schema gives the flags, the keywords, their help and their errors."""

import doctest
import inspect
import re
import subprocess
import sys

import pytest

import tagloss
from tagloss import cli
from tagloss.api.options.abundance import AbundanceOptions
from tagloss.base import keywords
from tagloss.base.options import Options, formula, model_keys, schema, whole

FUNCTIONS = [name for name in tagloss.__all__ if inspect.isfunction(getattr(tagloss, name))]
COMMANDS = {
    "shedding": "fit_shedding",
    "estimators": "classical_estimators",
    "taggers": "fit_taggers",
    "correct": "correct_rates",
    "recovery": "fit_recovery",
    "abundance": "fit_abundance",
    "simulate": "simulate",
    "study": "run_study",
    "plan": "plan_study",
}


@pytest.fixture
def flags_in_errors():
    """In place of the fixture that keeps them."""


def test_one_entry_gives_a_keyword_its_check_and_its_docs():
    class Mine(Options):
        rate: str | None = formula("Loss, over --years.")
        years: int = whole("How long.", default=3, least=1)

    @keywords.takes(Mine)
    def span(data: str, options: Mine) -> int:
        """A span.

        Args:
            data: Unused.
        """
        return options.years

    assert str(inspect.signature(span)) == (
        "(data: str, *, rate: str | None = None, years: int = 3) -> int"
    )
    assert "\n    rate: Loss, over `years`. It may be a list.\n    years: How long." in span.__doc__
    assert (span(""), span(data="", years=2.0), model_keys(Mine)) == (3, 2, {"rate": "rate"})
    with pytest.raises(tagloss.InputError, match=r"^years cannot be '0'"):
        span("", years=0)
    with pytest.raises(TypeError, match="Did you mean 'years'"):
        span("", year=1)


@pytest.mark.parametrize(("command", "function"), COMMANDS.items())
def test_every_keyword_is_a_flag(command, function, run):
    _, *names = inspect.signature(getattr(tagloss, function)).parameters
    flags = set(re.findall(r"^  --([\w-]+)", run(command, "--help").out, re.MULTILINE))
    assert {name.replace("_", "-") for name in names} - flags <= {"progress"}


def test_help_has_everyday_options_first(run):
    text = run("shedding", "--help").out
    places = [text.index(words) for words in ("Everyday", "\n  --rate", "The model", "--scheduler")]
    assert places == sorted(places)


@pytest.mark.parametrize("name", FUNCTIONS)
def test_a_docstring_has_every_argument_and_an_example_that_runs(name):
    function = getattr(tagloss, name)
    text = inspect.getdoc(function)
    documented = re.findall(r"^    \*?(\w+): ", text[: text.index("Returns:")], re.MULTILINE)
    assert documented == list(inspect.signature(function).parameters)
    test = doctest.DocTestParser().get_doctest(text, {"tagloss": tagloss}, name, None, 0)
    outcome = doctest.DocTestRunner().run(test)
    assert (outcome.failed, outcome.attempted > 0) == (0, True)


def test_an_error_names_the_keyword_in_python_and_the_flag_in_a_shell(run, write):
    path = write("days,tags\n5,2\n5,0\n")
    with pytest.raises(tagloss.InputError, match=r"^c_hat cannot be '0.5'"):
        tagloss.fit_shedding(path, c_hat=0.5)
    assert "--c-hat cannot be '0.5'" in run("shedding", path, "--c-hat", 0.5).err
    with pytest.raises(tagloss.InputError, match="skip_invalid=True") as caught:
        tagloss.fit_shedding(path)
    assert "permanent=True" in caught.value.problems[0].remedy
    assert "--permanent" in run("shedding", path).err


@pytest.mark.parametrize(
    ("message", "expected"),
    [
        ("Give --date-order dmy or --closed.", 'Give date_order="dmy" or closed=True.'),
        ('Try --survival "~ sex", or --fix a=V.', 'Try survival="~ sex", or fix="a=V".'),
        ("Use --c-hat 2 (or --models FILE.toml).", "Use c_hat=2 (or models=FILE.toml)."),
        ("A tag's cell is '--closed'; see --sheet", "A tag's cell is '--closed'; see `sheet`"),
        ("It is 'Hawke's --closed bay'.", None),
        ("my--closed.csv and --closed.csv do not exist.", None),
        ("Run tagloss shedding a.csv --permanent, or --gof.", None),
    ],
)
def test_only_our_flags_are_respelled(message, expected):
    assert keywords.in_keywords(message, schema(AbundanceOptions)) == (expected or message)


@pytest.mark.parametrize("flag", ["--level", "--seed", "--out", "--encoding", "--ci"])
def test_a_single_valued_option_given_twice(flag, run):
    refused = run("shedding", "absent.csv", flag, 1, flag, 2)
    assert (refused.status, f"{flag} takes one value" in refused.err) == (2, True)


def test_the_help_imports_no_model_fitting_and_no_app():
    script = "import sys, tagloss.cli.commands; print(*sys.modules)"
    modules = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True).stdout
    assert "tagloss.cli.commands" in modules
    heavy = {"shiny", "uvicorn", "scipy", "matplotlib", "tagloss.api.abundance", "tagloss.app"}
    assert not heavy & set(modules.split())
    assert cli.app.registered_commands
