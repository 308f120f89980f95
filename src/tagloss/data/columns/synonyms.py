"""What a header means, when it is not a role's own name: Date Tagged, Tag ID#1, Recap 2 left."""

import re
import unicodedata
from dataclasses import dataclass, replace
from functools import lru_cache

_WORDS = {
    "release": "release released releases rel tagged tagging marked marking banded banding ringed "
    "deployed deployment applied",
    "recapture": "recapture recaptured recaptures recap recapt recovery recovered recov rec "
    "return returned resight resighted resighting recaught",
    "seen": "seen sighted sighting observed observation obs survey capture captured caught "
    "encounter check checked exam sample sampled sampling trap trapped trapping",
    "date": "date dt datetime",
    "from": "from min earliest start",
    "to": "to max latest end",
    "liberty": "liberty large out free elapsed since after post",
    "time": "time",
    "days": "days d",
    "months": "months",
    "years": "years yrs",
    "year": "year yr",
    "tag": "tag band",
    "tags": "tags bands",
    "left": "left l lff",
    "right": "right r rff",
    "kept": "remaining retained present status",
    "id": "id code serial name",
    "number": "number no nr num n count total",
    "animal": "animal animals fish individual individuals specimen bird birds turtle seal bear",
    "history": "history hist",
    "permanent": "permanent",
    "mark": "mark",
    "tagger": "tagger",
    "by": "by",
    "cruise": "cruise",
    "1": "a first primary",
    "2": "b second secondary",
    "3": "third",
    "4": "fourth",
    "": "of at the in on ear flipper",
}
_CLASS_OF = {word: name for name, words in _WORDS.items() for word in words.split()}
_JOINABLE = sorted((word for word in _CLASS_OF if len(word) > 1), key=len, reverse=True)
_FORMAT_HINT = re.compile(r"[(\[]\s*(?:[dmy]+[-/. ]?){3}[)\]]|[(\[]\s*[yn01] ?/ ?[yn01]\s*[)\]]")
_LONGEST = 60

_PHRASES = {
    "release_date": ("date release", "date tag"),
    "recapture_date": ("date recapture",),
    "recapture_from": ("date recapture from", "recapture from"),
    "recapture_to": ("date recapture to", "recapture to"),
    "date": ("date", "date seen", "date time"),
    **{
        unit: tuple(
            f"{unit} {time} {rest}"
            for time in ("", "time", "number")
            for rest in ("", "liberty", "liberty release", "to recapture")
            if time != "number" or rest
        )
        for unit in ("days", "months", "years")
    },
    "tags_released": ("tags release", "number tags release"),
    "release_year": ("year release", "year tag"),
    "year": ("year",),
    "releases": ("release",),
    "recaptured": ("recapture",),
    "id": ("animal", "animal id"),
    "history": ("seen history",),
    "permanent": ("permanent", "permanent mark"),
    "tagger": ("release by", "tagger id"),
    "cruise": ("cruise id", "cruise number"),
}
_SIDES = {"tag": "", "tag1": "1", "tag2": "2", "left": "left", "right": "right"}
# These may also say whether they are of the release or of the recapture.
_TAG_PHRASES = {
    "tags": tuple(f"{n} tags {w}" for n in ("", "number") for w in ("", "left", "kept", "seen")),
    **{
        name: tuple(f"tag {side} {more}" for more in ("", "id", "number", "id number", "kept"))
        for name, side in _SIDES.items()
    },
}
_NAMES, _TAG_NAMES = (
    {tuple(sorted(phrase.split())): name for name, alike in phrases.items() for phrase in alike}
    for phrases in (_PHRASES, _TAG_PHRASES)
)
_TAG_NAMES |= {("left",): "left", ("right",): "right"}
del _TAG_NAMES["kept", "tag"]  # of one tag or of both
_OF_RECAPTURE = {"date": "recapture_date", "tag": "tags", "tags": "tags"}
_RECAPTURE_NUMBER = re.compile(r"r (\d) (date|tags?)")  # R2Date
# Here the order of the words matters: a fish number is not a number of fish.
_IN_ORDER = {
    "dal": "days",
    "(number |no |n )?(of )?((tag|band)s? (lost|shed)|(lost|shed) (tag|band)s?)": "lost",
    "tag loss|shed": "lost",
    "(tag )?retention (days|time)|days( of)?( tag)? (retention|retained)": "shed_at",
    "survival (days|time)|days (survived|alive)": "died_at",
    "(tag|band) (retained|retention|present|status|kept)|retention|present": "retained",
    "(date|day|days|time)( of| to| until)?( tag)? (shed|shedding|lost|loss|expelled|expulsion)"
    "|(tag )?(shed|shedding|lost|loss|expulsion) (date|day|time|on)": "shed_at",
    "(date|day|days|time)( of| to| until)? (death|died|dead|mortality)"
    "|(death|died|mortality|mort) (date|day|time|on)": "died_at",
    "counts": "count",
    "tag count": "tags",
    "(number|no|count) of (fish|animals|individuals|birds)": "count",
    "(fish|animal|individual|specimen) (no|nr|num|number)": "id",
    "(number|no|n|total) ?(of )?(fish |animals )?(released|tagged|marked|banded)": "released",
}


@dataclass(frozen=True)
class Meaning:
    name: str
    stage: str | None = None  # "release" or "recapture", where a tag's header says so
    is_state: bool = False  # as Tag 1 present is, which is never a tag's number
    repeat: int | None = None  # which of several recaptures


@lru_cache(maxsize=1024)
def meaning_of(header: str) -> Meaning | None:
    if len(header) > _LONGEST or "%" in header:
        return None
    if later := re.fullmatch(r"(lost|retained)_(\d\d?)", header):
        return Meaning(later[1], repeat=int(later[2]))
    text = _FORMAT_HINT.sub("", unicodedata.normalize("NFKC", header).casefold())
    chunks = re.findall(r"[0-9]+|[^\W\d_]+", re.sub(r"(?<=\d)(st|nd|rd|th)\b", "", text))
    if numbered := _RECAPTURE_NUMBER.fullmatch(" ".join(chunks)):
        return Meaning(_OF_RECAPTURE[numbered[2]], repeat=int(numbered[1]))
    for pattern, name in _IN_ORDER.items():
        if re.fullmatch(pattern, " ".join(chunks)):
            return Meaning(name)
    words: list[str] = []
    for chunk in chunks:
        if chunk.isdigit() or chunk in _CLASS_OF:
            words.append(_CLASS_OF.get(chunk, chunk.lstrip("0") or "0"))
        elif joined := _split(chunk):
            words += [_CLASS_OF[word] for word in joined]
        else:
            return None
    return _with_repeat([word for word in words if word])


def _split(text: str, most: int = 4) -> list[str] | None:
    """Known words that were run together, as in DateTagged."""
    if not text or not most:
        return None if text else []
    for word in filter(text.startswith, _JOINABLE):
        if (rest := _split(text[len(word) :], most - 1)) is not None:
            return [word, *rest]
    return None


def _with_repeat(words: list[str]) -> Meaning | None:
    """A number beside the word recapture counts recaptures, and so does a spare one at the end."""
    numbers = [at for at, word in enumerate(words) if word.isdigit() and len(word) < 3]
    beside = [at for at in numbers if words[max(at - 1, 0) : at] == ["recapture"]]
    beside += [at for at in numbers if at == 0 and words[1:2] == ["recapture"]]
    whole = _look_up(words)
    if whole and not (beside and "tag" in words[beside[0] :]):
        return whole
    for at in beside or [at for at in numbers if at == len(words) - 1]:
        if meaning := _look_up(words[:at] + words[at + 1 :]):
            return replace(meaning, repeat=int(words[at]))
    return None


def _look_up(words: list[str]) -> Meaning | None:
    if name := _NAMES.get(tuple(sorted(words))):
        return Meaning(name)
    stage = next((word for word in words if word in ("release", "recapture")), None)
    name = _TAG_NAMES.get(tuple(sorted(word for word in words if word != stage)))
    return Meaning(name, stage, "kept" in words) if name else None
