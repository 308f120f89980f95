"""Whole processes: stand-ins for Windows, Ctrl-C, a closed pipe, a full disk, a killed worker."""

import os
import signal
import subprocess
import sys
import time
from pathlib import Path

import psutil
import pytest

import tagloss
from tagloss import cli
from tagloss.base.runner import run_tasks

RECORDS = "days,tags,sex,count\n300,2,F,40\n300,1,F,9\n300,2,M,30\n300,1,M,12\n"
TAGLOSS = [sys.executable, "-m", "tagloss"]
STUDY = [*TAGLOSS, "study", "venerus-2013", "--jobs", "2"]
PIPES = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
posix = pytest.mark.skipif(os.name != "posix", reason="it sends signals to a process group")


def test_on_windows_a_formula_is_no_home_folder(write, tmp_path, monkeypatch, capsys):
    class Windows:
        name = "nt"

        def __getattr__(self, name):
            return getattr(os, name)

    write(RECORDS, "r.csv")
    monkeypatch.setattr("typer.core.os", Windows())
    monkeypatch.setattr("os.path.expanduser", lambda path: str(tmp_path) + str(path)[1:])
    monkeypatch.setattr(cli, "run_guarded", lambda program: program())
    arguments = ["shedding", "~/r.csv", "--rate", "~ sex", "--figures", "none", "--out", "~/out"]
    monkeypatch.setattr(sys, "argv", ["tagloss", *arguments])
    with pytest.raises(SystemExit, match="0"):
        cli.main()
    assert "sex=M" in capsys.readouterr().out
    assert (tmp_path / "out" / "result.json").exists()


def test_on_windows_a_command_is_quoted_for_its_shells(write, monkeypatch):
    (origin,) = tagloss.fit_shedding(write(RECORDS, "$a.csv"), rate="~ sex")._origins
    monkeypatch.setattr(sys, "platform", "win32")
    assert str(origin).endswith('$a.csv" --rate "~ sex"')


def test_an_accent_in_the_temporary_folder(tmp_path, monkeypatch):
    (folder := tmp_path / "José").mkdir()
    monkeypatch.setattr("tempfile.tempdir", str(folder))
    monkeypatch.setattr("joblib._memmapping_reducer.SYSTEM_SHARED_MEM_FS", str(folder / "none"))
    assert sorted(run_tasks(abs, [-1, 2], 2, None)) == [(0, 1), (1, 2)]


def test_a_killed_worker_gives_a_message():
    with pytest.raises(tagloss.InputError, match="worker process was killed"):
        list(run_tasks(os._exit, [1, 1], 2, None))


def test_a_closed_pipe_skips_no_file(write, tmp_path):
    flags = ["--rate", "~ 1", "--json", "--figures", "none", "--out", tmp_path / "out"]
    with subprocess.Popen([*TAGLOSS, "shedding", write(RECORDS), *flags], **PIPES) as process:
        process.stdout.close()
        said = process.stderr.read()
    assert (process.returncode, "Error" in said, "Wrote" in said) == (0, False, True)


@pytest.mark.skipif(not Path("/dev/full").exists(), reason="it needs a device that is always full")
def test_a_full_disk_under_standard_output(write):
    with Path("/dev/full").open("w") as full:
        done = subprocess.run([*TAGLOSS, "check", write(RECORDS)], **PIPES | {"stdout": full})
    assert (done.returncode, "Traceback" in done.stderr) == (2, False)
    assert "No space left" in done.stderr


def is_loading(process):
    return any("numpy" in region.path for region in process.memory_maps())


def is_starting_workers(process):
    return any("popen_loky" in " ".join(child.cmdline()) for child in process.children())


@posix
@pytest.mark.skipif(not hasattr(psutil.Process, "memory_maps"), reason="it watches NumPy load")
@pytest.mark.parametrize("moment", [is_loading, is_starting_workers])
def test_ctrl_c(moment):
    with psutil.Popen(STUDY, start_new_session=True, **PIPES) as process:
        while not moment(process):
            time.sleep(0.02)
        os.killpg(process.pid, signal.SIGINT)
        printed, said = process.communicate()
    assert (process.returncode, printed) == (130, "")
    assert said.split() in (["Stopped."], ["Stopped.", "With", "--out,", "it", "could", "resume."])
