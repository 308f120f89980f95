"""Survival under tag loss, from animals that die and shed at any moment."""

import math

import numpy as np
import pandas as pd
import pytest
from support import one
from support.returns import brownie, dated_animals, table
from support.simulation import simulate as recaptures

from tagloss import InputError, fit_recovery, fit_shedding, read_recoveries, simulate

LOSS, SURVIVAL = -math.log(0.8), math.exp(-0.5)


def test_the_joint_model_removes_the_bias_of_model_1():
    records = read_recoveries(dated_animals(1, 40_000, 5, loss=LOSS, doubles=0.5))
    naive, joint = (fit_recovery(records, survival="~ 1", retention=r) for r in ("none", None))
    assert one(naive.estimates, "survival").upper < 0.9 * SURVIVAL
    for name, truth in (("survival", SURVIVAL), ("retention", 0.8)):
        found = one(joint.estimates, name)
        assert abs(found.estimate - truth) < min(3 * found.se, 0.02 * truth)


def test_the_joint_models_intervals_cover():
    spec = {"released": [1000] * 4, "survival": 0.6, "recovery": 0.15, "double_tagged": 0.5}
    spec |= {"family": "recovery", "retention": 0.8, "initial": 0.9}
    fits = (fit_recovery(simulate(spec, seed=seed), model=1) for seed in range(200))
    found = pd.concat(fit.estimates.query("parameter == 'survival'") for fit in fits)
    assert found.estimate.mean() == pytest.approx(0.6, rel=0.02)
    assert 0.93 <= ((found.lower <= 0.6) & (found.upper >= 0.6)).mean() <= 0.97


@pytest.mark.parametrize("ci", ["wald", "profile", "bootstrap"])
def test_a_stated_retention_divides_survival_and_adds_its_error(ci):
    frame, options = brownie([0.5, 0.5], [0.1] * 3, size=20_000), {"model": 1, "ci": ci}
    plain, exact, stated = (
        one(fit_recovery(frame, **options, **more).estimates, "survival", year=1)
        for more in ({}, {"retention": 0.8}, {"retention": "0.8", "retention_se": 0.04})
    )
    assert (exact.estimate, stated.estimate, exact.se) == pytest.approx(
        (0.625, 0.625, plain.se / 0.8), rel=1e-4
    )
    assert stated.se == pytest.approx(0.625 * math.hypot(plain.se / 0.5, 0.04 / 0.8), rel=1e-3)
    assert stated.upper - stated.lower == pytest.approx(2 * 1.96 * stated.se, rel=0.08)


def test_a_shedding_fit_gives_each_group_its_retention(write):
    sex = np.tile(["F", "M"], 500)
    double = recaptures(
        1, 1000, rate=np.where(sex == "F", 0.1, 0.3)[:, None], covariates={"sex": sex}
    )
    shedding = fit_shedding(double, rate="~ sex", per="day")
    frame = pd.concat([brownie([0.5, 0.5], [0.1] * 3).assign(sex=s) for s in ("f", "m")])
    kept = shedding.predict(times=365.25)
    for source in (shedding, write(shedding.to_json(), "fit.json")):
        found = fit_recovery(frame, survival="~ sex", fit=source).estimates.query(
            "parameter == 'survival'"
        )
        assert found.estimate.tolist() == pytest.approx((0.5 / kept.estimate).tolist(), rel=1e-4)
        assert found.se.tolist() == pytest.approx(
            (0.5 * kept.se / kept.estimate**2).tolist(), rel=0.01
        )
    with pytest.raises(InputError, match="gives no rate where sex=U"):
        fit_recovery(frame.assign(sex="U"), fit=shedding)


def test_instantaneous_rates_allow_for_a_stated_loss():
    animals = dated_animals(2, 100_000, 4, fishing=0.3, natural=0.2, loss=LOSS)
    found = fit_recovery(animals, reporting=1, fishing="~ 1", retention=0.8).estimates
    assert found.estimate[:2].tolist() == pytest.approx([0.3, 0.2], abs=0.008)


def test_a_weibull_shedding_fit_supplies_retention_by_tag_age():
    """Tags wear out, which a constant rate would turn into a wrong survival."""
    random, size = np.random.default_rng(3), 4000
    years, lives = random.uniform(0.1, 6, size), 4 * random.weibull(2, (size, 2))
    tags = (lives > years[:, None]).sum(axis=1)
    shedding = fit_shedding(pd.DataFrame({"years": years, "tags": tags})[tags > 0], curve="weibull")
    kept = [np.exp(-((np.linspace(age, age + 1, 200) / 4) ** 2)).mean() for age in range(5)]
    rows = [[1e6 * 0.6**age * 0.1 * kept[age] for age in range(5 - i)] for i in range(5)]
    frame = table(rows, range(1, 6), 10**6)
    survival, naive = (
        one(fit_recovery(frame, survival="~ 1", recovery="~ 1", **more).estimates, "survival")
        for more in ({"fit": shedding}, {})
    )
    assert survival.lower < 0.6 < survival.upper
    assert naive.upper < 0.52
    assert 2 * naive.se < survival.se < 0.01
