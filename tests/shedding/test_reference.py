"""Real data against the answers of a separate implementation, and against the published paper."""

import math

import pandas as pd
import pytest
from support import one, shared

import tagloss

TUNA, BEARS = "tuna/recaptures.csv", "black-bear/bears.csv"
CASES = [
    (TUNA, {"rate": "~ 1"}, -418.2441, [(0.154448, 0.01757)]),
    (TUNA, {"initial": "~ 1"}, -377.7704, [(0.010003, 0.01755), (0.976097, 0.003954)]),
    (TUNA, {"rate": "~ tag", "initial": "~ 1"}, -375.1849, [(0,), (0.051374,), (0.978731,)]),
    (TUNA, {"initial": "~ tag"}, -374.5814, [(0.005515,), (0.982380,), (0.968413,)]),
    (BEARS, {"rate": "~ sex"}, -2618.1270, [(0.074294, 0.004431), (0.202449, 0.008368)]),
    (
        BEARS,
        {"rate": "~ sex", "curve": "gamma"},
        -2614.9886,
        [(0.085021,), (0.240181,), (1.06037, 0.5332)],
    ),
    (
        BEARS,
        {"rate": "~ sex", "curve": "weibull"},
        -2592.9382,
        [(0.043293,), (0.128884,), (0.752825, 0.03385)],
    ),
]


@pytest.mark.parametrize(("name", "options", "loglik", "expected"), CASES)
def test_reference_answers(name, options, loglik, expected):
    fit = tagloss.fit_shedding(shared(name), **options)
    assert fit.loglik == pytest.approx(loglik, abs=0.001)
    assert fit.k == len(expected)
    for row, (estimate, *se) in zip(fit.estimates.itertuples(), expected, strict=True):
        assert row.estimate == pytest.approx(estimate, rel=0.001)
        assert [row.se] == pytest.approx(se, rel=0.02) if se else row.lower <= estimate < row.upper


def test_the_tuna_boundary_has_a_profile_interval_and_no_standard_error():
    fit = tagloss.fit_shedding(shared(TUNA), rate="~ tag", initial="~ 1")
    row = one(fit.estimates, "rate", tag="tag1")
    assert (row.estimate, row.lower, row.boundary, row.interval) == (0, 0, True, "profile")
    assert math.isnan(row.se)
    held = tagloss.fit_shedding(
        shared(TUNA), rate="~ tag", initial="~ 1", fix={"rate[tag=tag1]": row.upper}
    )
    assert 2 * (fit.loglik - held.loglik) == pytest.approx(3.8415, abs=0.002)


def test_unchecked_tuna_stops_and_then_runs_without_its_bad_rows(run):
    path = shared("tuna/recaptures_unchecked.csv")
    raw = pd.read_csv(path)
    bad = list(raw.index[~(raw.recapture_date.fillna("") >= raw.release_date)] + 2)
    stopped = run("shedding", path, "--rate", "~ 1")
    assert (stopped.status, stopped.out, len(bad)) == (2, "", 26)
    assert all(f"row {row}:" in stopped.err for row in bad)
    went_on = run("shedding", path, "--rate", "~ 1", "--skip-invalid", "--json")
    assert went_on.status == 0
    assert [entry["row"] for entry in went_on.json["data"]["skipped"]] == bad
    assert went_on.json["data"]["rows"] == len(raw) - len(bad)


def test_lake_trout_differences_in_aic_match_fabrizio_table_4():
    published = {
        "~ origin * sex * C(cohort)": (19, 3.34),
        "~ origin * sex": (4, 22.86),
        "~ origin * tag_type": (4, 13.08),
        "~ sex * tag_type": (4, 13.35),
        "~ tag_type": (2, 10.09),
        "~ origin": (2, 22.06),
        "~ sex": (2, 22.38),
    }
    trout = tagloss.examples.lake_trout()
    simple = tagloss.fit_shedding(trout, rate="~ 1")
    for formula, (k, delta) in published.items():
        fit = tagloss.fit_shedding(trout, rate=formula)
        assert (fit.k, fit.aic - simple.aic) == (k, pytest.approx(delta - 20.46, abs=0.02))
