"""The expected course of a population, for each animal of its superpopulation.

With b the entries, p capture and S survival, the untagged animals at occasion j + 1 are

    U(j + 1) = S (1 - p) U(j) + b(j + 1) + R(j),

and p U(j) are caught for the first time. The usual model has no R (Malcolm-White et al. 2020). R(j)
is the animals with no permanent mark that survive interval j and lose their last tag in it. It
comes from carrying the tagged animals forward, by state.
"""

from dataclasses import dataclass

import numpy as np

from tagloss.base.arrays import Array
from tagloss.data.histories.symbols import NEITHER
from tagloss.inference import complex_step as cs
from tagloss.inference.predictors import Values
from tagloss.models.capture_recapture.study import Study


@dataclass(frozen=True, eq=False)
class Course:
    """Each array is (..., groups, occasions). `alive` needs the tagged animals to be followed."""

    entered: Array
    first_captures: Array
    alive: Array


def course(study: Study, values: Values, *, follow_tagged: bool) -> Course:
    survival, capture = cs.exp(study.log_survival(values)), cs.exp(study.log_capture(values)[0])
    entered, caught = study.entries(values), study.untagged(capture, lag=1)
    stays = study.untagged(survival) * (1 - caught)
    groups, cohorts, occasions = study.shape
    untagged, pools, tagged_totals = np.zeros(groups), [], []
    if follow_tagged:
        moves = survival[..., None, None] * study.transitions(values)
        # With retagging, animals are also told apart by the tags that they get back.
        origins = np.eye(4) if study.retagging else np.ones((1, 4))
        tagged = np.zeros((groups, cohorts, len(origins), 4))
        leaves = (np.arange(4) == NEITHER) * study.recycles[:, None, None, None]
        seen = capture[..., None, None] * study.visible[:, None, None, None, :]
    for j in range(occasions):
        untagged = untagged + entered[..., j]
        pools.append(untagged)
        returning = 0
        if follow_tagged:
            tagged_totals.append(tagged.sum(axis=(-3, -2, -1)))
            recaptured = tagged * seen[..., j, :, :]
            back = origins * recaptured.sum(-1, keepdims=True) if study.retagging else recaptured
            cohort = np.arange(cohorts)[:, None, None] == min(j, cohorts - 1)
            shares = cohort * origins * study.released[:, None, None, j]
            tagged = tagged - recaptured + back * study.kept[:, j, None, None, None]
            tagged = tagged + (untagged * caught[..., j])[..., None, None, None] * shares
            tagged = tagged @ moves[..., j, :, :]
            returning, tagged = (tagged * leaves).sum(axis=(-3, -2, -1)), tagged * ~leaves
        untagged = untagged * stays[..., j] + returning
    pool = np.stack(np.broadcast_arrays(*pools), axis=-1)
    alive = pool + (
        np.stack(np.broadcast_arrays(*tagged_totals), axis=-1) if follow_tagged else np.nan
    )
    return Course(entered, pool * caught, alive)
