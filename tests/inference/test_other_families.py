"""The core on models that are not about shedding, built as a new family would build them."""

import numpy as np
import pytest

from tagloss.data.columns.covariates import Variable
from tagloss.inference import complex_step as cs
from tagloss.inference.design.design_matrix import build_design
from tagloss.inference.design.specification import Parameter, Vocabulary
from tagloss.inference.diagnostics import diagnose
from tagloss.inference.family import Family
from tagloss.inference.interval_settings import IntervalSettings
from tagloss.inference.likelihood import Likelihood
from tagloss.inference.links import LOGIT
from tagloss.inference.model import Model
from tagloss.inference.predictors import Predictors
from tagloss.inference.records import Records
from tagloss.inference.result import fit_model
from tagloss.inference.sample import Sample


def fit(function, counts, formulas, slots, start):
    """One stratum, with a row of `counts` for each multinomial and a slot for each year."""
    parameters = [Parameter(name, LOGIT) for name in formulas]
    (terms,) = Vocabulary(["year"], {}).combinations(parameters, formulas, [])
    weights = np.array([counts.sum()])
    designs = []
    for term in terms:
        years = np.arange(slots[term.parameter.name])
        variables = [Variable("year", years + 1.0, None, True)][: len(term.names)]
        designs.append(build_design(term, variables, {"year": years[:, None]}, weights))
    predictors = Predictors(tuple(design.block() for design in designs), function, {})
    model = Model(
        name="test",
        family=Family("test", {}, "year", parameters, (), ()),
        sample=Sample("simulated", "", 1, weights, 1, "", (), (), ()),
        designs=tuple(designs),
        likelihood=Likelihood(predictors, counts.reshape(1, -1, 1), counts.shape[1]),
        starts=(dict.fromkeys(formulas, start),),
        unimodal=False,
        records=Records(
            np.arange(counts.size),
            np.zeros(counts.size, int),
            counts.ravel(),
            counts.size,
            np.zeros(1),
        ),
    )
    return fit_model(model, IntervalSettings())


def tag_returns(values, _data):
    survival, recovery = (LOGIT.inverse(values[name]) for name in ("survival", "recovery"))
    cells = []
    for release in range(3):
        alive, row = 1, [0 * recovery[..., 0, :]] * release
        for year in range(release, 3):
            row.append(alive * recovery[..., year, :])
            alive = alive * survival[..., min(year, 1), :]
        cells += [*row, 1 - sum(row)]
    return cs.log(np.stack(np.broadcast_arrays(*cells), axis=-2))


def test_a_recovery_table_gives_brownies_closed_form():
    returns = np.array([[90, 50, 22], [0, 120, 61], [0, 0, 80]])
    released = np.array([1000, 1100, 900])
    counts = np.column_stack([returns, released - returns.sum(axis=1)]).astype(float)
    formulas = {"survival": "~ C(year)", "recovery": "~ C(year)"}
    result = fit(tag_returns, counts, formulas, {"survival": 2, "recovery": 3}, start=0.2)
    rate = returns.sum(axis=1) / released
    at_risk = np.array([returns[: year + 1, year:].sum() for year in range(3)])
    caught = returns.sum(axis=0) / at_risk
    expected = [*(rate * (1 - caught))[:2] / rate[1:], *rate * caught]
    assert [found.estimate for found in result.estimates] == pytest.approx(expected, rel=1e-5)
    assert result.k == 5


def two_peaks(values, _data):
    x = values["p"]
    share = 0.2 + 0.27 * cs.exp(-((x + 1) ** 2)) + 0.28 * cs.exp(-((x - 3) ** 2))
    other = LOGIT.inverse((x - 1) / 4)  # as likely at one bump as at the other
    return cs.log(np.concatenate([share, 1 - share, other, 1 - other], axis=-2))


def test_restarts_find_the_higher_of_two_peaks_and_say_that_there_are_two():
    result = fit(two_peaks, np.array([[90.0, 60.0], [1, 1]]), {"p": "~ 1"}, {"p": 1}, start=0.27)
    assert result.maxima.coefficients[:2, 0] == pytest.approx([3, -1], abs=0.02)
    assert any("more than one local maximum" in warning for warning in diagnose(result))
    (profiled,) = result.estimates
    assert profiled.lower < 1 / (1 + np.e) < 1 / (1 + np.exp(-3)) < profiled.upper
