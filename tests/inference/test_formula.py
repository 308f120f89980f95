"""Formulas mean what they do in R, and cannot run code."""

import numpy as np
import pytest
from support.simulation import simulate

from tagloss import InputError, fit_shedding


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
