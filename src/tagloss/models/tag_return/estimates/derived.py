"""Quantities that follow from the parameters of a tag-return model."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from string import ascii_lowercase
from typing import Any

import numpy as np

from tagloss.base.arrays import Array
from tagloss.inference import complex_step as cs
from tagloss.inference.links import HUGE_EXPONENT, LOG, LOG_LOG, LOGIT
from tagloss.inference.predictors import Function, Values
from tagloss.inference.quantity import Quantity
from tagloss.models.tag_return.brownie import Brownie
from tagloss.models.tag_return.instantaneous import Instantaneous, log_caught
from tagloss.models.tag_return.rates import PART, Rates

DESTINATION = "position_of_to_site"
_FISHING = ("fishing", "catchability")
_MORTALITY = (*_FISHING, "release_fishing", "natural")
_WHOLE_CATCH = ("fishery", "part")


def part_names(parts: int) -> list[str]:
    """Recovery in a later part cannot be told from survival through the earlier ones."""
    letters = ascii_lowercase[:parts]
    later = (f"survival_{letters[:part]}*recovery_{letters[part]}" for part in range(1, parts))
    return ["recovery_a", *later]


def derived_quantities(rates: Brownie | Instantaneous) -> list[Quantity]:
    quantities = _of_brownie(rates) if isinstance(rates, Brownie) else _of_instantaneous(rates)
    if rates.sizes.areas > 1:
        movement = Quantity("movement", LOGIT, _logit_movement, spans="to_site", uses=("movement",))
        quantities.append(replace(movement, given=(DESTINATION,), wald=LOGIT))
    return quantities


def all_fishing(rates: Instantaneous, name: str) -> Quantity:
    """`fishing` or `release_fishing`, added up over the fisheries."""
    uses = _FISHING if name == "fishing" else (name,)
    return _quantity(name, rates, partial(_log_all_fishing, name), uses)


def _of_brownie(rates: Brownie) -> list[Quantity]:
    uses, parts = ("recovery", "season"), rates.sizes.parts
    return [
        Quantity(
            name,
            LOG,
            _on_slots(partial(_log_part, part), rates.at_one_place(uses)),
            averaged=False,
            spans="part",
            uses=uses,
            wald=LOG,
        )
        for part, name in enumerate(part_names(parts) if parts > 1 else ())
    ]


def _of_instantaneous(rates: Instantaneous) -> list[Quantity]:
    """All are of the fish, and not of their tags; and of fish that are mixed with the stock."""
    total = _quantity("total_mortality", rates, _log_total, _MORTALITY)
    quantities = [
        replace(total, name="survival", scale=LOG_LOG, wald=LOG_LOG),
        _quantity("exploitation", rates, _log_exploitation, (*_MORTALITY, "season")),
    ]
    if "catchability" in rates.shapes:
        quantities.append(replace(all_fishing(rates, "fishing"), averaged=False))
    return [*quantities, total] if rates.sizes.fates > 1 else quantities


def _quantity(
    name: str,
    rates: Instantaneous,
    function: Callable[[Instantaneous, Values, Values], Array],
    uses: tuple[str, ...],
) -> Quantity:
    at_one_place = rates.at_one_place(uses, every_fishery=True)
    if "season" not in uses:
        at_one_place = replace(at_one_place, lengths=(1.0,), sizes=rates.sizes._replace(parts=1))
    given = ("effort",) if "catchability" in at_one_place.shapes else ()
    on_slots = _on_slots(function, at_one_place)
    return Quantity(name, LOG, on_slots, spans=_WHOLE_CATCH, uses=uses, wald=LOG, given=given)


def _on_slots(function: Callable[[Any, Values, Values], Array], rates: Rates) -> Function:
    return partial(_one_output, function, rates)


def _one_output(
    function: Callable[[Any, Values, Values], Array], rates: Rates, values: Values, data: Values
) -> Array:
    return function(rates, rates.arranged(values), data)[..., 0, 0, 0, :, :]


def _log_part(part: int, rates: Brownie, at: Values, _data: Values) -> Array:
    return rates.log_f_fouled(at)[..., [part], :]


def _log_all_fishing(name: str, rates: Instantaneous, at: Values, data: Values) -> Array:
    fishing = rates.fishing(at, data) if name == "fishing" else LOG.inverse(at[name])
    return cs.log(rates.all_fishing(fishing))


def _log_total(rates: Instantaneous, at: Values, data: Values) -> Array:
    return cs.log(rates.fish_mortality(at, data))


def _log_exploitation(rates: Instantaneous, at: Values, data: Values) -> Array:
    fishing = rates.by_part(rates.fishing(at, data), at)
    harvested = log_caught(rates.all_fishing(fishing), rates.fish_mortality(at, data))
    return cs.log(cs.exp(harvested).sum(axis=PART, keepdims=True))


def _logit_movement(values: Values, data: Values) -> Array:
    """The odds of one destination against all the others."""
    odds = cs.exp(cs.at_most(values["movement"], HUGE_EXPONENT))
    chosen = np.arange(odds.shape[-2])[:, None] == data[DESTINATION]
    there, elsewhere = (
        np.where(among, odds, 0).sum(axis=-2, keepdims=True) for among in (chosen, ~chosen)
    )
    return cs.log(there) - cs.log(elsewhere)
