"""What was assumed in reading a log, and what looks wrong in it."""

import re
from collections.abc import Iterator, Mapping

import numpy as np
import pandas as pd

from tagloss.base.arrays import Array, run_starts
from tagloss.base.diagnostics import Diagnostic
from tagloss.base.wording import counted, listed, name_key, quoted
from tagloss.data.columns.roles import Roles
from tagloss.data.parsing.dates import last_days
from tagloss.data.sighting_log.rows import LogRows, id_key
from tagloss.data.sighting_log.sightings import Sightings
from tagloss.data.table import Table

# Spaces, leading zeros, and what parts letters from digits, as in AB-12.
_UNTELLING = re.compile(r"^0+|\.0$|\s|(?<=[a-z])[-_. ]?0*(?=\d)", re.IGNORECASE)
_FEWEST_CHANGES, _MANY_CHANGES = 5, 0.25
_LONGEST_GAP_DAYS = 40 * 365.25


def log_notes(counts: Mapping[str, int], replaced_in: Array, added_in: Array) -> Iterator[str]:
    yield (
        f"Read as a log of {counted(counts['sightings'], 'sighting')} of "
        f"{counted(counts['animals'], 'animal')}. An animal's earliest row is its tagging."
    )
    sentences = {
        "merged_rows": ("row", "Merged with another of the same animal and day: {}."),
        "partly_read": ("tag", "Partly read, and taken as present: {}."),
        "swapped_sides": ("row", "With numbers on the other side than at first, and put back: {}."),
    }
    for key, (noun, sentence) in sentences.items():
        if counts[key]:
            yield sentence.format(counted(counts[key], noun))
    if counts["replacements"]:
        yield (
            "Taken as replacements, and aged from then: "
            f"{counted(counts['replacements'], 'new tag')} (rows {listed(replaced_in)}). The old "
            "tag counts as lost, so a misread number would add a loss."
        )
    if counts["added_tags"]:
        yield (
            "Put on where the animal had no tag before, and aged from then: "
            f"{counted(counts['added_tags'], 'tag')} (rows {listed(added_in)}). None is a loss."
        )


def lost_taggings(table: Table, roles: Roles, entries: LogRows) -> Iterator[Diagnostic]:
    """`--where` may have left out an animal's tagging and kept its later rows."""
    could_show_loss = entries.tags.present.all(axis=1).any() or (entries.marked == 1).any()
    if table.left_out is None or not could_show_loss:
        return
    ids, times = (table.left_out.column(roles.columns[r].header) for r in ("id", entries.time_role))
    if ids is None or times is None or entries.time_role != "date":
        return  # with times since tagging, an animal that lacks time 0 is a bad row
    animal = ids.spread([entries.names.get(id_key(label), -2) for label in ids.labels], int)
    tagged = pd.Series(entries.clock).groupby(entries.animal).min().reindex(animal).to_numpy()
    earlier = np.floor(last_days(times, entries.date_order or "dmy")) < tagged
    if earlier.any():
        yield Diagnostic(
            "tagging_left_out",
            f"--where left out the tagging of {counted(len(set(animal[earlier])), 'animal')} and "
            "kept later rows. Their tags are aged from the first row kept, which biases immediate "
            "loss and any curve but the constant one. Select whole animals where you can.",
        )


def log_warnings(
    counts: Mapping[str, int], sightings: Sightings, *, numbered: bool, dated: bool
) -> Iterator[Diagnostic]:
    yield from _shared_numbers(sightings)
    yield from _twin_ids(sightings)
    yield from _changing_sex(sightings)
    gaps = np.diff(sightings.clock, prepend=0) * ~run_starts(sightings.animal)
    if dated and gaps.max() > _LONGEST_GAP_DAYS:
        yield Diagnostic(
            "long_gap",
            f"Row {sightings.row[gaps.argmax()]} comes {gaps.max() / 365.25:.0f} years after that "
            "animal's last sighting. Check both dates.",
        )
    if counts["gaps"]:
        times = counted(counts["gaps"], "time")
        blanks = counted(counts["blanks_read_later"], "blank")
        text = (
            f"A tag that was not recorded was later read again {times} ({blanks} in all), and is "
            "taken to have been there all along. So tags get overlooked; where that happened at "
            "an animal's last sightings it counts as a loss, and loss comes out too high."
        )
        if not numbered:
            text += (
                " If these were new tags, loss comes out too low: give the number that each "
                "animal was released with in a column named tags_released."
            )
        yield Diagnostic("overlooked_tags", text)


def _shared_numbers(sightings: Sightings) -> Iterator[Diagnostic]:
    held = np.nonzero(sightings.departure & (sightings.number != ""))
    tags = pd.DataFrame(
        {
            "number": sightings.number[held],
            "animal": sightings.animal[held[0]],
            "row": sightings.row[held[0]],
        }
    )
    tags = tags.drop_duplicates(["number", "animal"])
    shared = tags[tags.duplicated("number", keep=False)]
    if len(shared):
        first = shared[shared.number == shared.number.iloc[0]]
        yield Diagnostic(
            "shared_tag_number",
            f"On more than one animal: {counted(shared.number.nunique(), 'tag number')}, such as "
            f"{quoted(first.number.iloc[0].upper())} (rows {listed(first.row, 6)}). A mistyped id "
            "hides a loss, and so does a number that stands for a lost tag. Correct those.",
        )


def _changing_sex(sightings: Sightings) -> Iterator[Diagnostic]:
    """However ids came to be shared, by rounding or by reuse, the animals' sexes then disagree."""
    sex = next((c for header, c in sightings.covariates.items() if name_key(header) == "sex"), None)
    if sex is None:
        return
    initial = sex.spread([{"f": 1, "m": 2}.get(label[:1].casefold(), 0) for label in sex.labels])
    again = ~run_starts(sightings.animal) & (initial > 0) & (np.roll(initial, 1) > 0)
    changes = again & run_starts(initial)
    if changes.sum() >= max(_FEWEST_CHANGES, _MANY_CHANGES * again.sum()):
        yield Diagnostic(
            "ids_shared",
            f"The sex changes at {changes.sum():,} of {counted(again.sum(), 'resighting')} (rows "
            f"{listed(sightings.row[changes], 6)}), so one id is probably several animals. Look "
            "for numbers that a spreadsheet has rounded, or that were used again.",
        )


def _twin_ids(sightings: Sightings) -> Iterator[Diagnostic]:
    firsts = run_starts(sightings.animal)
    seen: dict[str, str] = {}
    for label in sightings.ids.take(firsts).labels:
        if (twin := seen.setdefault(_UNTELLING.sub("", label).casefold(), label)) != label:
            yield Diagnostic(
                "twin_ids",
                f"The ids {quoted(twin)} and {quoted(label)} were read as two animals. If they are "
                "one, spell them alike: a spreadsheet drops leading zeros.",
            )
            return
