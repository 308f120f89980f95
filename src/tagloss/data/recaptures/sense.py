"""Checks after reading: do the records make sense as what they were taken for?"""

from collections.abc import Collection, Iterator, Mapping

import numpy as np

from tagloss.base.arrays import Array
from tagloss.base.diagnostics import Diagnostic
from tagloss.base.wording import counted, listed, name_key, printable, quoted
from tagloss.data.columns.covariates import has_few_values, unread_count
from tagloss.data.columns.deaths import dead_words
from tagloss.data.parsing.values import yes_or_no
from tagloss.data.table import Column
from tagloss.data.tags.steps import Steps
from tagloss.data.tags.tag_counts import ONE_TAG_TRIAL, tag_counts

# The records cannot be fitted as they were read. Other warnings leave that to the user.
OBJECTIONS = ("nobody_has_two_tags", "tags_released_unread")

_FEWEST_WITHOUT_PAIRS = 8
_LOG_CHANCE = np.log(1e-5)
_FEWEST_COMPARED = 5
_FEWEST_FOLLOWED = 10
_NEARLY_ALL = 0.98
_MOST_TIMES_PER_CELL = 0.7
_ROWS_SAMPLED = 2000
_MOST_SHOWN = 30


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
        if header not in unused:
            continue
        if has_few_values(column):
            yield from _foretold_losses(column, rows, lost, two_assumed=two_assumed)
        elif two_assumed and _is_blank_for_some_losses(column, lost):
            blanks = Column(header, np.where(column.missing, "", "filled in").astype(object))
            yield from _foretold_losses(blanks, rows, lost, two_assumed=two_assumed)


def _is_blank_for_some_losses(column: Column, lost: Array) -> bool:
    """As the number of a second tag is, where some animals were given only one."""
    kept, gone = (column.take(np.flatnonzero(rows)[:_ROWS_SAMPLED]) for rows in (~lost, lost))
    return bool(gone.missing.any() and not (kept.missing.any() or gone.missing.all()))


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
    labels = [label for label, all_lost in zip(column.labels, always, strict=True) if all_lost]
    levels = listed(quoted(label) if label else "blank" for label in labels)
    leaving_out = f'--where "{header}!={printable("|".join(labels))}"'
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
    causes = "they were given only one, or " if two_assumed else ""
    advice = (
        f"If {causes}their tags were not examined, loss comes out far too high: leave them out "
        f"with {leaving_out}."
    )
    if two_assumed:
        advice += " A column of the number put on serves too, as tags_released."
    if restates:
        advice += f' If that column only records the outcome, add --ignore "{header}".'
    yield Diagnostic("column_predicts_loss", f"{opening} {advice}")


def cells_taken_as_animals(steps: Steps, unused: Collection[str]) -> Iterator[Diagnostic]:
    """A table of counts has each time once for each number of tags, which animals seldom do."""
    others = [column for header, column in steps.covariates.items() if header in unused]
    column = unread_count(others, [steps.start, steps.end, *steps.after.T.astype(int)])
    if column and len(np.unique(steps.end)) < _MOST_TIMES_PER_CELL * len(steps.end):
        yield Diagnostic(
            "rows_taken_as_animals",
            "Each row was taken as one animal, though no two have the same time and tags. If "
            f"{quoted(column.header)} is a number of animals, give --column "
            f'"count={printable(column.header)}".',
        )


def checks_taken_as_animals(steps: Steps, unused: Collection[str]) -> Iterator[Diagnostic]:
    """In a trial with no id, look for a column that follows animals from check to check."""
    left = steps.after.sum(axis=1)
    for header, column in steps.covariates.items():
        if header not in unused or not _FEWEST_FOLLOWED <= len(column.labels) <= len(left) / 2:
            continue
        order = np.lexsort((steps.end, column.codes))
        again = np.diff(column.codes[order]) == 0
        follows = (np.diff(steps.end[order]) > 0) & (np.diff(left[order]) <= 0)
        if follows[again].mean() > _NEARLY_ALL and (np.diff(left[order])[again] < 0).any():
            yield Diagnostic(
                "repeated_animals",
                f"{quoted(header)} seems to name animals that were checked several times, but each "
                "row was taken as another animal, so the confidence intervals are too narrow. "
                f'Give --column "id={printable(header)}".',
            )
            return


def dead_finds(columns: Mapping[str, Column], rows: Array, named: str) -> Iterator[Diagnostic]:
    """A carcass loses tags as it decays, and may be found long after death."""
    for header, column in columns.items():
        words = set(dead_words(column))
        dead = column.where(words.__contains__) if words else np.zeros(len(rows), dtype=bool)
        if name_key(header) == name_key(named):
            dead |= yes_or_no(column) == 1
        if dead.any() and not dead.all():
            yield Diagnostic(
                "dead_finds",
                f"{_said_dead(column, rows, dead)} They count like any other sighting, but a "
                f"carcass may have lost its tags after death. {_leaving_out(column, dead)}",
            )
            return


def deaths_not_censored(steps: Steps, unused: Collection[str]) -> Iterator[Diagnostic]:
    """In a trial, the row of an animal that died should end before those of the survivors."""
    for header, column in steps.covariates.items():
        if header not in unused or not (words := dead_words(column)):
            continue
        dead = column.where(set(words).__contains__)
        late = dead & np.isin(steps.end, steps.end[~dead]) & (steps.lost == 0)
        if 2 * late.sum() > (dead & (steps.lost == 0)).sum() and dead.mean() < 0.5:
            yield Diagnostic(
                "deaths_not_censored",
                f"{_said_dead(column, steps.number, dead)} Their tags count as kept for as long as "
                "those of animals that lived. If they died sooner, loss comes out too low. "
                f"{_leaving_out(column, dead)}",
            )
            return


def _said_dead(column: Column, rows: Array, dead: Array) -> str:
    numbers = np.unique(rows[dead])
    return (
        f"{quoted(column.header)} says that the animal was dead in {counted(len(numbers), 'row')} "
        f"(rows {listed(numbers, 6)})."
    )


def _leaving_out(column: Column, dead: Array) -> str:
    labels = "|".join(column.take(dead).labels[:_MOST_SHOWN])
    return f'To leave them out, add --where "{printable(column.header)}!={printable(labels)}".'
