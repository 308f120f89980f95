"""What was assumed in reading a log, and what looks wrong in it."""

import re
from collections.abc import Iterator, Mapping

import numpy as np
import pandas as pd

from tagloss.base.arrays import Array, run_starts
from tagloss.base.diagnostics import Diagnostic
from tagloss.base.wording import counted, listed, quoted
from tagloss.data.sighting_log.sightings import Sightings

_LONGEST_GAP_DAYS = 40 * 365.25


def log_notes(counts: Mapping[str, int], replaced_in: Array) -> Iterator[str]:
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


def log_warnings(
    counts: Mapping[str, int], sightings: Sightings, *, numbered: bool, dated: bool
) -> Iterator[Diagnostic]:
    yield from _shared_numbers(sightings)
    yield from _twin_ids(sightings)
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


def _twin_ids(sightings: Sightings) -> Iterator[Diagnostic]:
    firsts = run_starts(sightings.animal)
    seen: dict[str, str] = {}
    for label in sightings.ids.take(firsts).labels:
        if (twin := seen.setdefault(re.sub(r"^0+|\.0$|\s", "", label).casefold(), label)) != label:
            yield Diagnostic(
                "twin_ids",
                f"The ids {quoted(twin)} and {quoted(label)} were read as two animals. If they are "
                "one, spell them alike: a spreadsheet drops leading zeros.",
            )
            return
