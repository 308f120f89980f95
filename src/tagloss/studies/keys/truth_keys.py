"""The keys of each family's truth, in a simulation file or under [truth]."""

from functools import partial
from typing import Any

from tagloss.base.limits import MOST_OCCASIONS
from tagloss.base.options import KEYS, Options, choice, number, switch, text, whole
from tagloss.data.columns.times import DAYS_IN

LARGEST_EFFECT = 20  # on the logit scale

_share = partial(number, least=0, most=1)
_effect = partial(number, default=0, least=-LARGEST_EFFECT, most=LARGEST_EFFECT)
# One number or several. How many depends on other keys, so the simulator checks them.
_numbers = partial(text, metavar="V|LIST")


class ResightingKeys(Options, group=KEYS):
    animals: int = whole("The number that are double-tagged.", least=1)
    occasions: int = whole("The first only tags.", least=2, most=1000)
    intervals: Any = _numbers("Whole days between occasions.")
    rate: float = number("The hazard of losing a tag.", least=0, most=1e6)
    per: str = choice("The unit of rates.", DAYS_IN, default="year")
    initial: float = number("The share of tags not lost at once.", default=1, above=0, most=1)
    shape: float = number("The Weibull's shape.", default=1, least=0.01, most=100)
    dependence: float = number("The hazard ratio of a lone tag.", default=1, above=0, most=1e6)
    heterogeneity: float = number("The CV of animals' rates.", default=0, least=0, most=10)
    frailty: float = number("The variance of animals' hazards.", default=0, least=0, most=100)
    joint_loss: float = number("The rate of losing both at once.", default=0, least=0, most=1e6)
    taggers: int = whole("The number of taggers.", default=1, least=1)
    tagger_sd: float = number("The SD of their log rates.", default=0, least=0, most=10)
    emigration: float = number("The rate of leaving or dying.", default=0, least=0, most=1e6)
    detection: Any = _numbers("The probability of being seen, by survey.", default=1)
    removed: float = _share("The share of those seen that are not released.", default=0)
    absent: Any = _numbers("Months in which no animal is seen.", default=())
    permanent: float = _share("The share with a permanent mark.", default=0)
    tagging: Any = text("When: first, random, or a weight for each occasion.", default="first")
    first_date: Any = text("That of the first occasion.", default="2001-01-01", metavar="DATE")


class ReturnKeys(Options, group=KEYS):
    """Each model takes only some of these. A rate may be given for each year."""

    model: str = text("1, 0, 0prime or instantaneous.", default="1")
    released: Any = _numbers("The animals released in each year.")
    years: int | None = whole("The years of returns. By default, those of release.", least=1)
    first_year: int = whole("The name of the first.", default=1, least=0)
    parts: Any = _numbers("The months in each part of the year.")
    fouling_months: Any = text("The months until a tag is fouled.", metavar="V")
    season: Any = _numbers("Each part's share of the year's fishing.")
    season_new: Any = _numbers("The same for clean tags, under model 0.")
    survival: Any = _numbers("Yearly survival.")
    recovery: Any = _numbers("The yearly recovery rate.")
    recovery_new: Any = _numbers("That of clean tags.")
    exploitation: Any = _numbers("The share caught, in place of recovery rates.")
    reporting: Any = _numbers("The share of caught tags that are reported.")
    fouled_reporting: Any = _numbers("That of fouled tags.")
    fishing: Any = _numbers("Instantaneous fishing mortality.")
    natural: Any = _numbers("Instantaneous natural mortality.")
    visibility: Any = _numbers("The factor on a fouled tag's reporting.", default=1)
    mixing: Any = _numbers("The factor on fishing in a tag's first year.", default=1)
    double_tagged: Any = _numbers("The share given two tags.", default=0)
    retention: Any = _numbers("A tag's yearly retention.", default=1)
    initial: Any = _numbers("The share of tags not lost at once.", default=1)
    school_size: int = whole("The animals that share one fate.", default=1, least=1, most=10**6)
    reward_share: float = _share("The share of tags with the top reward.", default=0)
    reward: int = whole("Its value.", default=100, least=1, most=10**6)
    reward_reporting: Any = _numbers("Its reporting rate.", default=1)
    seeded: int = whole("Tags planted each year in each fishery.", default=0, least=0, most=10**6)
    release_fishing: Any = _numbers("The instantaneous rate of catch and release.")
    hooking: float = _share("The share of released fish that die.", default=0)
    young_share: float = _share("The share marked as young.", default=0)
    young_survival: Any = _numbers("Their survival in the first year.")
    young_recovery: Any = _numbers("Their recovery rate in it.")
    young_fishing: Any = _numbers("Their fishing mortality in it.")
    young_natural: Any = _numbers("Their natural mortality in it.")
    fisheries: Any = _numbers("Their number, or their names.", default=1)
    sites: Any = _numbers("The number of areas, or their names.", default=1)
    movement: Any = _numbers("The probability of moving to each other, or a matrix.", default=0)


class HistoryKeys(Options, group=KEYS):
    """A rate may be given for each occasion or interval. Effects are on the logit scale."""

    superpopulation: int = whole("All the animals present at any occasion.", least=1)
    occasions: int | None = whole("Their number.", least=2, most=MOST_OCCASIONS)
    survival: Any = _numbers("Survival for a unit of time.")
    capture: Any = _numbers("The probability of capture.")
    entry: Any = _numbers("The relative number that arrives at each occasion.", default=1)
    intervals: Any = _numbers("The times between occasions.", default=1)
    retention: Any = _numbers("A tag's retention for a unit of time.", default=1)
    dependence: Any = _numbers("The odds ratio of losing the last tag.", default=1)
    double_tagged: Any = _numbers("The share given two tags.", default=1)
    permanent: Any = _numbers("The share with a permanent mark.", default=0)
    removed: Any = _numbers("The share lost on capture.", default=0)
    unread: float = _share("The probability that a tag is not read.", default=0)
    retagging: bool = switch("Whether lost tags are replaced at a recapture.")
    recycled: str = choice("Later histories.", ("included", "excluded"), default="included")
    # Departures from the plain model.
    capture_sd: float = _effect("The SD of a lifelong effect on capture.", least=0)
    class_effect: Any = _numbers("Each class's effect on capture.", default=0)
    class_share: Any = _numbers("Each class's relative share of the entrants.", default=1)
    caught_last: float = _effect("The effect of a capture at the previous occasion.")
    caught_before: float = _effect("The effect of any earlier capture.")
    transients: Any = _numbers("The share of entrants that leave at once.", default=0)
    emigration: Any = _numbers("The probability of leaving for a time.", default=0)
    immigration: Any = _numbers("The probability of coming back.", default="random")
    wear: float = _effect("The fall in retention for each unit of a tag's age.")
    # Designs.
    closed: bool = switch("Whether the population is closed.")
    periods: Any = _numbers("The samples in each period of a robust design.")
    sites: Any = _numbers("Their number, or their letters.")
    movement: Any = _numbers("The probability of moving to each other, or a matrix.", default=0)
    dead_recovery: Any = _numbers("The probability that a dead animal is reported.", default=0)
    fidelity: Any = _numbers("The probability that a survivor stays in the area.", default=1)
