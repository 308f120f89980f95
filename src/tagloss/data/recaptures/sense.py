"""Checks after reading: do the records make sense as what they were taken for?"""

import re
from collections.abc import Collection, Iterator, Mapping

import numpy as np

from tagloss.base.arrays import Array
from tagloss.base.diagnostics import Diagnostic
from tagloss.base.wording import counted, listed, name_key, printable, quoted
from tagloss.data.columns.covariates import has_few_values
from tagloss.data.parsing.values import word_of, yes_or_no
from tagloss.data.recaptures.steps import Steps
from tagloss.data.recaptures.tag_counts import ONE_TAG_TRIAL, tag_counts
from tagloss.data.table import Column

# The records cannot be fitted as they were read. Other warnings leave that to the user.
OBJECTIONS = ("nobody_has_two_tags", "tags_released_unread")

_FEWEST_WITHOUT_PAIRS = 8
_LOG_CHANCE = np.log(1e-5)
_FEWEST_COMPARED = 5
_DEAD = re.compile(r"(found )?dead|died|carcass|mortality|deceased")


def implausibilities(
    steps: Steps, unused: Collection[str], *, two_assumed: bool
) -> Iterator[Diagnostic]:
    """`unused` has the headers with no role. `two_assumed` says that tags_released is not given."""
    rows = steps.take(steps.informative)
    animals = float(rows.count.sum())
    if two_assumed and animals >= _FEWEST_WITHOUT_PAIRS and not rows.after.all(axis=1).any():
        yield Diagnostic(
            "nobody_has_two_tags",
            f"Every animal is taken to have been given two tags, but none of the {animals:,.0f} "
            f"recaptured has two. For a trial with one tag, add {ONE_TAG_TRIAL}; and where 1 means "
            "a tag lost, name that column with --column lost=HEADER. If all did get two, add "
            "--given tags_released=2.",
        )
        return
    lost = rows.lost > 0
    if not lost.any() or lost.all():
        return
    for header, column in rows.covariates.items():
        if header in unused and has_few_values(column):
            yield from _foretold_losses(column, rows, lost, two_assumed=two_assumed)


def _foretold_losses(
    column: Column, rows: Steps, lost: Array, *, two_assumed: bool
) -> Iterator[Diagnostic]:
    """A level in which every animal lost a tag, where others that were out as long seldom did."""
    size = len(column.labels)
    animals = np.bincount(column.codes, rows.count, size)
    always = np.bincount(column.codes, rows.count * lost, size) == animals
    inside = always[column.codes]
    if not inside.any():
        return
    liberty = rows.end - rows.start
    compared = ~inside & (liberty >= np.median(liberty[inside]))
    others, losses = rows.count[compared].sum(), rows.count[compared & lost].sum()
    log_chance = animals[always].max() * np.log((losses + 1) / (others + 2))
    if others < _FEWEST_COMPARED or log_chance > _LOG_CHANCE:
        return
    header = printable(column.header)
    levels = listed(
        quoted(label) for label, all_lost in zip(column.labels, always, strict=True) if all_lost
    )
    opening = (
        f"Where {quoted(header)} is {levels}, each of {counted(animals[always].sum(), 'animal')} "
        "is read as having lost a tag."
    )
    restates = not (lost & ~inside).any()
    put_on = tag_counts(column)
    if two_assumed and (put_on == np.where(inside, 1, 2)).all() and not restates:
        yield Diagnostic(
            "tags_released_unread",
            f"{opening} That column seems to give the tags that were put on: add --column "
            f'"tags_released={header}". If all did get two, add --given tags_released=2.',
        )
        return
    if restates:
        advice = f'If that column only records the outcome, add --ignore "{header}".'
    else:
        advice = "If their tags were not examined, leave them out with --where."
    if two_assumed:
        advice = (
            "If they were given only one, loss comes out far too high: give the number put on as "
            f"tags_released, or leave them out with --where. {advice}"
        )
    yield Diagnostic("column_predicts_loss", f"{opening} {advice}")


def dead_finds(columns: Mapping[str, Column], rows: Array, named: str) -> Iterator[Diagnostic]:
    """A carcass loses tags as it decays, and may be found long after death."""
    for header, column in columns.items():
        if not has_few_values(column):
            continue
        dead = column.where(lambda label: _DEAD.fullmatch(word_of(label)))
        if name_key(header) == name_key(named):
            dead |= yes_or_no(column) == 1
        if dead.any() and not dead.all():
            label = column.labels[column.codes[dead.argmax()]]
            yield Diagnostic(
                "dead_finds",
                f"{quoted(header)} says that the animal was dead in {counted(dead.sum(), 'row')} "
                f"(rows {listed(rows[dead], 6)}). They count like any other sighting, but a "
                "carcass may have lost its tags after death. To leave them out, add --where "
                f'"{printable(header)}!={printable(label)}".',
            )
            return
