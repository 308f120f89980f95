"""Doubtful identities: the draws, and the two sources of error."""

import itertools

import numpy as np
import pandas as pd
import pytest
from support import one
from support.sightings import blur, counted, simulate_log

from tagloss import InputError, classical_estimators, fit_shedding, read_recaptures
from tagloss.data.recaptures.read import settle_identities


@pytest.fixture(scope="module")
def log():
    return blur(1, counted(simulate_log(1, 60, detection=0.25)), 0.5)


def test_no_matrix_has_an_impossible_history(log):
    records = read_recaptures(log)
    steps = settle_identities(records, 500, seed=1)._rows
    assert len(np.unique(steps.matrix[steps.matrix >= 0])) == 500
    assert not (steps.after & ~steps.before).any()
    assert (steps.end > steps.start).all()
    follows = (steps.animal[1:] == steps.animal[:-1]) & (steps.matrix[1:] == steps.matrix[:-1])
    assert (steps.before[1:] == steps.after[:-1])[follows].all()
    assert (steps.start[1:] == steps.end[:-1])[follows].all()


def test_it_equals_the_fits_of_every_possible_log():
    certain = counted(simulate_log(2, 40, detection=0.3)).drop(columns="permanent")
    rows = [("X", "2003-08-04", 2), ("Y", "2003-08-04", 2), ("Y", "2004-06-01", 2)]
    rows += [("Z", "2003-08-04", 2), ("Z", "2003-09-01", 1)]

    def with_ids(first, second):
        more = [*rows, (first, "2004-01-01", 1), (second, "2005-01-01", 2)]
        return pd.concat([certain, pd.DataFrame(more, columns=certain.columns)], ignore_index=True)

    # Y has two tags after the first, Z one before the second, and X cannot be both.
    possible = [pair for pair in itertools.product("XZ", "XY") if pair != ("X", "X")]
    rates = [fit_shedding(with_ids(*pair), rate="~ 1").estimates.estimate[0] for pair in possible]
    rate = one(
        fit_shedding(
            with_ids("X|Y|Z", "X|Y|Z"), rate="~ 1", matrices=4000, identities="equal"
        ).estimates,
        "rate",
    )
    assert (rate.doubt_lower, rate.doubt_upper) == pytest.approx((min(rates), max(rates)), rel=1e-5)
    assert rate.estimate == pytest.approx(np.mean(rates), abs=0.1 * np.std(rates))
    assert rate.doubt_se == pytest.approx(np.std(rates), rel=0.05)


@pytest.mark.parametrize("ci", ["wald", "profile", "bootstrap"])
def test_one_interval_holds_both_sources(log, ci):
    rate = one(fit_shedding(log, rate="~ 1", ci=ci, matrices=200).estimates, "rate")
    assert rate.se**2 == pytest.approx(rate.sampling_se**2 + (1 + 1 / 200) * rate.doubt_se**2)
    assert rate.doubt_se > 0
    assert rate.lower < rate.doubt_lower < rate.estimate < rate.doubt_upper < rate.upper
    if ci == "wald":
        assert np.log(rate.upper / rate.estimate) == pytest.approx(
            1.959964 * rate.se / rate.estimate
        )
    if ci == "profile":
        assert rate.upper - rate.lower == pytest.approx(2 * 1.96 * rate.se, rel=0.01)


def test_likelihood_weights_remove_the_bias_of_equal_ones():
    certain = counted(simulate_log(3, 500, detection=0.15))
    doubtful = blur(3, certain, 0.5)
    truth, equal, weighted = (
        fit_shedding(data, rate="~ 1", matrices=20, identities=weights).estimates.estimate[0]
        for data, weights in ((certain, "equal"), (doubtful, "equal"), (doubtful, "likelihood"))
    )
    assert abs(weighted / truth - 1) < 0.025 < 0.05 < equal / truth - 1


def test_the_seed_settles_the_draws(log):
    first, again, other = (
        fit_shedding(log, rate="~ 1", seed=seed, matrices=20).to_json() for seed in (1, 1, 2)
    )
    assert first == again != other


def test_every_estimator_reports_its_doubt(log):
    result = classical_estimators(log, interval=50, matrices=100, replicates=100)
    assert (result.estimates.doubt_se > 0).all()
    assert "doubt SE" in result.summary(full=True)


def test_sightings_that_cannot_be_shared_out(write):
    rows = "A,0,2\nA,1,2\nB,0,2\nB,2,1\nA|B,1.5,1\nC,0,2\nC,1,1\nA|C,5,2\nB,1.7,2\n"
    with pytest.raises(InputError, match=r"(?s)regain a tag.*row 6.*row 9"):
        fit_shedding(write("id,days,tags\n" + rows))
