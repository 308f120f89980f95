"""Whether the records make sense as tag returns, once they have been read."""

from collections.abc import Iterator

import numpy as np

from tagloss.base.arrays import Array
from tagloss.base.diagnostics import Diagnostic
from tagloss.base.errors import InputError
from tagloss.base.wording import counted, printable
from tagloss.data.returns.rows import Returns

# Shares of the animals released that came back. Few real fisheries return half of their tags.
_TOO_MANY_TO_BELIEVE = 0.9
_SUSPICIOUSLY_MANY = 0.7
_SURELY_MISSED = 10  # returns expected where there are none


def require_sense(returns: Returns, source: str, *, sizes_given: bool) -> None:
    """`sizes_given` says that the numbers released were stated, and not counted from the rows."""
    released, recovered = returns.fates.count.sum(), returns.fates.recovered.sum()
    if recovered == 0:
        raise InputError(f"{printable(source)} has no recovery, so there is nothing to fit.")
    if recovered == released or (recovered > _TOO_MANY_TO_BELIEVE * released and not sizes_given):
        raise InputError(
            f"In {printable(source)}, {recovered:,.0f} of the {released:,.0f} animals came back, "
            "so it seems to list the recoveries and lacks those that were not recovered. Survival "
            "needs all the releases: give them with --releases FILE, or count them in this file."
        )


def doubts(returns: Returns) -> Iterator[Diagnostic]:
    released, recovered = returns.fates.count.sum(), returns.fates.recovered.sum()
    if recovered > _SUSPICIOUSLY_MANY * released:
        yield Diagnostic(
            "most_releases_recovered",
            f"{recovered / released:.0%} of the animals released came back, which is rare. If "
            "releases that never came back are missing, recovery and fishing are far too high. "
            "Give every release, with --releases FILE if need be.",
        )
    by_age = _returns_by_age(returns)
    if by_age[0] == 0 and by_age[1:2].sum() >= _SURELY_MISSED:
        yield Diagnostic(
            "no_first_year_returns",
            "No tag came back in its year of release, and a model that expects some gives wrong "
            "rates. If releases came after the year's fishing, add 1 to their year (for dates, "
            "change --year-start). If this is an m-array of live recaptures, use tagloss "
            "abundance --layout m-array.",
        )


def apparent_limit(returns: Returns) -> int | None:
    """The number of years after which returns stop dead in every release, if they do."""
    by_age, fates = _returns_by_age(returns), returns.fates
    followed = int(np.flatnonzero(by_age)[-1]) + 1
    if not 2 <= followed < returns.years_followed or by_age[followed - 2] == 0:
        return None
    # The last year's returns from the releases that were watched for longer, carried on.
    watched_on = fates.release + followed < len(returns.years)
    last = fates.recovered @ (watched_on & (returns.age_at_recovery == followed - 1))
    decline = min(by_age[followed - 1] / by_age[followed - 2], 0.9)
    return followed if last * decline >= _SURELY_MISSED else None


def limit_warning(years: int) -> Diagnostic:
    return Diagnostic(
        "returns_stop_at_one_age",
        f"No release has a return after its first {counted(years, 'year')}, though many would be "
        "expected. Later years count as 0, which puts survival too low. If later returns were "
        f"not counted, give --max-years {years}.",
    )


def _returns_by_age(returns: Returns) -> Array:
    age = returns.age_at_recovery
    return np.bincount(age[age >= 0], returns.fates.count[age >= 0])
