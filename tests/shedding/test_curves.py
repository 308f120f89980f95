"""The step and Rivalan curves, a user's own, and constraints on them."""

import math
import pickle
from typing import Annotated

import numpy as np
import pandas as pd
import pytest
from scipy import integrate, special
from support import one, plain
from support.simulation import simulate

from tagloss import InputError, fit_shedding

RIVALAN = {"a0": -0.02, "a1": -250, "a2": 0.01, "a3": 700, "a4": 0.001}


def stepped(rates, breaks=(1, 2)):
    """A tag's life from the hazard that it can bear."""
    ages = np.array([0, *breaks, 1e4])
    return lambda hazard: np.interp(hazard, np.append(0, np.cumsum(rates * np.diff(ages))), ages)


def daily_chances(days, a0, a1, a2, a3, a4):
    late = a4 * special.expit(a2 * (days - a3))
    return late + (1 - late) * special.expit(a0 * (days - a1))


def test_yearly_steps_give_fabrizios_products():
    """First recaptures at one and three years, and re-releases with two tags or one."""
    gamma, theta = 0.9, [0.8, 0.7, 0.6]
    frame = pd.DataFrame(
        [(0, 1, 2, 2, 0), (0, 3, 2, 1, 0), (2, 3, 2, 0, 1), (2, 5, 2, 1, 1), (1, 3, 1, 1, 1)],
        columns=["start", "years", "tags_before", "tags", "permanent"],
    )
    kept = [gamma * theta[0], gamma * np.prod(theta), theta[2], theta[2] ** 3, theta[1] * theta[2]]
    expected = [
        kept[0] / (2 - kept[0]),
        1 - kept[1] / (2 - kept[1]),
        (1 - kept[2]) ** 2,
        2 * kept[3] * (1 - kept[3]),
        kept[4],
    ]
    classes = zip(("0-1", "1-2", "2+"), theta, strict=True)
    fix = {f"rate[age_class={name}]": -math.log(value) for name, value in classes}
    fit = fit_shedding(frame, curve="step", breaks="1,2", fix=fix | {"initial": gamma})
    assert fit.loglik == pytest.approx(np.log(expected).sum())


def test_age_steps_are_recovered():
    truth = np.array([0.5, 0.1, 0.3])
    frame = simulate(1, 20_000, curve=stepped(truth), sightings=2, longest=2)
    fit = fit_shedding(frame, curve=["constant", "step"], breaks=[1, 2], times=2.5, criterion="bic")
    assert fit.name == "step: rate ~ age_class"
    assert (abs(fit.estimates.estimate - truth) < 3 * fit.estimates.se).all()
    assert (fit.estimates.se < 0.08 * truth).all()
    first, second, third = fit.estimates.estimate

    def kept(t):
        return math.exp(-first * min(t, 1) - second * np.clip(t - 1, 0, 1) - third * max(t - 2, 0))

    assert one(fit.derived, "retention").estimate == pytest.approx(kept(2.5))
    area = integrate.quad(kept, 0, 200, points=[1, 2])[0]
    assert one(fit.derived, "mean_life").estimate == pytest.approx(area)


def test_age_steps_are_not_found_where_there_are_none():
    options = {"curve": ["constant", "step"], "breaks": [1, 2], "ci": "wald"}
    tests = [fit_shedding(simulate(seed, 500), **options).comparison.tests for seed in range(60)]
    assert 1.5 < np.mean([test.likelihood_ratio.item() for test in tests]) < 2.6  # chi-square, 2 df


def test_each_tag_and_group_can_have_its_own_steps():
    sex = np.tile(["F", "M"], 1000)
    frame = simulate(2, 2000, sightings=2, marked=1, covariates={"sex": sex})
    fit = fit_shedding(frame, breaks=2, rate="~ sex * tag * age_class")
    males = frame[(frame.sex == "M") & frame.tags_before.isin(["2", "right"])]
    alone = males.drop(columns=["left", "right"]).assign(tags_before=1, tags=males.right)
    own = fit_shedding(alone, breaks=2, times=3)
    found = fit.estimates.query("sex == 'M' and tag == 'right'")
    assert found.estimate.tolist() == pytest.approx(own.estimates.estimate.tolist(), rel=1e-4)
    kept = fit.predict({"sex": "M", "tag": "right"}, times=3)
    assert kept.se.item() == pytest.approx(one(own.derived, "retention").se, rel=1e-4)


def test_a_free_first_year_confounds_immediate_loss():
    frame = simulate(3, 3000, initial=0.8)
    fit = fit_shedding(frame.assign(years=np.ceil(frame.years)), breaks=1, initial="~ 1", times=1)
    assert (fit.k, fit.estimates.estimate.isna().tolist()) == (2, [True, False, True])
    assert 0 < one(fit.derived, "retention").se < 0.02


def test_equal_classes_are_one_class_within_each_group():
    frame = simulate(4, 1500, covariates={"sex": np.tile(["F", "M"], 750)})
    tie = "rate[age_class=1-2]=rate[age_class=2+]"
    for formula in ("~ sex * age_class", "~ sex + age_class"):
        tied = fit_shedding(frame, breaks=[1, 2], rate=formula, equal=tie)
        merged = fit_shedding(frame, breaks=1, rate=formula)
        assert (tied.k, tied.loglik) == (merged.k, pytest.approx(merged.loglik))
        assert tied.coefficients.se.tolist() == pytest.approx(
            merged.coefficients.se.tolist(), rel=1e-4
        )


def test_immediate_loss_in_one_group_only():
    wild, hatchery = simulate(5, 4000, initial=0.8), simulate(6, 4000)
    frame = pd.concat([wild.assign(origin="wild"), hatchery.assign(origin="hatchery")])
    fit = fit_shedding(frame, rate="~ origin", initial="~ 1", fix="initial[origin=hatchery]=1")
    apart = fit_shedding(wild, initial="~ 1").loglik + fit_shedding(hatchery, rate="~ 1").loglik
    assert (fit.k, fit.loglik) == (3, pytest.approx(apart))


def test_rivalans_curve_is_the_product_of_its_days():
    frame = simulate(7, 300, sightings=2, covariates={"sex": np.tile(["F", "M"], 150)})
    frame[["start", "years"]] = (frame[["start", "years"]] * 360).round() / 365.25
    fix = {key: value for key, value in RIVALAN.items() if key != "a4"}
    fix |= {"a4[sex=F]": 0.001, "a4[sex=M]": 0.003}
    fit, expected = fit_shedding(frame, curve="rivalan", fix=fix), 0
    for sex, a4 in (("F", 0.001), ("M", 0.003)):
        chances = daily_chances(np.arange(1, 4000), **RIVALAN | {"a4": a4})
        kept = np.append(1, np.cumprod(1 - chances))
        curve = {"curve": lambda t, kept=kept: kept[np.round(t * 365.25).astype(int)]}
        expected += plain.loglik(frame[frame.sex == sex], curve)
    assert fit.loglik == pytest.approx(expected, abs=1e-7)
    assert pickle.loads(pickle.dumps(fit)).loglik == fit.loglik


def test_rivalans_curve_is_recovered():
    days = np.arange(6000)
    hazard = np.append(0, -np.log1p(-daily_chances(days[1:], **RIVALAN)).cumsum())
    frame = simulate(
        8, 100_000, curve=lambda borne: np.interp(borne, hazard, days) / 365.25, longest=6
    )
    found = fit_shedding(frame, curve="rivalan", ci="wald").estimates
    truth = np.array(list(RIVALAN.values()))
    assert (abs(found.estimate - truth) < 3 * found.se).all()
    assert (found.se < 0.3 * abs(truth)).all()


def test_a_users_weibull_equals_ours():
    def mine(t, rate, shape=1.0):
        return np.exp(-(np.abs(rate * t) ** shape))  # abs would defeat a complex step

    frame = simulate(9, 600, curve="weibull", shape=0.7, covariates={"sex": ["F", "M"] * 300})
    own, ours = (
        fit_shedding(frame, curve=c, rate="~ sex", ci="profile") for c in (mine, "weibull")
    )
    assert own.name == "mine(): rate ~ sex, shape ~ 1"
    columns = ["estimate", "se", "lower", "upper"]
    assert own.estimates[columns].to_numpy() == pytest.approx(
        ours.estimates[columns].to_numpy(), rel=2e-3
    )


def test_a_users_curve_with_a_share_and_a_formula():
    def some_never_go(t, rate=1.0, fast: Annotated[float, "share"] = 0.5):
        return fast + (1 - fast) * np.exp(-rate * t)

    def life(borne):
        return np.where(borne > -math.log(0.4), np.inf, -np.log(np.abs(np.exp(-borne) - 0.4) / 0.6))

    frame = simulate(10, 20_000, curve=life, covariates={"sex": ["F", "M"] * 10_000})
    found = fit_shedding(frame, curve=some_never_go, formula="fast ~ sex").estimates
    assert (abs(found.estimate - [1, 0.4, 0.4]) < 3 * found.se).all()


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"curve": "step"}, "--breaks 1,2"),
        ({"curve": "gamma", "breaks": 1}, "Add --curve step"),
        ({"breaks": "0,5"}, "a point for decimals"),
        ({"breaks": [2, 1]}, "rising order"),
        ({"rate": "~ age_class"}, "belongs to the step curve"),
        ({"breaks": 1, "initial": "~ age_class"}, "Only rate"),
        ({"breaks": 1, "equal": "rate[age_class=3]"}, r"0-1, 1\+"),
        ({"equal": "rate[sex=F]"}, "no formula for rate has sex"),
        ({"rate": "~ sex", "equal": "rate[sex=F]=0.1"}, "is not NAME"),
        ({"rate": "~ sex * tag", "equal": "rate[sex=F]", "fix": "rate[tag=left]=1"}, "fixed"),
        ({"curve": "rivalan", "rate": "~ sex"}, "has no rate. Its parameters are a0"),
        ({"formula": "~ sex"}, "must name its parameter"),
        ({"curve": lambda t, rate: math.exp(-rate * t)}, "use np.exp"),
        ({"curve": lambda t, rate: 1 - np.exp(-rate * t)}, "must start at 1"),
        ({"curve": lambda t, rate=-1: np.exp(rate * t)}, "cannot start at"),
        ({"curve": lambda t: np.exp(-t)}, "its parameters by name"),
    ],
)
def test_bad_options_are_explained(options, message):
    with pytest.raises(InputError, match=message):
        fit_shedding(simulate(1, 50, covariates={"sex": ["F", "M"] * 25}), **options)


def test_levels_are_equal_along_a_numeric_covariate_that_they_do_not_share():
    covariates = {"site": np.tile(list("ABC"), 300), "length": np.arange(900.0)}
    frame = simulate(11, 900, covariates=covariates)
    tied = fit_shedding(frame, rate="~ site * length", equal="rate[site=A]=rate[site=B]")
    merged = fit_shedding(frame.replace({"site": {"B": "A"}}), rate="~ site * length")
    assert (tied.k, tied.loglik) == (4, pytest.approx(merged.loglik))


def test_breaks_that_do_nothing_are_pointed_out():
    assert "breaks do nothing" in fit_shedding(simulate(1, 200), breaks=1, rate="~ 1").warnings[0]
