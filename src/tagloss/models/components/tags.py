"""The tags that an animal carries, and their loss."""

from dataclasses import dataclass
from functools import cache, cached_property
from itertools import product

import numpy as np

from tagloss.base.arrays import Array
from tagloss.data.histories.symbols import BOTH, FIRST, NEITHER, SECOND, TAGS_OF
from tagloss.inference import complex_step as cs
from tagloss.inference.links import LOG, LOGIT
from tagloss.inference.predictors import Values
from tagloss.models.chain.component import UNMARKED, ChainParameter, Marks, log_over_interval
from tagloss.models.chain.sampling import WITH_MARK

RETENTION = ChainParameter(
    "retention",
    LOGIT,
    neutral=1.0,
    may_be_zero=False,
    of_loss=True,
    spans=("alone", "tag"),
    start=0.8,
)
DEPENDENCE = ChainParameter("dependence", LOG, neutral=1.0, start=1.0)


def tag_transitions(log_kept: Array, dependence: Array) -> Array:
    """The probabilities of going from each set of tags to each, for any number of tags.

    `log_kept` is (..., 2, tags): for a tag beside others, and for one alone. With k a tag's
    retention and l = 1 - k, an outcome's weight is the product of k or l over the tags carried,
    times the odds ratio d if none is left (Laake, Johnson, Diefenbach and Ternent 2014):

        from, to     11       10       01       00
        11           k1 k2    k1 l2    l1 k2    l1 l2 d
        10                    k1                l1 d
        01                             k2       l2 d

    Each row is then divided by its sum. With d = 1 that is 1 already, and k is the lambda of
    Malcolm-White et al. (2020).
    """
    tags, leading = log_kept.shape[-1], log_kept.shape[:-2]
    kept, lost = (part.reshape(*leading, -1) for part in (cs.exp(log_kept), -cs.expm1(log_kept)))
    # Every k, every l, 1 for a tag that stays off, and 0 for one that would have to come back.
    terms = np.concatenate([kept, lost, np.broadcast_to([1, 0], (*leading, 2))], axis=-1)
    term_of, loses_last = _outcomes(tags)
    odds_ratio = np.where(loses_last, dependence[..., None, None], 1)
    weights = terms[..., term_of].prod(axis=-1) * odds_ratio
    return weights / weights.sum(axis=-1, keepdims=True)


@cache
def _outcomes(tags: int) -> tuple[Array, Array]:
    """For each set before and after: each tag's term in the weight, and whether the last is
    lost."""
    sets = np.array(list(product((True, False), repeat=tags)))
    before, after = sets[:, None], sets[None]
    kept = (before.sum(axis=-1, keepdims=True) == 1) * tags + np.arange(tags)
    lost, certain, impossible = kept + 2 * tags, 4 * tags, 4 * tags + 1
    term = np.where(before, np.where(after, kept, lost), np.where(after, impossible, certain))
    return term, np.asarray(before.any(axis=-1) & ~after.any(axis=-1))


@dataclass(frozen=True, eq=False)
class Tags(Marks):
    """A state is the tags carried, with what must be remembered of those put on."""

    parameters = (RETENTION, DEPENDENCE)

    @property
    def applies(self) -> bool:
        return True

    @property
    def size(self) -> int:
        return len(self._states)

    @property
    def recognisable(self) -> int:
        return sum(not self._unrecognisable(state) for state in self._states)

    @property
    def labels(self) -> dict[str, Array]:
        mark, _, tags = np.array(self._states).T
        return {"tags": tags, "mark": mark}

    @property
    def after_capture(self) -> list[int]:
        if not self.sampling.retagging:
            return list(range(self.size))
        return [self._states.index((mark, given, given)) for mark, given, _ in self._states]

    def put_on(self, tagging: int) -> int:
        mark, tags = divmod(tagging, WITH_MARK)
        return self._states.index((mark, tags if self.sampling.retagging else BOTH, tags))

    def initial(self, values: Values) -> Array:
        return np.eye(self.size)[-1]

    def transition(self, values: Values) -> Array:
        if "retention" not in values:
            return np.eye(self.size)
        log_kept = log_over_interval(values["retention"], values["interval"][..., None, None])
        dependence = LOG.inverse(cs.clip(values.get("dependence", np.zeros(())), 100))
        moves = tag_transitions(log_kept, dependence)
        if self.sampling.identical:
            moves[..., BOTH, FIRST] += moves[..., BOTH, SECOND]
        before, after, possible = self._moves
        return moves[..., before, after] * possible

    @cached_property
    def _moves(self) -> tuple[Array, Array, Array]:
        """An animal that was never tagged stays so, as one with no tags left does."""
        mark, given, tags = np.array(self._states).T
        tags = np.minimum(tags, NEITHER)
        return tags[:, None], tags, (mark[:, None] == mark) & (given[:, None] == given)

    @cached_property
    def _states(self) -> list[tuple[int, int, int]]:
        """(permanent mark put on, tags given back at a recapture, tags carried)."""
        sampling, states = self.sampling, set()
        carried = [BOTH, FIRST, NEITHER] if sampling.identical else [BOTH, FIRST, SECOND, NEITHER]
        for mark, given in (divmod(tagging, WITH_MARK) for tagging in sampling.taggings):
            left = [tags for tags in carried if not TAGS_OF[tags] & ~TAGS_OF[given]]
            for tags in left if "retention" in self.structure.parameters else [given]:
                states.add((mark, given if sampling.retagging else BOTH, tags))
        ordered = sorted(states, key=lambda state: (self._unrecognisable(state), state))
        return [*ordered, (0, UNMARKED, UNMARKED)]

    def _unrecognisable(self, state: tuple[int, int, int]) -> bool:
        mark, _, tags = state
        return tags == UNMARKED or (tags == NEITHER and not (mark or self.sampling.permanent.any()))
