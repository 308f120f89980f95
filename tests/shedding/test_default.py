"""The default analysis: what it tries, what it refuses to try, and its one number."""

import json

import numpy as np
import pandas as pd
import pytest
from support import one
from support.simulation import as_counts, simulate

import tagloss
from tagloss import correct_rates, fit_shedding
from tagloss.models.shedding.screening import screen

SEXES = np.resize(["F", "M"], 3000)
RATES = np.where(SEXES == "M", 0.9, 0.1)[:, None]
TRUTH = {"family": "shedding", "animals": 2500, "occasions": 5, "intervals": 183, "rate": 0.25}
TRUTH |= {"detection": 0.4}


def names(fit):
    return " | ".join(fit.comparison.table.name)


def prose(fit):
    return " ".join(fit.summary().split())


@pytest.fixture(scope="module")
def by_sex():
    data = simulate(1, 3000, rate=RATES, marked=0, longest=3, covariates={"sex": SEXES})
    return as_counts(data)


@pytest.fixture(scope="module")
def fit(by_sex):
    return fit_shedding(by_sex)


def test_the_answer_is_for_the_animals_tagged_and_not_just_those_that_kept_a_tag(by_sex, fit):
    everyone, females, males = fit.answer.itertuples()
    assert (everyone.parameter, everyone.level, everyone.time) == ("lost", "", 1)
    assert (females.level, males.level) == ("sex=F", "sex=M")
    truth = np.mean(1 - np.exp(-RATES))
    among_recaptures = np.where(by_sex.sex == "M", males.estimate, females.estimate).mean()
    assert among_recaptures < everyone.lower < truth < everyone.upper


def test_one_group_has_the_interval_of_its_derived_share():
    fit = fit_shedding(simulate(2, 500, initial=0.9), curve="weibull", initial="~ 1", times=1)
    assert "widened" not in fit.summary()
    columns = ["estimate", "lower", "upper"]
    assert [*fit.answer.iloc[0][columns]] == pytest.approx(
        [*one(fit.derived, "lost")[columns]], 1e-3
    )


def test_a_numeric_covariate_is_averaged_over_the_animals():
    length = np.random.default_rng(1).normal(size=1500)
    data = simulate(2, 1500, rate=0.3 * np.exp(length)[:, None], marked=1, covariates={"x": length})
    fit = fit_shedding(data, rate="~ x")
    each = fit.predict({"x": length}, times=1, quantity="lost").estimate
    assert fit.answer.estimate[0] == pytest.approx(each.mean(), rel=2e-3)


def test_under_dependence_the_share_is_that_of_all_tags():
    data = simulate(3, 50, marked=1)
    fit = fit_shedding(data, fix={"rate": 0.3, "dependence": 3})
    both, one_left = np.exp(-0.6), 2 * (np.exp(-0.6) - np.exp(-0.9))
    assert fit.answer.estimate[0] == pytest.approx(1 - both - one_left / 2)


@pytest.mark.parametrize(
    ("departure", "best_has", "lost"),
    [
        ({"joint_loss": 0.2, "permanent": 0.5}, ["joint_loss"], 1 - np.exp(-0.45)),
        ({"initial": 0.85, "shape": 3, "rate": 0.45}, ["weibull", "initial"], 0.224),
        ({"taggers": 8, "tagger_sd": 0.6}, ["(1|tagger)"], 0.246),
    ],
)
def test_a_departure_is_found_and_allowed_for(departure, best_has, lost):
    fit = fit_shedding(tagloss.simulate(TRUTH | departure, seed=1))
    assert all(part in fit.name for part in best_has)
    assert fit.answer.lower[0] < lost < fit.answer.upper[0]


def test_what_follows_from_the_loss_is_never_a_covariate(by_sex):
    random, data = np.random.default_rng(1), by_sex.drop(columns="sex")
    lost = data.tags == 1
    mostly = np.where(lost ^ (random.random(len(data)) < 0.2), "yes", "no")
    ear = np.where(lost & (random.random(len(data)) < 0.3), "split", "whole")
    fit = fit_shedding(data.assign(RecaptureGear=mostly, scar=mostly, ear=ear))
    assert not any(name in names(fit) for name in ("RecaptureGear", "scar", "ear"))
    assert "loss by ear, as some value always goes with a loss" in prose(fit)


def test_blanks_in_a_screened_column_cost_no_row(by_sex, fit):
    blanked = fit_shedding(by_sex.assign(sex=by_sex.sex.where(by_sex.index % 10 > 0)))
    assert blanked.n == fit.n
    assert set(blanked.estimates.sex.dropna()) == {"F", "M", "(blank)"}
    assert "blanks were taken as a category" in prose(blanked)


def test_without_marks_independence_is_an_assumption_with_a_range(fit):
    assert not any(name in names(fit) for name in ("frailty", "joint_loss", "dependence"))
    assumption = json.loads(fit.to_json())["assumptions"][0]
    assert (assumption["code"], assumption["direction"]) == ("independent_tags", "too low")
    assert f"{1 - (1 - fit.answer.estimate[0]) ** (4 / 3):.1%}" in assumption["text"]


def test_the_directed_tests_keep_their_size_and_name_a_departure():
    z = pd.concat(
        fit_shedding(simulate(seed, 300, sightings=2, longest=2), rate="~ 1").checks
        for seed in range(60)
    ).dropna(subset="z")
    by_test = z.groupby("name").z
    assert len(by_test) == 4
    assert (by_test.mean().abs() < 0.4).all()
    assert by_test.std().between(0.75, 1.25).all()
    joint = fit_shedding(tagloss.simulate(TRUTH | {"joint_loss": 0.2, "permanent": 1}), rate="~ 1")
    assert "lost together" in joint.checks.set_index("name").points_to["both tags lost"]


def test_a_correction_averages_over_groups_that_the_user_never_asked_for(fit):
    result = correct_rates(pd.DataFrame({"years": [1], "count": [100]}), released=1000, fit=fit)
    shares = [group["share"] for group in json.loads(fit.to_json())["composition"]]
    assert shares == pytest.approx([0.5, 0.5], abs=0.03)
    kept = 1 - fit.answer.estimate[1:] @ shares
    assert result.estimates.estimate[0] == pytest.approx(0.1 / kept, rel=1e-3)
    assert "groups_averaged" in [warning.code for warning in result.warnings]


def test_a_correction_is_for_all_the_taggers_and_not_a_typical_one():
    log = tagloss.simulate(TRUTH | {"taggers": 40, "tagger_sd": 0.8}, seed=2)
    fit = fit_shedding(log, rate="~ (1|tagger)")
    rate, sd = fit.estimates.estimate
    kept = np.exp(-rate * np.random.default_rng(1).lognormal(0, sd, 10**6)).mean()
    result = correct_rates(pd.DataFrame({"years": [1], "count": [100]}), released=1000, fit=fit)
    assert result.estimates.estimate[0] == pytest.approx(0.1 / kept, rel=1e-3)


def test_the_smallest_of_many_taggers_are_pooled():
    taggers = pd.DataFrame({"tagger": [f"T{n}" for n in range(30)], "count": range(40, 10, -1)})
    data = pd.concat([taggers.assign(tags=2), taggers.assign(tags=1, count=5)]).assign(years=1)
    screened = screen(tagloss.read_recaptures(data))
    kept = set(screened.records._rows.covariates["tagger"].labels)
    assert kept == {"(others)", *taggers.tagger[:19]}
