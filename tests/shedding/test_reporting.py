"""A reporting rate from seeded tags or from a fit of tag returns, in place of a stated one."""

import pandas as pd
import pytest
from scipy import stats

from tagloss import InputError, correct_rates, fit_recovery

RECOVERIES = pd.DataFrame({"years": [0.5, 1.5], "count": [60, 40], "fishery": ["net", "line"]})
SEEDED = pd.DataFrame({"fishery": ["net", "line"], "planted": [100, 100], "returned": [80, 40]})


def exploitation(data=RECOVERIES, **options):
    return correct_rates(data, released=1000, rate=0, **options).estimates.iloc[0]


def test_seeded_tags_give_the_jeffreys_interval():
    row = exploitation(seeding=pd.DataFrame({"planted": [50], "returned": [30]}))
    assert row.estimate == pytest.approx(0.1 / 0.6)
    limits = 0.1 / stats.beta(30.5, 20.5).ppf([0.975, 0.025])
    assert [row.correction_lower, row.correction_upper] == pytest.approx(limits, rel=0.01)


def test_each_fishery_gets_its_own_rate_or_else_a_wider_interval():
    matched = exploitation(seeding=SEEDED)
    pooled = exploitation(RECOVERIES.drop(columns="fishery"), seeding=SEEDED)
    assert (matched.estimate, pooled.estimate) == pytest.approx((0.175, 0.1 / 0.6))
    assert pooled.correction_upper > 1.5 * matched.correction_upper


def test_a_fit_of_returns_gives_the_rate_of_the_lowest_reward(write):
    cells = [(y, t, r) for y in range(2001, 2004) for t in range(y, 2005) for r in (0, 100)]
    returns = pd.DataFrame(cells, columns=["release_year", "recovery_year", "reward"])
    caught = 400 * 0.5 ** (returns.recovery_year - returns.release_year)
    returns = returns.assign(released=2000, recovered=caught * (0.4 + 0.006 * returns.reward))
    options = {"model": "1", "survival": "~ 1", "recovery": "~ 1", "reporting": "~ C(reward)"}
    fit = fit_recovery(returns.round(), **options)
    reporting = fit.estimates.query("parameter == 'reporting' and not fixed").iloc[0]
    for source in (fit, write(fit.to_json(), "returns.json")):
        row = exploitation(reporting_fit=source)
        assert row.estimate == pytest.approx(0.1 / 0.4, rel=1e-4)
        assert row.correction_upper == pytest.approx(0.1 / reporting.lower, rel=0.005)
    with pytest.raises(InputError, match="no estimate of reporting"):
        exploitation(
            reporting_fit=fit_recovery(
                returns.round().query("reward == 0").drop(columns="reward"), model="1"
            )
        )


def test_two_sources_of_reporting_are_refused():
    with pytest.raises(InputError, match="in one way"):
        exploitation(seeding=SEEDED, reporting=0.5)
