import json
from types import SimpleNamespace

import pytest
from hypothesis import settings
from typer.testing import CliRunner

from tagloss.base.keywords import naming_flags
from tagloss.cli import app

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=60, database=None)
settings.load_profile("seeded")


def _no_constants(name):
    raise AssertionError(f"{name} is not valid JSON")


@pytest.fixture(autouse=True)
def flags_in_errors():
    """Errors keep their flags, as the source spells them. cli/test_options.py tests keywords."""
    with naming_flags():
        yield


@pytest.fixture
def run():
    """Run the command line. An exception that would be a traceback fails the test."""

    def invoke(*arguments, stdin=None):
        words = list(map(str, arguments))
        result = CliRunner().invoke(app, words, stdin, catch_exceptions=False)
        has_json = "--json" in arguments and result.stdout
        document = json.loads(result.stdout, parse_constant=_no_constants) if has_json else None
        return SimpleNamespace(
            status=result.exit_code, out=result.stdout, err=result.stderr, json=document
        )

    return invoke


@pytest.fixture
def write(tmp_path):
    """Save text, bytes or a DataFrame as a file, and give its path."""

    def save(content, name="records.csv"):
        if hasattr(content, "to_csv"):
            content = content.to_csv(index=False)
        path = tmp_path / name
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return path

    return save
