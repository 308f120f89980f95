"""Retention at given ages, as a model of tag returns takes it from a shedding fit."""

import numpy as np
import pytest
from support.simulation import as_counts, simulate

from tagloss import fit_shedding
from tagloss.models.shedding.correction.by_age import retention_by_age
from tagloss.report.shedding.stored import read_retention


@pytest.mark.parametrize("curve", ["constant", "weibull"])
def test_it_has_the_estimates_and_errors_of_the_fit(curve, write):
    data = as_counts(simulate(1, 1500, covariates={"sex": ["F", "M"] * 750}, initial=0.9))
    fit = fit_shedding(data, curve=curve, rate="~ sex", initial="~ 1", per="month")
    by_age = retention_by_age(read_retention(write(fit.to_json(), "fit.json")), [1.0, 2.0])
    predicted = fit.predict(times=[12, 24])
    assert by_age.levels == [{"sex": "F"}, {"sex": "M"}]
    assert by_age.estimate.ravel() == pytest.approx(predicted.estimate)
    assert by_age.draws.std(axis=0).ravel() == pytest.approx(predicted.se, rel=0.1)
    assert np.corrcoef(by_age.draws[:, 0].T)[0, 1] > 0.5
