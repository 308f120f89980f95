"""The measures of a study, their Monte Carlo errors, and the fits that fail."""

import numpy as np
import pytest

import tagloss
from tagloss.studies.performance import MEASURES, measure

SPARSE = {"animals": 3, "occasions": 3, "intervals": 200, "rate": 1, "detection": 0.3}


@pytest.mark.filterwarnings("ignore::RuntimeWarning")
def test_by_hand():
    nan = np.nan
    scores = np.array([[[2] * 5, [1, 2, 6, nan, 3], [1, nan, 3, nan, 0.6], [1, 1, 0, nan, nan]]])
    found = {name: values[0] for name, values in measure(scores).items()}
    expected = {"truth": 2, "mean": 3, "relative_bias": 0.5, "median_relative_bias": 0.25}
    expected |= {"sd": (14 / 3) ** 0.5, "mean_se": 4.6 / 3, "median_cv": 0.5, "rmse": 4.5**0.5}
    expected |= {"coverage": 2 / 3, "mean_mcse": (14 / 12) ** 0.5}
    expected |= {"replicates": 5, "failed": 1, "without_se": 1, "without_interval": 1}
    assert {name: found[name] for name in expected} == pytest.approx(expected)


def test_monte_carlo_errors_are_the_spread_between_studies():
    random = np.random.default_rng(1)
    estimate = random.gamma(9, 1 / 8, (1500, 400))
    se = estimate * random.uniform(0.2, 0.4, estimate.shape)
    found = measure(np.stack([np.ones_like(se), estimate, se, abs(estimate - 1) < 2 * se], axis=1))
    for name in MEASURES:
        assert found[f"{name}_mcse"].mean() == pytest.approx(found[name].std(), rel=0.08), name


def test_failed_fits_are_counted_and_shown():
    spec = {"family": "shedding", "truth": SPARSE, "replicates": 50}
    study = tagloss.run_study(spec | {"estimators": ["constant", {"name": "own", "rate": "~ 1"}]})
    estimates, found = study.estimates, study.performance.set_index("estimator")
    missing = estimates.estimate.isna().groupby(estimates.estimator).sum()
    assert len(estimates) == 100
    assert found.failed.to_dict() == missing.to_dict()
    assert found.failed.to_dict() == study.failures.groupby("estimator")["count"].sum().to_dict()
    assert 5 < found.failed["constant"] == found.failed["own"] < 45
    assert found["mean"]["own"] == pytest.approx(estimates.estimate[50:].mean())
    assert f"{found.failed.sum()} of 100 fits failed" in study.summary()


def test_an_estimator_that_always_fails_still_has_a_row(run, write):
    spec = 'family = "shedding"\nreplicates = 3\n[truth]\nanimals = 5\noccasions = 3\n'
    found = run("study", write(spec + "intervals = 9\nrate = 1\ndetection = 0", "s.toml"), "--json")
    (row,) = found.json["performance"]
    assert (row["failed"], row["mean"], row["coverage"]) == (3, None, None)


def test_intervals_cover_the_animals_that_were_there():
    truth = {"superpopulation": 20_000, "occasions": 5, "survival": 0.8, "capture": 0.6}
    spec = {"family": "abundance", "truth": truth | {"retention": 0.6}, "replicates": 1500}
    found = tagloss.run_study(spec | {"estimators": ["corrected", "excluded"]}).performance
    assert len(found) == 18
    assert (abs(found.relative_bias) < 3.5 * found.relative_bias_mcse).all()
    assert found.mean_se.tolist() == pytest.approx(found.sd.tolist(), rel=0.07)
    assert found.coverage.tolist() == pytest.approx([0.95] * 18, abs=0.02)


def test_a_difference_is_paired():
    only = {"superpopulation": 1000, "occasions": 5, "double_tagged": 1, "retention": 0.9}
    study = tagloss.run_study("malcolm-white-2020", only=only | {"survival": 0.5, "capture": 0.5})
    found = study.performance.query("parameter == 'superpopulation'").set_index("estimator")
    bias, error = found.relative_bias, found.relative_bias_mcse
    assert bias["included-excluded"] == pytest.approx(bias["included"] - bias["excluded"])
    assert error["included-excluded"] < error["included"] / 5
    assert study.performance.query("estimator == 'included-excluded'").time.max() == 5


def test_intervals_for_numbers_cover_when_capture_is_estimated_at_1():
    truth = {"superpopulation": 1000, "occasions": 7, "survival": 0.2, "capture": 0.5}
    spec = {"family": "abundance", "truth": truth | {"retention": 0.5}, "replicates": 400}
    found = tagloss.run_study(spec).estimates.set_index("replicate")
    at_1 = found.query("parameter == 'capture'").estimate == 1
    covered = found.query("parameter == 'superpopulation'").covered
    assert at_1.sum() > 30
    assert covered[at_1].mean() > 0.75
    assert covered.mean() == pytest.approx(0.95, abs=0.03)


def test_the_answer_lets_no_biases_cancel_and_ranks_only_like_rows():
    truth = SPARSE | {"animals": 900, "permanent": 1}
    spec = {"family": "shedding", "truth": truth, "factors": {"dependence": [0.3, 3]}}
    study = tagloss.run_study(spec, replicates=50)
    low, high = study.performance.relative_bias
    assert low < -0.1 < 0.1 < high
    assert f"a bias of {low:+.1%} to {high:+.1%}" in study.summary()
    truth = {"released": [2000] * 3, "survival": [0.9, 0.3, 0.9], "recovery": 0.08}
    spec = {"family": "recovery", "truth": truth, "replicates": 3}
    study = tagloss.run_study(spec | {"estimators": ["1", {"name": "flat", "survival": "~ 1"}]})
    assert "least RMSE" not in study.summary()
    assert [own.get_text() for own in study.plot().axes[0].get_yticklabels()] == ["1", "flat"]


def test_a_parameter_with_no_true_value_has_a_row_but_no_bias():
    truth = SPARSE | {"animals": 900, "shape": 2}
    estimators = [
        {"name": "step", "curve": "step", "breaks": [0.6], "rate": "~ age_class"},
        {"name": "weibull", "curve": "weibull"},
    ]
    spec = {"family": "shedding", "truth": truth, "estimators": estimators, "replicates": 3}
    found = tagloss.run_study(spec).performance.set_index("estimator")
    assert found.loc["step", ["truth", "relative_bias", "rmse", "coverage"]].isna().all(axis=None)
    assert (found.loc["step", ["mean", "sd"]] > 0).all(axis=None)
    assert found.truth["weibull"].tolist() == [1, 2]
