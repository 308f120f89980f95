"""The columns that divide one release's returns: by area, by fishery, and by fate."""

import re
from collections.abc import Iterable, Mapping
from dataclasses import replace

import numpy as np

from tagloss.base.arrays import Array
from tagloss.base.errors import InputError
from tagloss.base.wording import counted, listed, name_key, printable, quoted
from tagloss.data.columns.covariates import has_few_values, level_key
from tagloss.data.columns.roles import Roles
from tagloss.data.parsing.values import NO, YES, parse_numbers, word_of
from tagloss.data.returns.counts import ignoring
from tagloss.data.returns.rows import NEVER, Fates, Returns, renamed
from tagloss.data.table import Column, Findings

SPLITS = ("recovery_site", "fishery", "fate")
SPELLINGS = {
    "recovery_site": (
        *("recovery_site", "recapture_site", "recovery_area", "recapture_area"),
        *("recovery_region", "recapture_region"),
    ),
    "site": ("site", "release_site", "release_area", "area", "release_region", "region"),
    "fishery": ("recovery_fishery", "fishery", "recovery_fleet", "fleet"),
    "fate": ("recovery_fate", "fate", "disposition"),
    "reward": ("reward", "reward_value", "reward_amount", "reward_($)", "high_reward"),
}
HARVESTED, RELEASED_ALIVE = "harvested", "released_alive"
MOST_SITES = 12
MOST_FISHERIES = 30

_KEPT = ("harvested", "harvest", "kept", "killed", "dead", "retained", "landed", "h", "k")
_LET_GO = (
    *("released_alive", "released", "release", "alive", "live", "let_go", "rereleased", "r"),
    *("re_released", "live_release", "catch_and_release", "catch_&_release", "c&r"),
)
_FATE_OF = dict.fromkeys(_KEPT, HARVESTED) | dict.fromkeys(_LET_GO, RELEASED_ALIVE)
_NO_REWARD = re.compile(r"\W*0+\W*|n|no(ne|n?.?reward)?|false", re.IGNORECASE)
_ASKS_IF_KEPT = re.compile(r"(fish_)?(kept|harvested|killed)\??")
_ASKS_IF_LET_GO = re.compile(r"(fish_)?(re_?)?released(_alive|_again)?\??")


def fates_in(column: Column) -> Array:
    """Each row's fate, or "". A yes or no answers the question that the header asks."""
    fate_of, key = dict(_FATE_OF), name_key(column.header)
    if _ASKS_IF_KEPT.fullmatch(key):
        fate_of |= dict.fromkeys(YES, HARVESTED) | dict.fromkeys(NO, RELEASED_ALIVE)
    elif _ASKS_IF_LET_GO.fullmatch(key):
        fate_of |= dict.fromkeys(YES, RELEASED_ALIVE) | dict.fromkeys(NO, HARVESTED)
    return column.spread(
        [fate_of.get(name_key(word_of(text)), "") for text in column.labels], object
    )


def column_of_fates(columns: Iterable[Column]) -> Column | None:
    """The first column that says that some fish were kept, and the rest released alive."""
    for column in filter(has_few_values, columns):
        fates = fates_in(column)[~column.missing]
        if {HARVESTED, RELEASED_ALIVE} <= set(fates.tolist()) and (fates == "").mean() < 0.2:
            return column
    return None


def warn_of_unread_fates(columns: Iterable[Column], findings: Findings) -> None:
    if column := column_of_fates(columns):
        findings.warn(
            "live_releases_unread",
            f"{quoted(column.header)} seems to say that some recaptured fish were released alive, "
            "but all were taken as killed. If so, fishing mortality is too high and survival too "
            f'low: give --column "fate={printable(column.header)}".',
        )


def read_splits(
    columns: Mapping[str, Column], recovered: Array, findings: Findings
) -> dict[str, Column]:
    """Check the columns that have these roles, in the rows that hold a recovery."""
    splits = {role: columns[role] for role in SPLITS if role in columns}
    for role, column in splits.items():
        findings.reject(
            recovered & column.missing & ~findings.bad,
            [column],
            f"a recovery needs its {role}",
            f"fill it in; or leave the column out with {ignoring(column)}.",
        )
    if "fate" in splits:
        column = splits["fate"]
        fates = fates_in(column)
        findings.reject(
            recovered & (fates == "") & ~findings.bad,
            [column],
            "neither harvested nor released alive",
            "write harvested for a fish that was kept, and released for a live release.",
        )
        splits["fate"] = Column(column.header, fates)
    return splits


def shows_live_release(column: Column, recovered: Array) -> bool:
    return bool(((fates_in(column) == RELEASED_ALIVE) & recovered).any())


def with_role_names(returns: Returns, roles: Roles) -> Returns:
    """Formulas call the reward `reward`, and under movement the area of release `release_site`."""
    fates, names = returns.fates, {}
    if reward := roles.columns.get("reward"):
        names[reward.header] = "reward"
    if "recovery_site" in fates.splits and (site := roles.columns.get("site")):
        names[site.header] = "release_site"
        returns = replace(returns, site_header=site.header)
    return replace(returns, fates=replace(fates, covariates=renamed(fates.covariates, names)))


def with_blank_rewards(returns: Returns, header: str, findings: Findings) -> Returns:
    """Where only the tags that pay are marked, a blank is no reward."""
    fates = returns.fates
    column = fates.covariates.get("reward")
    if column is None or not column.empty.any() or column.empty.all():
        return returns
    blank, back = column.empty & (fates.count > 0), fates.period != NEVER
    says_none = (parse_numbers(column) == 0) | column.where(_NO_REWARD.fullmatch)
    # A reward that is entered only when it is paid says nothing of the tags that were released.
    if says_none.any() or not (blank & back).any() or not (~column.missing & ~back).any():
        return returns
    findings.notes.append(
        f"{quoted(header)} marks only the tags that pay, so a blank was read as no reward: "
        f"{counted(fates.count[blank].sum(), 'tag')}. If it is a reward that is not known, add "
        f'--where "{printable(header)}!=".'
    )
    cells = np.where(column.empty, "0", column.spread(column.labels, object))
    covariates = {**fates.covariates, "reward": replace(column, cells=cells)}
    return replace(returns, fates=replace(fates, covariates=covariates))


def _sites_without_releases(fates: Fates) -> Array:
    """The entries that were recovered in an area where no animal was released."""
    home, away = fates.covariates["release_site"], fates.splits["recovery_site"]
    sites = set(map(level_key, home.labels))
    return (fates.period != NEVER) & ~away.where(lambda label: level_key(label) in sites)


def check_splits(fates: Fates, source: str) -> None:
    """Refuse areas and fisheries that no model could use."""
    name, back = printable(source), fates.period != NEVER
    if fishery := fates.splits.get("fishery"):
        _require_few(fishery.take(back), "fisheries", MOST_FISHERIES, name)
    if (away := fates.splits.get("recovery_site")) is None:
        return
    pooled = ignoring(away)
    if (home := fates.covariates.get("release_site")) is None:
        raise InputError(
            f"{name} gives the area of recovery, but not that of release. Name that column site, "
            f"or point to it with --column site=HEADER. To pool the areas, give {pooled}."
        )
    if home.missing.any():
        raise InputError(
            f"{name}, row {fates.number[home.missing][0]}: the area of release is blank. Fill it "
            f"in; or to pool the areas, give {pooled}."
        )
    _require_few(home, "areas", MOST_SITES, name)
    if (stray := _sites_without_releases(fates)).any():
        areas = listed(dict.fromkeys(map(quoted, away.take(stray).labels)), 6)
        raise InputError(
            f"In {name}, {areas} has returns (row {fates.number[stray][0]}) but no releases, so "
            "movement into it cannot be told from its fishing and mortality. Releases were made "
            f"in {listed(sorted(set(home.labels)), 12)}. Correct the name if it is misspelt, or "
            f"merge the area with a neighbour. To pool all the areas, give {pooled}."
        )


def _require_few(column: Column, what: str, most: int, name: str) -> None:
    if (size := len(np.unique([level_key(label) for label in column.labels]))) > most:
        raise InputError(
            f"{name} has {size} {what} in {quoted(column.header)}, and the most is {most}. Merge "
            f"them into fewer, or pool them all with {ignoring(column)}."
        )
