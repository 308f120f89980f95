"""The default set, and the mean that it leads with."""

import numpy as np
import pandas as pd
import pytest
from support import one
from support.returns import F, S, brownie

from tagloss import fit_recovery, simulate

FISHERY = {"family": "recovery", "model": "instantaneous", "released": [4000] * 6}
FISHERY |= {"fishing": 0.2, "natural": 0.3, "reporting": 0.7}


def covers(row, truth):
    return row.lower <= truth <= row.upper


@pytest.mark.parametrize("options", [{}, {"reporting": 0.7}])
def test_first_year_returns_are_allowed_for_and_their_causes_named(options):
    table = simulate(FISHERY | {"mixing": 1.4})
    fit, plain = fit_recovery(table, **options), fit_recovery(table, survival="~ 1")
    assert (covers(fit.answer.iloc[0], 0.6065), covers(plain.answer.iloc[0], 0.6065)) == (
        True,
        False,
    )
    check = fit.checks.set_index("name").loc["first-year returns"]
    assert check.z > 3
    assert all(cause in check.points_to for cause in ("fouling", "young", "tagging", "mixed"))
    assert fit.answer.basis[0] == "average"


def test_schools_widen_the_headline():
    alone, schools = (
        fit_recovery(simulate(FISHERY | {"released": [4000] * 8, "school_size": size}))
        for size in (1, 5)
    )
    assert "widened for lack of fit" in " ".join(schools.summary().split())
    assert schools.answer.se[0] > 1.7 * alone.answer.se[0]


def test_the_mean_is_of_the_years_that_can_be_estimated():
    table = brownie(S, F, size=10**6)
    fit = fit_recovery(table, model=1)
    logits = fit.vcov.to_numpy()[:4, :4]
    to_years = np.column_stack([np.ones(4), np.eye(4)[:, 1:]])
    gradient = (np.array(S) * (1 - np.array(S)) / 4) @ to_years
    assert (fit.answer.estimate[0], fit.answer.se[0]) == pytest.approx(
        (np.mean(S), np.sqrt(gradient @ logits @ gradient)), rel=1e-3
    )
    gap = fit_recovery(table.drop(index=1), model=1).answer.estimate[0]
    assert gap == pytest.approx((2 * np.sqrt(S[0] * S[1]) + S[2] + S[3]) / 4, rel=1e-3)


def test_a_screened_column_gives_the_contrast_and_groups_count_by_their_releases():
    table = pd.concat(
        brownie([survival] * 4, [0.1] * 5, size=size).assign(sex=sex, boat=boat)
        for sex, survival, size in (("F", 0.7, 15_000), ("M", 0.5, 5000))
        for boat in ("Ann", "Bee")
    )
    fit = fit_recovery(table)
    assert fit.answer.estimate.tolist() == pytest.approx([0.65, 0.5, 0.7], abs=0.003)
    assert ("sex" in fit.name, any("boat" in name for name in fit.comparison.table.name)) == (
        True,
        False,
    )


def test_a_tagger_column_is_a_random_effect():
    table = pd.concat(
        brownie([0.6] * 3, [recovery] * 4, size=2000).assign(tagger=f"t{recovery}")
        for recovery in (0.06, 0.08, 0.1, 0.12)
    )
    fit = fit_recovery(table)
    assert "(1|tagger)" in fit.name
    assert fit.answer.estimate[0] == pytest.approx(0.6, abs=0.01)


def test_what_one_release_cannot_show_is_left_out_and_said():
    fit = fit_recovery(brownie(S, F, releases=1, size=3000))
    assert "as there is only one year of releases" in " ".join(fit.summary(full=True).split())
    assert "steady_recovery" in fit.assumptions.code.tolist()


def test_young_animals_are_known_by_their_level():
    truth = {"family": "recovery", "released": [20_000] * 5, "survival": 0.7, "recovery": 0.1}
    fit = fit_recovery(simulate(truth | {"young_share": 0.5, "young_survival": 0.4}))
    assert fit.summary().startswith("Mean yearly survival of adults")
    assert covers(fit.answer.iloc[0], 0.7)
    assert covers(fit.answer.iloc[1], 0.4)


def test_returns_that_were_counted_for_only_a_few_years():
    table = simulate(FISHERY | {"released": [4000] * 8, "sites": 1})
    table = table.query("recovery_year - release_year < 3")
    told, named = (fit_recovery(table, survival="~ 1", **more) for more in ({"max_years": 3}, {}))
    assert covers(told.answer.iloc[0], 0.6065)
    assert covers(fit_recovery(table).answer.iloc[0], 0.6065)
    assert "returns_stop_at_one_age" in named.diagnostics.code.tolist()


def test_survival_as_a_random_effect_of_year():
    survival = 1 / (1 + np.exp(-np.random.default_rng(1).normal(0.4, 0.4, 9)))
    table = brownie(survival, [0.1] * 10, size=200_000)
    fit = fit_recovery(table, survival="~ (1|year)", recovery="~ 1")
    spread = np.log(survival / (1 - survival)).std()
    assert one(fit.estimates, "sd").estimate == pytest.approx(spread, rel=0.03)
    assert fit.answer.estimate[0] == pytest.approx(survival.mean(), abs=0.002)
    assert fit.answer.se[0] == pytest.approx(survival.std(ddof=1) / 3, rel=0.1)


def test_assumptions_follow_the_model():
    table = simulate(FISHERY)
    plain = fit_recovery(table, survival="~ 1").assumptions.set_index("code").direction
    known = fit_recovery(table, reporting=0.7, retention=0.9).assumptions.code.tolist()
    assert plain["tags_never_lost"] == "too low"
    assert {"retention_exact", "reporting_exact"} <= set(known) - {"tags_never_lost"} == set(known)
