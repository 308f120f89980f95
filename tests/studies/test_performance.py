"""The measures of a study, their Monte Carlo errors, and the fits that fail."""

import numpy as np
import pytest

import tagloss
from tagloss.studies.performance import MEASURES, measure, measure_widths

SPARSE = {"animals": 3, "occasions": 3, "intervals": 200, "rate": 1, "detection": 0.3}


@pytest.mark.filterwarnings("ignore::RuntimeWarning")
def test_by_hand():
    nan = np.nan
    scores = np.array([[[2] * 5, [1, 2, 6, nan, 3], [1, nan, 3, nan, 0.6], [1, 1, 0, nan, nan]]])
    measures = {name: values[0] for name, values in measure(scores).items()}
    expected = {"truth": 2, "mean": 3, "relative_bias": 0.5, "median_relative_bias": 0.25}
    expected |= {"sd": (14 / 3) ** 0.5, "mean_se": 4.6 / 3, "median_cv": 0.5, "rmse": 4.5**0.5}
    expected |= {"coverage": 2 / 3, "mean_mcse": (14 / 12) ** 0.5}
    expected |= {"replicates": 5, "failed": 1, "without_se": 1, "without_interval": 1}
    assert {name: measures[name] for name in expected} == pytest.approx(expected)


def test_monte_carlo_errors_are_the_spread_between_studies():
    random = np.random.default_rng(1)
    estimate = random.gamma(9, 1 / 8, (1500, 400))
    se = estimate * random.uniform(0.2, 0.4, estimate.shape)
    measures = measure(
        np.stack([np.ones_like(se), estimate, se, abs(estimate - 1) < 2 * se], axis=1)
    )
    for name in MEASURES:
        assert measures[f"{name}_mcse"].mean() == pytest.approx(measures[name].std(), rel=0.08), (
            name
        )


def test_failed_fits_are_counted_and_shown():
    spec = {"family": "shedding", "truth": SPARSE, "replicates": 50}
    study = tagloss.run_study(spec | {"estimators": ["constant", {"name": "own", "rate": "~ 1"}]})
    estimates, measures = study.estimates, study.performance.set_index("estimator")
    missing = estimates.estimate.isna().groupby(estimates.estimator).sum()
    assert len(estimates) == 100
    assert measures.failed.to_dict() == missing.to_dict()
    assert measures.failed.to_dict() == study.failures.groupby("estimator")["count"].sum().to_dict()
    assert 5 < measures.failed["constant"] == measures.failed["own"] < 45
    assert measures["mean"]["own"] == pytest.approx(estimates.estimate[50:].mean())
    assert f"{measures.failed.sum()} of 100 fits failed" in study.summary()


def test_an_estimator_that_always_fails_still_has_a_row(run, write):
    spec = 'family = "shedding"\nreplicates = 3\n[truth]\nanimals = 5\noccasions = 3\n'
    measures = run(
        "study", write(spec + "intervals = 9\nrate = 1\ndetection = 0", "s.toml"), "--json"
    )
    (row,) = measures.json["performance"]
    assert (row["failed"], row["mean"], row["coverage"]) == (3, None, None)


def test_intervals_cover_the_animals_that_were_there():
    truth = {"superpopulation": 20_000, "occasions": 5, "survival": 0.8, "capture": 0.6}
    spec = {"family": "abundance", "truth": truth | {"retention": 0.6}, "replicates": 1500}
    measures = tagloss.run_study(spec | {"estimators": ["corrected", "excluded"]}).performance
    assert len(measures) == 18
    assert (abs(measures.relative_bias) < 3.5 * measures.relative_bias_mcse).all()
    assert measures.mean_se.tolist() == pytest.approx(measures.sd.tolist(), rel=0.07)
    assert measures.coverage.tolist() == pytest.approx([0.95] * 18, abs=0.02)


def test_a_difference_is_paired():
    only = {"superpopulation": 1000, "occasions": 5, "double_tagged": 1, "retention": 0.9}
    study = tagloss.run_study("malcolm-white-2020", only=only | {"survival": 0.5, "capture": 0.5})
    measures = study.performance.query("parameter == 'superpopulation'").set_index("estimator")
    bias, error = measures.relative_bias, measures.relative_bias_mcse
    assert bias["included-excluded"] == pytest.approx(bias["included"] - bias["excluded"])
    assert error["included-excluded"] < error["included"] / 5
    assert study.performance.query("estimator == 'included-excluded'").time.max() == 5


def test_intervals_for_numbers_cover_when_capture_is_estimated_at_1():
    truth = {"superpopulation": 1000, "occasions": 7, "survival": 0.2, "capture": 0.5}
    spec = {"family": "abundance", "truth": truth | {"retention": 0.5}, "replicates": 400}
    measures = tagloss.run_study(spec).estimates.set_index("replicate")
    at_1 = measures.query("parameter == 'capture'").estimate == 1
    covered = measures.query("parameter == 'superpopulation'").covered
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
    assert [label.get_text() for label in study.plot().axes[0].get_yticklabels()] == ["1", "flat"]


def test_a_parameter_with_no_true_value_has_a_row_but_no_bias():
    truth = SPARSE | {"animals": 900, "shape": 2}
    estimators = [
        {"name": "step", "curve": "step", "breaks": [0.6], "rate": "~ age_class"},
        {"name": "weibull", "curve": "weibull"},
    ]
    spec = {"family": "shedding", "truth": truth, "estimators": estimators, "replicates": 3}
    measures = tagloss.run_study(spec).performance.set_index("estimator")
    assert (
        measures.loc["step", ["truth", "relative_bias", "rmse", "coverage"]].isna().all(axis=None)
    )
    assert (measures.loc["step", ["mean", "sd"]] > 0).all(axis=None)
    assert measures.truth["weibull"].tolist() == [1, 2]


CLOSED = {"closed": True, "superpopulation": 300, "occasions": 4, "capture": 0.3}
HEADLINES = {
    "family": "abundance",
    "replicates": 3,
    "truth": CLOSED | {"double_tagged": 0},
    "estimators": ["default", {"name": "plain", "capture": "~ 1", "headline": True}],
    "benchmark": "plain",
}


def test_the_default_is_scored_on_the_number_that_a_user_would_read(tmp_path, monkeypatch):
    answers = []

    def recording(*arguments, **options):
        fit = tagloss.fit_abundance(*arguments, **options)
        if "capture" not in options:
            answers.append(tagloss.fit_abundance(*arguments, closed=True, symbols="pairs").answer)
        return fit

    monkeypatch.setattr("tagloss.studies.abundance.trial.fit_abundance", recording)
    study = tagloss.run_study(HEADLINES, jobs=1, out=tmp_path, figures="none")
    estimates, lower, upper = np.array(
        [answer.iloc[0][["estimate", "lower", "upper"]] for answer in answers], dtype=float
    ).T
    default, plain = study.performance.to_dict("records")
    assert (default["parameter"], default["truth"]) == ("superpopulation", 300)
    assert default["mean"] == pytest.approx(estimates.mean())
    assert default["coverage"] == pytest.approx(np.mean((lower <= 300) & (upper >= 300)))
    assert default["median_width"] == pytest.approx(np.median(upper - lower))
    assert default["width_ratio"] > plain["width_ratio"] == 1
    assert "the default analysis has a bias" in study.summary()
    resumed = tagloss.run_study(HEADLINES, jobs=1, out=tmp_path, figures="none")
    assert (len(answers), resumed.to_json()) == (3, study.to_json())


def test_an_interval_with_no_upper_limit_is_the_widest():
    with np.errstate(all="ignore"):
        some = measure_widths(np.array([2, 4, np.inf, np.nan]), np.array([1, 1, 1, 1]))
        most = measure_widths(np.array([2, np.inf, np.inf]), None)
    assert (some["median_width"], some["width_ratio"], most["median_width"]) == (4, 4, np.inf)


def test_a_benchmark_must_keep_its_widths():
    with pytest.raises(tagloss.InputError, match="benchmark cannot be 'corrected'"):
        tagloss.run_study(HEADLINES | {"estimators": ["corrected"], "benchmark": "corrected"})
