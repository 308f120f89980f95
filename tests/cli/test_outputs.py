"""Nothing is lost: not an input, a user's file, or the last run's results."""

import errno
import json
from pathlib import Path

import pytest

import tagloss
from tagloss.report.folder import MANIFEST

TRUTH = 'family = "recovery"\nreleased = [90, 90]\nsurvival = 0.6\nrecovery = 0.1\n'
ONE, TWO = ["--rate", "~ 1"], ["--rate", "~ 1", "--rate", "~ sex"]


def contents(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir()}


@pytest.fixture
def fit(run, write, tmp_path):
    path = write("days,tags,sex,count\n300,2,F,40\n300,1,F,9\n300,2,M,30\n300,1,M,12\n")

    def into(name, *flags):
        return run("shedding", path, *flags, "--figures", "none", "--out", tmp_path / name)

    return into


def test_a_folder_holds_one_run_and_the_users_files(fit, write, tmp_path):
    fit("fresh", *ONE)
    fit("used", *TWO)
    assert "tests.csv" in contents(tmp_path / "used")
    mine = {"notes.txt": b"mine", "batches.csv": b"mine too"}
    for name, content in mine.items():
        write(content, f"used/{name}")
    assert fit("used", *ONE).status == 0
    assert contents(tmp_path / "used") == contents(tmp_path / "fresh") | mine


def test_a_folder_with_no_manifest_is_known_by_its_result(fit, write, tmp_path):
    fit("fresh", *ONE)
    fit("old", *TWO)
    of_the_first_version = {"result", "models", "estimates", "averaged", "tests", "skipped"}
    for path in (tmp_path / "old").iterdir():
        if path.stem not in of_the_first_version:
            path.unlink()
    write("mine", "old/batches.csv")
    assert fit("old", *ONE).status == 0
    assert contents(tmp_path / "old") == contents(tmp_path / "fresh") | {"batches.csv": b"mine"}


@pytest.mark.parametrize(
    ("earlier", "name", "words"),
    [
        (None, "estimates.csv", "not written by tagloss"),
        (TWO, "estimates.csv", "has been changed"),
        (TWO, "tests.csv", "has been changed"),
        (TWO, MANIFEST, "is damaged"),
    ],
)
def test_a_file_that_the_user_made_or_edited_stays(earlier, name, words, fit, write, tmp_path):
    (folder := tmp_path / "out").mkdir()
    if earlier:
        fit("out", *earlier)
    write("mine", f"out/{name}")
    before, refused = contents(folder), fit("out", *ONE)
    assert (refused.status, words in refused.err, name in refused.err) == (2, True, True)
    assert "delete" not in refused.err.casefold()
    assert contents(folder) == before


def test_a_manifest_cannot_reach_outside_its_folder(fit, tmp_path):
    fit("kept", *ONE)
    fit("out", *ONE)
    listed = json.loads((tmp_path / "kept" / MANIFEST).read_bytes())["sha256"]
    listed["../kept/models.csv"] = listed["models.csv"]
    (tmp_path / "out" / MANIFEST).write_text(json.dumps({"sha256": listed}))
    assert fit("out", *TWO).status == 0
    assert (tmp_path / "kept" / "models.csv").exists()


@pytest.mark.parametrize(
    ("step", "error", "status", "words"),
    [
        ("replace", PermissionError(errno.EACCES, "Access is denied"), 2, "close it"),
        ("write_bytes", OSError(errno.ENOSPC, "No space left on device"), 2, "Free some space"),
        ("replace", KeyboardInterrupt(), 130, ""),
    ],
    ids=["open in Excel", "full disk", "Ctrl-C"],
)
def test_a_failure_leaves_the_last_run_whole(
    step, error, status, words, fit, tmp_path, monkeypatch
):
    fit("out", *TWO)
    before, real = contents(tmp_path / "out"), getattr(Path, step)

    def failing(path, argument):
        if path.name == "result.json":
            raise error
        return real(path, argument)

    monkeypatch.setattr(Path, step, failing)
    failed = fit("out", *ONE)
    assert (failed.status, words in failed.err) == (status, True)
    assert contents(tmp_path / "out") == before


def test_an_earlier_result_that_is_an_input_is_kept(run, write, tmp_path):
    folder = tmp_path / "out"
    run("check", write("days,tags,count\n300,2,40\n300,1,9\n"), "--out", folder)
    flags = ["--figures", "none", "--out", folder]
    assert run("shedding", folder / "tidy.csv", *ONE, *flags).status == 0
    before = contents(folder)
    assert "tidy.csv" in before
    refused = run("correct", "--survival", 0.7, "--fit", folder / "result.json", *flags)
    assert ("would overwrite" in refused.err, contents(folder)) == (True, before)


@pytest.mark.parametrize(
    ("out", "words"),
    [
        ("truth.txt", "would overwrite"),
        ("book.XLSX", "ends in .csv"),
        (".", "Give a file's name"),
        ("", "is empty"),
        ("x" * 300 + ".csv", "cannot be written"),
        ("book.XLSX/inside.csv", "cannot be written"),
    ],
    ids=range(6),
)
def test_simulate_replaces_no_input_or_workbook(out, words, run, write, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    write(TRUTH, "truth.txt")
    write(b"PK\x03\x04", "book.XLSX")
    before, refused = contents(tmp_path), run("simulate", "truth.txt", "--out", out)
    assert (refused.status, words in refused.err, contents(tmp_path)) == (2, True, before)


@pytest.mark.parametrize(
    "flags",
    [["--out", "a.html/b"], ["--report", "a.html/b.html"], ["--report", "a.html"], ["--out", " "]],
)
def test_a_bad_output_is_refused_before_the_work(flags, run, write, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(tagloss, "fit_shedding", None)
    assert run("shedding", write("days,tags\n5,2\n", "a.html"), *flags).status == 2
