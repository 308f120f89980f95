"""The options of `fit_shedding`."""

import numpy as np
import pandas as pd
import pytest
from support import one
from support.simulation import as_counts, simulate

import tagloss
from tagloss import InputError, fit_shedding


@pytest.fixture(scope="module")
def frame():
    sex = np.tile(["F", "M"], 400)
    rate = np.where(sex == "F", 0.1, 0.3)[:, None]
    return simulate(1, 800, rate=rate, initial=0.9, covariates={"sex": sex})


def names(fit):
    return set(fit.comparison.table.name)


def test_a_path_a_frame_and_read_records_give_one_answer(frame, write):
    path = write(frame)
    sources = (frame, path, str(path), tagloss.read_recaptures(path))
    assert len({round(fit_shedding(source, rate="~ sex").loglik, 9) for source in sources}) == 1


def test_pooling_and_shuffling_rows_changes_nothing(frame):
    sized = frame.assign(length=np.arange(len(frame)) % 17 // 2 + 40.0)
    pooled = sized.value_counts().reset_index().sample(frac=1, random_state=1)
    assert len(pooled) < len(sized)
    first, second = (fit_shedding(d, rate="~ sex + bs(length, df=4)") for d in (sized, pooled))
    pd.testing.assert_frame_equal(first.coefficients, second.coefficients)
    assert (first.n, first.bic) == (second.n, pytest.approx(second.bic))


def test_units_of_time(frame):
    yearly = fit_shedding(frame, rate="~ 1", times=2)
    in_days = frame.assign(days=frame.years * 365.25).drop(columns="years")
    in_months = frame.assign(months=frame.years * 12).drop(columns="years")
    for data in (in_days, in_months, frame.rename(columns={"years": "time"})):
        found = fit_shedding(data, rate="~ 1").estimates.estimate[0]
        assert found == pytest.approx(yearly.estimates.estimate[0])
    daily = fit_shedding(frame, rate="~ 1", per="day", times=730.5)
    assert 365.25 * daily.estimates.upper[0] == pytest.approx(yearly.estimates.upper[0])
    assert daily.derived.estimate.tolist() == pytest.approx(
        yearly.derived.estimate * [1, 1, 365.25]
    )


def test_days_in_a_column_with_no_unit_are_doubted(frame):
    unitless = frame.assign(time=frame.years * 365).drop(columns="years")
    assert "--column days=time" in fit_shedding(unitless, rate="~ 1").warnings[0]
    assert fit_shedding(unitless, rate="~ 1", per="day").warnings == ()


def test_every_combination_is_fitted_once(frame):
    fit = fit_shedding(frame, rate=["~ 1", "~ sex", "~SEX"], initial=["none", "~ 1"])
    assert names(fit) == {
        "rate ~ 1",
        "rate ~ sex",
        "rate ~ 1, initial ~ 1",
        "rate ~ sex, initial ~ 1",
    }
    assert fit.name == "rate ~ sex, initial ~ 1"


def test_the_basic_set_follows_the_data(frame):
    assert len(names(fit_shedding(frame, models="basic"))) == 8
    counted = fit_shedding(as_counts(frame), models="basic")
    assert len(names(counted)) == 4
    assert "do not say which tag was lost" in " ".join(counted.summary().split())
    assert names(fit_shedding(as_counts(frame).assign(years=1), models="basic")) == {"rate ~ 1"}
    assert names(fit_shedding(frame.head(12))) == {"rate ~ 1"}


def test_a_loss_at_time_zero_needs_immediate_loss(frame):
    data = frame.copy()
    data.loc[7, ["years", "left", "right"]] = 0, 1, 0
    with pytest.raises(InputError, match=r"(?s)row 7: a tag was lost at time 0.*--initial"):
        fit_shedding(data, rate="~ 1", skip_invalid=True)
    assert all("initial" in name for name in names(fit_shedding(data)))


def test_fixing_a_level_leaves_the_others_free(frame):
    fit = fit_shedding(frame, rate="~ sex", fix="rate[sex=f]=0.2")
    males = fit_shedding(frame[frame.sex == "M"], rate="~ 1")
    held = one(fit.estimates, "rate", sex="F")
    assert (held.estimate, held.fixed, held.boundary, fit.k) == (pytest.approx(0.2), True, False, 1)
    assert one(fit.estimates, "rate", sex="M").se == pytest.approx(males.estimates.se[0], rel=1e-4)


def test_fixing_gives_the_nested_model(frame):
    constant = fit_shedding(frame, rate="~ sex")
    for options in ({"fix": "initial=1"}, {"curve": "weibull", "fix": {"shape": 1}}):
        nested = fit_shedding(frame, rate="~ sex", **options)
        assert (nested.loglik, nested.k) == (pytest.approx(constant.loglik), 2)


def test_immediate_loss_for_one_group_only(frame):
    fit = fit_shedding(frame, rate="~ sex", fix="initial[sex=F]=1")
    females = fit_shedding(frame[frame.sex == "F"], rate="~ 1")
    males = fit_shedding(frame[frame.sex == "M"], initial="~ 1")
    assert (fit.loglik, fit.k) == (pytest.approx(females.loglik + males.loglik), 3)


def test_a_spline_follows_a_curved_effect():
    def truth(length):
        return 0.15 + 0.4 * np.exp(-(((length - 60) / 15) ** 2))

    length = np.random.default_rng(2).integers(30, 91, 20_000)
    data = simulate(2, 20_000, rate=truth(length)[:, None], covariates={"length": length})
    for spline in ("bs(length, df=6)", "ns(length, 5)", "cr(length, df=6)"):
        fit = fit_shedding(data, rate=["~ length", f"~ {spline}"])
        found = fit.predict({"length": [35, 50, 60, 85]}, quantity="rate")
        assert (fit.name, fit.warnings) == (f"rate ~ {spline}", ())
        assert found.estimate.tolist() == pytest.approx(truth(found.length).tolist(), rel=0.08)


def test_a_missing_covariate_matters_only_when_used_and_then_for_the_whole_set(frame):
    data = frame.copy()
    data.loc[[3, 9], "sex"] = None
    assert fit_shedding(data, rate="~ 1").n == len(data)
    with pytest.raises(InputError, match=r"(?s)row 3: sex is blank.*row 9.*--skip-invalid"):
        fit_shedding(data, rate="~ sex")
    both = fit_shedding(data, rate=["~ 1", "~ sex"], skip_invalid=True)
    assert [fit.n for fit in both.comparison.fits] == [len(data) - 2] * 2
    assert [problem.row for problem in both.skipped] == [3, 9]


def test_rows_that_cannot_show_a_loss_are_counted_apart(frame):
    counted = as_counts(frame).assign(tags_before=2)
    singles = counted.head(30).assign(tags_before=1, tags=1, permanent=0)
    fit = fit_shedding(pd.concat([counted, singles]), rate="~ 1")
    assert (fit.n, fit.loglik) == (len(frame), fit_shedding(counted, rate="~ 1").loglik)
    assert "Not counted in n: 30 recaptures" in fit.summary()


def test_tag_position_needs_to_know_which_tag_was_carried():
    data = simulate(3, 300, sightings=2)
    vague = data.assign(tags_before=data.tags_before.replace({"left": "1", "right": "1"}))
    known = fit_shedding(data, rate="~ 1")
    assert fit_shedding(vague, rate="~ 1").loglik == pytest.approx(known.loglik)
    with pytest.raises(InputError, match="does not say which"):
        fit_shedding(vague, rate="~ tag")


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"rate": "~ sxe"}, "Did you mean 'sex'"),
        ({"rate": "~ years"}, "cannot be a covariate"),
        ({"rate": "none"}, "cannot be none"),
        ({"rate": 0.1}, "--fix rate=0.1"),
        ({"rate": "~ 0"}, "--fix rate=0"),
        ({"rate": "~ -1"}, "no coefficients"),
        ({"rate": "~ sex +"}, "cannot be worked out"),
        ({"rate": "~ log(sex)"}, "a number is needed"),
        ({"shape": "~ 1"}, "no shape"),
        ({"curve": "wiebull"}, "Did you mean 'weibull'"),
        ({"fix": "rate"}, "NAME=VALUE"),
        ({"fix": "rat=1"}, "Did you mean 'rate'"),
        ({"fix": "rate=-1"}, "0 or more"),
        ({"fix": "initial=98"}, "at most 1"),
        ({"fix": "rate[sex=X]=1"}, "Its values are F, M"),
        ({"fix": "rate=0"}, "allow no loss"),
        ({"fix": ["rate=1", "rate[sex=F]=2"]}, "another value"),
        ({"level": 95}, "such as 0.95"),
        ({"ci": "profle"}, "Did you mean 'profile'"),
        ({"criterion": "dic"}, "aic, aicc, qaic, qaicc, bic"),
        ({"per": "week"}, "day, month, year"),
        ({"times": [-1]}, "0 or more"),
        ({"times": "1,2"}, "repeat the option"),
        ({"permanent": "no"}, "True or False"),
        ({"rate": "~ sex + sex^2"}, "For a power"),
        ({"seed": -1}, "at least 0"),
    ],
)
def test_bad_options_are_explained(frame, options, message):
    with pytest.raises(InputError, match=message):
        fit_shedding(frame, **options)


def test_tag_needs_two_columns(frame):
    with pytest.raises(InputError, match="left and right"):
        fit_shedding(as_counts(frame), rate="~ tag")
