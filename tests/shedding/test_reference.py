"""Real data against the answers of a separate implementation, and against the published paper."""

import math

import numpy as np
import pandas as pd
import pytest
from support import one, shared

import tagloss
from tagloss.inference.estimate import Estimate
from tagloss.inference.links import LOG, LOGIT
from tagloss.inference.selection.averaging import average
from tagloss.inference.selection.ranking import weights_from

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
    (
        BEARS,
        {"rate": "~ sex", "dependence": "~ 1"},
        -2609.8793,
        [(0.074554,), (0.204661,), (1.5926, 0.167)],
    ),
]


@pytest.mark.parametrize(("name", "options", "loglik", "expected"), CASES)
def test_reference_answers(name, options, loglik, expected):
    fit = tagloss.fit_shedding(shared(name), **options)
    assert fit.loglik == pytest.approx(loglik, abs=1e-4)
    assert fit.k == len(expected)
    for row, (estimate, *se) in zip(fit.estimates.itertuples(), expected, strict=True):
        assert row.estimate == pytest.approx(estimate, rel=2e-4)
        assert row.lower <= estimate < row.upper
        for printed in se:  # to three or four digits, so half a unit of the last is rounding
            rounding = 0.5 * 10.0 ** -len(str(printed).partition(".")[2])
            assert row.se == pytest.approx(printed, abs=2e-4 * printed + rounding)


def test_the_bears_headline_names_sex():
    fit = tagloss.fit_shedding(shared(BEARS))
    everyone, females, males = fit.answer.itertuples()
    assert (everyone.level, females.level, males.level) == ("", "sex=F", "sex=M")
    assert females.upper < everyone.estimate < males.lower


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


def test_the_demo_gives_fabrizios_table_4_and_likelihood_ratios(run):
    published = {
        "Origin-Sex-Year": (19, 3.34),
        "Origin-Sex-Year(WM,WF)": (13, 1.59),
        "Origin-Sex-Year(WM)": (9, 0),
        "Origin-Sex-Year(WM)-Tag Type(WM)": (8, 3.09),
        "Origin-Sex-Tag Type(HM,WM,WF)": (7, 15.59),
        "Origin-Sex-Tag Type(WM,WF)": (6, 15.74),
        "Origin-Sex-1980(WM)-Tag Type(WM)": (6, 5.00),
        "Origin-Sex-Tag Type(WM)": (5, 15.82),
        "Origin-Sex(W)-Tag Type(WM)": (4, 16.47),
        "Origin-Sex(H)-Tag Type(W)": (4, 13.03),
        "Origin-Sex": (4, 22.86),
        "Origin-Tag Type": (4, 13.08),
        "Sex-Tag Type": (4, 13.35),
        "Origin-Tag Type(W)": (3, 13.68),
        "Tag Type(origin)": (3, 11.88),
        "Tag Type": (2, 10.09),
        "Origin": (2, 22.06),
        "Sex": (2, 22.38),
        "Simple": (1, 20.46),
    }
    document = run("demo", "--json").json
    found = {model["name"]: (model["k"], model["delta"]) for model in document["models"]}
    assert found == {name: (k, pytest.approx(d, abs=0.02)) for name, (k, d) in published.items()}
    tests = {t["simpler"]: t for t in document["tests"] if t["richer"] == "Origin-Sex-Year(WM)"}
    for name, ratio, df in (
        ("Origin-Sex", 32.863, 5),
        ("Origin-Sex-Tag Type(WM)", 23.825, 4),
        ("Origin-Sex-Year(WM)-Tag Type(WM)", 5.092, 1),
    ):
        assert tests[name]["likelihood_ratio"] == pytest.approx(ratio, abs=0.001)
        assert tests[name]["df"] == df
    assert "Tag Type" not in tests  # it splits hatchery males, which the best model does not


# For A1 to A4: BIC; initial right and left; rate right and left. Then Table 5, in that order.
TUNAS = {
    "bigeye": (
        [441.78, 436.83, 436.64, 436.66],
        [[0.993, 0.993, 0.988, 0.990], [0.993, 0.993, 1, 0.999]],
        [[0.017, 0.025, 0.017, 0.022], [0.017, 0.008, 0.017, 0.014]],
        [0.990, 0.997, 0.021, 0.013],
    ),
    "skipjack": (
        [590.00, 589.67, 590.13, 590.32],
        [[0.993, 0.993, 0.991, 0.993], [0.993, 0.993, 0.995, 0.993]],
        [[0.028, 0.033, 0.027, 0.033], [0.028, 0.023, 0.027, 0.023]],
        [0.993, 0.993, 0.030, 0.025],
    ),
    "yellowfin": (
        [1527.95, 1526.00, 1524.49, 1525.16],
        [[0.977, 0.977, 0.970, 0.970], [0.977, 0.977, 0.984, 0.983]],
        [[0.038, 0.047, 0.038, 0.039], [0.038, 0.031, 0.038, 0.037]],
        [0.972, 0.982, 0.040, 0.036],
    ),
}


@pytest.mark.parametrize(("bic", "initials", "rates", "table_5"), TUNAS.values(), ids=TUNAS)
def test_gaertner_and_halliers_table_5_follows_from_their_table_4(bic, initials, rates, table_5):
    weights = weights_from(np.array(bic))
    with np.errstate(all="ignore"):
        averages = [
            average([Estimate("", value) for value in values], weights, link, 1.96).estimate
            for by_side, link in ((initials, LOGIT), (rates, LOG))
            for values in by_side
        ]
    assert averages == pytest.approx(table_5, abs=0.001)  # both tables are rounded to that


def test_models_a1_to_a4_are_averaged_by_tag_position():
    best = tagloss.fit_shedding(
        shared(TUNA), models="gaertner-hallier-table-4", criterion="bic", ci="wald"
    )
    table = best.comparison.table.set_index("name")
    assert table.loglik[["A1", "A2", "A3"]].tolist() == pytest.approx(
        [c[2] for c in CASES[1:4]], abs=0.001
    )
    by_age = tagloss.fit_shedding(shared(TUNA), models="gaertner-hallier-table-3", criterion="bic")
    assert (table.k["A4"], by_age.comparison.table.k.tolist()) == (4, [2, 3])
    second = [
        fit.predict({"tag": "tag2"}, quantity="rate").estimate.item()
        for fit in best.comparison.fits
    ]
    averaged = one(best.comparison.averaged, "rate", tag="tag2")
    assert averaged.estimate == pytest.approx(table.weight @ np.array(second))


def test_rivalans_slopes_are_open_ended_on_the_bears():
    """An ever steeper slope makes a step in time, which fits as well. Poor local maxima lie on the
    way there, and must not be taken for limits."""
    fit = tagloss.fit_shedding(shared(BEARS), curve="rivalan")
    early, late = one(fit.estimates, "a0"), one(fit.estimates, "a2")
    assert (early.lower, late.upper) == (-math.inf, math.inf)
    assert early.upper == pytest.approx(-0.1010, abs=2e-4)
