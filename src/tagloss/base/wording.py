"""Small helpers for messages that quote users' text."""

import difflib
import re
import unicodedata
from collections.abc import Iterable

# Control characters and direction overrides would let a cell rewrite the terminal.
_UNPRINTABLE = re.compile("[\x00-\x1f\x7f-\x9f\u2028-\u202e\u2066-\u2069]")


def printable(text: str) -> str:
    """Spell out the characters that a terminal would obey."""
    return _UNPRINTABLE.sub(lambda match: match[0].encode("unicode_escape").decode(), text)


def quoted(value: object, longest: int = 60) -> str:
    text = str(value)
    return f"'{printable(text if len(text) <= longest else text[:longest] + '...')}'"


def listed(items: Iterable[object], most: int = 12) -> str:
    texts = [printable(str(item)) for item in items]
    if len(texts) > most:
        return f"{', '.join(texts[:most])} and {len(texts) - most:,} more"
    return ", ".join(texts)


def counted(number: float, noun: str, plural: str | None = None) -> str:
    return f"{number:,.0f} {noun if number == 1 else plural or noun + 's'}"


def suggestion(word: str, choices: Iterable[str]) -> str:
    """A sentence, with its leading space, that names the nearest choice if one is near."""
    spelled = {choice.casefold(): choice for choice in choices}
    nearest = difflib.get_close_matches(word.casefold(), spelled, n=1, cutoff=0.5)
    return f" Did you mean {quoted(spelled[nearest[0]])}?" if nearest else ""


def name_key(name: str) -> str:
    """What two spellings of one column name share: case and separators do not count."""
    return re.sub(r"[\s._-]+", "_", unicodedata.normalize("NFKC", name).strip().casefold())


def split_numbers(texts: Iterable[object]) -> list[str]:
    """The pieces of an option such as "1,0.5 2", which may be given several times."""
    return [piece for text in texts for piece in re.split(r"[,;\s]+", str(text).strip())]
