"""Overdispersion: one c-hat for a whole set of models, stated or from the most general of them."""

import math
from collections.abc import Sequence
from dataclasses import replace

from tagloss.base.errors import InputError
from tagloss.base.wording import quoted
from tagloss.inference.misfit import WRONG_MODEL
from tagloss.inference.result import Result

CHat = float | str | None

AUTO = "auto"
_FEW_DF = 10


def checked_c_hat(c_hat: CHat) -> CHat:
    if c_hat is None:
        return None
    if str(c_hat).strip().casefold() == AUTO:
        return AUTO
    try:
        value = float(str(c_hat))
    except ValueError:
        value = math.nan
    if not 1 <= value < math.inf:
        raise InputError(f"--c-hat cannot be {quoted(c_hat)}. Give a number, 1 or more, or auto.")
    return value


def most_general(results: Sequence[Result]) -> Result | None:
    converged = [result for result in results if result.converged]
    return max(converged, key=lambda result: (result.k, result.loglik), default=None)


def apply_c_hat(
    results: Sequence[Result], c_hat: CHat, *, needed: bool
) -> tuple[list[Result], list[str]]:
    """The results under one c-hat, and notes on it. Without one, they keep their own."""
    c_hat, notes = checked_c_hat(c_hat), []
    if c_hat is None:
        stated = {result.settings.c_hat for result in results}
        if len({value or 1.0 for value in stated}) > 1:
            raise InputError(
                "These fits have different values of c-hat, so their criteria cannot be compared. "
                "Give one for all, as in compare(fits, c_hat='auto')."
            )
        c_hat = next(filter(None, stated), AUTO if needed else None)
    if isinstance(c_hat, str):
        c_hat, note = _estimate(results)
        notes.append(note)
    return [
        result
        if result.settings.c_hat == c_hat
        else replace(result, settings=replace(result.settings, c_hat=c_hat))
        for result in results
    ], notes


def _estimate(results: Sequence[Result]) -> tuple[float, str]:
    general = most_general(results)
    test = general.misfit if general else None
    if general is None or test is None or math.isnan(test.c_hat):
        return 1.0, (
            "c-hat cannot be estimated, as the most general model leaves no degrees of freedom "
            "for a test of fit. It is taken as 1, which allows for no overdispersion. To allow for "
            "some, state it with --c-hat."
        )
    note = (
        f"c-hat is {test.symbol} / df = {test.statistic:.2f} / {test.df} = {test.c_hat:.3f}, "
        f"from the most general model, {quoted(general.model.name, 200)}."
    )
    if test.c_hat < 1:
        note += " As it is below 1, 1 is used."
    elif test.c_hat > WRONG_MODEL:
        note += " A value this large suggests a wrong model, which wider intervals do not mend."
    if test.df < _FEW_DF:
        note += " With so few degrees of freedom it is rough."
    return max(1.0, test.c_hat), note
