"""Programs written against the release find its names, arguments, attributes and flags."""

import pytest
from release import cases
from release.compare import differences, pins

import tagloss

PINNED = pins("interface")


def assert_accepts_released_calls(released, current):
    assert {name: current.get(name) for name in released} == released
    by_position = [name for name, argument in released.items() if argument["positional"]]
    assert list(current)[: len(by_position)] == by_position
    assert all(current[name]["default"] != "required" for name in current.keys() - released.keys())


@pytest.fixture(scope="module")
def results():
    return cases.results()


def test_public_names():
    assert set(PINNED["names"]) <= set(tagloss.__all__)
    assert all(hasattr(tagloss, name) for name in PINNED["names"])


def test_import_paths_that_the_manual_gave():
    from tagloss.inference.links import LOG
    from tagloss.shedding.curves.base import RATE, Curve, with_optional

    assert RATE.link is LOG
    assert isinstance(Curve, type)
    assert callable(with_optional)


@pytest.mark.parametrize("name", PINNED["functions"])
def test_arguments_and_defaults(name):
    assert_accepts_released_calls(PINNED["functions"][name], cases.functions()[name])


@pytest.mark.parametrize("command", PINNED["flags"])
def test_flags(command):
    released, current = PINNED["flags"][command], cases.flags()[command]
    assert released.keys() <= current.keys()
    for flag, kind in released.items():
        assert current[flag] in ({"value", "repeated"} if kind == "value" else {kind}), flag


@pytest.mark.parametrize("kind", PINNED["attributes"])
def test_attributes_of_results(kind, results):
    for name, released in PINNED["attributes"][kind].items():
        current = cases.attribute(results[kind], name)
        if "arguments" in released:
            assert_accepts_released_calls(released["arguments"], current["arguments"])
        if "columns" in released:
            kept = [column for column in current["columns"] if column in released["columns"]]
            assert kept == released["columns"], name


def test_the_comparison_notices_a_lost_key_a_lost_row_and_a_moved_number():
    pinned = {"k": 2, "loglik": -10.0, "estimates": [{"estimate": 0.5, "se": 0.1}]}
    assert not list(differences(pinned, pinned | {"new": 1}))
    moved = {"loglik": -10.001, "estimates": [{"estimate": 0.501, "se": 0.101}]}
    assert len(list(differences(pinned, moved))) == 4
    assert len(list(differences(pinned, pinned | {"estimates": []}))) == 1
