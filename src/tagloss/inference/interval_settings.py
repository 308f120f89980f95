"""How intervals are to be made."""

from dataclasses import dataclass
from numbers import Real
from statistics import NormalDist

from tagloss.base.errors import InputError, choose, require_whole
from tagloss.base.runner import check_workers
from tagloss.base.wording import quoted

METHODS = ("auto", "wald", "profile", "bootstrap")


def checked_level(option: str, level: object) -> float:
    if not (isinstance(level, Real) and 0.5 <= float(level) < 1):
        raise InputError(
            f"{option} cannot be {quoted(level)}. Give a share from 0.5 to below 1, such as 0.95."
        )
    return float(level)


@dataclass(frozen=True)
class IntervalSettings:
    """`auto` is Wald, and profile for whatever is near a boundary or tied to one.

    `c_hat` multiplies every variance. It is None where overdispersion was not asked about. Without
    `profiles`, the limits that would need one are left unknown, for work that does not show them.
    """

    method: str = "auto"
    level: float = 0.95
    replicates: int = 1000
    seed: int = 1
    jobs: int | None = None
    scheduler: str | None = None
    c_hat: float | None = None
    profiles: bool = True

    def __post_init__(self) -> None:
        object.__setattr__(self, "method", choose("--ci", self.method, METHODS))
        checked_level("--level", self.level)
        require_whole("--replicates", self.replicates, 20, 1_000_000)
        require_whole("--seed", self.seed, 0, 2**128)
        check_workers(self.jobs, self.scheduler)

    @property
    def z(self) -> float:
        return NormalDist().inv_cdf((1 + self.level) / 2)

    @property
    def inflation(self) -> float:
        return self.c_hat or 1.0

    @property
    def critical_value(self) -> float:
        """The root of the deviance at the edge of the confidence region."""
        return self.z * self.inflation**0.5
