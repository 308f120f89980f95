"""A behavioural response to capture. Formulas use the state as a variable."""

from dataclasses import dataclass

from tagloss.models.chain.component import Component


@dataclass(frozen=True, eq=False)
class CaughtLast(Component):
    """`caught_last`: the animal was caught at the previous occasion (Pradel and Sanz-Aguilar
    2012)."""

    size = 2
    labels = {"caught_last": (0, 1)}  # noqa: RUF012
    after_capture = (1, 1)
    after_miss = (0, 0)

    @property
    def applies(self) -> bool:
        return "caught_last" in self.structure.variables


@dataclass(frozen=True, eq=False)
class CaughtBefore(Component):
    """`caught_before`: the animal was ever caught, as in model Mb (Otis et al. 1978)."""

    size = 2
    labels = {"caught_before": (0, 1)}  # noqa: RUF012
    after_capture = (1, 1)

    @property
    def applies(self) -> bool:
        return "caught_before" in self.structure.variables
