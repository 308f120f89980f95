"""Models of shedding that are asked for by name keep their JSON keys and their numbers."""

import pytest
from release.cases import COMMANDS, run_command
from release.compare import assert_holds, pins


@pytest.mark.parametrize("name", COMMANDS["shedding"])
def test_released_numbers(name):
    assert_holds(pins("shedding")[name], run_command(COMMANDS["shedding"][name]))
