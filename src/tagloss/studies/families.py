"""The three families, behind one interface."""

from collections.abc import Mapping

from tagloss.abundance.planning import AbundancePlanner
from tagloss.abundance.trial import AbundanceTrial
from tagloss.data.problems import InputError, choose
from tagloss.data.wording import listed
from tagloss.inference.forecast import Planner
from tagloss.inference.trial import Trial
from tagloss.recovery.planning import RecoveryPlanner
from tagloss.recovery.trial import RecoveryTrial
from tagloss.shedding.planning import SheddingPlanner
from tagloss.shedding.trial import SheddingTrial

TRIALS: Mapping[str, type[Trial]] = {
    "shedding": SheddingTrial,
    "recovery": RecoveryTrial,
    "abundance": AbundanceTrial,
}
PLANNERS: Mapping[str, type[Planner]] = {
    "shedding": SheddingPlanner,
    "recovery": RecoveryPlanner,
    "abundance": AbundancePlanner,
}


def checked_family(given: object) -> str:
    if given is None:
        raise InputError(
            f'It needs a first line such as family = "recovery": one of {listed(TRIALS)}.'
        )
    return choose("family", given, TRIALS)
