"""What is drawn is what was estimated."""

import html

import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure
from support.hostile import HOSTILE, every_result

import tagloss
from tagloss.report.figures.canvas import rendered


def drawn(axes, label):
    (line,) = (own for own in axes.lines if own.get_label() == label)
    return line.get_xydata()


@pytest.mark.parametrize(
    ("kind", "name"),
    [
        *[("shedding", "retention"), ("taggers", "taggers"), ("recovery", "survival")],
        *[("abundance", "survival"), ("study", "boxes")],
    ],
)
def test_names_stay_text(kind, name):
    figure = every_result()[kind].plot(name)
    svg = rendered(figure, "svg").decode()
    assert isinstance(figure, Figure)
    assert "<script" not in svg
    assert all(own in html.unescape(svg) for own in ("<script>", HOSTILE[1]))
    assert kind == "shedding" or r"$x^$ \x1b[31m" in svg


@pytest.mark.parametrize("permanent", [False, True])
def test_retention_over_the_shares_observed(permanent):
    counts = {"left": [1, 1, 0, 0], "right": [1, 0, 1, 0], "count": [60, 20, 10, 5 * permanent]}
    frame = pd.concat([pd.DataFrame({"years": time, **counts}) for time in (1, 2)])
    fit = tagloss.fit_shedding(frame, rate="~ tag", permanent=permanent)
    (axes,) = fit.plot().axes
    left, right = (80 / 95, 70 / 95) if permanent else (60 / 70, 60 / 80)
    assert drawn(axes, "observed, left") == pytest.approx(np.array([[1, left], [2, left]]))
    assert drawn(axes, "observed, right")[:, 1] == pytest.approx([right] * 2)
    times, kept = drawn(axes, "fitted, right").T
    expected = fit.predict({"tag": "right"}, times=times)
    assert kept == pytest.approx(expected.estimate.to_numpy())
    band = axes.collections[1].get_paths()[0].vertices[:, 1]
    assert (band.min(), band.max()) == pytest.approx((expected.lower.min(), expected.upper.max()))


def test_the_profile_is_the_binomial_likelihood():
    frame = pd.DataFrame({"years": 1, "tags": [2, 1, 0], "count": [20, 8, 1]})
    figure = tagloss.fit_shedding(frame, rate="~ 1", permanent=True).plot("profiles")
    rate, height = figure.axes[0].lines[0].get_xydata().T
    exact = -48 * rate + 10 * np.log(-np.expm1(-rate)) - 48 * np.log(48 / 58) - 10 * np.log(10 / 58)
    assert height == pytest.approx(exact, abs=0.02)


def test_abundance_corrected_and_usual():
    fit = tagloss.fit_abundance(tagloss.examples.simulated("histories"), survival="~ 1")
    (axes,) = fit.plot().axes
    for label, table in (("corrected", fit.estimates), ("usual model", fit.usual)):
        assert (
            drawn(axes, label)[:, 1].tolist()
            == table.query("parameter == 'abundance'").estimate.tolist()
        )


def test_survival_under_each_model_and_the_weights():
    returns = tagloss.examples.simulated("returns")
    fit = tagloss.fit_recovery(returns, survival=["~ 1", "~ year"], ci="wald")
    for own in fit.comparison.fits:
        years, survival = drawn(fit.plot().axes[0], own.name).T
        expected = own.estimates.query("parameter == 'survival'").estimate.to_numpy()
        assert years.round().tolist() == list(range(2018, 2018 + len(years)))
        assert survival == pytest.approx(np.resize(expected, len(years)))
    bars = [own.get_width() for own in fit.comparison.plot("weights").axes[0].patches]
    assert bars == fit.comparison.table.weight.tolist()


def test_a_studys_measures_against_a_factor():
    study = tagloss.run_study("waterhouse-hoenig-2012", replicates=50)
    figure = study.plot(
        "performance", parameter="survival year=2", only="truth=0", estimators=["1"]
    )
    rows = study.performance.query(
        "truth_ == '0' and estimator == '1' and parameter == 'survival' and year == 2"
    )
    measures = (rows.relative_bias, rows.rmse / 0.62, rows.coverage)
    for axes, measure in zip(figure.axes, measures, strict=True):
        assert drawn(axes, "1") == pytest.approx(
            np.column_stack([rows.fouled_reporting, 100 * measure])
        )


@pytest.mark.parametrize(
    ("arguments", "message"),
    [({"name": "box"}, "Did you mean 'boxes'"), ({"factor": "a"}, "takes no 'factor'")],
)
def test_a_figure_that_there_is_not(arguments, message):
    with pytest.raises(tagloss.InputError, match=message):
        every_result()["study"].plot(**arguments)
