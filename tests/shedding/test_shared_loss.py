"""Frailty and joint loss, against integration over whole histories and simulated lifetimes."""

from itertools import pairwise

import numpy as np
import pandas as pd
import pytest
from scipy import integrate, stats
from support import one

from tagloss import InputError, fit_shedding

CHECKS = np.array([0.5, 1.0, 2.0, 3.5])


def lifetimes(seed, animals, *, rate=0.3, frailty=0.0, joint=0.0, initial=1.0, shape=1.0):
    random = np.random.default_rng(seed)
    factor = random.gamma(1 / frailty, frailty, (animals, 1)) if frailty else 1
    life = (random.exponential(1, (animals, 2)) / factor) ** (1 / shape) / rate
    life *= random.random(life.shape) < initial
    return np.minimum(life, random.exponential(1 / joint, (animals, 1))) if joint else life


def log_of(life, marked=1.0, checks=CHECKS):
    """Every animal is seen at every check, if it can be recognised."""
    times = np.append(0, checks)
    on = (life[:, None, :] > times[:, None]) | (times[:, None] == 0)
    animal, check = np.indices(on.shape[:2]).reshape(2, -1)
    left, right = on.reshape(-1, 2).T.astype(int)
    log = pd.DataFrame({"id": animal, "years": times[check], "left": left, "right": right})
    log["permanent"] = (animal < marked * len(life)).astype(int)
    return log[(log.left + log.right + log.permanent) > 0]


def history_probability(windows, rates, shape, initial, frailty, joint):
    """Each tag went in its window (a, b]. Sum over the window of the shock, integrate over Z."""
    edges = [0, *CHECKS, np.inf]

    def on(age, rate, z):
        return 1.0 if age == 0 else initial * np.exp(-z * (rate * age) ** shape)

    def given(z):
        total = 0
        for low, high in pairwise(edges):
            chance = np.exp(-joint * low) - (np.exp(-joint * high) if high < np.inf else 0)
            for (a, b), rate in zip(windows, rates, strict=True):
                after = on(b, rate, z) if b < high else 0
                chance *= on(a, rate, z) - after if b <= high else 0
            total += chance
        return total

    if not frailty:
        return given(1)
    density = stats.gamma(1 / frailty, scale=frailty).pdf
    return integrate.quad(lambda z: given(z) * density(z), 0, np.inf, epsabs=1e-13)[0]


@pytest.mark.parametrize(("frailty", "joint"), [(0.7, 0), (0, 0.15), (0.4, 0.1)])
def test_the_steps_multiply_to_the_probability_of_a_whole_history(frailty, joint):
    life = lifetimes(1, 25, rate=0.5, frailty=0.7, joint=0.1, initial=0.9)
    edges = np.array([0, *CHECKS, np.inf])
    gone = np.maximum(np.searchsorted(edges, life), 1)
    histories, counts = np.unique(gone, axis=0, return_counts=True)
    each = [
        history_probability([edges[[i - 1, i]] for i in h], (0.3, 0.5), 1.4, 0.9, frailty, joint)
        for h in histories
    ]
    fix = {"rate[tag=left]": 0.3, "rate[tag=right]": 0.5, "shape": 1.4, "initial": 0.9}
    fix |= {name: v for name, v in (("frailty", frailty), ("joint_loss", joint)) if v}
    fit = fit_shedding(log_of(life), curve="weibull", rate="~ tag", fix=fix)
    assert fit.loglik == pytest.approx(counts @ np.log(each), abs=1e-7)


def test_without_marks_frailty_has_its_closed_form():
    data = pd.DataFrame({"years": [1, 1, 3, 3], "tags": [2, 1, 2, 1], "count": [70, 30, 20, 45]})
    one_kept, both_kept = ((1 + 0.8 * 0.4 * n * data.years) ** (-1 / 0.8) for n in (1, 2))
    share = both_kept / (2 * one_kept - both_kept)
    expected = data["count"] @ np.log(np.where(data.tags == 2, share, 1 - share))
    fit = fit_shedding(data, fix={"rate": 0.4, "frailty": 0.8})
    assert fit.loglik == pytest.approx(expected)
    assert "last_tag_unseen" in [warning.code for warning in fit.warnings]


@pytest.mark.parametrize(
    ("name", "truth", "retention"),
    [
        ("frailty", {"frailty": 0.8}, 0.9 * (1 + 0.8 * 0.3) ** (-1 / 0.8)),
        ("joint_loss", {"joint": 0.1}, 0.9 * np.exp(-0.4)),
    ],
)
def test_it_recovers_the_truth_with_some_animals_marked(name, truth, retention):
    log = log_of(lifetimes(2, 20_000, initial=0.9, **truth), marked=0.3)
    fit = fit_shedding(log, initial="~ 1", times=1, **{name: "~ 1"})
    estimates = pd.concat([fit.estimates, fit.derived])
    for parameter, value in (("rate", 0.3), (name, *truth.values()), ("retention", retention)):
        row = one(estimates, parameter)
        assert abs(row.estimate - value) < 3 * row.se < 0.25 * value


def test_joint_loss_is_unknown_without_marks():
    fit = fit_shedding(log_of(lifetimes(3, 300, joint=0.1), marked=0), joint_loss="~ 1", times=1)
    assert np.isnan(one(fit.estimates, "joint_loss").estimate)
    assert np.isnan(one(fit.derived, "lost").estimate)


def test_what_frailty_cannot_model_is_refused():
    log = log_of(lifetimes(4, 50))
    with pytest.raises(InputError, match="cannot vary with tag"):
        fit_shedding(log, frailty="~ tag")
    with pytest.raises(InputError, match="both frailty and dependence"):
        fit_shedding(log, frailty="~ 1", dependence="~ 1")
    unlinked = {"start": [0, 1], "years": [1, 2], "tags_before": [2, 1], "tags": [1, 0]}
    with pytest.raises(InputError, match=r"(?s)row \d.*id column"):
        fit_shedding(pd.DataFrame(unlinked), permanent=True, frailty="~ 1")
    renewed = {"id": ["A"] * 4, "years": [0, 1, 2, 3], "tags": [2, 1, 2, 1]}
    with pytest.raises(InputError, match="tag was added"):
        fit_shedding(pd.DataFrame({**renewed, "tags_released": [2, 2, 2, 1]}), frailty="~ 1")
