"""The three families, behind one interface."""

from collections.abc import Mapping

from tagloss.studies.abundance.planning import AbundancePlanner
from tagloss.studies.abundance.trial import AbundanceTrial
from tagloss.studies.forecast import Planner
from tagloss.studies.recovery.planning import RecoveryPlanner
from tagloss.studies.recovery.trial import RecoveryTrial
from tagloss.studies.shedding.planning import SheddingPlanner
from tagloss.studies.shedding.trial import SheddingTrial
from tagloss.studies.trial import Trial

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
