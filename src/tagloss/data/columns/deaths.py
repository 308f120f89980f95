"""Values that say that an animal is dead: in a column of fates, or among remarks."""

import re

from tagloss.base.wording import name_key
from tagloss.data.columns.covariates import has_few_values
from tagloss.data.parsing.values import NO, YES, word_of
from tagloss.data.table import Column

ABOUT_FATE = re.compile(r"status|fate|condition|state|disposition|outcome|alive|dead|died|mort")

_WORDS = (
    r"dead|died|deceased|death|mort[es]?|mortality|muert[oa]|dood|doa|killed|road[ -]?kill|"
    r"harvested|carcass|cadaver|euthani[sz]ed|sacrificed|culled|drowned|(de)?predated|eaten by|"
    r"shot by|was shot|hit by (a )?(car|vehicle|truck|train)|remains found|found remains|"
    r"necrops(y|ied)|decompos(ed|ing)"
)
_OF_DEATH = re.compile(rf"(?<![a-z])({_WORDS})(?![a-z])|^(tot|shot|harvest|predation)$")
_THINGS = r"tree|snag|branch|log|wood|battery|transmitter|collar|radio|nest"
_NOT_OF_THE_ANIMAL = re.compile(
    rf"\b(not?|nearly|almost)[ _](\w+ )?({_WORDS})|dead ({_THINGS})|({_THINGS}) (is |was )?"
    rf"({_WORDS})"
)
_REMARKS = re.compile(r"comment|note|remark|obs")


def dead_words(column: Column) -> list[str]:
    """The column's values that say that an animal is dead."""
    key = name_key(column.header)
    is_prose = _REMARKS.search(key) or any(" " in label for label in column.glimpse(200))
    if not (is_prose or ABOUT_FATE.search(key) or has_few_values(column)):
        return []  # ids, numbers and dates, of which there may be millions
    words = {label: word_of(label) for label in column.labels}
    if set(words.values()) - {"", "na"} <= YES | NO:
        if key in ("alive", "live"):
            return [label for label, word in words.items() if word in NO]
        asks_if_gone = key == "removed" or _says_dead(key)
        return [label for label, word in words.items() if word in YES and asks_if_gone]
    coded = ABOUT_FATE.search(key) and not {"a", "l"}.isdisjoint(words.values())
    coded = coded and len(words) <= 4 and {"b", "c"}.isdisjoint(words.values())
    return [label for label, word in words.items() if _says_dead(word) or (coded and word == "d")]


def _says_dead(text: str) -> bool:
    return bool(_OF_DEATH.search(text) and _OF_DEATH.search(_NOT_OF_THE_ANIMAL.sub("", text)))
