"""A finite mixture: classes of animals that differ in capture."""

from dataclasses import dataclass

from tagloss.base.arrays import Array
from tagloss.inference.links import LOG
from tagloss.inference.predictors import Values
from tagloss.models.chain.component import ChainParameter, Component, multinomial_logit

CLASS_SHARE = ChainParameter(
    "class_share", LOG, reported=False, acts="entry", spans=("class",), start=1.0
)


@dataclass(frozen=True, eq=False)
class Mixture(Component):
    """Each animal is in one class for life (Pledger 2000; Pledger, Pollock and Norris 2003).

    The shares are a multinomial logit against the first class. Capture's formula holds `class`.
    """

    parameters = (CLASS_SHARE,)
    static = True

    @property
    def size(self) -> int:
        return int(self.structure.heterogeneity or 1)

    @property
    def labels(self) -> dict[str, range]:
        return {"class": range(self.size)}

    def initial(self, values: Values) -> Array:
        return multinomial_logit(values["class_share"])
