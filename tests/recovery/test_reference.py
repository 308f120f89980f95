"""Independent answers for real tag returns."""

import pytest
from support import shared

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
