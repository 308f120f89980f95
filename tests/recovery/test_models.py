"""Tag-return models against closed forms and exact expected counts."""

import math
import pickle

import numpy as np
import pandas as pd
import pytest
from support import one
from support.returns import NEW, F, S, brownie, halves, table, values

from tagloss import fit_recovery, simulate


def test_model_1_is_its_closed_form():
    """Brownie's estimator, from the row and column totals, with his variance for survival."""
    frame = simulate(
        {"family": "recovery", "released": [900] * 4, "years": 6, "survival": 0.6, "recovery": 0.1}
    )
    returns = frame.iloc[:, 2:].fillna(0).to_numpy(float)
    total, caught = returns.sum(axis=1), returns.sum(axis=0)[:4]
    at_risk = np.array([returns[: year + 1, year:].sum() for year in range(4)])
    survival = (total * (1 - caught / at_risk))[:3] / total[1:]
    spread = 1 / total[:3] + 1 / total[1:] - 2 / 900 + (1 / (at_risk - caught) - 1 / at_risk)[:3]
    fit = fit_recovery(frame, model=1)
    assert values(fit, "survival") == pytest.approx(survival, rel=1e-5)
    assert values(fit, "recovery") == pytest.approx(total / 900 * caught / at_risk, rel=1e-5)
    assert fit.estimates.se[:3].tolist() == pytest.approx(survival * np.sqrt(spread), rel=1e-4)
    assert fit.k == 9


def test_expected_counts_return_model_1_with_its_products_named():
    fit = fit_recovery(brownie(S, F, releases=3), model="1")
    found = dict(zip(fit.estimates.parameter, fit.estimates.estimate, strict=True))
    assert values(fit, "survival") + values(fit, "recovery") == pytest.approx(
        S[:2] + F[:3], rel=1e-5
    )
    assert found["survival[3]*recovery[4]"] == pytest.approx(S[2] * F[3], rel=1e-5)
    assert found["survival[3]*survival[4]*recovery[5]"] == pytest.approx(
        S[2] * S[3] * F[4], rel=1e-5
    )
    assert (len(fit.estimates), fit.k, fit.warnings) == (7, 7, ())


def test_a_year_without_a_release_leaves_two_products():
    fit = fit_recovery(brownie(S, F).drop(index=1), model="1")
    found = dict(zip(fit.estimates.parameter, fit.estimates.estimate, strict=True))
    assert found["survival[1]*survival[2]"] == pytest.approx(S[0] * S[1], rel=1e-5)
    assert found["survival[1]*recovery[2]"] == pytest.approx(S[0] * F[1], rel=1e-5)
    assert values(fit, "survival") == pytest.approx(S[2:], rel=1e-5)


def test_expected_counts_return_model_0():
    fit = fit_recovery(brownie(S, F, NEW), model="0")
    assert values(fit, "survival") + values(fit, "recovery") == pytest.approx(
        S[:3] + F[1:4], rel=1e-5
    )
    assert values(fit, "recovery_new") == pytest.approx(NEW, rel=1e-5)
    assert one(fit.estimates, "survival[4]*recovery[5]").estimate == pytest.approx(
        S[3] * F[4], rel=1e-5
    )


def test_expected_counts_return_model_0_prime_as_in_the_papers_table_3():
    first, second = [0, 0.050, 0.048, 0.028 / 0.6], [0.040, 0.041, 0.038, 0.023 / 0.6]
    best = fit_recovery(halves([0.57, 0.62, 0.6], first, second, [0.1, 0.09, 0.11]), models="basic")
    assert (best.name, best.k) == ("model 0prime", 12)
    assert values(best, "survival") == pytest.approx([0.57, 0.62], rel=1e-5)
    assert values(best, "recovery") == pytest.approx([0.091, 0.086], rel=1e-5)
    assert values(best, "recovery_new") == pytest.approx([0.100, 0.090, 0.110], rel=1e-5)
    assert values(best, "survival[3]*recovery[4]") == pytest.approx([0.051], rel=1e-5)
    assert values(best, "survival_a*recovery_b") == pytest.approx([0.040], rel=1e-5)
    later = best.derived.query("parameter == 'survival_a*recovery_b'")
    assert later.estimate.tolist() == pytest.approx(second[:3], rel=1e-5)
    by_name = {fit.name: fit for fit in best.comparison.fits}
    assert values(by_name["model 0"], "survival") == pytest.approx([0.57, 0.62], rel=1e-5)
    assert values(by_name["model 1"], "survival") == pytest.approx(
        [0.467, 0.459], abs=0.005
    )  # Table 4
    pairs = {(t.simpler[6:], t.richer[6:]) for t in best.comparison.tests.itertuples()}
    assert pairs == {("1", "0prime"), ("1", "0"), ("0prime", "0")}


def test_on_partial_years_models_1_and_0_keep_their_yearly_estimates():
    spec = {
        "model": "0prime",
        "released": [1000] * 4,
        "survival": 0.6,
        "recovery": 0.1,
        "recovery_new": 0.1,
    }
    parts = simulate({"family": "recovery", **spec}, seed=2)
    whole = parts[["release_year", "released"]].assign(
        **{f"{y}": parts[f"{y}a"] + parts[f"{y}b"] for y in range(1, 5)}
    )
    for model in ("1", "0"):
        found, expected = (
            values(fit_recovery(data, model=model), "survival") for data in (parts, whole)
        )
        assert found == pytest.approx(expected, rel=1e-5)


def test_the_ratio_of_fouled_to_clean_reporting_and_the_advice():
    def fouling(ratio, size):
        frame = halves(S, [0.05] * 5, [0.04] * 5, [0.05 / ratio] * 5, size)
        return fit_recovery(frame, model=["1", "0prime"]).fouling

    halved, slight, none, unsure = (
        fouling(0.5, 10**6),
        fouling(0.9, 10**6),
        fouling(1, 10**6),
        fouling(1, 300),
    )
    assert (halved.ratio, slight.ratio) == pytest.approx((0.5, 0.9), rel=1e-3)
    assert (halved.p < 0.001, halved.df, none.p > 0.99) == (True, 4, True)
    assert "Use model 0prime" in halved.advice
    assert "biased yet often closer" in slight.advice
    assert "model 1 will do" in none.advice
    assert "not ruled out" in unsure.advice


def test_expected_counts_return_the_instantaneous_rates_with_effort_and_fouling():
    effort, natural = np.array([2.0, 5, 3, 4]), 0.3
    total = 0.1 * effort + natural
    caught = 0.1 * effort / total * (1 - np.exp(-total))
    frame = brownie(np.exp(-total), 0.8 * 0.6 * caught, list(0.8 * caught))
    options = {"reporting": 0.8, "visibility": "~ 1"}
    by_year = fit_recovery(frame, **options)
    assert values(by_year, "fishing") == pytest.approx(0.1 * effort, rel=1e-4)
    yearly = pd.DataFrame({"year": [4, 3, 2, 1], "Effort": effort[::-1]})
    for data, more in ((frame.assign(effort=effort), {}), (frame, {"yearly": yearly})):
        fit = fit_recovery(data, catchability="~ 1", **options, **more)
        expected = [0.1, natural, 0.6, *np.exp(-total), *caught, *0.1 * effort]
        assert fit.estimates.estimate.tolist() == pytest.approx(expected, rel=1e-4)
    assert fit.fouling.ratio == pytest.approx(0.6, rel=1e-4)


def test_expected_counts_return_the_joint_model():
    survival, recovery, kept = np.array(S), np.array(F), 0.9 * 0.8 ** np.arange(5)
    chances = {(1, 1): kept, (2, 2): kept**2, (2, 1): 2 * kept * (1 - kept)}
    frames = [
        table(
            [
                [1e8 * survival[i:j].prod() * recovery[j] * own[j - i] for j in range(i, 5)]
                for i in range(5)
            ],
            range(1, 6),
            10**8,
        ).assign(tags_released=carried, tags=left)
        for (carried, left), own in chances.items()
    ]
    fit = fit_recovery(pd.concat(frames, ignore_index=True), model="1")
    assert fit.estimates.estimate.tolist() == pytest.approx([*S, *F, 0.8, 0.9], rel=1e-5)


def test_formulas_on_trend_effort_and_group():
    effort = np.array([1.0, 3, 2, 5, 4])
    recovery = 1 / (1 + np.exp(3 - 0.2 * effort))
    survivals = {
        "F": 1 / (1 + np.exp(-0.1 * np.arange(4))),
        "M": 1 / (1 + np.exp(0.5 - 0.1 * np.arange(4))),
    }
    frame = pd.concat(
        [brownie(own, recovery).assign(sex=sex, effort=effort) for sex, own in survivals.items()]
    )
    fit = fit_recovery(frame, survival="~ sex + trend", recovery="~ effort")
    assert fit.coefficients.estimate.tolist() == pytest.approx([0, -0.5, 0.1, -3, 0.2], abs=1e-4)
    assert one(fit.estimates, "survival", sex="M", year=3).estimate == pytest.approx(
        survivals["M"][2], rel=1e-5
    )
    assert values(fit, "recovery") == pytest.approx(recovery, rel=1e-5)
    assert fit.predict({"sex": "F", "year": 2}).estimate.item() == pytest.approx(
        survivals["F"][1], rel=1e-5
    )
    assert pickle.loads(pickle.dumps(fit)).to_json() == fit.to_json()


@pytest.mark.parametrize(
    "spec",
    [
        {"model": "0", "parts": [3, 3, 6], "season": [0.2, 0.5, 0.3], "recovery_new": 0.2},
        {"model": "0", "fouling_months": 24, "recovery_new": 0.2},
        {"model": "0prime", "fouling_months": 18, "recovery_new": 0.12},
        {"model": "0prime", "parts": [3, 3, 6], "fouling_months": 6, "recovery_new": 0.06},
        {"model": "1", "parts": [4, 8], "double_tagged": 0.5, "retention": 0.8, "initial": 0.9},
    ],
)
def test_more_parts_and_longer_fouling_recover_simulated_survival(spec):
    spec = {"family": "recovery", "released": [10**6] * 6, "survival": 0.6, "recovery": 0.1, **spec}
    options = {name: spec.get(name) for name in ("model", "parts", "fouling_months")}
    fit = fit_recovery(simulate(spec), **options)
    found = fit.estimates.query("parameter == 'survival'")
    assert len(found) >= 3
    assert (abs(found.estimate - 0.6) < 3.5 * found.se).all()
    assert (found.se < 0.01).all()
    assert fit.goodness_of_fit(replicates=20).g_p > 0.001
    assert not fit.estimates.estimate.isna().any()


def test_the_instantaneous_model_recovers_a_simulated_seasonal_fishery():
    truth = {"fishing": [0.2, 0.5, 0.3, 0.4], "natural": 0.25, "reporting": 0.7, "visibility": 0.6}
    seasons = {"parts": [4, 8], "fouling_months": 4}
    spec = {
        "family": "recovery",
        "model": "instantaneous",
        "released": [10**6] * 4,
        "season": [0.6, 0.4],
    }
    frame = simulate(spec | truth | seasons)
    found = fit_recovery(frame, reporting=0.7, visibility="~ 1", season="~ 1", **seasons).estimates[
        :7
    ]
    assert (abs(found.estimate - [0.2, 0.5, 0.3, 0.4, 0.25, 0.6, 0.6]) < 3.5 * found.se).all()


@pytest.mark.parametrize(
    "options",
    [
        {"model": "0prime"},
        {"reporting": 0.8, "visibility": "~ 1"},
        {"model": "0", "unbounded": True},
    ],
)
def test_the_derivatives_equal_differences_of_the_likelihood(options):
    spec = {"released": [500] * 3, "parts": [5, 7], "survival": 0.6, "recovery": 0.2}
    frame = simulate(
        {"family": "recovery", "double_tagged": 0.5, "retention": 0.7, "initial": 0.8, **spec}
    )
    model = fit_recovery(frame, **options)._result.model
    likelihood, size = model.likelihood, len(model.typical)
    at, members = model.typical + np.linspace(-0.2, 0.2, size), np.zeros(size, int)
    above, below = (at + sign * 1e-5 * np.eye(size) for sign in (1, -1))
    with np.errstate(all="ignore"):
        score, observed = likelihood.derivatives(at[None], members[:1], observed=True)
        slopes = (likelihood.value(above, members) - likelihood.value(below, members)) / 2e-5
        scores = [
            likelihood.derivatives(point, members, observed=False)[0] for point in (above, below)
        ]
        assert np.exp(likelihood.log_probabilities(at[None])).sum(axis=1) == pytest.approx(1)
    assert score[0] == pytest.approx(slopes, abs=1e-5)
    assert observed[0] == pytest.approx((scores[1] - scores[0]) / 2e-5, abs=1e-5)


def test_survival_is_bounded_unless_asked():
    frame = table([[50, 60, 40], [50, 30], [50]], range(1, 4), 1000)
    bounded, free = (fit_recovery(frame, model="1", unbounded=switch) for switch in (False, True))
    first = one(bounded.estimates, "survival", year=1)
    assert (first.estimate, first.boundary, first.interval, math.isnan(first.se)) == (
        1,
        True,
        "profile",
        True,
    )
    assert values(free, "survival")[0] == pytest.approx(100 / 80)
    held = fit_recovery(frame, model="1", fix={"survival[year=1]": first.lower})
    assert 2 * (bounded.loglik - held.loglik) == pytest.approx(3.8415, abs=0.01)


def test_expected_counts_and_the_test_of_fit():
    frame = table([[90, 50, 42], [120, 41], [80]], range(1, 4), [1000, 1100, 900])
    fit = fit_recovery(frame, model="1", c_hat="auto")
    cells, tested = fit.expected.query("period != 'never'"), fit.goodness_of_fit(replicates=200)
    # Model 1 fits all but one two-by-two table: the first two releases, by years 2 and 3.
    expected = np.outer([92, 161], [170, 83]).ravel() / 253
    assert cells.expected.tolist() == pytest.approx([90, *expected, 80], rel=1e-5)
    pearson = ((np.array([50, 42, 120, 41]) - expected) ** 2 / expected).sum()
    assert (tested.pearson, (cells.residual**2).sum(), tested.df) == pytest.approx(
        (pearson, pearson, 1), rel=1e-4
    )
    assert fit.c_hat == pytest.approx(tested.g)
    assert tested.bootstrap_g_p < 0.02
