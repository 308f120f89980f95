"""A function of the parameters that is to be estimated."""

from dataclasses import dataclass

from tagloss.inference.links import Link, Scale
from tagloss.inference.predictors import Function


@dataclass(frozen=True, eq=False)
class Quantity:
    """A function of the parameters. It returns its value on the working side of `scale`.

    The function finds the time asked for, if it takes `times`, in `data["time"]`. A
    parameter that varies with the variables that it `spans` comes with a slot for each combination
    of their values. It `uses` the parameters named, or all. Where it is nearer normal on another
    scale, `wald` gives that one for Wald intervals, and for judging whether they will do.
    """

    name: str
    scale: Scale
    function: Function
    times: tuple[float, ...] | None = None
    complement: str | None = None  # the name under which one minus it is reported as well
    averaged: bool = True  # whether it means the same in every model of the family
    spans: str | tuple[str, ...] | None = None
    uses: tuple[str, ...] | None = None
    wald: Link | None = None
    given: tuple[str, ...] = ()  # covariates that the function finds in `data`

    @property
    def spanned(self) -> tuple[str, ...]:
        return (self.spans,) if isinstance(self.spans, str) else self.spans or ()
