"""Reading and writing whole files."""

import errno
import hashlib
import os
import re
import sys
import tomllib
import uuid
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from pathlib import Path
from typing import IO, Any

from tagloss.base.decoding import decode
from tagloss.base.errors import InputError
from tagloss.base.limits import MOST_BYTES, require_within
from tagloss.base.wording import printable, quoted

SAVE_AS_CSV = "Save the sheet as 'CSV UTF-8' and give that file."
ZIP_SIGNATURE, XLS_SIGNATURE = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"

PIPED_CHECKSUM: ContextVar[str] = ContextVar("piped")  # for a report, as a pipe is read but once

_BLOCK_BYTES = 2**24
_HELD: ContextVar[Mapping[str, bytes] | None] = ContextVar("held", default=None)


@contextmanager
def holding(files: Mapping[str, bytes]) -> Iterator[None]:
    """Within this, these are the only files that can be read. The app's never touch the disk."""
    token = _HELD.set({str(Path(name)): content for name, content in files.items()})
    try:
        yield
    finally:
        _HELD.reset(token)


def held_bytes(path: str | os.PathLike[str]) -> bytes | None:
    return (_HELD.get() or {}).get(str(Path(path)))


def read_utf8(path: Path, kind: str) -> tuple[bytes, tuple[str, ...]]:
    """A file of this `kind` as UTF-8 with no byte-order mark, and notes on what was assumed."""
    name = printable(str(path))
    content = read_bytes(path, name, kind)
    advice = SAVE_AS_CSV if kind == "CSV" else "Save it as plain text in UTF-8."
    if content.startswith((ZIP_SIGNATURE, XLS_SIGNATURE)):
        raise InputError(f"{name} is a workbook or an archive, not a {kind} file. {advice}")
    decoded = decode(content, name, advice)
    return decoded.content, (*decoded.notes, *decoded.warnings)


def parse_toml(content: bytes, name: str, version: int, layout: str) -> dict[str, Any]:
    """A versioned TOML document, without its `format` key. `layout` says how one should look."""
    try:
        # Text pasted from a page or a word processor may have odd line ends and spaces.
        document = tomllib.loads(re.sub("\r\n?", "\n", content.decode()).replace("\xa0", " "))
    except tomllib.TOMLDecodeError as error:
        raise InputError(
            f"{name} is not valid TOML: {printable(str(error))}. Put text between straight "
            f"quotes. {layout}"
        ) from None
    if str(stated := document.pop("format", version)) != str(version):
        raise InputError(
            f"{name} is in format {quoted(stated)}, and this tagloss reads format {version}. "
            "Correct that line, or upgrade tagloss."
        )
    return document


def write_atomically(path: Path, content: str | bytes) -> None:
    require_file_name(path)
    target = Path(os.path.realpath(path))  # a link stays a link
    temporary = target.with_name(f".tagloss-{uuid.uuid4().hex[:8]}.tmp")
    try:
        temporary.write_bytes(
            content.encode(errors="replace") if isinstance(content, str) else content
        )
        temporary.replace(target)
    except OSError as error:
        raise unwritable_error(path, error) from None
    finally:
        with suppress(OSError):
            temporary.unlink()


def require_file_name(path: Path) -> None:
    """A folder or a device must not be replaced by a file."""
    if "\0" in str(path) or (os.path.exists(path) and not os.path.isfile(path)):
        raise InputError(f"{quoted(path, 200)} cannot be written as a file. Give a file's name.")


def unwritable_error(path: Path, error: OSError) -> InputError:
    remedy = "Check its folder, and close it if another program has it open."
    if error.errno == errno.ENOSPC:
        remedy = "Free some space, or write to another disk."
    return InputError(f"{printable(str(path))} cannot be written ({error.strerror}). {remedy}")


def read_bytes(path: Path, name: str, kind: str) -> bytes:
    if _HELD.get() is not None:
        if (content := held_bytes(path)) is None:
            raise InputError(f"{name} is not among the files that were added to the page.")
        return content
    try:
        size = path.stat().st_size
        require_within(name, size, MOST_BYTES, "bytes")
        with path.open("rb") as stream:
            return _read_stream(stream, name, size)
    except InputError:
        raise
    except FileNotFoundError:
        raise InputError(f"{name} does not exist. Check the name and the folder.") from None
    except (OSError, ValueError) as error:
        raise InputError(
            f"{name} cannot be read ({getattr(error, 'strerror', error)}). "
            f"Give the path of a {kind} file, and close it if another program has it open."
        ) from None


def read_standard_input(name: str) -> bytes:
    if sys.stdin is None or sys.stdin.isatty():
        raise InputError("A file named - means standard input, but nothing is piped to it.")
    if hasattr(sys.stdin, "buffer"):
        content = _read_stream(sys.stdin.buffer, name, 0)
    else:  # as in a notebook
        content = sys.stdin.read(MOST_BYTES).encode()
    PIPED_CHECKSUM.set(hashlib.sha256(content).hexdigest())
    return content


def _read_stream(stream: IO[bytes], name: str, expected: int) -> bytes:
    """A pipe does not say how long it is."""
    blocks, size = [], 0
    while block := stream.read(expected if expected > size else _BLOCK_BYTES):
        blocks.append(block)
        size += len(block)
        require_within(name, size, MOST_BYTES, "bytes or more")
    return b"".join(blocks)
