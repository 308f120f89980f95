"""What users stored with the release opens whole, and means what it did."""

import shutil

import pytest
from release.cases import COMMANDS, SIMULATIONS, STORED, STUDIES, digest, run_command
from release.compare import assert_holds, pins

import tagloss


@pytest.mark.parametrize("name", COMMANDS["stored_files"])
def test_released_numbers(name):
    assert_holds("stored_files", name, run_command(COMMANDS["stored_files"][name]))


@pytest.mark.parametrize("name", SIMULATIONS)
def test_a_seed_draws_what_it_drew(name):
    assert_holds("draws", name, digest(name, seed=7))


@pytest.mark.parametrize("family", STUDIES)
def test_a_checkpoint_is_resumed_and_not_run_again(family, tmp_path):
    folder = shutil.copytree(STORED / f"{family}_checkpoint", tmp_path / "results")
    written = {path: path.stat().st_mtime_ns for path in (folder / "batches").iterdir()}
    study = tagloss.run_study(STORED / f"{family}_study.toml", out=folder, jobs=1)
    assert {path: path.stat().st_mtime_ns for path in (folder / "batches").iterdir()} == written
    rows = pins("stored_files")[f"{family}_study"]["performance"]
    assert list(study.performance["mean"]) == pytest.approx([row["mean"] for row in rows])
