"""What `fit_abundance` and the simulator offer, on populations with a known truth."""

import pickle

import numpy as np
import pandas as pd
import pytest
from support import one
from support.fates import World, expected

from tagloss import InputError, compare, fit_abundance, simulate

SPEC = {"family": "abundance", "superpopulation": 2000, "occasions": 6}
SPEC |= {"survival": 0.8, "capture": 0.6, "retention": 0.6}


def total(table):
    return table.query("parameter == 'superpopulation'").iloc[0]


@pytest.mark.parametrize(
    ("spec", "truth"),
    [
        ({"dependence": 4, "removed": 0.2}, {"dependence": 4, "removed": [0.2] * 3}),
        ({"recycled": "excluded"}, {"recycled": False}),
        ({"permanent": 1, "retagging": True}, {"permanent": True, "retagging": True}),
        ({"intervals": [0.5, 2]}, {"intervals": [0.5, 2]}),
    ],
)
def test_the_simulator_follows_the_enumerated_fates(spec, truth):
    size, entry = 200_000, [0.5, 0.2, 0.3]
    own = {"superpopulation": size, "occasions": 3, "entry": entry, "double_tagged": 0.7}
    frame = simulate(SPEC | own | spec)
    counts, alive = expected(World(entry, survival=0.8, retention=0.6, **truth))
    found = {(tuple(h.split()), n < 0): abs(n) for h, n in frame[["history", "count"]].to_numpy()}
    assert set(found) == set(counts)
    errors = [(found[key] - size * p) / np.sqrt(size * p) for key, p in counts.items()]
    assert np.abs(errors).max() < 4
    assert frame.attrs["truth"]["abundance"] == pytest.approx(np.array(alive) * size, rel=0.01)


def test_both_data_sets_come_from_one_population():
    included, excluded = (simulate(SPEC | {"recycled": own}) for own in ("included", "excluded"))
    assert included.attrs["truth"] == excluded.attrs["truth"]
    assert included["count"].sum() - excluded["count"].sum() == included.attrs["truth"]["recycled"]


def test_the_correction_is_shown_beside_the_usual_estimate(run, write):
    frame = simulate(SPEC)
    fit = fit_abundance(frame, survival="~ 1")
    assert total(fit.estimates).lower < 2000 < total(fit.estimates).upper < total(fit.usual).lower
    recycled = one(fit.estimates, "recycled")
    assert recycled.lower < frame.attrs["truth"]["recycled"] < recycled.upper
    held = fit.by_dependence.set_index("dependence").estimate
    assert held[1] == pytest.approx(total(fit.estimates).estimate, rel=1e-4)
    assert held.is_monotonic_decreasing
    for words in (
        "by the usual model",
        "recycled animals",
        "lost independently, which",
        "If tags are not",
    ):
        assert words in " ".join(fit.summary(full=True).split())
    document = run("abundance", write(frame), "--survival", "~ 1", "--json").json
    assert document["recycling"]["usual"][0]["estimate"] == pytest.approx(total(fit.usual).estimate)
    assert pickle.loads(pickle.dumps(fit)).estimates.equals(fit.estimates)


def test_the_sandwich_agrees_with_a_bootstrap_of_whole_populations():
    frame = simulate(SPEC)
    wald, drawn = (
        total(fit_abundance(frame, survival="~ 1", ci=ci, replicates=300, jobs=1).estimates)
        for ci in ("wald", "bootstrap")
    )
    assert drawn.interval == "bootstrap"
    assert drawn.upper - drawn.lower == pytest.approx(wald.upper - wald.lower, rel=0.2)


def test_two_plain_samples_give_petersens_estimate():
    frame = pd.DataFrame({"history": ["11", "10", "01"], "count": [40, 160, 260]})
    found = total(fit_abundance(frame, closed=True).estimates)
    assert found.estimate == pytest.approx(200 * 300 / 40, rel=1e-5)
    assert found.se == pytest.approx(np.sqrt(200 * 300 * 160 * 260 / 40**3), rel=1e-4)


def test_full_time_dependence_is_jolly_and_sebers_where_it_is_known():
    frame = simulate(SPEC | {"retention": 1, "double_tagged": 0})
    fit = fit_abundance(frame, survival="~ time", capture="~ time")
    seen, count = np.array([h.split() for h in frame.history]) != "00", frame["count"].to_numpy()
    found = fit.predict(quantity="abundance").estimate
    for j in range(1, 5):
        now, before, after = seen[:, j], seen[:, :j].any(axis=1), seen[:, j + 1 :].any(axis=1)
        n, m = count @ now, count @ (now & before)
        marked = m + n * (count @ (before & ~now & after)) / (count @ (now & after))
        assert found[j] == pytest.approx(n * marked / m, rel=1e-4)
    assert found[[0, 5]].isna().all()
    assert np.isnan(total(fit.estimates).estimate)
    warnings = " ".join(fit.warnings)
    for name in ("survival[time=5]", "capture[time=6]", "abundance[time=1]", "superpopulation"):
        assert name in warnings


def test_groups_have_their_own_totals():
    sexes = {"F": SPEC, "M": SPEC | {"survival": 0.6, "superpopulation": 900}}
    frames = {sex: simulate(spec).assign(sex=sex) for sex, spec in sexes.items()}
    both = pd.concat(frames.values(), ignore_index=True)
    fit = fit_abundance(both, survival="~ sex", capture="~ sex", retention="~ sex")
    apart = [total(fit_abundance(own, survival="~ 1").estimates) for own in frames.values()]
    found = fit.predict(quantity="superpopulation")
    sizes, errors = np.array([(own.estimate, own.se) for own in apart]).T
    assert found.estimate.tolist() == pytest.approx([sizes.sum(), *sizes], rel=1e-4)
    assert found.se.tolist() == pytest.approx([np.hypot(*errors), *errors], rel=1e-3)
    others = [fit_abundance(both, survival=formula) for formula in ("~ 1", "~ trend")]
    assert len(compare([*others, fit]).predict()) == 2 * 5


def test_an_individual_covariate_of_capture_is_allowed_for():
    lengths = np.linspace(-2, 2, 9)
    spec = SPEC | {"superpopulation": 20000}
    frames = [
        simulate(spec | {"capture": 1 / (1 + np.exp(-x))}, seed=seed).assign(length=x)
        for seed, x in enumerate(lengths)
    ]
    fit = fit_abundance(pd.concat(frames, ignore_index=True), capture="~ length", ci="wald")
    assert one(fit.coefficients, "capture", term="length").estimate == pytest.approx(1, abs=0.03)
    assert total(fit.estimates).lower < 180_000 < total(fit.estimates).upper


def test_the_test_of_fit_tells_a_wrong_model():
    right, wrong = (
        fit_abundance(simulate(SPEC | own), survival="~ 1").goodness_of_fit()
        for own in ({}, {"capture": [0.3, 0.8] * 3})
    )
    assert right.g_p > 0.05 > 1e-6 > wrong.g_p


def test_the_basic_set_finds_capture_by_time(run, write):
    path = write(simulate(SPEC | {"capture": [0.5, 0.5, 0.8, 0.3, 0.8, 0.5]}))
    result = run("abundance", path, "--models", "basic", "--json")
    assert "capture ~ time" in result.json["models"][0]["name"]
    assert run("check", path, "--json").json["data"]["layout"] == "histories"


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"closed": True, "survival": "~ 1"}, "--closed has no survival"),
        ({"closed": True, "survival_only": True}, "Give --closed or --survival-only"),
        ({"capture": "~ tag"}, "capture cannot vary with tag"),
        ({"fix": "entry[time=2]=0.3"}, "only at 0"),
        ({"fix": "retention=1"}, "gives? its history no chance"),
        ({"recycled": "perhaps"}, "--recycled"),
    ],
)
def test_options_that_cannot_be_met(options, message):
    with pytest.raises(InputError, match=message):
        fit_abundance(simulate(SPEC), **options)


def test_a_group_with_no_recaptures_leaves_the_others_alone():
    frame = simulate(SPEC).assign(sex="F")
    lone = pd.DataFrame({"history": ["00 00 11 00 00 00"], "permanent": 0, "count": 3, "sex": "U"})
    fit = fit_abundance(pd.concat([frame, lone], ignore_index=True), capture="~ sex", ci="wald")
    found, alone = fit.predict(quantity="superpopulation"), fit_abundance(frame, survival="~ 1")
    # The three animals have a small say in the survival that the groups share.
    assert found.estimate[1] == pytest.approx(total(alone.estimates).estimate, rel=0.01)
    assert found.estimate[[0, 2]].isna().all()


@pytest.mark.parametrize("seed", range(3))
def test_an_occasion_with_no_captures_leaves_its_numbers_unknown(seed):
    frame = simulate(SPEC | {"capture": [0.6, 0.6, 0, 0.6, 0.6, 0.6]}, seed=seed)
    fit = fit_abundance(frame, capture="~ time", equal="capture[time=1|2]", ci="wald")
    unknown = fit.predict(quantity="abundance").estimate.isna().tolist()
    assert unknown == [False, False, True, False, False, False]
    assert np.isnan(total(fit.estimates).estimate)


def test_no_limit_is_below_the_animals_that_were_there():
    frame = simulate(SPEC | {"superpopulation": 200, "capture": 0.9, "retention": 1})
    caught = frame["count"] @ (np.array([h.split() for h in frame.history]) != "00")
    assert (
        fit_abundance(frame, survival="~ 1").predict(quantity="abundance").lower >= caught
    ).all()
    samples = pd.DataFrame({"history": ["11", "10", "01"], "count": [20, 80, 60]})
    limits = fit_abundance(samples, closed=True).estimates[-3:][["lower", "upper"]]
    assert limits.to_numpy() == pytest.approx(limits.to_numpy()[[0, 0, 0]])


def test_skipped_animals_are_said_to_be_missing():
    frame = simulate(SPEC)
    frame.loc[0, "history"] = "10 11 00 00 00 00"
    assert "too low" in " ".join(fit_abundance(frame, survival="~ 1", skip_invalid=True).warnings)


def test_bootstrap_limits_lean_away_from_a_boundary():
    """Survival is estimated at 1, so the truth can only be lower, and the population larger."""
    spec = SPEC | {"survival": 1, "capture": 0.9, "retention": 0.2, "superpopulation": 1000}
    fits = (
        fit_abundance(
            simulate(spec, seed=seed), survival="~ 1", ci="bootstrap", replicates=100, jobs=1
        )
        for seed in range(10)
    )
    fit = next(own for own in fits if np.isnan(own.coefficients.estimate[0]))
    found = total(fit.estimates)
    assert found.upper - found.estimate > 2 * (found.estimate - found.lower) > 0


@pytest.mark.parametrize("options", [{"survival": "~ 1"}, {"closed": True, "capture": "~ 1"}])
def test_with_capture_at_1_the_upper_limit_follows_from_its_lower_one(options):
    open_histories = {
        "1000": 40,
        "0100": 35,
        "0010": 38,
        "0001": 42,
        "1100": 3,
        "0110": 2,
        "0011": 3,
    }
    counts = {"1111": 3} if options.get("closed") else open_histories
    fit = fit_abundance(
        pd.DataFrame({"history": list(counts), "count": counts.values()}),
        symbols="plain",
        **options,
    )
    found = fit.estimates.groupby("parameter").first()
    assert (found.estimate["capture"], found.boundary["capture"]) == (1, True)
    assert found.estimate["superpopulation"] == pytest.approx(sum(counts.values()))
    assert found.upper["superpopulation"] == pytest.approx(
        sum(counts.values()) / found.lower["capture"]
    )
    assert found.upper["abundance"] == pytest.approx(
        found.estimate["abundance"] / found.lower["capture"]
    )
    assert any("fewest possible" in warning for warning in fit.warnings)
