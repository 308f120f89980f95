"""Models of abundance that are asked for by name keep their JSON keys and their numbers."""

import pytest
from release.cases import COMMANDS, run_command
from release.compare import assert_holds


@pytest.mark.parametrize("name", COMMANDS["abundance"])
def test_released_numbers(name):
    assert_holds("abundance", name, run_command(COMMANDS["abundance"][name]))
