"""Text files in the encodings that Windows programs save."""

import codecs
import os
import tomllib
from pathlib import Path
from typing import Any

from tagloss.data.problems import InputError
from tagloss.data.wording import printable, quoted

SAVE_AS_CSV = "Save the sheet as 'CSV UTF-8' and give that file."
_WORKBOOK_SIGNATURES = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")


def read_utf8(path: Path, kind: str) -> tuple[bytes, tuple[str, ...]]:
    """A file of this `kind` as UTF-8 with no byte-order mark, and notes on what was assumed."""
    name = printable(str(path))
    return _as_utf8(_read_bytes(path, name, kind), name, kind)


def parse_toml(content: bytes, name: str, version: int, layout: str) -> dict[str, Any]:
    """A versioned TOML document, without its `format` key. `layout` says how one should look."""
    try:
        document = tomllib.loads(content.decode())
    except tomllib.TOMLDecodeError as error:
        raise InputError(
            f"{name} is not valid TOML: {printable(str(error))}. Put text between straight "
            f"quotes. {layout}"
        ) from None
    if str(found := document.pop("format", version)) != str(version):
        raise InputError(
            f"{name} is in format {quoted(found)}, and this tagloss reads format {version}. "
            "Correct that line, or upgrade tagloss."
        )
    return document


def write_atomically(path: Path, text: str) -> None:
    temporary = path.with_name(f".{path.name}.{os.getpid()}.tmp")
    try:
        temporary.write_bytes(text.encode())
        temporary.replace(path)
    except OSError as error:
        temporary.unlink(missing_ok=True)
        raise InputError(
            f"{printable(str(path))} cannot be written ({error.strerror}). Check its folder, and "
            "close it if another program has it open."
        ) from None


def _read_bytes(path: Path, name: str, kind: str) -> bytes:
    try:
        return path.read_bytes()
    except FileNotFoundError:
        raise InputError(f"{name} does not exist. Check the name and the folder.") from None
    except (OSError, ValueError) as error:
        raise InputError(
            f"{name} cannot be read ({getattr(error, 'strerror', error)}). "
            f"Give the path of a {kind} file, and close it if another program has it open."
        ) from None


def _as_utf8(content: bytes, name: str, kind: str) -> tuple[bytes, tuple[str, ...]]:
    advice = SAVE_AS_CSV if kind == "CSV" else "Save it as plain text in UTF-8."
    if content.startswith(_WORKBOOK_SIGNATURES):
        raise InputError(f"{name} is a workbook or an archive, not a {kind} file. {advice}")
    notes: tuple[str, ...] = ()
    try:
        if content.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
            content = content.decode("utf-16").encode()
        elif (fault := _first_fault_in_utf8(content)) is not None:
            if not content.decode(errors="ignore").isascii():
                row = len(content[: fault + 1].splitlines())
                raise InputError(
                    f"{name}, row {row}: the text is not UTF-8 here, though elsewhere it seems to "
                    f"be. Retype any accented letters in that row. {advice}"
                )
            content = content.decode("cp1252").encode()
            notes = ("The file is not UTF-8; its text was read as Windows-1252.",)
    except UnicodeError:
        raise InputError(f"{name} is not text in a known encoding. {advice}") from None
    if b"\0" in content:
        raise InputError(f"{name} is not plain text: it holds zero bytes. {advice}")
    return content.removeprefix(codecs.BOM_UTF8), notes


def _first_fault_in_utf8(content: bytes) -> int | None:
    if content.isascii():  # much quicker than decoding
        return None
    try:
        content.decode()
    except UnicodeDecodeError as error:
        return error.start
    return None
