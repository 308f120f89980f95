"""Models of shedding that are asked for by name keep their JSON keys and their numbers."""

import pytest
from release.cases import COMMANDS, run_command
from release.compare import assert_holds


@pytest.mark.parametrize("name", COMMANDS["shedding"])
def test_released_numbers(name):
    assert_holds("shedding", name, run_command(COMMANDS["shedding"][name]))
