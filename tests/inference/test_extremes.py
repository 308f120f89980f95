"""Very few losses, very small and very large rates, and changes of unit."""

import numpy as np
import pandas as pd
import pytest
from scipy import special, stats
from support import one
from support.returns import brownie
from support.simulation import simulate

from tagloss import fit_recovery, fit_shedding
from tagloss.inference import complex_step as cs
from tagloss.inference.maxima.search import pull_in

NUMBERS = ["estimate", "se", "lower", "upper"]


def single_tags(lost, tagged, years=1.0, **columns):
    counts = {"tags": [0, 1], "count": [lost, tagged - lost], "tags_before": 1, "permanent": 1}
    return pd.DataFrame({"years": years, **counts, **columns}).query("count > 0")


def test_intervals_keep_their_coverage_when_losses_are_few():
    fits = [fit_shedding(single_tags(lost, 2000), rate="~ 1") for lost in range(20)]
    limits = 2000 * np.array([one(f.estimates, "rate")[["lower", "upper"]] for f in fits], float)
    exact = stats.chi2.ppf(0.975, 2 * np.arange(10) + 2) / 2
    assert limits[:10, 1] == pytest.approx(exact, rel=0.01)
    expected = np.arange(0.01, 5, 0.01)[:, None]
    chances = stats.binom.pmf(np.arange(20), 2000, -np.expm1(-expected / 2000))
    coverage = (chances * ((limits[:, 0] <= expected) & (expected <= limits[:, 1]))).sum(axis=1)
    assert coverage.min() > 0.94
    assert coverage.mean() > 0.95


def test_a_group_without_losses_has_its_exact_limit_beside_one_with_many():
    data = pd.concat([single_tags(0, 50, site="calm"), single_tags(80, 200, site="rough")])
    calm = one(fit_shedding(data, rate="~ site").estimates, "rate", site="calm")
    assert calm.upper == pytest.approx(-np.log(0.025) / 50, rel=1e-3)


def test_a_year_without_returns_has_its_exact_limit():
    returns = brownie([0.6, 0.6], [0.1, 0.1, 0], size=100)
    fit = fit_recovery(returns, model="1", fix="survival=0.6")
    at_large = 100 * (1 + 0.6 + 0.36)
    assert one(fit.estimates, "recovery", year=3).upper == pytest.approx(3.69 / at_large, rel=0.01)


@pytest.mark.parametrize("years", [1e-5, 1.0, 150.0])
@pytest.mark.parametrize(("lost", "tagged"), [(40, 10**8), (10**6 - 40, 10**6), (10**7, 10**8)])
def test_extreme_rates_of_loss_match_the_closed_form(lost, tagged, years):
    rate = one(fit_shedding(single_tags(lost, tagged, years), rate="~ 1").estimates, "rate")
    se = np.sqrt(lost / (tagged * (tagged - lost))) / years
    assert rate.estimate == pytest.approx(-np.log1p(-lost / tagged) / years, rel=1e-4)
    assert (rate.se, rate.boundary) == (pytest.approx(se, rel=1e-3), False)


@pytest.mark.parametrize(("survival", "recovery"), [(0.6, 1e-6), (0.002, 0.9), (0.98, 0.01)])
def test_extreme_rates_of_return_match_the_closed_form(survival, recovery):
    size = 10**8
    fit = fit_recovery(brownie([survival], [recovery] * 2, size=size), model="1")
    late, second = survival * recovery, recovery  # survival is the ratio of these two shares
    se = survival * np.sqrt(((1 - late) / late + (1 - second) / second) / size)
    estimate = one(fit.estimates, "survival")
    assert (estimate.estimate, estimate.se) == pytest.approx((survival, se), rel=1e-3)


@pytest.mark.parametrize("seed", range(4))
def test_shedding_ignores_the_unit_of_time_and_the_scale_of_a_covariate(seed):
    random = np.random.default_rng(seed)
    size, stretch = (40, 400)[seed % 2], 10 ** random.uniform(-4, 1.3)
    length = random.normal(60, 10, size)
    data = simulate(seed, size, initial=0.9, covariates={"length": length})
    scale, shift = 10 ** random.uniform(-8, 8), random.normal(0, 1e4)
    other = data.assign(years=data.years * stretch, length=(data.length + shift) * scale)
    model = {"rate": "~ length", **({"initial": "~ 1"} if seed < 2 else {"curve": "weibull"})}
    a, b = fit_shedding(data, **model, times=1), fit_shedding(other, **model, times=stretch)
    assert (b.loglik, b.k) == (pytest.approx(a.loglik), a.k)
    for name, unit in (("rate", stretch), ("retention", 1)):
        before, after = (fit.predict(quantity=name)[NUMBERS].to_numpy() for fit in (a, b))
        assert after * unit == pytest.approx(before, rel=2e-3, nan_ok=True)


@pytest.mark.parametrize("scale", [1e-9, 1e9])
def test_recovery_ignores_the_scale_of_a_covariate(scale):
    returns = brownie([0.5, 0.6, 0.7, 0.55], [0.1, 0.12, 0.08, 0.1, 0.15], size=400)
    flow = pd.DataFrame({"year": range(1, 6), "flow": [3.0, 5, 9, 4, 6]})
    a, b = (
        fit_recovery(returns, model="1", survival="~ flow", yearly=yearly).estimates[NUMBERS]
        for yearly in (flow, flow.assign(flow=(flow.flow + 1000) * scale))
    )
    assert b.to_numpy() == pytest.approx(a.to_numpy(), rel=1e-4, nan_ok=True)


def test_only_predictors_at_a_boundary_are_pulled_in():
    sites = {"none": (0, 100), "tiny": (30, 10**8), "usual": (5 * 10**7, 10**8)}
    data = pd.concat([single_tags(*counts, site=site) for site, counts in sites.items()])
    result = fit_shedding(data, rate="~ site")._result
    before, typical = result.maxima.coefficients[0], result.model.typical
    after = pull_in(result.model, before[None], 3)[0]
    assert before[1] < typical[1] - 10
    assert after.tolist() == pytest.approx([typical[0] - 3, before[1], before[2]])


def test_the_log_of_the_gamma_function_and_its_derivative_agree_with_scipy():
    x = 10.0 ** np.arange(-12, 100, 0.25)
    stepped = cs.log_gamma(cs.join(x, cs.STEP))
    assert stepped.real == pytest.approx(special.gammaln(x), rel=1e-13, abs=1e-13)
    assert stepped.imag / cs.STEP == pytest.approx(special.digamma(x), rel=1e-12)
