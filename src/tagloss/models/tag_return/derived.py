"""Quantities that follow from the parameters of a tag-return model."""

from dataclasses import replace
from functools import partial, reduce
from string import ascii_lowercase

from tagloss.base.arrays import Array
from tagloss.inference import complex_step as cs
from tagloss.inference.links import LOG, LOG_LOG
from tagloss.inference.predictors import Values
from tagloss.inference.quantity import Quantity
from tagloss.models.tag_return.rates import Brownie, Instantaneous


def part_names(parts: int) -> list[str]:
    """Recovery in a later part cannot be told from survival through the earlier ones."""
    letters = ascii_lowercase[:parts]
    return [
        f"survival_{letters[:part]}*" * bool(part) + f"recovery_{letter}"
        for part, letter in enumerate(letters)
    ]


def derived_quantities(rates: Brownie | Instantaneous, *, by_effort: bool) -> list[Quantity]:
    if isinstance(rates, Brownie):
        uses = ("recovery", "season")
        return [
            Quantity(
                name,
                LOG,
                partial(_log_part, rates, part),
                averaged=False,
                spans="part",
                uses=uses,
                wald=LOG,
            )
            for part, name in enumerate(part_names(rates.parts) if rates.parts > 1 else ())
        ]
    fishing = ("fishing", "catchability")
    both = (*fishing, "natural")
    quantities = [
        Quantity("survival", LOG_LOG, partial(_log_total, rates), uses=both, wald=LOG_LOG),
        Quantity(
            "exploitation",
            LOG,
            partial(_log_caught, rates),
            spans="part",
            uses=(*both, "season"),
            wald=LOG,
        ),
        Quantity("fishing", LOG, partial(_log_fishing, rates), uses=fishing, averaged=False),
    ]
    return [replace(q, given=("effort",) * by_effort) for q in quantities[: 2 + by_effort]]


def _log_part(rates: Brownie, part: int, values: Values, _data: Values) -> Array:
    return rates.log_recoveries(values)[part]


def _log_fishing(rates: Instantaneous, values: Values, data: Values) -> Array:
    return cs.log(rates.fishing(values, data))


def _log_total(rates: Instantaneous, values: Values, data: Values) -> Array:
    return cs.log(rates.fishing(values, data) + LOG.inverse(values["natural"]))


def _log_caught(rates: Instantaneous, values: Values, data: Values) -> Array:
    return reduce(cs.log_add, rates.log_caught(values, data))
