"""Bytes to UTF-8, from the encodings that Windows programs save."""

import codecs
import re
from dataclasses import dataclass
from itertools import pairwise

from tagloss.base.diagnostics import Diagnostic
from tagloss.base.errors import InputError
from tagloss.base.wording import quoted

_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8",
}
# Where several fit equally well, the earliest is taken.
_CODE_PAGES = (
    *("cp1250", "cp1251", "cp1253", "cp949", "gbk", "cp932", "cp950"),
    *("cp1254", "cp1255", "cp1256", "cp1257", "cp874", "cp1252"),
)
_EVERYDAY = {"cp949": "euc-kr", "gbk": "gb2312"}  # their other characters are rare
_SAMPLE_BYTES = 1_000_000
_FIELD = re.compile(rb"[^,;\t\r\n]+")
# Western words have few accents in a row, and no sign such as a pound or a cube before a letter.
_NOT_WESTERN = re.compile(
    rb"[\x80-\xff]{4}|[\x80-\x9f][\x80-\xff]{2}|\x83|[\x82\xa3\xa5\xaf\xb3\xb9][a-z\x80-\xff]"
)
_HAN = re.compile("[\u4e00-\u9fff\uf900-\ufaff]")


@dataclass(frozen=True)
class Decoded:
    """UTF-8 with no byte-order mark, and what was assumed to get it."""

    content: bytes
    notes: tuple[str, ...] = ()
    warnings: tuple[Diagnostic, ...] = ()


def decode(content: bytes, name: str, advice: str, encoding: str | None = None) -> Decoded:
    """A byte-order mark outranks `encoding`. `advice` says how to save the file instead."""
    marked = next((codec for mark, codec in _MARKS.items() if content.startswith(mark)), None)
    encoding = marked or encoding or _unmarked_utf16(content)
    if encoding not in (None, "utf-8"):
        decoded = Decoded(_recode(content, str(encoding), name, advice))
    elif (fault := _first_fault_in_utf8(content)) is None:
        decoded = Decoded(content.removeprefix(codecs.BOM_UTF8))
    elif encoding or _is_mostly_utf8(content):
        raise InputError(
            f"{name}, row {_row_at(content, fault)}: the text is not UTF-8 here, though elsewhere "
            f"it seems to be. Retype any accented letters in that row. {advice}"
        )
    else:
        decoded = _from_code_page(content, name, advice)
    if (zero := decoded.content.find(b"\0")) >= 0:
        raise InputError(
            f"{name} is not plain text: it holds zero bytes, first in row "
            f"{_row_at(decoded.content, zero)}. {advice}"
        )
    return decoded


def checked_encoding(encoding: object) -> str:
    try:
        b"a".decode(str(encoding), "ignore")  # also refuses codecs that are not for text
        return codecs.lookup(str(encoding)).name
    except (LookupError, ValueError):
        raise InputError(
            f"--encoding cannot be {quoted(encoding)}. Give a name such as utf-8, cp1250, cp1251, "
            "cp932, gbk or mac-roman."
        ) from None


def _row_at(content: bytes, position: int) -> int:
    return len(content[: position + 1].splitlines())


def _recode(content: bytes, encoding: str, name: str, advice: str) -> bytes:
    try:
        return content.decode(encoding).encode().removeprefix(codecs.BOM_UTF8)
    except UnicodeError:
        raise InputError(f"{name} is not text in the encoding {encoding}. {advice}") from None


def _unmarked_utf16(content: bytes) -> str | None:
    even, odd = content[:400:2], content[1:400:2]
    for encoding, high, low in (("utf-16-le", odd, even), ("utf-16-be", even, odd)):
        if 2 * high.count(0) > len(high) > 2 and 10 * low.count(0) < len(low):
            return encoding
    return None


def _first_fault_in_utf8(content: bytes) -> int | None:
    if content.isascii():  # much quicker than decoding
        return None
    try:
        content.decode()
    except UnicodeDecodeError as error:
        return error.start
    return None


def _foreign_fields(content: bytes) -> list[bytes]:
    """The distinct cells that are not ASCII, from where they start."""
    first = re.search(rb"[\x80-\xff]", content)
    start = max(0, first.start() - 40) if first else 0
    fields = _FIELD.findall(content, start, start + _SAMPLE_BYTES)
    return [field for field in dict.fromkeys(fields) if not field.isascii()]


def _is_mostly_utf8(content: bytes) -> bool:
    """Two-byte code pages form valid UTF-8 now and then by chance, but seldom a whole cell."""
    fields = _foreign_fields(content)
    valid = sum(_first_fault_in_utf8(field) is None for field in fields)
    western = not any(map(_NOT_WESTERN.search, fields))
    return 5 * valid >= len(fields) or (western and not content.decode(errors="ignore").isascii())


def _from_code_page(content: bytes, name: str, advice: str) -> Decoded:
    fields = _foreign_fields(content)
    if not any(map(_NOT_WESTERN.search, fields)) and _fits(content, "cp1252"):
        note = (
            "The file is not UTF-8; its text was read as Windows-1252. If letters look wrong, "
            "name the code page with --encoding."
        )
        return Decoded(content.decode("cp1252").encode(), notes=(note,))
    encoding = _likeliest_code_page(content, b"\n".join(fields[:200]))
    if encoding is None:
        raise InputError(
            f"{name} is not text in a known encoding. Name it with --encoding. {advice}"
        )
    warning = Diagnostic(
        "code_page_guessed",
        f"{name} is not UTF-8, and does not say its code page. It was read as {encoding}, which "
        f"gives {quoted(fields[0].decode(encoding, 'replace').strip())}. If that is wrong, name "
        "the code page with --encoding.",
    )
    return Decoded(content.decode(encoding).encode(), warnings=(warning,))


def _likeliest_code_page(content: bytes, sample: bytes) -> str | None:
    from charset_normalizer import from_bytes

    def mess(encoding: str) -> float:
        match = from_bytes(sample, cp_isolation=[encoding], threshold=1).best()
        if match is None or (encoding == "cp949" and _HAN.search(str(match))):
            return 9  # Korean records are written in Hangul
        if not _fits(sample, _EVERYDAY.get(encoding, encoding)):
            return 8
        text = str(match)
        signs = sum(not letter.isascii() and not letter.isalpha() for letter in text)
        capitals = sum(one.islower() and two.isupper() for one, two in pairwise(text))
        return match.chaos - match.coherence / 10 + (signs + capitals) / len(text)

    return next((codec for codec in sorted(_CODE_PAGES, key=mess) if _fits(content, codec)), None)


def _fits(content: bytes, encoding: str) -> bool:
    try:
        content.decode(encoding)
    except UnicodeError:
        return False
    return True
