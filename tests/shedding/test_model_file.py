"""Named candidate sets."""

import pytest
from support.simulation import simulate

from tagloss import InputError, fit_shedding

FORMAT_1 = """format = 1
initial = "~ 1"

[[model]]
name = "by sex"
rate = "~ sex"
initial = "none"

[[model]]
name = "steps"
curve = "step"
breaks = [1, 2]
equal = "rate[age_class=1-2|2+]"
fix = { initial = 0.9 }

[[model]]
name = "both"
formula = ["dependence ~ 1", "dependence ~ sex"]
"""


@pytest.fixture(scope="module")
def frame():
    return simulate(1, 400, initial=0.9, covariates={"sex": ["F", "M"] * 200})


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_a_file_gives_the_fits_of_its_options(frame, write, encoding):
    path = write(FORMAT_1.replace("\n", "\r\n").encode(encoding), "models.toml")
    found = fit_shedding(frame, models=path).comparison.table.set_index("name").loglik
    options = {
        "by sex": {"rate": "~ sex"},
        "steps": {"breaks": 1, "fix": "initial=0.9"},
        "both: rate ~ 1, initial ~ 1, dependence ~ 1": {"initial": "~ 1", "dependence": "~ 1"},
        "both: rate ~ 1, initial ~ 1, dependence ~ sex": {"initial": "~ 1", "dependence": "~ sex"},
    }
    expected = {name: fit_shedding(frame, **own).loglik for name, own in options.items()}
    assert found.to_dict() == pytest.approx(expected)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("[[model]]\nname = \u201cA\u201d", "not valid TOML.*line 2.*straight quotes"),
        ('format = 2\n[[model]]\nname = "A"', "upgrade tagloss"),
        ('[A]\nrate = "~ 1"', r"lists no models.*\[\[model\]\]"),
        ('[[model]]\nrate = "~ 1"', "model 1 has no name"),
        ('[[model]]\nname = "A"\n[[model]]\nname = "A"', "model 2 has the name 'A'"),
        ('[[model]]\nname = "A"\nrat = "~ 1"', "model 'A'.*Did you mean 'rate'"),
        ('[[model]]\nname = "A"\nrate = "~ sxe"', "models.toml, model 'A'.*Did you mean 'sex'"),
        ('[[model]]\nname = "A"\nrate = "~ exec(1)"', "not a function"),
    ],
)
def test_a_bad_file_is_explained(frame, write, content, message):
    with pytest.raises(InputError, match=message):
        fit_shedding(frame, models=write(content, "models.toml"))


def test_formulas_beside_a_set_are_refused_but_a_fix_reaches_every_model(frame):
    models = {"A": {}, "B": {"rate": "~ sex"}}
    with pytest.raises(InputError, match="options in the file"):
        fit_shedding(frame, models=models, rate="~ 1")
    fits = fit_shedding(frame, models=models, fix="initial=0.9").comparison.fits
    assert [fit.estimates.estimate.iloc[-1] for fit in fits] == pytest.approx([0.9, 0.9])


def test_a_models_own_fix_adds_to_the_one_for_all(frame, write):
    path = write('fix = "initial=0.9"\n[[model]]\nname = "A"\nfix = "rate=1"', "models.toml")
    assert fit_shedding(frame, models=path).estimates.estimate.tolist() == pytest.approx([1, 0.9])
