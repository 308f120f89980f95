"""Wilkinson formulas, checked word by word before formulaic sees them.

formulaic evaluates its input as Python. So a formula may hold only the words and signs allowed
here, and column names and quoted text are swapped for aliases: none of them can run code.
"""

import ast
import re
from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass, field

from tagloss.base.errors import InputError
from tagloss.base.wording import listed, name_key, quoted, suggestion
from tagloss.inference.design.expressions import as_python

_FUNCTIONS = {
    **{name: name for name in ("C", "I", "Treatment", "bs", "cr", "cc", "ns", "poly", "c")},
    **{name: name for name in ("center", "scale", "log", "log2", "log10", "exp", "sqrt", "abs")},
    **{"factor": "C", "as.factor": "C", "np.log": "log", "np.exp": "exp", "np.sqrt": "sqrt"},
}
_ARGUMENTS = (
    *("df", "degree", "knots", "lower_bound", "upper_bound", "include_intercept", "constraints"),
    *("extrapolation", "raw", "center", "scale", "levels", "reference", "base"),
)
_LOGIC = {"&": "and", "&&": "and", "|": "or", "||": "or", "!": "not", "%in%": "in"}
_COMPARISONS = ("==", "!=", "<", ">", "<=", ">=")
_TOKEN = re.compile(
    r"""\s*(?:
      (?P<number>(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][-+]?[0-9]+)?)
    | (?P<name>[^\W\d][\w.]*)
    | `(?P<backticked>[^`]+)`
    | (?P<text>"(?:\\"|[^"])*"|'(?:\\'|[^'])*'|\u201c[^\u201d]*\u201d|\u2018[^\u2019]*\u2019)
    | (?P<sign>\*\*|[=!<>]=|&&|\|\||%in%|[-+*/:^(),=<>&|!\[\]])
    )""",
    re.VERBOSE,
)
_LONGEST = 10_000
_ALIAS = re.compile(r"\b(column|value|text)_(\d+)_\b")
_EXAMPLES = "Formulas look like '~ 1', '~ sex', '~ sex * tag' or '~ bs(length, df=3)'."

_Token = tuple[str, str]  # its kind and its word


@dataclass(frozen=True)
class Formula:
    """A checked formula. `code` is its fixed part, for formulaic, with aliases for its words.

    A name has one alias where it stands as a term, and another as a value inside a function. That
    is how a year is a category in `~ year` and a number in `~ I(year > 2010)`.
    """

    text: str
    code: str
    names: tuple[str, ...]
    categories: frozenset[str]  # the names that stand inside C(), and the `groups`
    bare: frozenset[str]  # the names that stand anywhere else
    texts: tuple[str, ...] = ()  # what stands between quotes
    groups: tuple[str, ...] = ()  # the names that have a random effect, as in (1|tagger)

    @property
    def fixed_names(self) -> list[str]:
        used = {int(number) for kind, number in _ALIAS.findall(self.code) if kind != "text"}
        return [name for position, name in enumerate(self.names) if position in used]

    def option(self, parameter: str) -> str:
        """The option that gave this formula, as a message quotes it."""
        return _option(parameter, self.text)

    def alias(self, name: str, kind: str = "column") -> str:
        return f"{kind}_{self.names.index(name)}_"

    def tree(self) -> ast.expr:
        """The code as Python parses it, with @ for the colon of an interaction."""
        return ast.parse(self.code.replace(" : ", " @ "), mode="eval").body

    def restore_names(self, text: str) -> str:
        return _ALIAS.sub(self._word_for, text)

    def _word_for(self, alias: re.Match[str]) -> str:
        words = list(map(repr, self.texts)) if alias[1] == "text" else self.names
        return words[int(alias[2])] if int(alias[2]) < len(words) else alias[0]


def parse_formula(
    parameter: str, text: str, available: Collection[str], refused: Mapping[str, str]
) -> Formula:
    """Check `text` against the `available` names. `refused` says why other names are not."""
    where = _option(parameter, text)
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
    tokens, grouped = _without_random_effects(tokens)
    groups = tuple(dict.fromkeys(resolve_name(w, available, refused, where) for w in grouped))
    reader = _Reader(available, refused, where)
    code = reader.code(tokens or [("number", "1")])
    return Formula(
        text=f"~ {body}",
        code=code,
        names=tuple(dict.fromkeys([*reader.names, *groups])),
        categories=frozenset([*reader.categories, *groups]),
        bare=frozenset(reader.bare),
        texts=tuple(reader.texts),
        groups=groups,
    )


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


def _option(parameter: str, text: str) -> str:
    return f"--{parameter.replace('_', '-')} {quoted(text, 200)}"


def _tokens(body: str, where: str) -> Iterator[_Token]:
    position = 0
    while position < len(body):
        token = _TOKEN.match(body, position)
        if token is None or token.lastgroup is None:
            sign = body[position:].lstrip()[0]
            if sign in "\"'":
                raise InputError(
                    f"{where}: a quote is not closed. Put text that holds an apostrophe between "
                    'double quotes, as in I(site == "Hawke\'s Bay").'
                )
            raise InputError(f"{where}: {quoted(sign)} cannot stand there. {_EXAMPLES}")
        yield token.lastgroup, token[token.lastgroup]
        position = token.end()


def _without_random_effects(tokens: Sequence[_Token]) -> tuple[list[_Token], list[str]]:
    """The tokens of the fixed part, and the name in each (1|name) that is added to it."""
    terms: list[list[_Token]] = [[]]
    depth = 0
    for kind, word in tokens:
        if kind == "sign":
            depth += (word == "(") - (word == ")")
            if depth == 0 and word in "+-":
                terms.append([])
        terms[-1].append((kind, word))
    fixed, groups = [], []
    for term in terms:
        match term[1:] if term[:1] == [("sign", "+")] else term:
            case [(_, "("), (_, "1"), (_, "|"), ("name" | "backticked", name), (_, ")")]:
                groups.append(name)
            case _:
                fixed += term
    return fixed[1:] if groups and fixed[:1] == [("sign", "+")] else fixed, groups


@dataclass(eq=False)
class _Reader:
    """Turns tokens into code, and collects the names and the text that it meets."""

    available: Collection[str]
    refused: Mapping[str, str]
    where: str
    names: list[str] = field(default_factory=list)
    texts: list[str] = field(default_factory=list)
    categories: set[str] = field(default_factory=set)
    bare: set[str] = field(default_factory=set)

    def code(self, tokens: Sequence[_Token]) -> str:
        """Spaces keep two allowed words from fusing into a third."""
        words: list[str] = []
        call: list[str] = []  # the words of the outermost function that is still open
        for position, (kind, word) in enumerate(tokens):
            following = tokens[position + 1][1] if position + 1 < len(tokens) else ""
            if kind in ("name", "backticked") and following == "(":
                call.append(_function(word, self.where))
            elif call:
                call.append(self._inside(kind, word, call, following))
                if call.count("(") == call.count(")"):
                    words.append(self._expression(call))
                    call = []
            else:
                words.append(self._outside(kind, word, following))
        return " ".join([*words, *call])

    def _outside(self, kind: str, word: str, following: str) -> str:
        """One word of the formula's own algebra of terms."""
        if kind == "sign" and word == "|":
            raise InputError(
                f"{self.where}: a random effect is written (1|column), with one column, and added "
                "to the rest, as in '~ sex + (1|tagger)'. For \"or\", use | inside I()."
            )
        if kind == "text" or following == "=" or word in (*_COMPARISONS, *_LOGIC):
            raise InputError(
                f"{self.where}: a condition goes inside I(), as in I(length > 50) or "
                "I(sex == 'F'), and a name with spaces between backticks."
            )
        if kind not in ("name", "backticked"):
            return "**" if word == "^" else word
        if following in ("^", "**"):
            raise InputError(
                f"{self.where}: here ^ would cross a term with itself. For a power, write "
                f"I({word}^2) or poly({word}, 2)."
            )
        return f"column_{self._position(word, self.bare)}_"

    def _inside(self, kind: str, word: str, call: Sequence[str], following: str) -> str:
        """One word inside a function's brackets."""
        if kind == "text":
            self.texts.append(word[1:-1].replace("\\" + word[0], word[0]))
            return f"text_{len(self.texts) - 1}_"
        if kind == "name" and following == "=":
            return _argument(word, self.where)
        if kind == "name" and word in ("True", "False", "TRUE", "FALSE"):
            return word.capitalize()
        if kind not in ("name", "backticked"):
            return "**" if word == "^" else _LOGIC.get(word, word)
        if call[-2:] == ["C", "("] and following in (",", ")"):
            return f"column_{self._position(word, self.categories)}_"
        if call[-1] in ("==", "!=") and name_key(word) not in map(name_key, self.available):
            raise InputError(
                f"{self.where}: there is no column named {quoted(word)}. If it is a value, put it "
                f"between quotes, as in {call[-1]} {quoted(word)}."
            )
        return f"value_{self._position(word, self.bare)}_"

    def _position(self, word: str, uses: set[str]) -> int:
        name = resolve_name(word, self.available, self.refused, self.where)
        uses.add(name)
        if name not in self.names:
            self.names.append(name)
        return self.names.index(name)

    def _expression(self, call: Sequence[str]) -> str:
        try:
            return as_python(" ".join(call))
        except (SyntaxError, ValueError, RecursionError, MemoryError):
            raise InputError(
                f"{self.where} cannot be worked out. Check the brackets and signs in {call[0]}()."
            ) from None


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
