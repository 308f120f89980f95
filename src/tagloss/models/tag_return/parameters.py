"""The parameters of the tag-return models."""

from dataclasses import replace
from math import inf

from tagloss.base.arrays import Array
from tagloss.data.returns.seasons import Seasons
from tagloss.inference.design.specification import Parameter
from tagloss.inference.links import LOG, LOGIT, Link


def _unchanged(value: Array) -> Array:
    return value


# An estimate of survival is a ratio of returns, and so is nearer normal as a log than as a logit.
SURVIVAL = Parameter("survival", LOGIT, may_be_zero=False, wald=LOG)
UNBOUNDED_SURVIVAL = replace(SURVIVAL, link=LOG)
RECOVERY = Parameter("recovery", LOGIT)
RECOVERY_NEW = Parameter("recovery_new", LOGIT)
SEASON = Parameter("season", LOGIT)
SEASON_NEW = Parameter("season_new", LOGIT)
FISHING = Parameter("fishing", LOG)
CATCHABILITY = Parameter("catchability", LOG, may_be_zero=False)
NATURAL = Parameter("natural", LOG)
VISIBILITY = Parameter("visibility", LOG, neutral=1.0, may_be_zero=False)
RETENTION = Parameter("retention", LOGIT, neutral=1.0, may_be_zero=False, of_loss=True)
INITIAL = Parameter("initial", LOGIT, neutral=1.0, may_be_zero=False, of_loss=True)
REPORTING = Parameter("reporting", LOGIT, neutral=1.0, may_be_zero=False)
RELEASE_FISHING = Parameter("release_fishing", LOG)
MIXING = Parameter("mixing", LOG, neutral=1.0, may_be_zero=False)
# The odds of moving to an area against staying. The probabilities are reported in their place.
MOVEMENT = Parameter("movement", LOG, neutral=0.0, reported=False)
# How far a shedding fit's curve is shifted, in standard errors along each of its components.
CURVE_ERROR = Parameter(
    "retention_error", Link("identity", _unchanged, (-inf, inf), _unchanged), reported=False
)

MODELS = ("1", "0", "0prime", "instantaneous")
INSTANTANEOUS = MODELS[-1]


def clean_periods(model: str, seasons: Seasons) -> int:
    """Count the periods after release in which the model takes a tag to be clean."""
    whole_years = seasons.clean_years * len(seasons.months)
    return {"1": 0, "0": whole_years}.get(model, seasons.clean_periods)
