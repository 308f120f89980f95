"""Formulas mean what they do in R, and cannot run code."""

import re

import numpy as np
import pandas as pd
import pytest
from support.returns import brownie, values
from support.simulation import simulate

from tagloss import InputError, fit_recovery, fit_shedding
from tagloss.inference.design import encoding


@pytest.fixture(scope="module")
def frame():
    covariates = {"Fork Length": np.arange(600) % 7 + 30, "sex": np.tile(["F", "M"], 300)}
    return simulate(1, 600, covariates=covariates)


@pytest.mark.parametrize(
    ("first", "second", "k"),
    [
        ("~ sex", "rate ~ 0 + SEX", 2),
        ("sex", "~ C(sex, Treatment('M'))", 2),
        ("~ sex", "~ I(sex == 'F')", 2),
        ("~ `Fork Length`", "~ scale(fork_length)", 2),
        ("~ fork.length + I(fork.length^2)", "~ poly(fork_length, 2)", 3),
        ("~ factor(fork_length)", "~ C(fork_length)", 7),
        ("~ sex * tag", "~ (sex + tag)^2", 4),
        ("~ log(fork_length)", "~ np.log(sqrt(fork_length))", 2),
    ],
)
def test_spellings_of_one_model(frame, first, second, k):
    a, b = fit_shedding(frame, rate=first), fit_shedding(frame, rate=second)
    assert (a.k, b.k, a.loglik) == (k, k, pytest.approx(b.loglik))


def test_coefficients_carry_the_users_names(frame):
    fit = fit_shedding(frame, rate="~ sex + fork_length")
    assert fit.coefficients.term.tolist() == ["Intercept", "sex[T.M]", "Fork Length"]
    intercept, male, slope = fit.coefficients.estimate
    mean = frame["Fork Length"].mean()
    assert fit.estimates.estimate[1] == pytest.approx(np.exp(intercept + male + slope * mean))


@pytest.mark.parametrize(
    "formula",
    [
        "~ I(open('{path}', 'w'))",
        "~ {{open('{path}', 'w')}}",
        "~ I(__import__('os').mkdir('{path}'))",
        "~ sex.to_csv('{path}')",
        "~ I((sex).to_csv('{path}'))",
        "~ I(f\"{{open('{path}', 'w')}}\")",
        "~ `open`('{path}', 'w')",
        "~ I([open for open in [1]])",
        "~ I(lambda: 1)",
    ],
)
def test_a_formula_cannot_run_code(frame, tmp_path, formula):
    path = tmp_path / "made"
    with pytest.raises(InputError):
        fit_shedding(frame, rate=formula.format(path=path.as_posix()))
    assert not path.exists()


@pytest.mark.parametrize(
    ("formula", "words"),
    [
        ("~ I(9^9^9^9)", "plain number"),
        ("~ I(fork_length * ((99^99)^99)^99)", "plain number"),
        ("~ I('a' * 999999999999)", "not for text"),
        ("~ I(I([1]) * 999999999999)", "not for text"),
        ("~ poly(fork_length, 10^9)", "too many coefficients"),
        ("~ bs(fork_length, df=999999999)", "too many coefficients"),
        ("~ (sex + tag + fork_length)^99", "fewer terms"),
        ("~ " + " * ".join(f"I(fork_length > {n})" for n in range(40)), "too many coefficients"),
        ("~ " + ":".join(f"C(fork_length + {n})" for n in range(12)), "too many coefficients"),
        ("~ " + "(" * 900 + "sex" + ")" * 900, "brackets"),
        ("~ sex" + " + sex" * 2000, "the limit is 10,000"),
    ],
    ids=lambda text: text[:30],
)
def test_a_formula_cannot_exhaust_the_machine(frame, formula, words):
    with pytest.raises(InputError, match=words):
        fit_shedding(frame, rate=formula)


def test_arithmetic_and_lists_of_ordinary_size_are_allowed(frame):
    formula = "~ I(2^(fork_length / 10^2)) + I(2 * (sex == 'F')) + bs(fork_length, knots=[33])"
    assert fit_shedding(frame, rate=formula, ci="wald").k == 7


@pytest.mark.parametrize("option", ["rate", "curve", "formula", "fix", "equal", "breaks"])
def test_a_model_file_cannot_run_code(frame, write, tmp_path, monkeypatch, option):
    monkeypatch.chdir(tmp_path)
    models = write(f"[[model]]\nname = \"a\"\n{option} = \"open('made', 'w')\"\n", "models.toml")
    with pytest.raises(InputError):
        fit_shedding(frame, models=models)
    assert not (tmp_path / "made").exists()


def test_a_column_name_is_only_a_name(frame, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    name = "open('made', 'w')"
    fit = fit_shedding(frame.rename(columns={"sex": name}), rate=f"~ C(`{name}`)")
    assert fit.estimates[name].tolist() == ["F", "M"]
    assert not list(tmp_path.iterdir())


def test_whole_and_fractional_numbers_as_categories(frame):
    fit = fit_shedding(frame.assign(mesh=np.where(frame.sex == "F", 1.5, 2)), rate="~ C(mesh)")
    expected = fit_shedding(frame, rate="~ sex").estimates.estimate.tolist()
    assert fit.estimates.estimate.tolist() == pytest.approx(expected)
    assert fit.estimates.level.tolist() == ["mesh=1.5", "mesh=2"]


def test_a_spline_outside_its_range_gives_the_range(frame):
    with pytest.raises(InputError, match="Fork Length 30 to 36"):
        fit_shedding(frame, rate="~ bs(fork_length, df=3)").predict({"fork_length": 50})


def test_a_value_that_a_formula_cannot_take_is_named(frame):
    with pytest.raises(InputError, match="no finite value where Fork Length=30"):
        fit_shedding(frame, rate="~ log(fork_length - 30)")


@pytest.fixture(scope="module")
def sites():
    random = np.random.default_rng(3)
    covariates = {
        "site": random.choice(["Hawke's Bay", "North {1}", "South"], 500),
        "length": random.integers(30, 90, 500),
        "sex": random.choice(["F", "M"], 500),
        "mesh": random.choice([1.5, 2, 4], 500),
    }
    return simulate(2, 500, covariates=covariates)


@pytest.mark.parametrize(
    ("formula", "column"),
    [
        ('I(site == "Hawke\'s Bay")', lambda f: f.site == "Hawke's Bay"),
        ("I(site != \u201chawke's bay\u201d)", lambda f: f.site != "Hawke's Bay"),
        ("I(site == 'North {1}')", lambda f: f.site == "North {1}"),
        ("I(length > 50 & length < 70)", lambda f: f.length.between(51, 69)),
        ("I(50 < length < 70)", lambda f: f.length.between(51, 69)),
        ("I(!(length > 50) || sex == 'F')", lambda f: (f.length <= 50) | (f.sex == "F")),
        ("I(mesh %in% c(1.5, 4))", lambda f: f.mesh != 2),
        ("I((length > 50) + (length > 70))", lambda f: np.digitize(f.length, [51, 71])),
        ("log(length, 10)", lambda f: np.log10(f.length)),
        ("abs(length - 60)", lambda f: (f.length - 60).abs()),
    ],
)
def test_an_expression_gives_the_column_that_r_would(sites, formula, column):
    typed = fit_shedding(sites, rate=formula, ci="wald")
    worked_out = fit_shedding(sites.assign(x=1.0 * column(sites)), rate="~ x", ci="wald")
    expected = worked_out.coefficients.estimate.tolist()
    assert typed.coefficients.estimate.tolist() == pytest.approx(expected, abs=1e-6)


def test_a_clock_is_a_category_alone_and_a_number_in_a_function():
    returns = brownie([0.5, 0.5, 0.7, 0.7], [0.1] * 5)
    fit = fit_recovery(returns, model="1", survival="~ I(year > 2.5)", recovery="~ 1")
    assert (fit.k, values(fit, "survival")) == (3, pytest.approx([0.5, 0.5, 0.7, 0.7], abs=1e-5))
    always = fit_recovery(returns, model="1", recovery="~ I(tag_age > 0)")
    (text,) = always.diagnostics.query("code == 'constant_term'").text
    assert text.endswith("tag_age is 1 to 5.")


@pytest.mark.parametrize(
    ("formula", "words"),
    [
        ("C(site, levels=['South', 'North {1}'])", "leaves out 'Hawke's Bay'"),
        ("C(mesh, levels=c(4, 2))", "leaves out '1.5'"),
        ("I(site == 'Hawkes Bay')", "Did you mean 'Hawke's Bay'"),
        ("I(site == 'Hawke's Bay')", "quote is not closed"),
        ("I(sex == F)", "between quotes"),
        ("I(sex == 1)", "sex holds text"),
        ("log(site)", "site holds text"),
        ("I(site > 3)", "site holds text"),
        ("C(sex, Treatment('X'))", "not a value of sex"),
        ("length > 50", "goes inside I"),
        ("I(length >)", "brackets and signs"),
        ("log(length, 10, 2)", "arguments"),
        ("bs(length, df=1)", "arguments"),
        ("(length|site)", r"written \(1\|column\)"),
        ("sex * (1|site)", r"written \(1\|column\)"),
        ("(1|sex)", "sex has 2 levels"),
        ("C(length) * site * sex * C(mesh)", "length has 60 levels, .* in place of crossing"),
    ],
)
def test_a_mistake_is_named_in_the_users_own_words(sites, formula, words):
    with pytest.raises(InputError, match=words) as refusal:
        fit_shedding(sites, rate=formula)
    assert not re.search(r"Error|operand|ufunc|dtype|column_|value_|text_", str(refusal.value))


@pytest.mark.parametrize(
    "formula",
    [
        "site + length",
        "site * sex * length",
        "length * site + sex",
        "C(mesh) * (site + sex)",
        "sex + site + site:sex + 1",
        "tag * C(mesh) + length",
    ],
)
def test_plain_formulas_get_formulaics_columns_without_it(sites, formula, monkeypatch):
    ours = fit_shedding(sites, rate=formula, ci="wald")
    assert ours._result.model.designs[0].encoding.spec is None
    monkeypatch.setattr(encoding, "plain_columns", lambda *_: None)
    theirs = fit_shedding(sites, rate=formula, ci="wald")
    pd.testing.assert_frame_equal(ours.coefficients, theirs.coefficients)
