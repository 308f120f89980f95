"""Live-dead histories: a pair of digits for each year, L for a release and D for a recovery."""

import re

import numpy as np

from tagloss.base.errors import InputError
from tagloss.base.wording import printable
from tagloss.data.columns.roles import Roles
from tagloss.data.parsing.values import read_counts
from tagloss.data.returns.rows import NEVER, Fates, Returns, require_few_years, single_tags
from tagloss.data.table import Findings, Table

ROLES = ("history", "count")
LIVE_DEAD = "(00)*(11(00)*|10(00)*(01(00)*)?)"
_FEWEST_SEEN_AGAIN = 3
_SLIPS = 0.05  # the share of animals up to which a second live sighting may be a slip


def read_live_dead(table: Table, roles: Roles, findings: Findings) -> Returns:
    column = roles.columns["history"]
    length = max((len(label) for label in column.labels if re.fullmatch("[01]+", label)), default=0)
    require_few_years(table.source, 1, length // 2)
    if length % 2 or length < 2:
        raise InputError(
            f"In {printable(table.source)}, the longest history has {length} digits. Each year "
            "needs two, for a release and a recovery, as in 100001. If a spreadsheet has turned "
            "them into numbers, format the column as text."
        )
    checks = {
        "[01]+": ("not a history of 0 and 1", "give two digits for each year, as in 100001."),
        f".{{{length}}}": (
            f"not {length} digits long",
            "a spreadsheet has probably dropped the leading zeros. Format the column as text.",
        ),
        "(00)*1.*": ("it does not start with a release", "put 1 in the first digit of that year."),
        LIVE_DEAD: (
            "the animal is seen alive again, or recovered twice",
            "give one release and at most one recovery. For live recaptures as well, use tagloss "
            "abundance --layout live-dead.",
        ),
    }
    for pattern, (why, remedy) in checks.items():
        findings.reject(
            ~column.where(re.compile(pattern).fullmatch) & ~findings.bad, [column], why, remedy
        )
    count = read_counts(roles.columns.get("count"), findings)
    seen_again = column.where(lambda label: len(label) == length and label[::2].count("1") > 1)
    if seen_again.sum() >= _FEWEST_SEEN_AGAIN and count[seen_again].sum() > _SLIPS * count.sum():
        raise InputError(
            f"In {printable(table.source)}, {count[seen_again].sum():,.0f} animals are seen alive "
            f"again (see row {table.rows[seen_again][0]}), and leaving them out would put survival "
            "too low. For live recaptures with dead recoveries, use tagloss abundance --layout "
            "live-dead; for live recaptures alone, tagloss abundance. MARK's known-fate data look "
            "like this too, and tagloss has no known-fate model."
        )
    recovered = column.spread([label[1::2].find("1") for label in column.labels], int)
    fates = Fates(
        number=table.rows,
        release=column.spread([label[::2].find("1") for label in column.labels], int),
        tags_released=single_tags(len(count)),
        period=np.where(recovered < 0, NEVER, recovered),
        tags=single_tags(len(count)),
        count=count,
        covariates=roles.others(table, ROLES),
    )
    years = np.arange(1, length // 2 + 1)
    return Returns("live-dead histories", fates.take(~findings.bad & (count > 0)), years)
