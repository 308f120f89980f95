"""Goodness of fit, c-hat and tests between nested models."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats
from support import one
from support.simulation import as_counts, simulate

from tagloss import InputError, compare, fit_shedding
from tagloss.inference.distributions import chi_square_tail
from tagloss.inference.goodness_of_fit.pooling import pool

LOST, KEPT = np.array([10, 30, 12, 25, 40, 18]), np.array([90, 70, 88, 75, 60, 82])


@pytest.fixture(scope="module")
def schools():
    frame = pd.DataFrame(
        {"school": list("abcdef"), "sex": list("FFFMMM"), "years": 1, "tags_before": 1}
    )
    counts = pd.concat([frame.assign(tags=0, count=LOST), frame.assign(tags=1, count=KEPT)])
    return counts.assign(permanent=1)


def g_test(rows):
    return stats.chi2_contingency([LOST[rows], KEPT[rows]], lambda_="log-likelihood")


@given(st.floats(0, 3000), st.integers(1, 2000))
def test_the_chi_square_tail_equals_scipys(statistic, df):
    assert chi_square_tail(statistic, df) == pytest.approx(
        stats.chi2.sf(statistic, df), rel=1e-8, abs=1e-300
    )


@given(st.lists(st.tuples(st.integers(0, 2), *[st.floats(0, 9)] * 3), min_size=1, max_size=30))
def test_pooling_keeps_every_count_and_leaves_no_sparse_cell_in_a_test(strata):
    groups, *expected = np.array(sorted(strata)).T
    pools = pool(np.array(expected), groups.astype(int), 5)
    totals = pools.total(np.array([expected]))[0]
    assert totals.sum() == pytest.approx(np.sum(expected))
    assert (groups[pools.first] == groups[pools.last]).all()
    assert (totals[pd.Series(pools.first).duplicated(keep=False)] > 4.999).all()


def test_grouped_counts_give_the_contingency_tables_statistics(schools):
    found = fit_shedding(schools, rate="~ 1").goodness_of_fit(replicates=200)
    g, pearson = g_test(slice(None)), stats.chi2_contingency([LOST, KEPT])
    assert (found.g, found.g_p, found.df) == pytest.approx((g.statistic, g.pvalue, 5), rel=1e-4)
    assert (found.pearson, found.c_hat) == pytest.approx(
        (pearson.statistic, g.statistic / 5), rel=1e-5
    )
    assert found.cells.observed.sum() == 600
    assert (found.bootstrap_g_p, found.failed_replicates) == (1 / 201, 0)
    assert found.bootstrap_c_hat == pytest.approx(found.c_hat, rel=0.15)


def test_p_values_are_uniform_under_the_true_model():
    fits = [fit_shedding(simulate(seed, 600, sightings=2), rate="~ 1") for seed in range(80)]
    tests = [fit._result.fit_test for fit in fits]
    assert stats.kstest([test.pearson_p for test in tests], "uniform").pvalue > 0.01
    assert np.mean([test.c_hat for test in tests]) == pytest.approx(1.03, abs=0.08)
    found = fits[0].goodness_of_fit()
    assert found.bootstrap_pearson_p == pytest.approx(found.pearson_p, abs=0.06)


@pytest.mark.parametrize("truth", [{"curve": "weibull", "shape": 2}, {"dependence": 4}])
def test_a_wrong_model_is_said_not_to_fit(truth):
    assert (
        "does not fit these data" in fit_shedding(simulate(1, 2000, **truth), rate="~ 1").summary()
    )


def test_c_hat_comes_from_the_most_general_model(schools):
    best = fit_shedding(schools, rate=["~ 1", "~ sex"], c_hat="auto")
    deviance = g_test(slice(3)).statistic + g_test(slice(3, 6)).statistic
    assert (best.c_hat, best.comparison.criterion) == (
        pytest.approx(deviance / 4, rel=1e-5),
        "qaicc",
    )
    assert (best.name, fit_shedding(schools, rate=["~ 1", "~ sex"]).name) == (
        "rate ~ 1",
        "rate ~ sex",
    )
    assert best.qaic == pytest.approx(-2 * best.loglik / best.c_hat + 2)
    assert best.qaicc == pytest.approx(best.qaic + 4 / 598)
    (test,) = best.comparison.tests.itertuples()
    ratio = g_test(slice(None)).statistic - deviance
    f = ratio / (deviance / 4)
    expected = (ratio, stats.chi2.sf(f, 1), f, 4, stats.f.sf(f, 1, 4))
    assert (test.likelihood_ratio, test.p, test.f, test.residual_df, test.f_p) == pytest.approx(
        expected, rel=1e-4
    )


@pytest.mark.parametrize("ci", ["wald", "profile", "bootstrap"])
def test_a_c_hat_of_four_is_a_quarter_of_the_data(schools, ci):
    larger = schools.assign(count=4 * schools["count"])
    options = {"rate": ["~ 1", "~ sex"], "ci": ci, "criterion": "qaic", "replicates": 4000}
    plain, inflated = (
        fit_shedding(schools, c_hat=1, **options),
        fit_shedding(larger, c_hat=4, **options),
    )
    for ours, theirs in (
        (inflated.estimates, plain.estimates),
        (inflated.derived, plain.derived),
        (inflated.coefficients, plain.coefficients),
        (inflated.comparison.averaged, plain.comparison.averaged),
    ):
        columns = ["se", "lower", "upper"]
        assert ours[columns].to_numpy() == pytest.approx(
            theirs[columns].to_numpy(), rel=0.04 if ci == "bootstrap" else 1e-3
        )


def test_a_saturated_model_gives_no_c_hat(schools):
    fit = fit_shedding(schools, rate="~ school", c_hat="auto")
    assert (fit.c_hat, fit.goodness_of_fit().df) == (1, 0)
    assert "c-hat cannot be estimated" in fit.summary()


def test_what_cannot_be_ranked_is_refused(schools):
    fits = [fit_shedding(schools, rate="~ 1", c_hat=2), fit_shedding(schools, rate="~ sex")]
    with pytest.raises(InputError, match="different values of c-hat"):
        compare(fits)
    assert {fit.c_hat for fit in compare(fits, c_hat=3).fits} == {3}
    with pytest.raises(InputError, match="1 or more"):
        fit_shedding(schools, c_hat=0.5)
    with pytest.raises(InputError, match="QAICc needs n above k"):
        fit_shedding(pd.DataFrame({"years": 1, "tags": [1, 2]}), criterion="qaicc")


def test_nesting_is_found_from_the_designs():
    frame = simulate(
        2, 900, initial=0.9, covariates={"sex": list("FM") * 450, "length": np.arange(900) % 3}
    )
    models = {
        "simple": {},
        "held": {"fix": "rate=0.3"},
        "line": {"rate": "~ length"},
        "levels": {"rate": "~ C(length)"},
        "sex": {"rate": "~ sex", "initial": "~ 1"},
        "females": {"rate": "~ sex", "initial": "~ 1", "fix": "initial[sex=M]=1"},
        "weibull": {"curve": "weibull"},
        "gamma": {"curve": "gamma"},
        "steps": {"breaks": 1},
    }
    tests = fit_shedding(frame, models=models).comparison.tests
    found = {(t.simpler, t.richer): t.boundary for t in tests.itertuples() if t.simpler != "held"}
    inside = [("simple", name) for name in ("line", "levels", "weibull", "steps")]
    on_edge = [("simple", name) for name in ("sex", "females", "gamma")]
    assert found == dict.fromkeys([*inside, ("line", "levels")], False) | dict.fromkeys(
        on_edge, True
    )
    assert (tests.simpler == "held").sum() == 8


def test_the_nonparametric_curve_pools_adjacent_violators():
    """Two and one tags at four times. The middle pair is out of order, so it is pooled."""
    frame = pd.DataFrame(
        {
            "years": np.repeat([1, 2, 3, 4], 2),
            "tags": [2, 1] * 4,
            "count": [45, 10, 20, 30, 30, 20, 5, 40],
        }
    )
    fit = fit_shedding(frame, rate="~ 1", times=[1, 2, 3, 4])
    curve = fit.goodness_of_fit(replicates=20).nonparametric
    assert curve.nonparametric.tolist() == pytest.approx([0.9, 2 / 3, 2 / 3, 0.2], abs=1e-5)
    assert curve.fitted.tolist() == pytest.approx(fit.predict().estimate.tolist())


def test_the_nonparametric_curve_of_repeated_sightings_is_the_best_step_curve():
    frame = as_counts(simulate(3, 400, curve="weibull", shape=0.5, sightings=3, longest=0.25))
    ages = np.arange(1, 10) / 12
    frame[["start", "years"]] = (frame[["start", "years"]] * 12).round() / 12
    steps = fit_shedding(frame, breaks=ages[:-1], times=ages, ci="wald")
    curve = steps.goodness_of_fit(replicates=20).nonparametric
    assert curve.nonparametric.tolist() == pytest.approx(curve.fitted.tolist(), abs=1e-4)


def test_the_nonparametric_curve_follows_each_tags_truth():
    fit = fit_shedding(simulate(4, 20_000, rate=[0.2, 0.6], sightings=2), rate="~ tag", times=2)
    curve = fit.goodness_of_fit(replicates=20).nonparametric.assign(parameter="")
    found = [
        one(curve, "", level=f"tag={side}", time=2).nonparametric for side in ("left", "right")
    ]
    assert found == pytest.approx(np.exp([-0.4, -1.2]), abs=0.04)


def test_a_column_that_describes_the_loss_does_not_spoil_the_test():
    counts = [693, 307, 504, 496, 378, 622]
    frame = pd.DataFrame({"years": np.repeat([1, 2, 3], 2), "tags": [2, 1] * 3, "count": counts})
    fit = fit_shedding(frame.assign(condition=["intact", "scar"] * 3), rate="~ 1", c_hat="auto")
    assert (fit.c_hat, fit.goodness_of_fit(replicates=20).df) == (1, 2)


def test_the_nonparametric_curve_of_re_releases_starts_from_the_fit():
    counts = [549, 384, 67, 301, 495, 204]
    frame = pd.DataFrame(
        {"start": 2, "years": np.repeat([3, 4], 3), "tags": [2, 1, 0] * 2, "count": counts}
    )
    curve = (
        fit_shedding(frame, permanent=True, rate="~ 1").goodness_of_fit(replicates=20).nonparametric
    )
    assert curve.nonparametric.tolist() == pytest.approx(curve.fitted.tolist(), abs=0.002)
