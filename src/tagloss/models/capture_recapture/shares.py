"""The probabilities that a multinomial logit gives: movement, and the shares of a mixture."""

from collections.abc import Sequence
from functools import partial

import numpy as np

from tagloss.base.arrays import Array
from tagloss.inference import complex_step as cs
from tagloss.inference.design.design_matrix import Design
from tagloss.inference.links import LOGIT
from tagloss.inference.predictors import Values
from tagloss.inference.quantity import Quantity
from tagloss.models.chain.component import odds

SPANS = {"movement": "to_site", "class_share": "class"}
CHOSEN = "chosen level"  # a column of the places: the position of the level whose share is wanted


def share_quantities(designs: Sequence[Design]) -> list[Quantity]:
    return [
        Quantity(
            design.name,
            LOGIT,
            partial(_logit_of_share, design.name),
            averaged=design.name == "movement",
            spans=SPANS[design.name],
            uses=(design.name,),
            wald=LOGIT,
            given=(CHOSEN,),
        )
        for design in designs
        if design.name in SPANS
    ]


def _logit_of_share(name: str, values: Values, data: Values) -> Array:
    weights = odds(values[name])
    chosen = np.arange(weights.shape[-2])[:, None] == data[CHOSEN]
    share, others = ((weights * part).sum(axis=-2, keepdims=True) for part in (chosen, ~chosen))
    return cs.log(share) - cs.log(others)
