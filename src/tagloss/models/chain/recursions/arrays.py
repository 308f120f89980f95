"""The arrays that the recursions read."""

from typing import NamedTuple

from tagloss.base.arrays import Array
from tagloss.base.compiled import inlined


class Matrices(NamedTuple):
    """Each is (units or 1, occasions), and then the axes given here."""

    initial: Array  # (classes, states): the weight of the animals that enter
    detection: Array  # (classes, states)
    transition: Array  # (moves,): the entries of the matrix that are not always 0


class Moves(NamedTuple):
    """The row and the column of each entry of the transition matrix."""

    source: Array
    target: Array


class Handling(NamedTuple):
    """What a sample shows of an animal in each state, and the state in which it leaves it."""

    cohorts: int
    site: Array
    after_miss: Array
    after_capture: Array
    after_tagging: Array  # (taggings, states)
    emission: Array  # (marked states, outcomes)
    shown: Array  # the sums of its rows: the probability that an encounter is in some cell
    recognised: Array  # (groups, states)
    taken_for_new: Array  # (groups, states)
    catchable: Array  # either of those
    tagged: Array  # (groups, occasions, taggings), as shares
    released: Array  # (groups, occasions): the share of recaptures let go


class Segments(NamedTuple):
    """The releases in order of occasion, and some of the ways in which they are next seen."""

    unit: Array
    occasion: Array
    hidden: Array  # whether the state at the release is uncertain
    first_event: Array  # for a hidden first capture, its site and tagging; otherwise -1
    start: Array  # release r has the segments from start[r] up to start[r + 1], in order of time
    # The rest have a row for each segment.
    next_seen: Array
    outcome: Array
    child: Array  # the hidden release whose distribution is filtered from it, or -1


@inlined
def of_unit(matrices: Matrices, unit: int) -> Matrices:
    """A matrix that all the units share is stored once."""
    initial, detection, transition = matrices
    return Matrices(
        initial[unit % len(initial)],
        detection[unit % len(detection)],
        transition[unit % len(transition)],
    )
