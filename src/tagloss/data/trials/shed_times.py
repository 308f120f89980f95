"""Trials that record when each tag was shed: time-to-event data, censored by death or the end."""

from dataclasses import replace

import numpy as np

from tagloss.base.arrays import Array
from tagloss.base.errors import InputError
from tagloss.base.wording import listed, printable, quoted
from tagloss.data.columns.roles import TIME_LAYOUTS, Roles
from tagloss.data.columns.times import NINES, Times, read_time_since
from tagloss.data.parsing.values import parse_numbers
from tagloss.data.table import Column, Findings, Table
from tagloss.data.tags.steps import Steps
from tagloss.data.tags.tag_states import STATE_LAYOUTS
from tagloss.data.trials.checks import CHECKS, TIME_TO_LOSS
from tagloss.data.trials.reshaped import Reshaped

EVENTS = ("shed_at", "died_at")

_CLEARLY_EARLIER = 3.0  # a z score
_MOSTLY_EARLIER = 0.7  # the chance that a loss comes before a tag that was kept


def from_shed_times(table: Table, roles: Roles) -> Reshaped | None:
    """Add what a column of the times of shedding implies; or None if there is no such column."""
    shed = roles.columns.get("shed_at")
    if shed is None:
        return None
    layouts, died = roles.layouts(TIME_LAYOUTS), roles.columns.get("died_at")
    if not layouts and died and not np.isnan(parse_numbers(died)).any():
        # Every animal has a time of survival, so those that lived have the length of the trial.
        pairs = roles.pairs(table) | {"days": died.header}
        pairs.pop("died_at", None)
        columns = {**roles.without("died_at").columns, "days": died}
        roles = replace(roles, columns=columns, named=frozenset(pairs))
        layouts = [("days",)]
    if not layouts:
        example = "recapture_date=2020-09-30" if "release_date" in roles.columns else "days=120"
        raise InputError(
            f"In {printable(table.source)}, {quoted(shed.header)} was taken as when each tag was "
            "shed, but nothing says how long the other animals were watched. Give the end of the "
            f"trial, as in --given {example}, or each animal's last day, with --column "
            f"{example.partition('=')[0]}=HEADER."
        )
    end = roles.columns[layouts[0][-1]]
    table, roles = _without_codes(table, roles, end)
    shed = roles.columns["shed_at"]
    cells = end.spread(end.labels, object)
    for event in filter(None, map(roles.columns.get, EVENTS)):
        unset = end.missing & ~event.missing
        cells = np.where(unset, event.spread(event.labels, object), cells)
        end = replace(end, cells=cells)
    kept = [end if column.header == end.header else column for column in table.columns]
    ones = np.ones(len(table.rows), dtype=int)
    implied = {"permanent": ones}
    if not {"tags_released", "tags_before"} & roles.columns.keys():
        implied["tags_released"] = ones
    if not roles.layouts(STATE_LAYOUTS):
        if not shed.missing.any():
            raise InputError(
                f"In {printable(table.source)}, {quoted(shed.header)} was taken as when each tag "
                "was shed, but every animal has one. Point to the column that says which tags were "
                "lost, with --column lost=HEADER or --column retained=HEADER; if all were, add "
                "--given lost=1."
            )
        implied["lost"] = 1 * ~shed.missing
    kept += [
        Column(role, values, is_given=True)
        for role, values in implied.items()
        if role not in roles.columns
    ]
    reshaped = replace(table, columns=tuple(kept), layout=TIME_TO_LOSS)
    return Reshaped(reshaped, roles.pairs(table) | {"shed_at": shed.header})


def _without_codes(table: Table, roles: Roles, end: Column) -> tuple[Table, Roles]:
    """Where no time of an event is blank, a code such as 9999 or -99 says that there was none."""
    longest = np.nan_to_num(parse_numbers(end)).max()
    for role in EVENTS:
        column = roles.columns.get(role)
        if column is None or column.missing.any():
            continue
        times = parse_numbers(column)
        coded = np.isin(times, (-1, -9)) | np.isin(-times, NINES)
        coded |= np.isin(times, NINES) & (times > (longest or NINES[1]))
        if coded.any():
            blanked = replace(
                column, cells=np.where(coded, "", column.spread(column.labels, object))
            )
            columns = tuple(blanked if each is column else each for each in table.columns)
            table = replace(table, columns=columns).noting(
                f"In {quoted(column.header)}, {listed(column.take(coded).labels)} was read as a "
                f"blank: {'the tag was kept' if role == 'shed_at' else 'the animal lived'}."
            )
            roles = replace(roles, columns={**roles.columns, role: blanked})
    return table, roles


def with_event_times(
    table: Table, roles: Roles, times: Times, steps: Steps, findings: Findings
) -> Steps:
    """Mark the losses whose time is known, and end each animal's watch when it died."""
    lost = steps.lost > 0
    if "shed_at" in roles.named:
        steps = _with_event_columns(roles, times, steps, findings)
    elif table.layout == TIME_TO_LOSS or _seem_to_be_events(table, roles, steps, findings):
        steps = replace(steps, exact=lost)
    if steps.exact is None:
        return steps
    if (steps.exact & steps.before.all(axis=1) & ~findings.bad).any():
        raise InputError(
            f"{printable(table.source)} was read as giving the time at which each tag was shed, "
            "which takes one tag for each animal. Add --given tags_released=1; or, for two tags, "
            "give the number left at each check."
        )
    findings.notes.append(
        "Read as times to loss: a lost tag was shed at the time given, and the others are censored "
        "then."
    )
    return steps


def _with_event_columns(roles: Roles, times: Times, steps: Steps, findings: Findings) -> Steps:
    end, last_seen = steps.end, roles.columns[times.roles[-1]]
    for role in reversed(EVENTS):
        if column := roles.columns.get(role):
            at = read_time_since(column, times, findings, may_be_blank=True)
            findings.reject(at < steps.start, [column], "that is before the tagging", "correct it.")
            if role == "shed_at":
                findings.reject(
                    (at > end) & ~findings.bad,
                    [column, last_seen],
                    "the animal had died or left the trial by then",
                    "correct the entry that is wrong.",
                )
            end = np.fmin(end, at)
    # Beside a tag that was kept, the time is how long it was watched.
    return replace(steps, end=end, exact=(steps.lost > 0) & ~roles.columns["shed_at"].missing)


def _seem_to_be_events(table: Table, roles: Roles, steps: Steps, findings: Findings) -> bool:
    """At checks, the share lost can only grow with time. Times of shedding come early instead."""
    rows = steps.take(steps.informative & ~findings.bad)
    lost = rows.lost > 0
    single_checks = not (rows.start > 0).any() and not rows.before.all(axis=1).any()
    if table.layout == CHECKS or "start" in roles.columns or not single_checks or not lost.any():
        return False
    earlier, z = _rank_test(rows.end, lost, rows.count)
    if z > _CLEARLY_EARLIER and earlier > _MOSTLY_EARLIER:
        findings.warn(
            "times_to_loss_assumed",
            "The lost tags have far earlier times than the tags that were kept, so those were read "
            "as the times of shedding. If each is only the check at which the tag was first "
            "missed, give the check before it as start; if it is the animal's only check, give "
            f"--layout {CHECKS}. --layout {TIME_TO_LOSS} confirms this reading.",
        )
        return True
    advice = f"If the time is when the tag was shed, give --layout {TIME_TO_LOSS}."
    if z > _CLEARLY_EARLIER:
        findings.warn(
            "loss_falls_with_time",
            f"Fewer tags are missing at later times than at earlier ones, which loss alone cannot "
            f"explain. {advice} Otherwise look for groups that differ.",
        )
    else:
        findings.notes.append(f"A lost tag was shed at some time before its check. {advice}")
    return False


def _rank_test(time: Array, lost: Array, count: Array) -> tuple[float, float]:
    """Mann and Whitney's chance that a lost tag's time is the earlier, and its z score."""
    total, losses = count.sum(), count[lost].sum()
    _, place = np.unique(time, return_inverse=True)
    ties = np.bincount(place, count)
    centred_rank = (ties.cumsum() - ties / 2 - total / 2)[place]
    pairs = losses * (total - losses)
    variance = pairs * (count @ centred_rank**2) / (total * max(total - 1, 1))
    if variance <= 0:
        return 0.5, 0.0
    excess = -float(count[lost] @ centred_rank[lost])
    return 0.5 + excess / pairs, excess / float(np.sqrt(variance))
