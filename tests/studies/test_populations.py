"""The abundance simulator's departures and designs, each against a closed form."""

import numpy as np
import pytest
from scipy.special import expit, logit

import tagloss
from tagloss.studies.abundance.true_values import true_value
from tagloss.studies.abundance.truth import checked_truth

SIZE = 60_000
COHORT = {"occasions": 3, "entry": [1, 0, 0], "survival": 1, "capture": 1}


def shares(**truth):
    """Each history's count over the superpopulation, and the true numbers."""
    table = tagloss.simulate({"family": "abundance", "superpopulation": SIZE} | truth)
    return (table.groupby("history")["count"].sum() / SIZE).to_dict(), table.attrs["truth"]


def assert_shares(truth, expected):
    simulated = shares(**truth)[0]
    for history, share in expected.items():
        tolerance = 4 * np.sqrt(share * (1 - share) / SIZE)
        assert simulated.get(history, 0) == pytest.approx(share, abs=tolerance), history


def test_logit_normal_capture():
    nodes, weights = np.polynomial.hermite_e.hermegauss(40)
    capture, weights = expit(logit(0.3) + 1.5 * nodes), weights / weights.sum()
    expected = {"11 11 11": capture**3, "00 11 00": capture * (1 - capture) ** 2}
    assert_shares(
        COHORT | {"capture": 0.3, "capture_sd": 1.5},
        {history: weights @ chances for history, chances in expected.items()},
    )


def test_classes_of_capture():
    classes = {"capture": 0.5, "class_effect": [logit(0.7), logit(0.2)], "class_share": [1, 3]}
    assert_shares(COHORT | classes, {"11 11 11": 0.25 * 0.7**3 + 0.75 * 0.2**3})
    truth = checked_truth({"superpopulation": 9} | COHORT | classes)
    assert true_value(truth, {}, "capture", (("class", 1),)) == pytest.approx(0.2)
    assert true_value(truth, {}, "class_share", (("class", 2),)) == pytest.approx(0.25)


@pytest.mark.parametrize(("response", "third"), [("caught_last", 0.5), ("caught_before", 0.8)])
@pytest.mark.parametrize("population", [COHORT, {"closed": True, "occasions": 3}])
def test_trap_response(population, response, third):
    truth = population | {"capture": 0.5, response: logit(0.8)}
    assert_shares(truth, {"11 00 11": 0.5 * 0.2 * third, "00 11 11": 0.25 * 0.8})


def test_a_recycled_animal_keeps_its_trap_response():
    truth = COHORT | {"capture": 0.5, "caught_before": logit(0.9), "retention": 0}
    assert_shares(truth, {"00 11 00": 0.5 * 0.9 + 0.5 * 0.5})


def test_transients_are_entrants():
    truth = COHORT | {"transients": 0.3, "capture": 0.5, "survival": 0.8}
    assert_shares(truth, {"00 11 11": 0.5 * 0.7 * 0.8 * 0.5 * 0.8 * 0.5})
    assert shares(**truth)[1]["abundance"][2] == pytest.approx(SIZE * 0.7 * 0.64, rel=0.02)


@pytest.mark.parametrize(("immigration", "returns"), [(0.3, 0.3), ("random", 0.8)])
def test_temporary_emigration(immigration, returns):
    truth = COHORT | {"emigration": 0.2, "immigration": immigration}
    assert_shares(truth, {"11 00 11": 0.2 * returns, "11 11 00": 0.8 * 0.2})
    assert shares(**truth)[1]["abundance"][1] == pytest.approx(0.8 * SIZE, rel=0.01)


def test_tags_wear_with_their_own_age():
    truth = COHORT | {"retention": 0.9, "wear": 1, "capture": [0.5, 1, 1], "permanent": 1}
    worn = expit(logit(0.9) - 1)
    assert_shares(truth, {"11 11 11": 0.5 * (0.9 * worn) ** 2, "00 11 11": 0.5 * 0.9**2})


def test_a_closed_population_may_be_far_too_large_to_follow():
    truth = {"family": "abundance", "closed": True, "occasions": 2, "capture": [1e-4, 5e-4]}
    table = tagloss.simulate(truth | {"superpopulation": 200_000_000}).set_index("history")
    assert table["count"]["00 11"] == pytest.approx(100_000, rel=0.015)
    assert table.attrs["truth"]["abundance"] == [200_000_000] * 2


def test_an_animal_survives_at_its_site_then_moves_then_is_seen():
    truth = COHORT | {
        "sites": 2,
        "entry": {"A": [1, 0, 0], "B": 0},
        "survival": {"A": 0.9, "B": 0.6},
        "capture": {"A": 1, "B": [1, 0, 0.5]},
        "movement": [[0.7, 0.3], [0.1, 0.9]],
        "retention": 0.8,
    }
    unvisited = 0.9 * 0.3 * 0.6 * 0.9 * 0.5 * 0.64 * 0.36
    recycled = 0.9 * 0.7 * 0.04 * 0.9 * 0.7 * 0.64
    assert_shares(truth, {"A++,0,B+-": unvisited, "0,A++,A++": recycled, "A++,B++,B++": 0})
    at_b = shares(**truth)[1]["abundance_by_site"]["B"]
    assert at_b[:2] == pytest.approx([0, SIZE * 0.9 * 0.3], rel=0.03)


def test_the_dead_are_reported_wherever_they_are_if_a_tag_is_left():
    truth = {"occasions": 2, "entry": [1, 0], "capture": 1, "survival": 0.6, "retention": 0.5}
    truth |= {"dead_recovery": 0.5, "fidelity": 0.75}
    expected = {
        "11 10 00 00": 0.4 * 0.5 * 0.25,
        "11 BB 00 00": 0,
        "11 00 00 11": 0.6 * 0.25 * 0.4 * 0.5 * 0.5**4,
        "11 00 01 01": 0.6 * 0.75 * 0.25 * 0.4 * 0.5 * 0.5,
    }
    assert_shares(truth, expected)
    assert_shares(truth | {"permanent": 1}, {"11 BB 00 00": 0.4 * 0.5 * 0.25})


def test_nothing_changes_within_a_closed_period():
    truth = {"periods": [2, 2], "entry": [1, 0], "survival": 0.8, "capture": 0.5}
    truth |= {"retention": 0.7, "emigration": 0.25, "intervals": 2}
    kept = 0.7**2
    expected = {
        "11 10 00 00": 0,
        "11 00 11 10": 0,
        "11 11 10 10": 0.5**4 * 0.8**2 * 0.75 * kept * (1 - kept),
    }
    assert_shares(truth, expected)
    assert shares(**truth)[1]["abundance"] == pytest.approx([SIZE, SIZE * 0.48], rel=0.02)


def test_tags_go_unread_only_at_recaptures():
    assert_shares(COHORT | {"unread": 0.2}, {"++,+u,++": 0.8**3 * 0.2, "+u,++,++": 0})


@pytest.mark.parametrize(
    ("truth", "message"),
    [
        ({"closed": True}, "A closed population has no survival, entry"),
        ({"periods": [2, 2]}, "periods add up to 4 occasions"),
        ({"movement": 0.1}, "movement needs sites"),
        ({"sites": ["north", "south"]}, "different letters"),
        ({"sites": 2, "capture": {"A": 0.5, "C": 0.5}}, "the sites are A, B"),
        ({"sites": 2, "movement": [[0.5, 0.4], [0, 1]]}, "Row 1 of movement adds up to 0.9"),
        ({"sites": 3, "movement": 0.6}, "at most 0.5"),
        ({"class_effect": [0, 1], "class_share": [0.5]}, "class_share has 1 values"),
    ],
)
def test_an_impossible_truth_is_refused(truth, message):
    with pytest.raises(tagloss.InputError, match=message):
        shares(**COHORT | truth)
