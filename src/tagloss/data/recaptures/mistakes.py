"""Tables of recaptures whose rows are each valid, but which probably mean something else."""

import difflib
import re
from collections.abc import Collection, Iterable, Mapping, Sequence

import numpy as np

from tagloss.base.arrays import Array
from tagloss.base.wording import counted, name_key, printable, quoted
from tagloss.data.columns.covariates import numbers_rows
from tagloss.data.columns.roles import Roles
from tagloss.data.columns.times import Times
from tagloss.data.parsing.serials import may_repeat
from tagloss.data.table import Column, Findings, Table
from tagloss.data.tags.steps import Steps
from tagloss.data.tags.tag_states import TagStates

_FEWEST_ONE_SIDED = 8  # two tags that are alike give so many on one side once in 256 studies
_RARELY = 50
_ABOUT_LOSS = re.compile(r"(?<![a-z])(lost|loss|shed)|tag.*(lost|loss|shed|status|present)")
_LOOK_ALIKES = {
    "count": re.compile(
        r"n|num|number|total|fish|animals|freq(uency)?|counts?(_.*)?|.*_count|(n|num|number|no)_.*"
    ),
    "permanent": re.compile(r"perm|permanent_.*|tattoo(ed)?|brand(ed)?"),
    "tags_before": re.compile(r"tags_(at_)?(released?|applied|tagging)"),
    "start": re.compile(r"start_(?!date).*|last_seen"),
}


def check_repeated_animals(
    table: Table, roles: Roles, times: Times, tags: TagStates, findings: Findings
) -> Array | None:
    """Number the animals, if some have several rows.

    One animal's rows must follow on from each other, or its losses are counted twice.
    """
    column = roles.columns.get("id")
    if column is None or not _has_repeats(column.cells):
        return None
    rows = np.flatnonzero(~column.missing & ~findings.bad)
    rows = rows[np.lexsort((times.end[rows], column.codes[rows]))]
    earlier, later = rows[:-1], rows[1:]
    again = column.codes[earlier] == column.codes[later]
    overlaps = again & (times.start[later] < times.end[earlier])
    regained = again & (tags.before[later].sum(axis=1) > tags.after[earlier].sum(axis=1))
    clashes = later[overlaps | regained]
    if len(clashes):
        findings.warn(
            "repeated_animals",
            f"For {counted(len(set(column.codes[clashes].tolist())), 'animal')}, one row does not "
            f"follow on from the one before (see row {table.rows[clashes[0]]}, where "
            f"{column.describe(clashes[0])}). Rows are treated as separate animals, so a lost tag "
            "can count twice and intervals are too narrow. If the rows are checks of the "
            "same animals, add --layout checks.",
        )
    return np.where(column.missing, -1 - np.arange(len(table.rows)), column.codes)


def _has_repeats(cells: Array) -> bool:
    suspects = cells[may_repeat(cells)] if cells.dtype.kind == "U" else cells
    return len(set(suspects.tolist())) < len(suspects)


def survivor_comes_first(
    steps: Steps, columns: Sequence[Column], findings: Findings, *, numbered: bool
) -> bool:
    """Whether tag1 and tag2 are only the order of typing, as the first is never the one lost."""
    lone = steps.before.all(axis=1) & (steps.after.sum(axis=1) == 1)
    first, second = (steps.total(lone & steps.after[:, side]) for side in range(2))
    if first < _FEWEST_ONE_SIDED or second > first // _RARELY:
        return False
    one, other = (printable(column.header) for column in columns)
    if numbered:
        reading = (
            "The surviving tag was probably typed first, so the two columns were read as a count "
            "of tags that are alike. If they are two kinds or positions of tag, add "
            f'--column "left={one}" --column "right={other}".'
        )
    else:
        reading = (
            "The columns were read as two kinds of tag. If the surviving tag was always entered "
            'first, use only models in which they are alike, such as --rate "~ 1".'
        )
    findings.warn(
        "survivor_typed_first",
        f"Of {counted(first + second, 'animal')} with one tag left, {first:,} have it in "
        f"{quoted(one)}. {reading}",
    )
    return numbered


def warn_of_late_marks(marked: Array, bare: Array, findings: Findings) -> None:
    if (marked & bare).sum() >= 5 and (bare | ~marked).all() and not marked.all():
        findings.warn(
            "permanent_depends_on_loss",
            "Only animals that lost every tag are said to have a permanent mark. If others had "
            "one too, say so in their rows: otherwise tag loss comes out too high.",
        )


def warn_of_unread_losses(covariates: Iterable[str], steps: Steps, findings: Findings) -> None:
    """Tag numbers copied from the release show no loss, while another column holds the losses."""
    about_loss = [header for header in covariates if _ABOUT_LOSS.search(name_key(header))]
    if about_loss and not steps.lost.any():
        findings.warn(
            "losses_unread",
            f"No tag was read as lost, and {quoted(about_loss[0])} was read as a covariate. If it "
            f'records the losses, add --column "lost={printable(about_loss[0])}"; or give the tags '
            "that were left as recapture_tags.",
        )


def warn_of_look_alikes(
    covariates: Mapping[str, Column],
    roles: Roles,
    findings: Findings,
    only: Collection[str] = _LOOK_ALIKES,
) -> None:
    """An optional role under another name would otherwise take its default without a word."""
    for header, column in covariates.items():
        key = name_key(header)
        near = difflib.get_close_matches(key, _LOOK_ALIKES, cutoff=0.8)
        misspelled = [] if key in ("county", "country") else near
        for role, pattern in _LOOK_ALIKES.items():
            alike = role in misspelled or pattern.fullmatch(key)
            if role == "count" and (
                numbers_rows(column) or not any(label[0].isdigit() for label in column.glimpse())
            ):
                continue  # a column named fish may hold ids
            if alike and role in only and role not in roles.columns:
                findings.warn(
                    "role_look_alike",
                    f"The column {quoted(header)} was read as a covariate. If it is the {role} "
                    f'column, use --column "{role}={printable(header)}".',
                )
        if re.fullmatch(r"tag_?[3-9]", key):
            findings.warn(
                "third_tag",
                f"Only two tags are modelled, so {quoted(header)} was read as a covariate.",
            )
