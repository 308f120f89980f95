"""The result objects, and the JSON that users keep."""

import json
import pickle

import numpy as np
import pandas as pd
import pytest
from support.simulation import simulate

import tagloss
from tagloss.report.text.formatting import duration, number, percent


@pytest.fixture(scope="module")
def frame():
    covariates = {"sex": np.tile(["F", "M"], 250), "length": np.arange(500) % 11}
    return simulate(1, 500, covariates=covariates)


@pytest.fixture(scope="module")
def fit(frame):
    return tagloss.fit_shedding(frame, rate="~ sex + length")


def test_the_public_names():
    assert set(tagloss.__all__) >= {
        *("Comparison", "Fit", "InputError", "Recaptures", "__version__"),
        *("compare", "examples", "fit_shedding", "read_recaptures"),
        *("plan_study", "run_study"),
        *("classical_estimators", "correct_rates", "fit_taggers"),
        *("Recoveries", "fit_recovery", "read_recoveries", "simulate"),
        *("Histories", "fit_abundance", "read_histories"),
    }


def test_a_fit_cannot_be_changed(frame):
    data = frame.copy()
    fit = tagloss.fit_shedding(data, rate="~ sex")
    expected = tagloss.fit_shedding(frame, rate="~ sex").to_json()
    data.iloc[:, :2] = 0
    with pytest.raises(AttributeError):
        fit.loglik = 0
    for table in (fit.estimates, fit.coefficients, fit.vcov, fit.derived):
        table.iloc[0] = table.iloc[-1]
    assert fit.to_json() == expected


def test_a_fit_survives_pickling(frame):
    fit = tagloss.fit_shedding(frame, rate="~ sex + ns(length, 2)", curve="gamma")
    restored = pickle.loads(pickle.dumps(fit))
    pd.testing.assert_frame_equal(restored.predict(times=1), fit.predict(times=1))


def test_confint_at_another_level_or_by_another_method(fit):
    usual, wide, profile = fit.confint(), fit.confint(0.99), fit.confint(ci="profile")
    pd.testing.assert_frame_equal(usual, fit.estimates)
    assert (wide.lower < usual.lower).all()
    assert set(profile.interval) == {"profile"}
    assert profile.upper.tolist() == pytest.approx(usual.upper.tolist(), rel=0.02)


def test_predict_at_new_covariates_and_times(fit):
    intercept, male, slope = fit.coefficients.estimate
    found = fit.predict(pd.DataFrame({"SEX": ["m", "F"], "length": [2.5, 4]}), times=[0, 2])
    rates = np.exp([intercept + male + 2.5 * slope, intercept + 4 * slope])
    assert found.estimate.tolist() == pytest.approx(np.exp(-np.outer(rates, [0, 2])).ravel())
    assert found.time.tolist() == [0, 2, 0, 2]


@pytest.mark.parametrize(
    ("newdata", "message"),
    [
        ({"sex": "F"}, "needs a column named 'length'"),
        ({"sex": "X", "length": 1}, "Its values are F, M"),
        ({"sex": "F", "length": None}, "Give a number"),
        ([1, 2], "times="),
        ({"sex": "F", "length": 1, "years": 2}, "years would be ignored"),
        ({"sex": ["F", "M"], "length": [1, 2, 3]}, "equally long"),
    ],
)
def test_predict_refuses_what_it_cannot_place(fit, newdata, message):
    with pytest.raises(tagloss.InputError, match=message):
        fit.predict(newdata)


def test_json_format_1_keeps_its_keys(frame):
    document = json.loads(tagloss.fit_shedding(frame, rate=["~ sex + length", "~ 1"]).to_json())
    assert (document["format"], document["command"]) == (1, "shedding")
    assert document.keys() >= {"version", "per", "criterion", "intervals", "notes", "averaged"}
    assert document["data"].keys() >= {"source", "rows", "n", "skipped", "notes", "warnings"}
    model = next(model for model in document["models"] if model["k"] == 3)
    assert model.keys() >= {
        *("name", "loglik", "k", "aic", "aicc", "bic", "delta", "weight", "converged", "warnings"),
        *("curve", "formulas", "fix", "estimates", "derived", "coefficients", "vcov"),
    }
    for entry in (model["estimates"][0], document["averaged"][0]):
        assert entry.keys() >= {"estimate", "se", "lower", "upper", "boundary", "fixed", "interval"}
        assert (entry["parameter"], entry["level"]) == ("rate", {"sex": "F"})
        assert entry["at"] == {"length": pytest.approx(frame.length.mean())}


def test_json_tells_infinite_from_unknown():
    fit = tagloss.fit_shedding(pd.DataFrame({"years": [1], "tags": 2, "count": 30}))
    document = json.loads(fit.to_json())
    life = document["models"][0]["derived"][-1]
    assert (life["estimate"], life["se"], life["infinite"]) == (None, None, ["estimate", "upper"])
    assert (life["level"], document["averaged"]) == ({}, [])


def test_the_summary_gives_the_fits_own_figures(fit):
    summary = fit.summary(full=True)
    assert summary.index("Retention") < summary.index("Estimates") < summary.index("Notes")
    for row in fit.derived.itertuples():
        show = number if row.parameter == "mean_life" else percent
        assert f"{show(row.lower)} to {show(row.upper)}" in summary


def test_the_summary_shows_what_a_numeric_covariate_does(frame):
    fit = tagloss.fit_shedding(frame, rate="~ I(length > 6)")
    summary = fit.summary()
    for value in (
        *fit.predict({"length": [0, 10]}, quantity="rate").estimate,
        fit.coefficients.estimate[1],
    ):
        assert number(value) in summary
    assert "mean length=" in summary
    assert "write C(length)" in summary


def test_times_beyond_the_data_are_marked(frame):
    summary = tagloss.fit_shedding(frame, rate="~ 1", times=[4, 10]).summary()
    assert "10 years *" in summary
    assert "4 years *" not in summary


def test_rounding_never_turns_nearly_into_exactly():
    assert [percent(x) for x in (0, 1, 0.9996, 1e-9)] == ["0%", "100%", "99.96%", "<0.001%"]
    assert [duration(t, "year") for t in (1, 30 / 365.25, 0.5)] == [
        "1 year",
        "30 days",
        "0.5 years",
    ]
