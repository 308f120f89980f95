"""`tagloss estimators` and the keywords of `classical_estimators`."""

from collections.abc import Iterable

from tagloss.api.options.shared import Command, IntervalOptions, UnitOptions
from tagloss.api.options.shedding import IdentityOptions
from tagloss.base.options import text
from tagloss.data.recaptures.options import RecapturesOptions


class EstimatorsOptions(UnitOptions, RecapturesOptions, IntervalOptions, IdentityOptions):
    interval: float | Iterable[float | str] | None = text(
        "The width of the pooling intervals in days. By default, a round number that gives about "
        "a dozen intervals.",
        metavar="DAYS",
        repeatable=True,
    )


COMMAND = Command(
    "estimators",
    "classical_estimators",
    EstimatorsOptions,
    help="""Compare the eight classical estimators of a constant rate of loss.

    Each is marked as valid for these data, or with the direction in which it errs.
    """,
    examples="tagloss estimators sightings.csv --interval 30 --interval 50 --per day",
)
