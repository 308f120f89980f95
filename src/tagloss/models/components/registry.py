"""Every component that a model of capture histories may have."""

from tagloss.models.chain.component import ChainParameter, Component
from tagloss.models.components.capture import CAPTURE, Capture
from tagloss.models.components.dead_recovery import DeadRecovery
from tagloss.models.components.emigration import TemporaryEmigration
from tagloss.models.components.entry import ENTRY, Entry
from tagloss.models.components.mixture import Mixture
from tagloss.models.components.movement import Movement
from tagloss.models.components.survival import SURVIVAL, Survival
from tagloss.models.components.tags import Tags
from tagloss.models.components.transients import Transients
from tagloss.models.components.trap_response import CaughtBefore, CaughtLast

# The state space needs the tags first.
COMPONENTS: list[type[Component]] = [
    *(Tags, Survival, Capture, Mixture, CaughtLast, CaughtBefore, Transients),
    *(TemporaryEmigration, Movement, DeadRecovery, Entry),
]


def parameters() -> list[ChainParameter]:
    """In the order in which results give them."""
    others = [p for component in COMPONENTS for p in component.parameters if p is not ENTRY]
    return list(dict.fromkeys([SURVIVAL, CAPTURE, *others, ENTRY]))


def parameter(name: str) -> ChainParameter:
    return next(parameter for parameter in parameters() if parameter.name == name)
