"""The headline: its average, its widening for lack of fit, its contrast, and the default set."""

import json
import math
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest
from scipy import optimize, stats
from support.simulation import simulate

from tagloss import InputError, fit_shedding
from tagloss.base.progress import watching
from tagloss.inference.diagnostics import saved_diagnostics
from tagloss.inference.distributions import f_tail, t_quantile
from tagloss.inference.estimate import Estimate
from tagloss.inference.interval_settings import IntervalSettings
from tagloss.inference.links import LOGIT, shifted_log
from tagloss.inference.selection.answer import answers
from tagloss.inference.selection.default_set import DefaultSet, Departure, search_default_set
from tagloss.inference.selection.ranking import Ranking

Z = stats.norm.ppf(0.975)
SEEN = 100


def ranking_of(*models, scale=None):
    """Each model is its weight and its estimates."""
    scale = scale or shifted_log(SEEN)
    results = [
        SimpleNamespace(
            converged=True,
            misfit=None,
            settings=IntervalSettings(),
            model=SimpleNamespace(name=f"model {number}"),
            overall=lambda _, estimates=estimates: [(e, scale) for e in estimates],
        )
        for number, (_, *estimates) in enumerate(models)
    ]
    return Ranking(tuple(results), "aicc", (), tuple(model[0] for model in models), ())


def animals(unseen, log_se):
    lower, upper = SEEN + unseen * np.exp([-Z * log_se, Z * log_se])
    return Estimate("N", SEEN + unseen, unseen * log_se, lower, upper, interval="wald")


def test_numbers_of_animals_are_averaged_by_tail_areas_of_those_never_seen():
    weights, unseen, log_se = np.array([[0.6, 0.3, 0.1], [20, 45, 9000], [0.2, 0.4, 1.5]])
    (answer,) = answers(ranking_of(*zip(weights, map(animals, unseen, log_se), strict=True)))

    def below(x, area):
        return weights @ stats.norm.cdf(x, np.log(unseen), log_se) - area

    points = [SEEN + math.exp(optimize.brentq(below, -9, 20, (a,))) for a in (0.025, 0.5, 0.975)]
    average = answer.estimate
    assert [average.lower, average.estimate, average.upper] == pytest.approx(points)
    assert answer.basis == "average"


@pytest.mark.parametrize("estimate", [math.inf, math.nan, 1e9])
def test_a_model_that_cannot_bound_the_number_widens_the_interval_and_no_more(estimate):
    unbounded = Estimate("N", estimate, lower=125, upper=math.inf, interval="profile")
    (answer,) = answers(ranking_of((0.6, unbounded), (0.4, animals(20, 0.2))))
    assert (answer.estimate.estimate, answer.estimate.upper) == (120, math.inf)
    assert SEEN < answer.estimate.lower < 120
    assert answer.unbounded_in == ("model 0",)


def test_an_upper_limit_of_absurd_size_is_none():
    modest, absurd = (answers(ranking_of((1, animals(50, se))))[0].estimate for se in (2, 6))
    assert modest.upper == pytest.approx(SEEN + 50 * math.exp(2 * Z))
    assert (absurd.estimate, absurd.upper) == (SEEN + 50, math.inf)


def test_where_no_animal_was_missed_lack_of_fit_widens_in_proportion():
    ranking = ranking_of((1, Estimate("N", SEEN + 1e-6, 1.0, SEEN, SEEN + 3, interval="wald")))
    ranking.results[0].misfit = SimpleNamespace(widening=lambda _: 2.0)
    assert answers(ranking)[0].estimate.upper == pytest.approx(SEEN + 3 * 2**2)


def test_a_share_that_could_be_anything_is_unknown():
    anything = Estimate("survival", 1, lower=0, upper=1, boundary=True, interval="profile")
    assert math.isnan(answers(ranking_of((1, anything), scale=LOGIT))[0].estimate.estimate)


def test_the_contrast_is_the_clearest_and_not_the_widest():
    def share(value, arm, **level):
        limits = {"lower": value - arm, "upper": value + arm, "interval": "wald"}
        return Estimate("lost", value, **limits, level=tuple(level.items()))

    sites = [share(0.1, 0.1, site="a"), share(0.3, 0.02, site="b"), share(0.7, 0.3, site="c")]
    sexes = [share(0.36, 0.02, sex="M"), share(0.24, 0.02, sex="F")]
    chosen = answers(ranking_of((1, share(0.3, 0.01), *sites, *sexes), scale=LOGIT))
    assert [answer.estimate.group for answer in chosen] == ["", "sex=F", "sex=M"]
    alike = [share(0.28, 0.05, sex="F"), share(0.32, 0.05, sex="M")]
    assert len(answers(ranking_of((1, share(0.3, 0.01), *alike), scale=LOGIT))) == 1


@pytest.fixture(scope="module")
def misfitting():
    """Loss that goes up and down with time, which no curve of retention can follow."""
    lost = np.array([40, 10, 90, 30, 150, 60])
    rows = pd.DataFrame({"years": np.arange(1, 7), "tags_before": 1, "permanent": 1})
    return pd.concat([rows.assign(tags=0, count=lost), rows.assign(tags=1, count=400 - lost)])


def test_lack_of_fit_widens_the_headline_to_the_quasi_likelihood_interval(misfitting):
    fit = fit_shedding(misfitting, rate="~ 1")
    test = fit.checks.set_index("name").loc["goodness of fit"]
    arm = stats.t.isf(0.025, 10) * math.sqrt(test.statistic / 5) * fit.coefficients.se[0]
    expected = -np.expm1(-np.exp(fit.coefficients.estimate[0] + np.array([-arm, arm])))
    assert fit.answer.loc[0, ["lower", "upper"]].tolist() == pytest.approx(expected)


@pytest.mark.parametrize("c_hat", [None, "auto", 500])
def test_gross_lack_of_fit_opens_the_summary_whatever_c_hat_is(misfitting, c_hat):
    fit = fit_shedding(misfitting, rate="~ 1", c_hat=c_hat)
    assert fit.summary().startswith("The estimate that follows cannot be trusted")
    assert "cannot be trusted" in fit._repr_html_()
    assert "lack_of_fit" in fit.diagnostics.code.tolist()


def test_a_saved_fit_gives_its_lack_of_fit_with_or_without_codes(misfitting):
    document = json.loads(fit_shedding(misfitting, rate="~ 1").to_json())
    assert [warning.code for warning in saved_diagnostics(document)] == ["lack_of_fit"]
    del document["diagnostics"]
    document["models"][0]["warnings"] = ["An old warning."]
    assert [warning.code for warning in saved_diagnostics(document)] == ["uncoded", "lack_of_fit"]


def test_the_default_set_combines_what_is_supported_and_accounts_for_the_rest():
    random = np.random.default_rng(5)
    columns = {name: random.choice(["a", "b"], 1500) for name in ("sex", "gear", "boat", "site")}
    rate = 0.1 * 2.0 ** (columns["sex"] == "a") * 3.0 ** (columns["gear"] == "a")
    data = simulate(5, 1500, rate=rate[:, None], covariates=columns)

    def build(terms):
        with watching(None):
            return fit_shedding(data, rate=" + ".join(["1", *sorted(terms)]))._result.model

    def refuse(_terms):
        raise InputError("it has gaps.")

    departures = [
        Departure(name, lambda terms, name=name: [{*terms, name}], screened=name != "site")
        for name in columns
    ]
    departures += [Departure("age", list, "nobody was aged"), Departure("size", refuse)]
    steps = []
    with watching(steps.append):
        ranking = search_default_set(build, DefaultSet(set(), departures), IntervalSettings(), None)
    names = {result.model.name.removeprefix("rate ~ 1") for result in ranking.results}
    assert names == {"", " + sex", " + gear", " + site", " + gear + sex", " + gear + sex + site"}
    assert len(steps) == 7
    search = ranking.search
    assert (search.detected, search.tried) == (("gear", "sex"), tuple(columns))
    assert search.left_out == {"age": "nobody was aged", "size": "it has gaps"}


def test_rivals_get_the_same_models_and_an_unbounded_departure_needs_some_support():
    random = np.random.default_rng(5)
    columns = {name: random.choice(["a", "b"], 1500) for name in ("gear", "site")}
    columns["boat"] = np.where(np.arange(1500) < 4, "a", columns["gear"])
    columns["reef"] = random.choice(list("abcdefghijkl"), 1500)
    data = simulate(
        5, 1500, rate=0.1 * 3.0 ** (columns["gear"] == "a")[:, None], covariates=columns
    )

    def build(terms):
        return fit_shedding(data, rate=" + ".join(["1", *sorted(terms)]))._result.model

    def adding(name):
        return lambda terms: [] if {"gear", "boat"} <= {*terms, name} else [{*terms, name}]

    departures = [Departure(name, adding(name), unbounded=name == "reef") for name in columns]
    ranking = search_default_set(build, DefaultSet(set(), departures), IntervalSettings(), None)
    names = {result.model.name.removeprefix("rate ~ 1") for result in ranking.results}
    assert names == {"", " + site", " + gear", " + boat", " + gear + site", " + boat + site"}


def test_the_short_screen_has_the_answer_and_findings_and_leaves_the_models_to_full():
    fit = fit_shedding(simulate(4, 1500, rate=0.1, initial=0.8))
    short, full = fit.summary(), fit.summary(full=True)
    assert "\nFound\n  - Immediate loss. The answer moved from the plain model's " in short
    assert ("\nModels\n" in short, "\nModels\n" in full) == (False, True)
    assert "The answer moved from" in fit._repr_html_()
    document = json.loads(fit.to_json())
    assert document["answer"][0]["estimate"] == fit.comparison.answer.estimate[0]
    assert (document["answer"][0]["level"], document["answer"][0]["basis"]) == ({}, "average")
    every = [(m["name"], text) for m in document["models"] for text in m["warnings"]]
    assert every
    assert [(entry["model"], entry["text"]) for entry in document["diagnostics"]] == every


@pytest.mark.parametrize("df", [1, 2.5, 7, 300, 1e5])
def test_t_and_f_agree_with_scipy(df):
    for level in (0.5, 0.95, 0.9999):
        assert t_quantile(level, df) == pytest.approx(stats.t.isf((1 - level) / 2, df), rel=1e-7)
    for statistic in (0, 0.3, 2, 80):
        assert f_tail(statistic, 3, df) == pytest.approx(stats.f.sf(statistic, 3, df), rel=1e-7)
