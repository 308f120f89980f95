"""Wilkinson formulas, checked word by word before formulaic sees them.

formulaic evaluates its input as Python. So a formula may hold only the words and signs allowed
here, and column names are swapped for aliases: neither a formula nor a header can run code.
"""

import re
from collections.abc import Collection, Iterator, Mapping
from dataclasses import dataclass
from itertools import pairwise

from tagloss.base.errors import InputError
from tagloss.base.wording import listed, name_key, quoted, suggestion

_FUNCTIONS = {
    **{name: name for name in ("C", "I", "Treatment", "bs", "cr", "cc", "ns", "poly")},
    **{name: name for name in ("center", "scale", "log", "log2", "log10", "exp", "sqrt")},
    **{"factor": "C", "as.factor": "C", "np.log": "log", "np.exp": "exp", "np.sqrt": "sqrt"},
}
_ARGUMENTS = (
    *("df", "degree", "knots", "lower_bound", "upper_bound", "include_intercept", "constraints"),
    *("extrapolation", "raw", "center", "scale", "levels", "reference", "base"),
)
_TOKEN = re.compile(
    r"""\s*(?:
      (?P<number>(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][-+]?[0-9]+)?)
    | (?P<name>[^\W\d][\w.]*)
    | `(?P<backticked>[^`]+)`
    | (?P<text>"[^"'`\\{}\n\r]*"|'[^"'`\\{}\n\r]*')
    | (?P<sign>\*\*|[=!<>]=|[-+*/:^(),=<>&|\[\]])
    )""",
    re.VERBOSE,
)
_LONGEST = 10_000
_ALIAS = re.compile(r"\bcolumn_(\d+)_\b")
_EXAMPLES = "Formulas look like '~ 1', '~ sex', '~ sex * tag' or '~ bs(length, df=3)'."


@dataclass(frozen=True)
class Formula:
    """A checked formula. `code` is for formulaic, with each of `names` under its alias."""

    text: str
    code: str
    names: tuple[str, ...]
    categories: frozenset[str]  # the names that stand inside C()
    bare: frozenset[str]  # the names that stand anywhere else

    def alias(self, name: str) -> str:
        return _alias(self.names.index(name))

    def restore_names(self, text: str) -> str:
        return _ALIAS.sub(self._name_for, text)

    def _name_for(self, alias: re.Match[str]) -> str:
        position = int(alias[1])
        return self.names[position] if position < len(self.names) else alias[0]


def parse_formula(
    parameter: str, text: str, available: Collection[str], refused: Mapping[str, str]
) -> Formula:
    """Check `text` against the `available` names. `refused` says why other names are not."""
    where = f"--{parameter} {quoted(text, 200)}"
    if len(text) > _LONGEST:
        raise InputError(f"{where} has {len(text):,} characters, and the limit is {_LONGEST:,}.")
    left, tilde, right = text.partition("~")
    if tilde and left.strip().casefold() not in ("", parameter):
        raise InputError(f"{where}: nothing goes before the ~. {_EXAMPLES}")
    body = " ".join((right if tilde else left).split())
    tokens = list(_tokens(body, where))
    if not tokens:
        raise InputError(f"{where}: the formula is empty. {_EXAMPLES}")
    if tokens[0][0] == "number" and len(tokens) == 1 and body != "1":
        raise InputError(
            f"{where}: that is a number. To hold {parameter} at it, use --fix {parameter}={body}."
        )
    names: list[str] = []
    categories: set[str] = set()
    bare: set[str] = set()
    code: list[str] = []
    for position, (kind, word) in enumerate(tokens):
        following = tokens[position + 1][1] if position + 1 < len(tokens) else ""
        if kind in ("name", "backticked") and following == "(":
            code.append(_function(word, where))
        elif kind == "name" and following == "=":
            code.append(_argument(word, where))
        elif kind == "name" and word in ("True", "False", "TRUE", "FALSE"):
            code.append(word.capitalize())
        elif kind in ("name", "backticked"):
            name = resolve_name(word, available, refused, where)
            if following in ("^", "**") and not _inside_call(code):
                raise InputError(
                    f"{where}: here ^ would cross a term with itself. For a power, write "
                    f"I({word}^2) or poly({word}, 2)."
                )
            names += [] if name in names else [name]
            wrapped = code[-2:] == ["C", "("] and following in (",", ")")
            (categories if wrapped else bare).add(name)
            code.append(_alias(names.index(name)))
        else:
            code.append("**" if word == "^" else word)
    # Spaces keep two allowed words from fusing into a third; a call must touch its bracket.
    joined = "".join(word if word in _FUNCTIONS.values() else word + " " for word in code).strip()
    return Formula(f"~ {body}", joined, tuple(names), frozenset(categories), frozenset(bare))


def resolve_name(
    word: str, available: Collection[str], refused: Mapping[str, str], where: str
) -> str:
    """The available name that `word` spells, in any letter case."""
    for name in available:
        if name_key(name) == name_key(word):
            return name
    for name, reason in refused.items():
        if name_key(name) == name_key(word):
            raise InputError(f"{where}: {quoted(word)} {reason}")
    advice = " Put a name with spaces or signs between backticks, as in `fork length`."
    raise InputError(
        f"{where}: there is no column named {quoted(word)}.{suggestion(word, available)} "
        f"The names that can be used are {listed(available, 30)}."
        + (advice if not all(name.isidentifier() for name in available) else "")
    )


def _tokens(body: str, where: str) -> Iterator[tuple[str, str]]:
    position = 0
    while position < len(body):
        found = _TOKEN.match(body, position)
        if found is None or found.lastgroup is None:
            sign = body[position:].lstrip()[0]
            raise InputError(f"{where}: {quoted(sign)} cannot stand there. {_EXAMPLES}")
        yield found.lastgroup, found[found.lastgroup]
        position = found.end()


def _inside_call(code: list[str]) -> bool:
    calls = []  # for each open bracket, whether a function stands before it
    for previous, word in pairwise(["", *code]):
        if word == "(":
            calls.append(previous in _FUNCTIONS.values())
        elif word == ")":
            calls = calls[:-1]
    return any(calls)


def _function(word: str, where: str) -> str:
    if word not in _FUNCTIONS:
        raise InputError(
            f"{where}: {quoted(word)} is not a function that formulas can use."
            f"{suggestion(word, _FUNCTIONS)} They are "
            f"{listed(dict.fromkeys(_FUNCTIONS.values()), 30)}."
        )
    return _FUNCTIONS[word]


def _argument(word: str, where: str) -> str:
    if word not in _ARGUMENTS:
        raise InputError(
            f"{where}: {quoted(word)} is not an argument of a formula's functions."
            f"{suggestion(word, _ARGUMENTS)} To compare values, write == inside I()."
        )
    return word


def _alias(position: int) -> str:
    return f"column_{position}_"
