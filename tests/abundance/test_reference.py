"""Published and independent answers for real capture histories."""

import math
from dataclasses import replace

import numpy as np
import pytest
from support import one, shared

from tagloss import InputError, fit_abundance
from tagloss.models.capture_recapture.specification import groups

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
    path, by_occasion = shared(f"elephant-seal/{name}"), groups._sampling
    total = fit_abundance(path, ci="wald", **options).predict(quantity="superpopulation")
    assert total.estimate[0] == pytest.approx(expected[-1], rel=0.0025)

    def pooled(context, animals, *arguments, **keywords):
        sampling = by_occasion(context, animals, *arguments, **keywords)
        shares = np.zeros((sampling.groups, 1, len(sampling.taggings)))
        tags = animals.states[np.arange(len(animals.count)), animals.first]
        np.add.at(
            shares, (animals.group, 0, np.searchsorted(sampling.taggings, tags)), animals.count
        )
        shares /= shares.sum(axis=2, keepdims=True)
        return replace(sampling, tagged=np.broadcast_to(shares, sampling.tagged.shape))

    monkeypatch.setattr(groups, "_sampling", pooled)
    check(fit_abundance(path, ci="wald", **options), *expected)


def test_kokanee_in_two_samples():
    """Petersen conditions on the second sample, which moves its answers by under 0.5%."""
    fit = fit_abundance(shared("kokanee/kokanee.csv"), closed=True, capture="~ time")
    for name, value, se in (("retention", 0.7266, 0.051), ("superpopulation", 103036, 9100)):
        assert math.isclose(one(fit.estimates, name).estimate, value, rel_tol=0.005)
        assert math.isclose(one(fit.estimates, name).se, se, rel_tol=0.02)


CJS = {"survival_only": True, "survival": "~ 1"}
CLOSED = {"closed": True, "capture": "~ 1"}
ROBUST = {"periods": "5,5,5,5,5,5", "emigration": "~ 1", "immigration": "~ 1"}
# Each estimate is (parameter, level, value) and then any standard error.
PEERS = {
    "rabbits M0": (
        "rabbits/rabbits.csv",
        CLOSED,
        None,
        [("superpopulation", "", 97.159, 6.968), ("chao_bound", "", 133.781)],
    ),
    "rabbits Mb": (
        "rabbits/rabbits.csv",
        CLOSED | {"capture": "~ caught_before"},
        None,
        [("superpopulation", "", 96.596, 12.17)],
    ),
    "rabbits Mh": (
        "rabbits/rabbits.csv",
        CLOSED | {"heterogeneity": 2},
        None,
        [("superpopulation", "", 142.33, 43.3)],
    ),
    "taxicabs M0": (
        "taxicabs/taxicabs.csv",
        CLOSED,
        None,
        [("superpopulation", "", 369.084, 14.65)],
    ),
    "taxicabs Mb": (
        "taxicabs/taxicabs.csv",
        CLOSED | {"capture": "~ caught_before"},
        None,
        [("superpopulation", "", 412.561, 42.68)],
    ),
    "wolves": (
        "wolves/wolf.inp",
        CJS,
        1386.0738,
        [("survival", "", 0.905372), ("capture", "", 0.299094)],
    ),
    "wolves, transients": (
        "wolves/wolf.inp",
        CJS | {"transients": "~ 1"},
        1339.5813,
        [("survival", "", 0.948975, 0.009964), ("transients", "", 0.401095, 0.054)],
    ),
    "wolves, trap response": (
        "wolves/wolf.inp",
        CJS | {"capture": "~ caught_last"},
        1335.4952,
        [("capture", "caught_last=no", 0.183170), ("capture", "caught_last=yes", 0.407961)],
    ),
    "wolves, both": (
        "wolves/wolf.inp",
        CJS | {"capture": "~ caught_last", "transients": "~ 1"},
        1291.7251,
        [("survival", "", 0.957310), ("capture", "caught_last=yes", 0.458499)],
    ),
    "possums": (
        "possums/first_day.csv",
        CJS | {"heterogeneity": 2},
        1226.8634,
        [
            ("survival", "", 0.776931, 0.02199),
            ("class_share", "class=1", 0.548279),
            ("capture", "class=1", 0.285608),
            ("capture", "class=2", 0.809592),
        ],
    ),
    "dippers, random years": (
        "mark/dipper.inp",
        CJS | {"survival": "~ (1|time)"},
        666.6990,
        [("survival", "", 1 / (1 + math.exp(-0.240544))), ("sd", "of=time", math.exp(-2.1185))],
    ),
    "geese": (
        "geese/geese.inp",
        CJS | {"symbols": "sites", "survival": "~ site", "capture": "~ site"},
        73693.2674,
        [
            ("survival", "site=1", 0.653909, 0.007533),
            ("capture", "site=3", 0.338011),
            ("movement", "site=1, to_site=2", 0.258429, 0.008386),
            ("movement", "site=1, to_site=3", 0.006588),
            ("movement", "site=3, to_site=2", 0.257604),
        ],
    ),
    "sea lions": (
        "sea-lions/sealions.csv",
        CJS | {"permanent": True, "capture": "~ site", "fix": "capture[site=A,time=19]=0"},
        None,
        [
            ("survival", "", 0.813542, 0.008218),
            ("capture", "site=A, time=2", 0.289574),
            ("capture", "site=S, time=2", 1),
            ("movement", "site=A, to_site=S", 0.2778),
            ("movement", "site=S, to_site=A", 0.4596),
        ],
    ),
    "shelducks": (
        "shelduck/live_dead.csv",
        CJS | {"layout": "live-dead", "fix": "capture[time=6]=0"},
        14213.8705,
        [
            ("survival", "", 0.589427, 0.01625),
            ("capture", "time=2", 0.256783),
            ("dead_recovery", "", 0.106150),
            ("fidelity", "", 0.848448),
        ],
    ),
    "voles": (
        "voles/robust.csv",
        CJS | ROBUST | {"where": "freq>0"},
        2502.3828,
        [
            ("survival", "", 0.726525, 0.02798),
            ("emigration", "", 0.098779),
            ("immigration", "", 1 - 0.278679),
            ("capture", "", 0.540103),
        ],
    ),
}


@pytest.mark.parametrize("case", PEERS)
def test_animals_that_differ_move_or_are_found_dead(case):
    name, options, deviance, expected = PEERS[case]
    fit = fit_abundance(shared(name), ci="wald", **options)
    if deviance:
        assert -2 * fit.loglik == pytest.approx(deviance, abs=2e-3)
    for parameter, level, value, *se in expected:
        row = one(
            fit.derived if parameter == "chao_bound" else fit.estimates, parameter, level=level
        )
        assert row.estimate == pytest.approx(value, rel=1e-3)
        assert [row.se][: len(se)] == pytest.approx(se, rel=0.02)


def test_two_classes_cannot_bound_the_taxicabs():
    (answer,) = fit_abundance(
        shared("taxicabs/taxicabs.csv"), **CLOSED, heterogeneity=2
    ).answer.itertuples()
    assert math.isnan(answer.estimate)
    assert answer.lower < 420 < answer.upper == math.inf


def test_possums_are_near_the_full_likelihood():
    fit = fit_abundance(shared("possums/first_day.csv"), survival="~ 1", heterogeneity=2, ci="wald")
    assert one(fit.estimates, "superpopulation").estimate == pytest.approx(359.5, rel=0.02)


def test_voles_present_in_each_period_are_those_of_huggins():
    fit = fit_abundance(shared("voles/robust.csv"), capture="~ time", ci="wald", **ROBUST)
    assert one(fit.estimates, "survival").estimate == pytest.approx(0.7336, abs=1e-4)
    present = fit.predict(quantity="abundance").estimate
    assert present.tolist() == pytest.approx([58.4, 78.1, 53.7, 69.7, 64.1, 80.9], abs=0.05)
