"""The default set's models, kept to a size that can be fitted while the user waits."""

from tagloss.base.errors import InputError
from tagloss.inference.design.uses import uses_in
from tagloss.inference.model import Model
from tagloss.models.capture_recapture.model import Builder, state_space
from tagloss.models.capture_recapture.specification.candidates import Candidate, Request
from tagloss.models.capture_recapture.specification.default_set import default_candidate
from tagloss.models.capture_recapture.specification.groups import Groups

# Elements of the m-array. Each departure that adds states multiplies them by four or more.
_LARGEST_ALONE = 2_000_000
_LARGEST_COMBINATION = 100_000


def default_model(build: Builder, request: Request) -> Model:
    candidate = default_candidate(build.dataset.context, request)
    groups, added = build.dataset.groups(uses_in(candidate.terms)), _added_states(candidate)
    if added and _size(groups, candidate) > (_LARGEST_COMBINATION if added > 1 else _LARGEST_ALONE):
        raise InputError("it is too slow to fit unasked, with so many occasions and states")
    return build(candidate)


def is_full(groups: Groups, candidate: Candidate) -> bool:
    """Whether a further departure with states of its own would have been too large to try."""
    return _added_states(candidate) > 0 and 4 * _size(groups, candidate) > _LARGEST_COMBINATION


def _added_states(candidate: Candidate) -> int:
    by_parameter = map(candidate.has, ("capture_sd", "class_share", "transients", "emigration"))
    return sum([*by_parameter, *map(candidate.uses, ("caught_last", "caught_before", "tag_trend"))])


def _size(groups: Groups, candidate: Candidate) -> int:
    return groups.sampling.groups * state_space(groups, candidate).m_array_size
