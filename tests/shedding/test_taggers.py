"""Regressions on batches, against SciPy's distributions, betareg's answers and simulation."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import optimize, special, stats
from support import one, shared
from support.tagging import programme

from tagloss import InputError, fit_taggers
from tagloss.models.shedding.taggers.likelihood import beta_binomial


@given(st.floats(-8, 8), st.floats(-5, 60), st.integers(0, 40), st.integers(0, 40))
def test_the_beta_binomial_is_the_urns_product(mean, precision, lost, kept):
    share, step = special.expit([mean, -mean]), np.exp(-precision)
    draws = [*(share[0] + step * np.arange(lost)), *(share[1] + step * np.arange(kept))]
    expected = np.log(draws).sum() - np.log1p(step * np.arange(lost + kept)).sum()
    values = {"mean": np.array(mean), "precision": np.array(precision)}
    found = beta_binomial(values, {"lost": np.array(lost), "size": np.array(lost + kept)})
    assert found == pytest.approx(expected, abs=1e-9)


def test_the_beta_binomial_fit_equals_scipys():
    recoveries, releases = programme(1, learning=-0.2, weather=0.6)
    fit = fit_taggers(recoveries, releases=releases, mean="~ experience")
    y, n, x = (fit.batches[name].to_numpy() for name in ("one_tag", "recoveries", "experience"))

    def minus_loglik(b):
        mean, precision = special.expit(b[0] + b[1] * x / 1000), np.exp(b[2])
        whole = stats.betabinom.logpmf(y, n, mean * precision, (1 - mean) * precision)
        return -(whole - np.log(special.comb(n, y))).sum()

    best = optimize.minimize(minus_loglik, [-2, 0, 3], method="Nelder-Mead", tol=1e-9)
    assert fit.loglik == pytest.approx(-best.fun, abs=1e-6)
    assert (fit.coefficients.estimate * [1, 1000, 1]).tolist() == pytest.approx(best.x, rel=1e-3)
    assert fit.bic == pytest.approx(2 * best.fun + 3 * np.log(36))


@pytest.mark.parametrize(
    ("precision", "loglik", "expected"),
    [
        ("~ 1", 84.7976, [0.0109669, np.log(440.278)]),
        ("~ temp", 86.9771, [0.0103595, 1.36409, 0.0145703]),
    ],
)
def test_the_beta_regression_equals_betareg_on_gasoline_yields(precision, loglik, expected):
    """Each yield becomes a batch of a thousand."""
    frame = pd.read_csv(shared("betareg/gasoline.csv")).assign(days=1, tagger=lambda d: d.index)
    lost = (1000 * frame["yield"]).round()
    batches = pd.concat([frame.assign(tags=1, count=lost), frame.assign(tags=2, count=1000 - lost)])
    fit = fit_taggers(batches, family="beta", mean="~ C(batch) + temp", precision=precision)
    assert fit.loglik == pytest.approx(loglik, abs=0.001)
    assert fit.coefficients.estimate[10:].tolist() == pytest.approx(expected, rel=0.001)


def test_the_beta_regression_says_how_it_takes_a_share_of_zero():
    fit = fit_taggers(programme(2, size=100)[0], family="beta", mean="~ 1")
    share = (fit.batches.share * 35 + 0.5) / 36
    a, b, *_ = stats.beta.fit(share, floc=0, fscale=1)
    assert fit.estimates.estimate.tolist() == pytest.approx([a / (a + b), a + b], rel=1e-4)
    assert "(y (N - 1) + 0.5) / N" in " ".join(fit.summary().split())


@pytest.mark.parametrize(
    ("truth", "winner"),
    [({}, "1"), ({"skill": (0, 0, 0, 0, 0, 1.2)}, "tagger"), ({"learning": -0.3}, "experience")],
)
def test_effects_are_found_only_where_they_are(truth, winner):
    """BIC takes a needless slope about one time in fifteen."""
    fits = [
        fit_taggers(recoveries, releases=releases, ci="wald")
        for recoveries, releases in (programme(seed, **truth) for seed in range(10))
    ]
    assert sum(fit.name == f"mean ~ {winner}, precision ~ 1" for fit in fits) >= 8
    assert {"tagger" in fit.name for fit in fits} == {winner == "tagger"}
    assert ("Loss differs by tagger" in fits[0].summary()) == (winner == "tagger")


def test_a_taggers_share_is_recovered():
    fit = fit_taggers(programme(5, skill=(0, 1.2), size=5000, weather=0)[0], mean="~ tagger")
    for tagger, odds in (("A", -3), ("B", -1.8)):
        shed, found = special.expit(odds), one(fit.estimates, "mean", tagger=tagger)
        assert abs(found.estimate - 2 * shed / (1 + shed)) < 3 * found.se


def test_experience_counts_every_earlier_release_and_small_batches_are_listed(write):
    releases = write(
        "Operator,cruise,date,tags,count\nAna,late,2020-05-01,2,150\nAna,early,2020-01-01,1,30\n"
        "Ana,early,2020-01-05,2,60\nAna,last,2020-09-01,2,5\nBo,early,2020-01-01,2,199\n",
        "releases.csv",
    )
    rows = [("ana", "early", 12), ("Ana", "late", 20), ("Ana", "last", 3), ("Bo", "early", 40)]
    frame = pd.DataFrame(
        [
            (who, cruise, 9, tags, n if tags == 2 else 2)
            for who, cruise, n in rows
            for tags in (1, 2)
        ],
        columns=["Operator", "cruise", "days", "tags", "count"],
    )
    fit = fit_taggers(frame, releases=releases, column="tagger=Operator", mean="~ 1")
    columns = ["cruise", "experience", "recoveries", "releases", "used"]
    assert fit.batches[columns].to_numpy().tolist() == [
        ["early", 0, 14, 215, True],
        ["last", 240, 5, 215, False],
        ["late", 90, 22, 215, True],
        ["early", 0, 42, 199, False],
    ]
    text = " ".join(fit.summary().split())
    assert "under 200 double-tagged releases: Bo (42 recoveries)" in text
    assert "under 10 recoveries each: 1 batch (5 recoveries)" in text


def test_without_cruises_the_counts_are_binomial():
    recoveries = programme(6, skill=(0, 0, 1))[0].drop(columns="cruise")
    fit = fit_taggers(recoveries)
    shares = (recoveries.tags == 1).groupby(recoveries.tagger).mean()
    assert fit.estimates.estimate[:3].tolist() == pytest.approx(shares.tolist(), rel=1e-5)
    assert fit.k == 3


def test_uneven_times_at_liberty_are_pointed_out():
    recoveries = programme(7, skill=(0, 1))[0]
    recoveries.loc[recoveries.tagger == "B", "days"] = 600
    assert "log(liberty)" in fit_taggers(recoveries, mean="~ tagger").warnings[0]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"column": {"cruise": "tagger"}}, "no column for the tagger"),
        ({"mean": "~ experience"}, "--releases"),
        ({"min_batch": 1000}, "Lower --min-batch"),
        ({"family": "beta", "mean": "~ tagger * cruise"}, "a mean for each"),
        ({"releases": pd.DataFrame({"tagger": ["A"], "cruise": [1]})}, "no such batch"),
        ({"criterion": "qaic"}, "aic, aicc, bic"),
    ],
)
def test_bad_input_is_explained(options, message):
    with pytest.raises(InputError, match=message):
        fit_taggers(programme(1, skill=(0, 0))[0], **options)


def test_intervals_cover_with_three_cruises_each():
    truth = np.random.default_rng(0).normal(-3, 0.7, 100_000)
    shed = special.expit(truth)
    mean = np.mean(2 * shed * (1 - shed)) / np.mean(1 - shed**2)
    fits = (
        fit_taggers(programme(s, cruises=3, weather=0.7)[0], mean="~ tagger", ci="wald")
        for s in range(40)
    )
    means = pd.concat(fit.estimates.query("parameter == 'mean'") for fit in fits)
    assert 0.92 < ((means.lower < mean) & (mean < means.upper)).mean() < 0.995


def test_a_model_that_did_not_converge_is_no_evidence():
    frame = pd.DataFrame(
        {"tagger": list("ABAB"), "cruise": [1, 1, 2, 2], "days": 9, "tags": [1, 2] * 2}
    )
    fit = fit_taggers(
        frame.assign(count=20), family="beta", models={"one": {}, "each": {"mean": "~ tagger"}}
    )
    assert "by tagger could not be tested" in fit.summary()
