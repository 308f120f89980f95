"""Which notation histories are written in. Where they make sense in two, the user is asked."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from tagloss.base.arrays import Array
from tagloss.base.errors import InputError, choose
from tagloss.base.wording import printable, quoted
from tagloss.data.histories.symbols import (
    BOTH,
    FIRST,
    SECOND,
    STATES,
    UNSEEN,
    Notation,
    SymbolGrid,
    first_states,
    regains,
)
from tagloss.data.table import Column, Findings

SYMBOLS = (*STATES, "sites")
WITH_EXPONENT = re.compile(r"\d([.,]\d+)?E\+\d+", re.IGNORECASE)
_AS_PAIRS = re.compile(r"([01]{2}|\.\.)+")

# Faults in more than these shares are no slips: they show that the reading is wrong.
_OF_HISTORIES, _OF_ANIMALS = 0.1, 0.03
_FEWEST_FAULTS = 3
_TELLING = 20  # animals, before a pattern in their histories is more than chance
_DIGIT_READINGS = (
    "If they are sites or states, give --symbols sites. If they are the times that an animal was "
    "caught in an occasion, give --symbols times. If a 2 is a death on capture, write 1 for it, "
    "and yes in a new column. Give that as --column removed=HEADER."
)


@dataclass(frozen=True)
class Clues:
    """What the options and the kind of file say about the notation."""

    source: str
    symbols: str | None = None
    layout: str | None = None
    retagging: bool = False
    occasions: int | None = None  # as many as --periods or --intervals imply
    from_mark: bool = False


def tell_notation(
    column: Column, animals: Array, clues: Clues, findings: Findings
) -> tuple[Notation, SymbolGrid]:
    """The notation, and the histories cut up by it. `animals` has the number with each label."""
    asked = choose("--symbols", clues.symbols, SYMBOLS) if clues.symbols else None
    notation = _by_characters(column.labels, asked, clues)
    grid = SymbolGrid.of(column.labels, np.bincount(column.codes), notation)
    animals = animals * grid.whole
    if clues.from_mark and not asked:
        _refuse_barker(grid, animals, clues)
    if clues.layout == "live-dead" or _shows_deaths(column.labels, grid, notation):
        notation = replace(notation, live_dead=True)
    elif clues.layout is None:
        _doubt_live_dead(column, grid, animals, clues, findings)
    if not asked and notation == Notation("plain") and clues.occasions != grid.codes.shape[1]:
        _doubt_pairs(column, grid, animals, clues)
    if not asked and notation == Notation("counts"):
        _doubt_counts(column, grid, animals, clues, findings)
    return notation, grid


def _by_characters(labels: Sequence[str], asked: str | None, clues: Clues) -> Notation:
    if asked and asked not in ("sites", "signs"):
        return Notation(asked)
    histories = [label.upper() for label in labels if label and not WITH_EXPONENT.fullmatch(label)]
    characters = set("".join(histories))

    def share(pattern: str, needs: str) -> float:
        """The share of histories with the pattern, which cannot be there without one of `needs`."""
        if characters.isdisjoint(needs):
            return 0
        return sum(map(bool, map(re.compile(pattern).search, histories))) / len(histories)

    if share(r"\S:\S", ":") > 0.5:
        tags = [" ".join(["0", *re.findall(r"[:/]([^\s,;/]+)", text)]) for text in histories]
        return Notation(_by_characters(tags, None, clues).tags, sites=True)
    if share(r"[^-+U0.?,;/\s][-+]{2}", "+-") > 0.5:
        return Notation("signs", sites=True)
    if asked:
        return Notation("plain", sites=True) if asked == "sites" else Notation(asked)
    if share(r"\+[-+]|-\+", "+") > 0.5:
        return Notation("signs")
    if share(r"^[0.,;/\s]*[^\W\d_]", "".join(filter(str.isalpha, characters))) > 0.5:
        if "0" not in characters:
            raise InputError(
                f"In {printable(clues.source)}, the histories are letters, as in "
                f"{quoted(histories[0])}, and none has a 0 for an animal that was not seen. Write "
                "those as 0. If every letter is a site, give --symbols sites."
            )
        return Notation("plain", sites=True)
    if share("[3-9]", "3456789") > _OF_HISTORIES:
        if clues.from_mark:  # there, digits can only be states
            return Notation("plain", sites=True)
        example = next(history for history in histories if re.search("[3-9]", history))
        raise InputError(
            f"In {printable(clues.source)}, a history such as {quoted(example)} has digits that "
            f"cannot be numbers of tags. {_DIGIT_READINGS} If the table is an m-array, give "
            "--layout m-array."
        )
    if share(r"[,;/\s]", ",;/ \t") > 0.5:
        if share(r"[01XP]{2}", "01") > 0.5:
            return Notation("pairs")
        return Notation("plain" if characters.isdisjoint("2B?U") else "counts")
    if "2" in characters or (share("[B?U]", "B?U") and not share(r"BB|UU|\?\?|[XP]", "BU?")):
        return Notation("counts")
    return Notation("plain" if characters.isdisjoint("XPB?U") else "pairs")


def _shows_deaths(labels: Sequence[str], grid: SymbolGrid, notation: Notation) -> bool:
    """Slashes join a live and a dead symbol, and so does a 1 that follows sites in letters."""
    if all("/" in label for label in labels[:100]):
        return True
    if not notation.sites or "1" not in grid.symbols or grid.codes.shape[1] % 2:
        return False
    ones = grid.codes[grid.whole] == grid.symbols.index("1")
    return not ones[:, ::2].any() and not grid.seen[grid.whole, 1::2][~ones[:, 1::2]].any()


def _refuse_barker(grid: SymbolGrid, animals: Array, clues: Clues) -> None:
    """Barker's histories are live-dead ones, with 2 for an animal seen alive between occasions."""
    if "2" not in grid.symbols or grid.codes.shape[1] % 2 or animals.sum() < _TELLING:
        return
    twos = grid.codes[animals > 0] == grid.symbols.index("2")
    first = grid.seen[animals > 0].argmax(axis=1)
    if twos.sum() >= _FEWEST_FAULTS and not twos[:, ::2].any() and not (first % 2).any():
        raise InputError(
            f"{printable(clues.source)} looks like data for Barker's model, in which a 2 is an "
            "animal resighted alive between occasions. tagloss does not have that model. To use "
            "the captures and the dead recoveries alone, change each 2 to 0 and give --layout "
            "live-dead. If the digits are sites, give --symbols sites."
        )


def _doubt_live_dead(
    column: Column, grid: SymbolGrid, animals: Array, clues: Clues, findings: Findings
) -> None:
    """Among live occasions, some animals are new at even ones, and some are seen after those."""
    seen, length = grid.seen, grid.codes.shape[1]
    if length % 2 or length < 4 or clues.occasions == length:
        return
    first, dead = seen.argmax(axis=1), seen[:, 1::2]
    death = np.where(dead.any(axis=1), 2 * dead.argmax(axis=1) + 1, length)
    impossible = (first % 2 == 1) | (seen & (np.arange(length) > death[:, None])).any(axis=1)
    early_deaths = animals * (death < length - 1)
    if not early_deaths.any() or animals @ impossible > _OF_ANIMALS * early_deaths.sum():
        return
    live_recaptures = animals @ (seen[:, ::2].sum(axis=1) > 1)
    remedy = "If they are, give --layout live-dead"
    if not live_recaptures:
        remedy = "If they are, none is recaptured alive, so use tagloss recovery"
    text = (
        f"In {printable(clues.source)}, histories such as "
        f"{quoted(column.labels[early_deaths.argmax()])} look like live-dead pairs for "
        f"{length // 2} occasions: animals are new only at odd positions, and are not seen after "
        f"an even one. {remedy}. (MARK writes known-fate data in this way too, and tagloss has no "
        f"known-fate model.) If they are {length} occasions of live captures, give --layout live."
    )
    staggered = len(set(first[animals > 0].tolist())) > 1
    if early_deaths.sum() >= _TELLING and (staggered or not clues.symbols):
        raise InputError(text)
    if early_deaths.sum() >= _FEWEST_FAULTS:
        if not clues.symbols:
            raise InputError(text)
        findings.warn("may_be_live_dead", text)


def _doubt_pairs(column: Column, grid: SymbolGrid, animals: Array, clues: Clues) -> None:
    length = grid.codes.shape[1]
    if length % 2 or length < 4:
        return
    whole = np.flatnonzero(
        grid.whole & np.array(list(map(_AS_PAIRS.fullmatch, column.labels)), bool)
    )
    if 2 * len(whole) <= grid.whole.sum():
        return
    seen = grid.seen[whole]
    states = np.array([UNSEEN, SECOND, FIRST, BOTH])[2 * seen[:, ::2] + seen[:, 1::2]]
    # Neither a few slips nor replaced tags may rule out pairs.
    wrong, weights = regains(states, retagging=True), animals[whole]
    if wrong.mean() > _OF_HISTORIES and weights @ wrong > _OF_ANIMALS * weights.sum():
        return
    raise InputError(
        f"In {printable(clues.source)}, a history such as {quoted(column.labels[whole[-1]])} could "
        f"be {length} occasions of seen or not, or {length // 2} occasions of two tags. Say which "
        "with --symbols plain or --symbols pairs."
    )


def _doubt_counts(
    column: Column, grid: SymbolGrid, animals: Array, clues: Clues, findings: Findings
) -> None:
    """The digits 1 and 2 may be tags, states or times caught. Only tags never go up."""
    if not set(grid.symbols).isdisjoint("B?U"):
        return
    states = grid.spread([STATES["counts"].get(symbol, UNSEEN) for symbol in grid.symbols])
    recaptured = animals * ((states >= 0).sum(axis=1) > 1)
    gaining = animals * regains(states, retagging=clues.retagging)
    if np.count_nonzero(gaining) >= _FEWEST_FAULTS and (
        gaining.sum() > _OF_ANIMALS * recaptured.sum()
    ):
        beyond_first = animals * regains(states, retagging=True)
        text = (
            f"In {printable(clues.source)}, the digits do not behave like numbers of tags: "
            f"{gaining.sum():,.0f} animals would gain one, as in "
            f"{quoted(column.labels[gaining.argmax()])}. {_DIGIT_READINGS}"
        )
        if beyond_first.sum() <= _OF_HISTORIES * gaining.sum():
            text += " If lost tags were replaced, give --retagging."
        raise InputError(f"{text} If they are tags, --symbols counts lists the rows at fault.")
    both_twice = animals @ ((states == BOTH).sum(axis=1) > 1)
    never_kept = not both_twice and recaptured @ (first_states(states) == BOTH) >= _FEWEST_FAULTS
    if never_kept or clues.from_mark:
        why = (
            "no animal has two twice"
            if never_kept
            else "in MARK's multistate files they are states"
        )
        findings.warn(
            "digits_read_as_tags",
            f"The digits 1 and 2 were read as numbers of tags, but {why}. {_DIGIT_READINGS} "
            "If they are tags, --symbols counts says so.",
        )
