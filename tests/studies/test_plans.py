"""Plans against closed forms and against simulation."""

import math
import shlex

import pytest

import tagloss

SHEDDING = {"family": "shedding", "cv": 0.05, "choices": {"occasions": [6], "permanent": [0.4]}}
SHEDDING["truth"] = {"rate": 0.8, "intervals": 90, "detection": 0.4, "emigration": 0.5}
SHEDDING["truth"] |= {"removed": 0.3, "tagging": "random", "absent": [4]}
RECOVERY = {
    "family": "recovery",
    "cv": 0.05,
    "choices": {"occasions": 3, "double_tagged": [0, 0.5]},
}
RECOVERY["truth"] = {"survival": 0.6, "recovery": 0.1, "retention": 0.8}
ABUNDANCE = {"family": "abundance", "cv": 0.05, "choices": {"occasions": [5], "permanent": [0.2]}}
ABUNDANCE["truth"] = {"superpopulation": 9000, "survival": 0.8, "retention": 0.7}
ABUNDANCE["truth"] |= {"double_tagged": 0.5}


def test_one_survey_of_marked_animals_is_a_binomial():
    truth = {"rate": 0.002, "per": "day", "intervals": 300, "occasions": 2, "permanent": 1}
    best = tagloss.plan_study(
        {"family": "shedding", "se": 0.0001, "truth": truth}, replicates=0
    ).best
    kept = math.exp(-0.6)
    assert best["animals"] == math.ceil((1 - kept) / (2 * kept) / (300 * 0.0001) ** 2)
    assert best["recaptures"] == best["animals"]
    assert best["bias_yearly_survival"] == pytest.approx(math.exp(-0.002 * 365.25) - 1)


def test_two_releases_with_no_loss_are_brownies_variance():
    truth = {"survival": 0.5, "recovery": 0.2, "occasions": 2}
    plan = tagloss.plan_study({"family": "recovery", "margin": 0.05, "truth": truth}, replicates=0)
    per_animal = 1 / 0.1 - 1 + 1 / 0.2 - 1
    assert plan.best["released"] == pytest.approx(per_animal * (0.5 * 1.96 / 0.05) ** 2, abs=1.1)
    assert plan.best["double_tagged"] == 0


@pytest.mark.parametrize(
    ("spec", "replicates"),
    [
        (SHEDDING, 1000),
        (RECOVERY, 100),
        (ABUNDANCE, 1000),
        (ABUNDANCE | {"parameter": "abundance"}, 500),
    ],
)
def test_simulation_bears_theory_out(spec, replicates):
    plan = tagloss.plan_study(spec, replicates=replicates, jobs=1)
    assert 0.0495 < plan.designs.cv[0] <= 0.05
    assert plan.simulations.cv[0] == pytest.approx(0.05, rel=3 / math.sqrt(2 * replicates))


def test_the_recaptures_and_the_bias_are_those_of_simulated_data():
    best = tagloss.plan_study(SHEDDING, replicates=0).best
    truth = SHEDDING["truth"] | {"animals": 200_000, "occasions": 6, "permanent": 0.4}
    seen = len(tagloss.simulate(truth | {"family": "shedding"})) / 200_000 - 1
    assert best["recaptures"] / best["animals"] == pytest.approx(seen, rel=0.015)
    best = tagloss.plan_study(ABUNDANCE, replicates=0).best
    truth = ABUNDANCE["truth"] | {"occasions": 5, "permanent": 0.2, "capture": best["capture"]}
    table = tagloss.simulate(truth | {"family": "abundance", "superpopulation": 900_000})
    fit = tagloss.fit_abundance(table, retention="none", ci="wald")
    planned = fit.estimates.groupby("parameter").estimate.first()
    assert best["tagged"] == pytest.approx(table["count"].sum() / 100, rel=0.01)
    assert best["bias_survival"] == pytest.approx(planned["survival"] / 0.8 - 1, abs=0.01)
    assert best["bias_superpopulation"] == pytest.approx(
        planned["superpopulation"] / 9e5 - 1, abs=0.015
    )


def test_costs_move_the_best_design():
    spec = SHEDDING | {"choices": {"occasions": [3, 12], "permanent": [0, 1]}}

    def best(**costs):
        planned = tagloss.plan_study(spec | {"costs": costs}, replicates=0).best
        return planned["occasions"], planned["permanent"], planned["cost"], planned["animals"]

    assert best()[:2] == (12, 1)
    occasions, permanent, cost, animals = best(
        animal=2, second_tag=1, permanent_mark=90, occasion=1e6
    )
    assert (occasions, permanent, cost) == (3, 0, 3e6 + 3 * animals)


def test_a_small_study_is_made_larger_than_theory_asks():
    plan = tagloss.plan_study(ABUNDANCE | {"cv": 0.45})
    assert plan.best["tagged"] > 1.05 * plan.designs.tagged[0]
    assert not plan.simulations.passed[0]
    assert "Theory asks for" in plan.summary()


def test_designs_that_cannot_work_are_shown(run, write):
    plan = tagloss.plan_study(RECOVERY, replicates=0)
    assert plan.designs.tagged.isna().tolist() == [False, True]
    assert "none will do" in plan.summary()
    text = 'family = "abundance"\ncv = 0.001\n[truth]\nsuperpopulation = 50\nsurvival = 0.5\n'
    planned = run("plan", write(text + "retention = 0.5\noccasions = 3", "plan.toml"), "--json")
    assert planned.json["best"] is None
    assert "less precision" in planned.err


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"se": 0.1}, "one of cv, se, margin"),
        ({"cv": 10}, "cv cannot be"),
        ({"choices": {}}, "needs occasions"),
        ({"choices": {"occasions": 3, "double_taged": 1}}, "Did you mean 'double_tagged'"),
        ({"choices": {"occasions": 3, "double_tagged": 50}}, "at most 1"),
        ({"costs": {"animals": 3}}, "Did you mean 'animal'"),
        ({"truth": {"survival": 0.9, "recovery": 0.2}}, "more would be returned than die"),
        ({"parameter": "rate"}, "The choices are survival, retention"),
    ],
)
def test_refused(change, message):
    with pytest.raises(tagloss.InputError, match=message):
        tagloss.plan_study(RECOVERY | change)


@pytest.mark.parametrize("spec", [ABUNDANCE, SHEDDING], ids=["abundance", "shedding"])
def test_the_command_that_a_plan_prints_gives_its_precision(spec, run, write):
    plan = tagloss.plan_study(spec, replicates=0)
    assert plan.command in plan.summary()
    effort = "capture" if spec["family"] == "abundance" else "animals"
    truth = spec["truth"] | {name: plan.best[name] for name in ("occasions", "permanent", effort)}
    path = write(tagloss.simulate({"family": spec["family"], **truth}))
    words = [path if word == "FILE" else word for word in shlex.split(plan.command)[1:]]
    (model,) = run(*words, "--json").json["models"]
    parameter = "superpopulation" if spec["family"] == "abundance" else "rate"
    row = next(row for row in model["estimates"] if row["parameter"] == parameter)
    assert row["se"] / row["estimate"] == pytest.approx(0.05, rel=0.2)


def test_two_samples_of_a_closed_population_have_petersens_variance():
    truth = {"closed": True, "superpopulation": 10_000, "occasions": 2, "double_tagged": 0}
    best = tagloss.plan_study({"family": "abundance", "cv": 0.1, "truth": truth}, replicates=0).best
    # The squared CV is (1 - p)^2 / (N p^2), which is 0.01 at p = 1 / 11.
    assert best["capture"] == pytest.approx(1 / 11, rel=0.04)
    assert best["recaptures"] == pytest.approx(10_000 * best["capture"] ** 2, rel=0.07)
