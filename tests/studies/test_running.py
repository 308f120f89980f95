"""The numbers depend on the seed alone: not on cores, batches, a cluster or an interruption."""

import json
import shutil
import socket
import subprocess
import sys
import time
from contextlib import ExitStack, contextmanager
from pathlib import Path

import numpy as np
import pandas as pd
import psutil
import pytest

import tagloss
from tagloss.studies import batches
from tagloss.studies import run as running_a_study

STUDY = """
family = "abundance"
replicates = 130
estimators = ["corrected", "excluded"]
[truth]
superpopulation = 500
occasions = 5
capture = 0.5
[factors]
survival = [0.3, 0.5, 0.6, 0.7, 0.8, 0.9]
retention = [0.3, 0.4, 0.5, 0.6, 0.7, 0.8, 0.9]
"""
SMALL = {"survival": [0.3, 0.9], "retention": 0.5}
QUIET = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}
STORED = Path(__file__).parent / "stored"


@pytest.fixture(scope="module")
def spec(tmp_path_factory):
    path = tmp_path_factory.mktemp("study") / "study.toml"
    path.write_text(STUDY, encoding="utf-8")
    return path


@pytest.fixture(scope="module")
def local(spec):
    return tagloss.run_study(spec, jobs=1)


def rows(result):
    return json.loads(result.to_json())["performance"]


def saved(folder):
    return len(list(folder.glob("batches/*.json")))


def wait_for(condition):
    deadline = time.monotonic() + 90
    while not condition():
        assert time.monotonic() < deadline, "it never happened"
        time.sleep(0.01)


@contextmanager
def started(*arguments):
    with subprocess.Popen([sys.executable, "-m", *map(str, arguments)], **QUIET) as process:
        try:
            yield process
        finally:
            kill(process)


def kill(process):
    """With its children, as a Windows launcher starts one."""
    if process.poll() is None:
        for member in (parent := psutil.Process(process.pid), *parent.children()):
            member.kill()


def test_cores(spec, local):
    assert rows(tagloss.run_study(spec, jobs=2)) == rows(local)


@pytest.mark.parametrize(
    ("name", "only"),
    [
        ("venerus-2013", "scenario=D20"),
        ("waterhouse-hoenig-2012", "truth=1"),
        (None, SMALL),
    ],
)
def test_batch_size_and_fewer_replicates(name, only, spec, monkeypatch):
    def estimates(replicates):
        return tagloss.run_study(name or spec, only=only, replicates=replicates, jobs=1).estimates

    whole = estimates(130)
    monkeypatch.setattr(batches, "_SECONDS_EACH", 0)
    pd.testing.assert_frame_equal(estimates(130), whole, rtol=1e-9)
    first = whole[whole.replicate <= 70].reset_index(drop=True)
    pd.testing.assert_frame_equal(estimates(70), first, rtol=1e-9)


def test_picking_scenarios_changes_no_number_but_the_seed_does(spec, local):
    picked = rows(tagloss.run_study(spec, only=SMALL))
    assert len(picked) == 36
    assert all(row in rows(local) for row in picked)
    other = tagloss.run_study(spec, only=SMALL, seed=2).performance
    assert not np.isin(other["mean"], local.performance["mean"]).any()


def test_a_killed_run_resumes_and_leaves_no_worker(spec, local, tmp_path, monkeypatch):
    with started("tagloss", "study", spec, "--out", tmp_path, "--jobs", 2) as process:
        wait_for(lambda: saved(tmp_path) >= 5)
        family = psutil.Process(process.pid).children(recursive=True)
        process.kill()

    def running(member):
        try:
            return member.status() != psutil.STATUS_ZOMBIE
        except psutil.NoSuchProcess:
            return False

    wait_for(lambda: not any(map(running, family)))
    before, calls = saved(tmp_path), []
    assert before < 42
    assert not (tmp_path / "result.json").exists()
    monkeypatch.setattr(
        running_a_study, "run_batch", lambda batch: calls.append(batch) or batches.run_batch(batch)
    )
    assert rows(tagloss.run_study(spec, out=tmp_path, jobs=1)) == rows(local)
    assert len(calls) == 42 - before
    assert json.loads((tmp_path / "result.json").read_bytes())["performance"] == rows(local)


def test_damaged_and_overlapping_batches(spec, tmp_path, monkeypatch):
    whole = tagloss.run_study(spec, only=SMALL, out=tmp_path / "a")
    monkeypatch.setattr(batches, "_SECONDS_EACH", 0)
    tagloss.run_study(spec, only=SMALL, out=tmp_path / "b", jobs=1)
    (tmp_path / "b/batches/0-50-100.json").replace(tmp_path / "a/batches/0-50-100.json")
    (tmp_path / "b/batches/1-50-100.json").replace(tmp_path / "a/batches/1-50-100.json")
    (damaged := tmp_path / "a/batches/1-0-130.json").write_bytes(damaged.read_bytes()[:-99])
    again = tagloss.run_study(spec, only=SMALL, out=tmp_path / "a", jobs=1)
    pd.testing.assert_frame_equal(again.performance, whole.performance, rtol=1e-9)
    assert "Damaged batches in the folder were run again: 1." in again.summary()


@pytest.mark.parametrize(
    ("change", "named"),
    [
        ({"seed": 2}, "seed"),
        ({"replicates": 9}, "replicates"),
        ({"only": "survival=0.5"}, "scenarios"),
    ],
)
def test_a_folder_of_another_specification_is_refused(change, named, spec, tmp_path):
    options = {"only": SMALL, "replicates": 5, "out": tmp_path}
    tagloss.run_study(spec, **options)
    before = {path: path.read_bytes() for path in tmp_path.rglob("*.*")}
    with pytest.raises(tagloss.InputError, match=f"another specification.*{named}"):
        tagloss.run_study(spec, **options | change)
    assert {path: path.read_bytes() for path in tmp_path.rglob("*.*")} == before


def test_an_interrupted_run_says_how_to_resume(spec, tmp_path, monkeypatch, run):
    calls = []

    def interrupted(batch):
        calls.append(batch)
        if len(calls) == 2:
            raise KeyboardInterrupt
        return batches.run_batch(batch)

    monkeypatch.setattr(running_a_study, "run_batch", interrupted)
    command = ["study", spec, "--only", "survival=0.3", "--out", tmp_path, "--jobs", 1]
    stopped, resumed = (run(*command) for _ in range(2))
    assert (stopped.status, stopped.out) == (130, "")
    assert "The same command resumes" in stopped.err
    assert resumed.status == 0
    assert "Resuming: 130 of 910" in resumed.err
    assert "100%" in resumed.err


def test_a_folder_in_format_1_opens_whole(tmp_path, monkeypatch):
    shutil.copytree(STORED, tmp_path / "stored")
    monkeypatch.setattr(running_a_study, "run_batch", None)
    estimates = tagloss.run_study(STORED / "study.toml", out=tmp_path / "stored").estimates
    assert estimates.estimate.notna().sum() == 12


def free_port():
    with socket.socket() as listener:
        listener.bind(("127.0.0.1", 0))
        return listener.getsockname()[1]


def test_a_cluster_that_loses_a_worker(spec, local, tmp_path):
    from distributed import Client

    port = free_port()
    address, here = f"tcp://127.0.0.1:{port}", ["--host", "127.0.0.1", "--no-dashboard"]
    here += ["--dashboard-address", "127.0.0.1:0"]
    with ExitStack() as stack:
        stack.enter_context(started("dask", "scheduler", "--port", port, *here))
        worker = ["dask", "worker", address, "--nthreads", 1, "--no-nanny", *here]
        doomed, _ = (stack.enter_context(started(*worker)) for _ in range(2))
        client = stack.enter_context(Client(address, timeout=90, set_as_default=False))
        client.wait_for_workers(2, timeout=90)
        command = ["tagloss", "study", spec, "--out", tmp_path, "--scheduler", address]
        study = stack.enter_context(started(*command))
        wait_for(lambda: saved(tmp_path) >= 4 and all(client.processing().values()))
        kill(doomed)
        assert saved(tmp_path) < 42
        assert study.wait(90) == 0
        assert len(client.nthreads()) == 1
        assert json.loads((tmp_path / "result.json").read_bytes())["performance"] == rows(local)
        trout, options = tagloss.examples.lake_trout(), {"rate": "~ 1", "ci": "bootstrap"}
        there = tagloss.fit_shedding(trout, **options, scheduler=address).estimates
        pd.testing.assert_frame_equal(there, tagloss.fit_shedding(trout, **options).estimates)


def test_no_scheduler_at_the_address(spec, monkeypatch):
    monkeypatch.setattr("tagloss.base.runner._SECONDS_TO_CONNECT", 0.3)
    with pytest.raises(tagloss.InputError, match="No Dask scheduler answers"):
        tagloss.run_study(spec, scheduler=f"tcp://127.0.0.1:{free_port()}")
