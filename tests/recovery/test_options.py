"""How options and sets of models meet the returns, and what is refused."""

import pytest
from support.returns import NEW, F, S, brownie, halves, table, values

from tagloss import InputError, compare, fit_recovery, simulate

TWO_YEARS = table([[50, 30], [50]], [1, 2], 1000)


@pytest.mark.parametrize(
    ("frame", "options", "message"),
    [
        (TWO_YEARS, {"model": 0}, "needs 3 years of recoveries.*--model 1"),
        (table([[50]], [1], 1000), {}, "a second year of recoveries"),
        (table([[50, 30, 9]], [1, 2, 3], 1000), {"model": 1}, "Use constant rates"),
        (TWO_YEARS, {"model": "0'"}, "For whole years use --model 0"),
        (halves(S, [0.1] * 3, [0] * 3, [0.1] * 3, 1000), {"model": "0prime"}, "Use --model 0"),
        (halves(S, [0] * 3, [0.1] * 3, [0] * 3, 1000), {"model": "0prime"}, "Use --model 1"),
        (TWO_YEARS, {"model": "instantaneous"}, "Give --reporting V"),
        (TWO_YEARS, {"model": 1, "reporting": 0.5}, "belongs to --model instantaneous"),
        (TWO_YEARS, {"model": 1, "natural": "~ 1"}, "natural is not a parameter of 'model 1'"),
        (TWO_YEARS, {"retention": "~ 1"}, "Only double-tagged releases"),
        (TWO_YEARS, {"retention": 80}, "at most 1"),
        (TWO_YEARS, {"retention_se": 0.1}, "in one way"),
        (TWO_YEARS, {"survival": "~ part"}, "cannot vary with part"),
        (TWO_YEARS, {"recovery": "~ effort"}, "--yearly FILE"),
        (TWO_YEARS.assign(effort=[3, None]), {"recovery": "~ effort"}, "effort has no value for 2"),
        (TWO_YEARS, {"fix": "recovery[year=2]=0"}, "row 0: the model gives '2' no chance"),
    ],
)
def test_what_cannot_be_fitted_is_explained(frame, options, message):
    with pytest.raises(InputError, match=message):
        fit_recovery(frame, **options)


def test_the_basic_set_follows_the_data():
    def names(frame):
        return set(fit_recovery(frame, models="basic").comparison.table.name)

    assert names(TWO_YEARS) == {"model 1"}
    assert names(brownie(S, F, size=1000)) == {"model 1", "model 0"}
    assert names(table([[50, 30, 9]], [1, 2, 3], 1000)) == {"model 1: survival ~ 1, recovery ~ 1"}
    assert names(halves(S, [0.1] * 3, [0] * 3, [0.1] * 3, 1000)) == {"model 1", "model 0"}


def test_a_named_set():
    models = {"steady": {"survival": "~ 1"}, "fouling": {"kind": 0}}
    best = fit_recovery(brownie(S, F, NEW, size=5000), models=models)
    assert (best.name, best.comparison.tests.simpler.tolist()) == ("fouling", ["steady"])


FOULED = {"family": "recovery", "model": "0prime", "released": [20000] * 3, "years": 4}
FOULED |= {"survival": 0.6, "recovery": 0.09, "recovery_new": 0.1, "format": 1}


def test_a_longer_fouling_time_is_a_richer_model_with_no_single_ratio():
    frame = simulate(FOULED)
    year, longer = (fit_recovery(frame, model=0, fouling_months=n) for n in (6, 18))
    assert longer.loglik >= year.loglik
    assert not any("Drop a term" in warning for warning in longer.warnings)
    cautious = fit_recovery(frame, model="0prime", fouling_months=18)
    assert "one ratio does not fit" in cautious.fouling.advice


def test_a_feasible_fixed_rate_is_not_refused():
    frame = brownie([0.9] * 19, [0.09] * 20, releases=3)
    fit = fit_recovery(frame, fix="survival=0.9", recovery="~ 1")
    assert values(fit, "recovery") == pytest.approx([0.09], rel=1e-4)


def test_fits_with_different_covariates_are_averaged():
    frame = brownie([0.6] * 4, F, size=1000)
    fits = [fit_recovery(frame, survival=formula) for formula in ("~ 1", "~ trend", "~ year")]
    assert compare(fits).predict().estimate.tolist() == pytest.approx([0.6] * 4, abs=0.01)


def test_stated_retention_is_held_against_the_double_tags():
    spec = {"family": "recovery", "released": [3000] * 3, "years": 4, "survival": 0.6}
    frame = simulate(spec | {"recovery": 0.1, "double_tagged": 1, "retention": 0.75})
    wrong, right = (
        fit_recovery(frame, model=1, retention=v, retention_se=0.01) for v in (0.9, 0.75)
    )
    assert ["contradict" in " ".join(fit.warnings) for fit in (wrong, right)] == [True, False]
    with pytest.raises(InputError, match="different data"):
        compare([wrong, right])
