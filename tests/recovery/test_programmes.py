"""Rewards, seeding, live release, young, fleets and areas, against a simulator's expectations."""

import math
from itertools import combinations

import numpy as np
import pandas as pd
import pytest
from support import one

from tagloss import InputError, fit_recovery, plan_study, simulate
from tagloss.studies.recovery.programme_trial import ProgrammeTrial

BASES = {
    "instantaneous": {"fishing": 0.3, "natural": 0.2, "reporting": 0.6},
    "1": {"survival": 0.6, "recovery": 0.12},
}
MOVES = [[0.7, 0.3], [0.1, 0.9]]
# What each feature adds to the truth: under instantaneous rates, and under Brownie's model.
FEATURES = {
    "rewards": ({"reward_share": 0.2}, {"reward_share": 0.2, "reporting": 0.6}),
    "seeding": ({"seeded": 100_000}, {"seeded": 100_000, "reporting": 0.6}),
    "live release": ({"release_fishing": 0.15, "hooking": 0.1}, None),
    "young": (
        {"young_share": 0.4, "young_natural": 0.5, "young_fishing": 0.2},
        {"young_share": 0.4, "young_survival": 0.4, "young_recovery": 0.15},
    ),
    "fleets": (
        {"fisheries": ["net", "rod"], "fishing": {"net": 0.25, "rod": 0.1}},
        {"fisheries": ["net", "rod"], "recovery": {"net": 0.1, "rod": 0.04}},
    ),
    "areas": (
        {"sites": 2, "movement": MOVES, "natural": {"A": 0.2, "B": 0.35}},
        {"sites": 2, "movement": MOVES, "survival": {"A": 0.6, "B": 0.5}},
    ),
    "double tags": ({"double_tagged": 0.5, "initial": 0.85},) * 2,
    "fouling": ({"visibility": 0.7}, None),
    "mixing": ({"mixing": 1.4}, None),
}
CASES = [
    (model, names)
    for side, model in enumerate(BASES)
    for size in (1, 2)
    for names in combinations([name for name in FEATURES if FEATURES[name][side]], size)
    if names != ("fouling", "mixing")  # with constant rates the two are not identifiable
]


def programme(model, names, size=10**8):
    truth = {"model": model, "released": [size] * 4, "years": 5, "sites": 1, **BASES[model]}
    for name in names:
        truth |= FEATURES[name][model == "1"]
    return ProgrammeTrial(truth), truth


def true_model(model, names):
    def by(**terms):
        return "~ " + (" * ".join(t for name, t in terms.items() if name in names) or "1")

    death, catch = by(young="young", areas="site"), by(young="young", fleets="fishery")
    if model == "1":
        options = {"survival": death, "recovery": catch}
    else:
        options = {"natural": death, "fishing": catch, "reporting": 0.6}
    if {"rewards", "seeding"} & set(names):
        options["reporting"] = by(rewards="C(reward)")
    more = {"live release": "release_fishing", "fouling": "visibility", "mixing": "mixing"}
    options |= {parameter: "~ 1" for name, parameter in more.items() if name in names}
    return {"model": model, **options} | ({"retention": 1} if "double tags" in names else {})


@pytest.mark.parametrize(
    ("model", "names"),
    CASES,
    ids=lambda case: " and ".join(case)[:40] if isinstance(case, tuple) else case,
)
def test_expected_counts_return_the_truth(model, names):
    trial, _ = programme(model, names)
    result = trial.fit(trial.expected, true_model(model, names), 0.95)
    truths = [trial.true_value(e.parameter, e.level) for e in result.estimates]
    assert [e.estimate for e in result.estimates] == pytest.approx(truths, rel=2e-4)


@pytest.mark.parametrize("names", [("areas", "rewards"), ("fleets", "young")])
@pytest.mark.parametrize("doubles", [0, 0.5])
@pytest.mark.parametrize(("model", "tolerance"), [("1", 1e-4), ("instantaneous", 0.025)])
def test_yearly_tag_loss_is_allowed_for(model, tolerance, doubles, names):
    """Instantaneous rates take each year's retention at one moment, which is only nearly exact."""
    truth = programme(model, names)[1] | {"retention": 0.8, "double_tagged": doubles}
    trial = ProgrammeTrial(truth)
    options = true_model(model, names) | ({} if doubles else {"retention": 0.8})
    estimates = trial.fit(trial.expected, options, 0.95).estimates
    rates = [e for e in estimates if e.parameter != "initial"]
    truths = [trial.true_value(e.parameter, e.level) for e in rates]
    assert [e.estimate for e in rates] == pytest.approx(truths, rel=tolerance)


def test_fouling_goes_with_areas_and_fleets_under_model_0():
    truth = programme("1", ("areas", "fleets"))[1] | {"model": "0"}
    trial = ProgrammeTrial(truth | {"recovery_new": {"net": 0.15, "rod": 0.06}})
    fit = fit_recovery(
        trial.expected, survival="~ site", recovery="~ fishery", recovery_new="~ fishery"
    )
    assert fit.estimates.estimate[:6].tolist() == pytest.approx(
        [0.6, 0.5, 0.1, 0.04, 0.15, 0.06], rel=1e-4
    )


def test_movement_is_the_product_of_matrices():
    """Written out with no help from the simulator: move, then be caught or survive."""
    moves, survival, recovery = np.array(MOVES), np.array([0.6, 0.5]), np.array([0.1, 0.2])
    rows = [
        (1, "AB"[home], 10**8, 1 + age, "AB"[away], round(10**8 * chance))
        for age in range(4)
        for (home, away), chance in np.ndenumerate(
            np.linalg.matrix_power(moves * survival, age) @ moves * recovery
        )
    ]
    names = ["release_year", "site", "released", "recovery_year", "recovery_site", "recovered"]
    fit = fit_recovery(pd.DataFrame(rows, columns=names), survival="~ site", recovery="~ site")
    expected = [*survival, *recovery, *moves.ravel()]
    assert fit.estimates.estimate.tolist() == pytest.approx(expected, rel=1e-4)


def test_an_impossible_move_is_held_at_zero():
    moves = [[0.8, 0.2, 0], [0.1, 0.8, 0.1], [0.05, 0.15, 0.8]]
    trial = ProgrammeTrial(programme("1", ())[1] | {"sites": 3, "movement": moves})
    fix = "movement[site=A,to_site=C]=0"
    fit = fit_recovery(trial.expected, survival="~ 1", recovery="~ 1", fix=fix)
    estimates = fit.estimates.query("parameter == 'movement'").estimate
    assert (estimates.tolist(), fit.k) == (pytest.approx(np.ravel(moves), abs=1e-5), 7)


def test_the_derivatives_equal_differences_with_everything_at_once():
    names = ("rewards", "seeding", "live release", "fleets", "areas", "double tags", "mixing")
    trial = ProgrammeTrial(
        programme("instantaneous", names, 2000)[1] | {"retention": 0.8, "seeded": 30}
    )
    options = true_model("instantaneous", names) | {"retention": "~ 1", "fishing": "~ site + trend"}
    model = trial.fit(trial.table(np.random.default_rng(1)), options, 0.95).model
    likelihood, size = model.likelihood, len(model.typical)
    at, members = model.typical + np.linspace(-0.2, 0.2, size), np.zeros(size, int)
    above, below = (at + sign * 1e-5 * np.eye(size) for sign in (1, -1))
    with np.errstate(all="ignore"):
        score, observed = likelihood.derivatives(at[None], members[:1], observed=True)
        rise = likelihood.value(above, members) - likelihood.value(below, members)
        scores = [likelihood.derivatives(p, members, observed=False)[0] for p in (above, below)]
    assert score[0] == pytest.approx(rise / 2e-5, abs=1e-4)
    assert observed[0] == pytest.approx((scores[1] - scores[0]) / 2e-5, abs=1e-4)


def test_the_survival_of_fish_is_told_from_that_of_tags():
    table = programme("instantaneous", ("live release",))[0].expected
    of_fish = fit_recovery(table, reporting=0.6, hooking=0.1, fishing="~ 1", release_fishing="~ 1")
    of_tags = fit_recovery(table, survival="~ 1", recovery="~ fate")
    assert of_fish.answer.estimate[0] == pytest.approx(math.exp(-0.515), rel=1e-4)
    assert of_tags.answer.estimate[0] == pytest.approx(math.exp(-0.65), rel=1e-4)
    assert "survival_of_tags" in of_tags.diagnostics.code.tolist()
    assert of_tags.summary().startswith("Mean yearly survival of tags")


@pytest.mark.parametrize("ci", ["wald", "bootstrap"])
def test_the_error_of_reporting_reaches_fishing(ci):
    """The returns fix reporting x fishing and total mortality, so the relative errors are equal."""
    table, options = programme("instantaneous", (), 10**6)[0].expected, {"fishing": "~ 1", "ci": ci}
    seeding = pd.DataFrame({"planted": [150, 250], "returned": [100, 140]})
    se = math.sqrt(0.6 * 0.4 / 400)
    for evidence in ({"seeding": seeding}, {"reporting": 0.6, "reporting_se": se}):
        estimates = fit_recovery(table, replicates=200, **options, **evidence).estimates
        fishing, natural = one(estimates, "fishing"), one(estimates, "natural")
        assert (fishing.estimate, fishing.se, natural.se) == pytest.approx(
            (0.3, 0.3 * se / 0.6, 0.3 * se / 0.6), rel=5e-3
        )
        assert fishing.upper - fishing.lower == pytest.approx(3.92 * fishing.se, rel=0.15)


def test_reporting_is_stated_by_fishery_with_or_without_an_error():
    truth = programme("instantaneous", ("fleets",), 10**6)[1] | {
        "reporting": {"net": 0.5, "rod": 0.8}
    }
    table = ProgrammeTrial(truth).expected
    rates = pd.DataFrame({"Fleet": ["Net", "rod"], "reporting": [0.5, 0.8], "se": [0.05, None]})
    stated = fit_recovery(table, fishing="~ fishery", reporting_rates=rates).estimates
    fix = {"reporting[fishery=net]": 0.5, "reporting[fishery=rod]": 0.8}
    fixed = fit_recovery(table, fishing="~ fishery", fix=fix).estimates
    for estimates in (stated, fixed):
        assert estimates.estimate[:3].tolist() == pytest.approx([0.25, 0.1, 0.2], rel=1e-3)
    assert stated.se[:2].tolist() == pytest.approx([0.025, 0], abs=5e-4)


@pytest.mark.parametrize("names", [("$5", "$100"), ("standard", "High"), ("no", "yes")])
def test_the_top_reward_is_known_by_its_words_and_can_be_held_below_1(names):
    truth = programme("instantaneous", ("rewards",))[1] | {"reward_reporting": 0.9}
    table = ProgrammeTrial(truth).expected
    table["reward"] = table.reward.map(dict(zip((0, 100), names, strict=True)))
    relative = fit_recovery(table, fishing="~ 1")
    held = fit_recovery(table, fishing="~ 1", fix={f"reporting[reward={names[1]}]": 0.9})
    for fit, expected in ((relative, [0.27, 0.6 / 0.9]), (held, [0.3, 0.6])):
        assert fit.answer.estimate[[1, 3]].tolist() == pytest.approx(expected, rel=1e-4)
    assert "relative to the top reward" in relative.summary()


PLAIN = simulate({"family": "recovery", "released": [500] * 4, "survival": 0.6, "recovery": 0.1})


def small(*names):
    return programme("instantaneous", names, 1000)[0].expected


@pytest.mark.parametrize(
    ("table", "options", "message"),
    [
        (PLAIN, {"reporting": "~ 1"}, "no high-reward tags.*--seeding FILE"),
        (
            PLAIN,
            {"seeding": pd.DataFrame({"planted": [9], "returned": [12]})},
            "row 0.*more seeded",
        ),
        (PLAIN, {"model": 1, "mixing": "~ 1"}, "--model 0 allows for"),
        (PLAIN, {"reporting": 0.5, "hooking": 0.1}, "harvested and released_alive"),
        (
            PLAIN,
            {"reporting_rates": pd.DataFrame({"year": [1, 2], "reporting": 0.5, "se": 0.1})},
            "no reporting rate where year=3",
        ),
        (PLAIN, {"movement": "~ 1"}, "site and recovery_site"),
        (PLAIN, {"young": "age=young"}, "no column named 'age'"),
        (PLAIN, {"survival": "~ young"}, "needs --young"),
        (PLAIN, {"reporting": 0.5, "fix": "reporting[year=1]=0.4"}, "--reporting-rates"),
        (small("young"), {"young": "age=chick"}, "Its values are adult, young"),
        (small("live release"), {"model": 1, "hooking": 0.1}, "only the survival of tags"),
        (small("fleets"), {"survival": "~ fishery"}, "survival cannot vary with fishery"),
        (small("areas"), {"fix": "movement[site=A,to_site=B]=0.2"}, "only at 0"),
        (small("areas").query("site == 'A'"), {}, "'B' has returns .* but no releases"),
        (
            small("rewards").replace({"reward": {0: "red", 100: "blue"}}),
            {"reporting": "~ reward"},
            "which of the rewards .* is the highest",
        ),
        (
            small("fleets"),
            {"reporting": "~ fishery", "seeding": pd.DataFrame({"planted": [9], "returned": [5]})},
            "varies with fishery, but .* has no such column",
        ),
    ],
)
def test_what_cannot_work_is_refused_by_name(table, options, message):
    with pytest.raises(InputError, match=f"(?s){message}"):
        fit_recovery(table, **options)


def test_a_plan_weighs_rewards_against_their_cost():
    truth = {"fishing": 0.25, "natural": 0.2, "reporting": 0.45, "occasions": 4, "double_tagged": 0}
    plan = {"family": "recovery", "parameter": "natural", "cv": 0.08, "truth": truth}
    plan["choices"] = {"reward_share": [0.1, 0.5]}
    cheap, dear = (
        plan_study(plan | {"costs": {"animal": 10, "reward": price}}, replicates=0)
        for price in (1, 2000)
    )
    assert cheap.best["reward_share"] > dear.best["reward_share"] > 0
    design = {"released": [dear.best["released"]] * 4, "reward_share": dear.best["reward_share"]}
    del truth["occasions"]
    expected = ProgrammeTrial({"model": "instantaneous", **truth, **design}).expected
    natural = one(fit_recovery(expected, fishing="~ 1").estimates, "natural")
    assert natural.se / natural.estimate == pytest.approx(0.08, rel=0.05)
