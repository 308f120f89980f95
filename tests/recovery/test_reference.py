"""Independent answers for real tag returns."""

import pytest
from support import one, shared

from tagloss import fit_recovery, read_recoveries


@pytest.mark.parametrize(
    ("name", "options", "loglik", "expected", "errors"),
    [
        (
            "mallard/adults_matrix.inp",
            {"model": 1},
            -4311.8702,
            [0.579062, 0.610951, 0.623859, 0.841686, 0.638490, 0.535684, 0.589795, 0.559378],
            {0: 0.1141},
        ),
        (
            "mallard/adults_matrix.inp",
            {"model": 0, "unbounded": True},
            -4303.4544,
            [0.538813, 0.641608, 0.690605, 0.848340, 0.548024, 0.624773, 1.11256],
            {},
        ),
        (
            "trout-recoveries/recoveries.csv",
            {"model": 1},
            -1076.5329,
            [0.402672, 0.549734],
            {0: 0.06581, 1: 0.1177},
        ),
        (
            "trout-recoveries/recoveries.csv",
            {"model": "instantaneous", "reporting": 0.18},
            -1077.8375,
            [0.554489, 0.696511, 0.431441, 0.157499],
            {3: 0.08199},
        ),
    ],
)
def test_reference_answers(name, options, loglik, expected, errors):
    fit = fit_recovery(shared(name), **options)
    assert fit.loglik == pytest.approx(loglik, abs=0.001)
    assert fit.estimates.estimate[: len(expected)].tolist() == pytest.approx(expected, rel=0.001)
    assert fit.estimates.se[list(errors)].to_dict() == pytest.approx(errors, rel=0.02)


def test_both_mallard_layouts_give_the_same_adult_estimates():
    matrix, histories = shared("mallard/adults_matrix.inp"), shared("mallard/live_dead.inp")
    adults = (
        read_recoveries(histories)
        .to_frame()
        .query("ReleaseAge == 'Adult'")
        .drop(columns="ReleaseAge")
    )
    assert adults.reset_index(drop=True).equals(read_recoveries(matrix).to_frame())
    by_age = "~ year * ReleaseAge"
    found = fit_recovery(histories, survival=by_age, recovery=by_age, ci="wald").estimates
    expected = fit_recovery(matrix, model=1, ci="wald").estimates
    assert found.query("ReleaseAge == 'Adult'").estimate.tolist() == pytest.approx(
        expected.estimate.tolist(), rel=1e-4
    )


def approximately(fit, parameter, estimate, se=None, **level):
    row = one(fit.estimates, parameter, **level)
    return row.estimate == pytest.approx(estimate, rel=0.001) and (
        se is None or row.se == pytest.approx(se, rel=0.02)
    )


def test_young_and_adult_mallards():
    records = read_recoveries(shared("mallard/two_ages.csv"))
    options = {"model": 1, "young": "ReleaseAge=Young", "ci": "wald"}
    fit = fit_recovery(records, survival="~ young", recovery="~ young", **options)
    assert fit.loglik == pytest.approx(-10377.8639, abs=0.001)
    assert approximately(fit, "survival", 0.649363, 0.0115, young="no")
    assert approximately(fit, "survival", 0.536576, 0.02478, young="yes")
    assert approximately(fit, "recovery", 0.068078, young="no")
    assert approximately(fit, "recovery", 0.102963, young="yes")
    fit = fit_recovery(records, survival="~ young * year", recovery="~ young * year", **options)
    assert (fit.loglik, fit.k) == pytest.approx((-10325.2005, 34), abs=0.001)
    assert approximately(fit, "survival", 0.579062, young="no", year=1)
    assert approximately(fit, "survival", 0.473790, young="yes", year=1)


def test_striped_bass_that_are_harvested_or_released():
    records = read_recoveries(shared("striped-bass/catch_and_release.csv"))
    options = {"model": "instantaneous", "reporting": 0.43, "hooking": 0.09}
    fit = fit_recovery(records, fishing="~ 1", release_fishing="~ 1", **options)
    assert fit.loglik == pytest.approx(-12279.3776, abs=0.001)
    assert approximately(fit, "fishing", 0.196555, 0.005765)
    assert approximately(fit, "release_fishing", 0.093777)
    assert approximately(fit, "natural", 0.231480, 0.00838)
    assert approximately(fit, "total_mortality", 0.436475, 0.0113)
    fit = fit_recovery(records, natural="~ I(year >= 2000)", **options)
    assert (fit.loglik, fit.k) == pytest.approx((-12044.5954, 28), abs=0.001)
    assert approximately(fit, "natural", 0.166329, 0.009206, year=1991)
    assert approximately(fit, "natural", 0.655998, 0.05832, year=2000)


def test_reporting_of_striped_bass_by_reward():
    formulas = {"survival": "~ 1", "recovery": "~ 1", "reporting": "~ C(reward)"}
    fit = fit_recovery(shared("striped-bass/rewards.csv"), model=1, max_years=5, **formulas)
    assert fit.loglik == pytest.approx(-18953.2262, abs=0.001)
    assert approximately(fit, "reporting", 0.316891, 0.01617, reward=0)
    assert approximately(fit, "reporting", 0.603698, reward=20)
    assert approximately(fit, "reporting", 0.935784, reward=50)
    assert approximately(fit, "recovery", 0.102702)
    assert approximately(fit, "survival", 0.428608)


def test_sablefish_in_three_areas():
    formulas = {"survival": "~ 1", "recovery": "~ recovery_site"}
    fit = fit_recovery(shared("sablefish/returns.csv"), model=1, max_years=14, **formulas)
    assert fit.loglik == pytest.approx(-79722.9916, abs=0.001)
    assert approximately(fit, "survival", 0.843490, 0.002405)
    for site, recovery in zip("ABC", (0.0093670, 0.0095038, 0.0079483), strict=True):
        assert approximately(fit, "recovery", recovery, recovery_site=site)
    moves = {"AB": 0.129668, "AC": 0.152693, "BA": 0.079514, "BC": 0.205331}
    for (site, to_site), movement in (moves | {"CA": 0.038133, "CB": 0.103173}).items():
        assert approximately(fit, "movement", movement, site=site, to_site=to_site)
