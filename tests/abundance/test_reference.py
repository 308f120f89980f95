"""Published and independent answers for real capture histories."""

import math
from dataclasses import replace

import numpy as np
import pytest
from support import one, shared

from tagloss import InputError, fit_abundance
from tagloss.models.capture_recapture import cells

MARKED = {"survival_only": True, "column": {"permanent": "perm"}}
CONSTANT = {"survival": "~ 1"}
FREE = {"retention": "~ alone", "dependence": "~ 1"}
WALLEYE = CONSTANT | {"symbols": "pairs", "recycled": "no"}
NAMES = ("survival", "capture", "retention", "superpopulation")


def check(fit, *expected):
    for name, value in zip(NAMES, expected, strict=True):
        if value:
            assert one(fit.estimates.query("level == ''"), name).estimate == pytest.approx(
                value, rel=1e-3 if name == "superpopulation" else 2e-5
            )


@pytest.mark.parametrize(
    ("options", "deviance", "survival", "capture"),
    [
        ({"retention": "~ 1"}, 3912.0633, 0.904716, 0.363699),
        ({"retention": "~ tag"}, 3901.5416, 0.904118, 0.363722),
        ({"retention": "~ tag", "dependence": "~ 1"}, 3643.6983, 0.913950, 0.386179),
    ],
)
def test_the_r_package_marked(options, deviance, survival, capture):
    fit = fit_abundance(shared("marked-tagloss/tagloss.csv"), **MARKED, **options)
    assert -2 * fit.loglik == pytest.approx(deviance, abs=1e-3)
    check(fit, survival, capture, None, None)
    if "dependence" in options:
        row = one(fit.coefficients, "dependence")
        assert (row.estimate, row.se) == pytest.approx((3.0318, 0.2323), rel=1e-3)
    elif options["retention"] == "~ 1":
        assert one(fit.estimates, "survival").se == pytest.approx(0.020303, rel=1e-3)


def test_dippers():
    fit = fit_abundance(shared("mark/dipper.inp"), survival_only=True, **CONSTANT)
    assert -2 * fit.loglik == pytest.approx(666.8377, abs=1e-3)
    assert fit.estimates.se.tolist() == pytest.approx([0.025133, 0.028586], rel=1e-3)
    fit = fit_abundance(shared("mark/dipper.inp"), **CONSTANT)
    check(fit, 0.560243, 0.902583, None, 310.31)
    assert one(fit.estimates, "superpopulation").se == pytest.approx(6.48, rel=0.02)


@pytest.mark.parametrize(
    ("name", "options", "expected"),
    [
        ("mark/capsid.inp", CONSTANT, (0.783663, 0.257606, None, 2036.4)),
        (
            "walleye/mille_lacs.dat",
            WALLEYE | {"skip_invalid": True},
            (0.246312, 0.369568, 0.966853, 413365),
        ),
        ("elephant-seal/brands_all.csv", FREE, (0.782976, 0.662379, None, 7117)),
        (
            "elephant-seal/brands_none.csv",
            CONSTANT | {"recycled": "no"},
            (0.675079, 0.714018, 0.846958, 9211),
        ),
    ],
)
def test_the_usual_model(name, options, expected):
    check(fit_abundance(shared(name), ci="wald", **options), *expected)


def test_the_walleye_that_regains_a_tag():
    with pytest.raises(InputError, match="row 157: history is '110010111100': the animal gains"):
        fit_abundance(shared("walleye/mille_lacs.dat"), **WALLEYE)


@pytest.mark.parametrize(
    ("name", "options", "expected"),
    [
        ("brands_none.csv", CONSTANT, (0.675079, 0.714018, 0.846958, 8557)),
        ("brands_quarter.csv", FREE, (0.757361, 0.709460, None, 7113)),
    ],
)
def test_the_correction_for_seals(monkeypatch, name, options, expected):
    """The reference has one share of double tags for all occasions, where we use each one's own."""
    path, by_occasion = shared(f"elephant-seal/{name}"), cells._study
    found = fit_abundance(path, ci="wald", **options).predict(quantity="superpopulation")
    assert found.estimate[0] == pytest.approx(expected[-1], rel=0.01)

    def pooled(context, animals, *arguments, **keywords):
        study = by_occasion(context, animals, *arguments, **keywords)
        shares = np.zeros((study.shape[0], 1, 4))
        tags = animals.states[np.arange(len(animals.count)), animals.first]
        np.add.at(shares, (animals.group, 0, tags), animals.count)
        shares /= shares.sum(axis=2, keepdims=True)
        return replace(study, released=np.broadcast_to(shares, study.released.shape))

    monkeypatch.setattr(cells, "_study", pooled)
    check(fit_abundance(path, ci="wald", **options), *expected)


def test_kokanee_in_two_samples():
    """Petersen conditions on the second sample, which moves its answers by under 0.5%."""
    fit = fit_abundance(shared("kokanee/kokanee.csv"), closed=True, capture="~ time")
    for name, value, se in (("retention", 0.7266, 0.051), ("superpopulation", 103036, 9100)):
        assert math.isclose(one(fit.estimates, name).estimate, value, rel_tol=0.005)
        assert math.isclose(one(fit.estimates, name).se, se, rel_tol=0.02)
