"""A folder of results: it holds one run, and its owner's files are never touched.

`tagloss-files.json` gives the checksum of each file that the last run wrote. Only a file that still
has that checksum is ever replaced or removed.
"""

import hashlib
import json
import os
import shutil
import uuid
from collections.abc import Collection, Iterable, Mapping
from contextlib import suppress
from pathlib import Path

from tagloss.base.errors import InputError
from tagloss.base.files import unwritable_error
from tagloss.base.wording import printable
from tagloss.report.export import make_folder, spare_inputs

MANIFEST = "tagloss-files.json"

_OF_A_FIT = "models estimates derived averaged coefficients tests residuals skipped"
# Version 0.1.0 wrote no manifest. These are its tables and its figures, by command.
_UNLISTED = {
    "shedding": (_OF_A_FIT, "retention residuals profiles weights"),
    "taggers": (f"{_OF_A_FIT} batches", "taggers profiles weights"),
    "recovery": (f"{_OF_A_FIT} expected", "survival residuals profiles weights"),
    "abundance": (
        f"{_OF_A_FIT} usual by_dependence",
        "abundance survival residuals profiles weights",
    ),
    "estimators": ("estimates pooled skipped", "estimators"),
    "correct": ("estimates stages skipped", "rates"),
    "study": ("performance failures", "boxes performance"),
    "plan": ("designs simulations", "precision"),
}


def write_folder(folder: Path, files: Mapping[str, bytes], inputs: Collection[Path]) -> list[Path]:
    """Put `files` in place of the last run's. If any step fails, the folder is left as it was."""
    spare_inputs([folder / name for name in files], inputs)
    earlier = earlier_files(folder, inputs)
    for name, content in files.items():
        path = folder / name
        if name not in earlier and os.path.lexists(path):
            if _checksum(path) != hashlib.sha256(content).hexdigest():
                raise InputError(
                    f"{printable(str(path))} was not written by tagloss, and would be replaced. "
                    "Choose another folder, or rename that file."
                )
            earlier.append(name)
    checksums = {name: hashlib.sha256(content).hexdigest() for name, content in files.items()}
    manifest = json.dumps({"format": 1, "sha256": checksums}, indent=1).encode()
    make_folder(folder)
    # In this order the manifest lists every file of ours, even if the process is killed.
    leaving = [*earlier, MANIFEST] if (folder / MANIFEST).exists() else earlier
    _exchange(folder, leaving, {MANIFEST: manifest, **files})
    return [folder / name for name in (*files, MANIFEST)]


def earlier_files(folder: Path, inputs: Collection[Path]) -> list[str]:
    """The last run's files, but for any that is now an input, and so has become the user's."""
    if not os.path.lexists(folder / MANIFEST):
        names = [name for name in _unlisted_names(folder) if os.path.isfile(folder / name)]
        return [name for name in names if not _is_among(folder / name, inputs)]
    names = []
    for name, checksum in _read_manifest(folder / MANIFEST).items():
        path = folder / name
        if not os.path.lexists(path) or _is_among(path, inputs):
            continue
        if _checksum(path) != checksum:
            raise InputError(
                f"{printable(str(path))} has been changed since an earlier run wrote it. Choose "
                "another folder, or rename that file to keep it."
            )
        names.append(name)
    return names


def _exchange(folder: Path, leaving: Iterable[str], arriving: Mapping[str, bytes]) -> None:
    # Not mkdtemp, whose files would stay unreadable to colleagues on Windows.
    staging = folder / f".tagloss-{uuid.uuid4().hex[:8]}"
    moves = [(folder / name, staging / f"old-{name}") for name in leaving]
    moves += [(staging / name, folder / name) for name in arriving]
    begun: list[tuple[Path, Path]] = []
    at_fault = folder
    try:
        staging.mkdir()
        for name, content in arriving.items():
            at_fault = folder / name
            (staging / name).write_bytes(content)
        for source, target in moves:
            at_fault = source if source.parent == folder else target
            begun.append((source, target))
            source.replace(target)
    except BaseException as error:
        for source, target in reversed(begun):
            if not source.exists():
                target.replace(source)
        shutil.rmtree(staging, ignore_errors=True)
        if isinstance(error, OSError):
            raise unwritable_error(at_fault, error) from None
        raise
    shutil.rmtree(staging, ignore_errors=True)


def _read_manifest(path: Path) -> dict[str, str]:
    try:
        checksums = dict(json.loads(path.read_bytes())["sha256"])
    except (OSError, ValueError, KeyError, TypeError):
        raise InputError(
            f"{printable(str(path))} is damaged, so an earlier run's files cannot be told from "
            "yours. Choose another folder."
        ) from None
    return {name: checksum for name, checksum in checksums.items() if Path(name).name == name}


def _unlisted_names(folder: Path) -> list[str]:
    names = []
    with suppress(OSError, ValueError, KeyError, TypeError):
        result = json.loads((folder / "result.json").read_bytes())
        tables, figures = _UNLISTED[result["command"]]
        if {"format", "version"} <= result.keys():
            names += ["result.json", *(f"{name}.csv" for name in tables.split())]
            names += [
                f"{name}.{form}" for name in figures.split() for form in ("png", "svg", "pdf")
            ]
    # A result.json with no models.csv or the like beside it was saved by the user, from --json.
    if not any(os.path.isfile(folder / name) for name in names[1:2]):
        names = []
    with (
        suppress(OSError, ValueError),
        (folder / "problems.csv").open(encoding="utf-8-sig") as file,
    ):
        if file.readline().startswith("row,reason,remedy"):
            names += ["problems.csv", "tidy.csv"]
    return names


def _is_among(path: Path, inputs: Collection[Path]) -> bool:
    return os.path.isfile(path) and any(
        os.path.isfile(one) and path.samefile(one) for one in inputs
    )


def _checksum(path: Path) -> str | None:
    if not os.path.isfile(path):
        return None
    try:
        with path.open("rb") as file:
            return hashlib.file_digest(file, "sha256").hexdigest()
    except OSError as error:
        raise unwritable_error(path, error) from None
