"""The eight estimators, each against a calculation by hand."""

import math

import numpy as np
import pandas as pd
import pytest
from scipy import optimize, stats
from support import plain
from support.sightings import counted, simulate_log
from support.simulation import simulate

from tagloss import InputError, classical_estimators, examples

# Tags seen on days 10 and 20. A dash is an animal that was not seen.
HISTORIES = ["22", "22", "21", "11", "10", "0-", "2-"]


def log_of(histories, days=(10, 20)):
    rows = [(animal, 0, 2) for animal in range(len(histories))]
    for animal, history in enumerate(histories):
        rows += [(animal, day, int(n)) for day, n in zip(days, history, strict=True) if n != "-"]
    return pd.DataFrame(rows, columns=["id", "days", "tags"])


def by_name(data, **options):
    result = classical_estimators(data, per="day", **{"replicates": 50} | options)
    return result.estimates.set_index("name")


def test_the_exact_estimators_by_hand():
    """Ten-day steps: 2 to 2 six times, 2 to 1 thrice, and once each 2 to 0, 1 to 1, 1 to 0."""
    found = by_name(log_of(HISTORIES), permanent=True, interval=10)
    kept = {
        "riv_full": 16 / 22,  # tags kept over tags at risk
        "riv_nz": 16 / 19,  # without the two steps that end at 0
        "riv_first": 15 / 18,  # and without 1 to 1
        "kw_exact": 12 / 15,  # 2d / (s + 2d)
    }
    for name, share in kept.items():
        assert found.estimate[name] == pytest.approx(-math.log(share) / 10, rel=1e-5)
    assert found.se["riv_full"] == pytest.approx(math.sqrt(6 / (16 * 22)) / 10, rel=1e-4)


def test_the_pooled_likelihood_by_hand():
    """The last sighting counts in each interval of 20 days, and the clock restarts at midpoints."""
    histories = ["22--", "21--", "2--2", "--22", "-2-1", "1--1"]
    found = by_name(log_of(histories, (5, 15, 25, 35)), interval=20)

    def loglik(rate):
        def two(days):
            return 1 / (2 * math.exp(rate * days) - 1)

        chances = [
            two(10),
            1 - two(10),
            two(10) * two(20),
            two(30),
            two(10) * (1 - two(20)),
            1 - two(10),
        ]
        return np.log(chances).sum()

    assert loglik(found.estimate["kw_pool"]) == pytest.approx(plain.highest(loglik, 1e-4, 1))


def test_the_regressions_and_the_pooled_table_by_hand():
    frame = pd.DataFrame(
        {"days": [4, 6, 14, 16, 24, 26], "tags": [2, 1] * 3, "count": [9, 2, 6, 8, 1, 3]}
    )
    result = classical_estimators(frame, interval=10, per="day", replicates=50)
    midpoints, size = np.array([5, 15, 25]), np.array([11, 14, 4])
    kept = np.array([18 / 20, 12 / 20, 2 / 5])
    variance = np.array([0.9 * 0.1 * 1.1**2 / 22, 0.6 * 0.4 * 1.4**2 / 28, 0.4 * 0.6 * 1.6**2 / 8])
    assert (
        pytest.approx(np.array([kept, variance]))
        == result.pooled[["retention", "variance"]].to_numpy().T
    )
    found = result.estimates.set_index("name")
    for name, weights in (
        ("seb_ew", size**0),
        ("seb_nw", size),
        ("seb_vw", 1 / (variance + 0.01 / size)),
    ):
        (rate,), ((square,),) = optimize.curve_fit(
            lambda t, rate: np.exp(-rate * t),
            midpoints,
            kept,
            [0.03],
            sigma=weights**-0.5,
            ftol=1e-14,
        )
        assert (found.estimate[name], found.se[name]) == pytest.approx(
            (rate, square**0.5), rel=1e-4
        )
        residuals = result.pooled[f"residual_{name}"]
        assert residuals.tolist() == pytest.approx(kept - np.exp(-rate * midpoints), abs=1e-5)


def test_one_interval_makes_all_the_pooled_estimators_chapmans():
    frame = pd.DataFrame({"days": 5, "tags": [2, 1], "count": [30, 20]})
    found = by_name(frame, interval=10).estimate[["kw_pool", "seb_ew", "seb_nw", "seb_vw"]]
    assert found.tolist() == pytest.approx([-math.log(60 / 80) / 5] * 4, rel=1e-5)


def test_the_verdicts_give_the_directions_that_simulation_shows():
    found = by_name(simulate_log(1, 4000, detection=0.5), interval=100, ci="wald")
    error = found.estimate * 400 - 1
    assert found.bias.fillna("").to_dict() == {
        "kw_exact": "",
        **dict.fromkeys(("riv_full", "riv_nz", "riv_first"), "low"),
        **dict.fromkeys(("kw_pool", "seb_ew", "seb_nw", "seb_vw"), "high"),
    }
    assert abs(error["kw_exact"]) < 0.04
    assert (error[found.bias == "low"] < -0.05).all()
    assert (error[found.bias == "high"] > 0.02).all()


def test_permanent_marks_make_the_full_likelihood_the_choice():
    log = simulate_log(2, 60, marked=True)
    assert classical_estimators(log, replicates=50).recommended == "riv_full"
    some = log[(counted(log).tags > 0) | (log.id < "A3")].assign(permanent=lambda d: d.id < "A3")
    assert classical_estimators(some, replicates=50).recommended == "kw_exact"


def test_the_bootstrap_shows_how_small_the_regressions_own_error_is(run, write):
    path = write(simulate_log(3, 60))
    flags = ["--interval", 10, "--interval", 50, "--json"]
    own, drawn = (
        run("estimators", path, *flags, *more).json for more in ([], ["--ci", "bootstrap"])
    )
    assert len(own["models"]) == 12
    first, second = (next(m for m in d["models"] if m["name"] == "seb_nw") for d in (own, drawn))
    assert second["estimates"][0]["se"] > 2 * first["estimates"][0]["se"]
    assert "far too small" in first["warnings"][0]
    assert first["estimates"][0]["upper"] == second["estimates"][0]["upper"]


def test_a_replacement_starts_a_new_release_for_pooling(write):
    path = write("id,days,left,right\nA,0,G10,G11\nA,25,G10,G20\nA,30,G10,G20\n")
    pooled = classical_estimators(path, interval=10, per="day", replicates=50).pooled
    assert pooled[["midpoint", "two_tags", "one_tag"]].to_numpy().tolist() == [
        [5, 1, 0],
        [25, 0, 1],
    ]


def test_it_says_when_the_shared_assumptions_fail():
    result = classical_estimators(simulate(4, 2000, initial=0.8), replicates=50)
    assert "All eight assume a constant rate" in result.warnings[0]


def test_estimators_with_nothing_to_use_say_so():
    found = classical_estimators(examples.lake_trout()).estimates.set_index("name")
    assert found.estimate["riv_full"] == pytest.approx(-math.log(1 - 193 / 762), rel=1e-5)
    assert found.estimate[["kw_exact", "seb_ew"]].isna().all()
    assert not found.valid["kw_exact"]


@pytest.mark.parametrize("interval", [0, "week", 1e-9])
def test_a_bad_interval(interval):
    with pytest.raises(InputError, match="--interval"):
        classical_estimators(log_of(HISTORIES), permanent=True, interval=interval)


def test_it_says_when_the_two_tags_are_not_alike():
    result = classical_estimators(simulate(5, 500, rate=[0.05, 0.45]), replicates=20)
    assert "take the two tags to be alike" in result.warnings[0]


@pytest.mark.parametrize("lost", [0, 1, 3])
def test_with_few_losses_every_interval_reaches_the_exact_limit(lost):
    data = pd.DataFrame({"days": [100, 300, 300], "tags": [2, 2, 1], "count": [200, 200, lost]})
    estimates = classical_estimators(data, interval=200, per="day", replicates=50).estimates
    poisson_limit = stats.chi2.ppf(0.975, 2 * lost + 2) / 2 / (2 * data.days @ data["count"])
    assert (estimates.upper > 0.97 * poisson_limit).all()
