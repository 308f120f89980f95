"""Histories cut into steps and gathered into cells. Every model of a set gets the same ones."""

import hashlib
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from tagloss.base.arrays import Array, group_rows, latest, run_starts
from tagloss.base.errors import InputError, count_rows
from tagloss.base.wording import counted, printable
from tagloss.data.columns.covariates import Variable
from tagloss.data.histories.read import HistoryRows
from tagloss.data.histories.symbols import BOTH, FIRST, NEITHER, SECOND, UNREAD, UNSEEN
from tagloss.data.table import Findings
from tagloss.inference.design.covariate_grid import CovariateGrid, GriddedVariable
from tagloss.inference.design.uses import check_uses, uses_in, variables_for
from tagloss.inference.records import Records
from tagloss.inference.sample import Sample
from tagloss.models.capture_recapture.candidates import Candidate, Context
from tagloss.models.capture_recapture.study import Releases, Study


@dataclass(frozen=True, eq=False)
class Animals:
    """The distinct histories of each group, with their numbers."""

    states: Array
    count: Array
    removed: Array
    group: Array
    row: Array  # one in the file

    @property
    def first(self) -> Array:
        return (self.states != UNSEEN).argmax(axis=1)

    @property
    def last(self) -> Array:
        return self.states.shape[1] - 1 - (self.states[:, ::-1] != UNSEEN).argmax(axis=1)


@dataclass(frozen=True, eq=False)
class Cells:
    sample: Sample
    study: Study
    releases: Releases
    records: Records
    animals: Animals
    variables: Mapping[tuple[str, bool], Variable]  # those of the animals, with each group's code

    @property
    def histories(self) -> Array:
        """By group."""
        return np.bincount(self.animals.group, self.animals.count)

    def grid(self, parameter: str) -> CovariateGrid:
        """A capture closes the interval that gives a tag its age; the other rates open it."""
        groups, cohorts, occasions = self.study.shape
        time, cohort = np.arange(occasions), np.tile(np.arange(cohorts), groups)[:, None]
        numbers, slots = time + 1.0, np.arange(4)[:, None, None]
        elapsed = np.append(0, self.study.intervals[:-1].cumsum())
        built_in = {
            "time": (numbers, time),
            "cohort": (numbers, cohort),
            "tag_age": (numbers, np.maximum(time - cohort - (parameter == "capture"), 0)),
            "tag": (np.array(["tag1", "tag2"], object), slots % 2),
            "alone": (np.array(["no", "yes"], object), slots // 2),
        }
        variables = {}
        for as_category in (False, True):
            trend = Variable("trend", elapsed, None, as_category)
            variables["trend", as_category] = GriddedVariable(trend, time, follows_time=True)
            for name, (values, codes) in built_in.items():
                variables[name, as_category] = GriddedVariable(
                    Variable(name, values, None, True, True), codes
                )
        for use, variable in self.variables.items():
            codes = np.repeat(np.asarray(variable.codes), cohorts)[:, None]
            variables[use] = GriddedVariable(replace(variable, codes=None), codes)
        return CovariateGrid(variables, self.histories.repeat(cohorts), "time")


def gather(context: Context, candidates: Sequence[Candidate], *, skip_invalid: bool) -> Cells:
    records, terms = context.records, [term for c in candidates for term in c.terms]
    uses = uses_in(terms)
    own = [use for use in uses if use[0] in context.covariates]
    findings = Findings(records._rows.number)
    check_uses(records._rows.covariates, own, findings)
    skipped = (*records.skipped, *findings.settle(records.source, skip_invalid=skip_invalid))
    rows = records._rows.take(~findings.bad)
    by_row, notes = variables_for(rows.covariates, own)
    marks = Variable(
        "permanent", np.array(["no", "yes"], object), rows.permanent.view(np.int8), True
    )
    by_row |= {("permanent", False): marks, ("permanent", True): marks}
    loses = _loses_tags(context, candidates)
    animals, examples = _animals(rows, list(dict.fromkeys(by_row.values())), with_tags=loses)
    variables = {use: replace(v, codes=np.asarray(v.codes)[examples]) for use, v in by_row.items()}
    by_cohort = any(
        name in ("cohort", "tag_age") and name not in context.covariates for name, _ in uses
    )
    study = _study(
        context, animals, variables, rows.permanent[examples], loses=loses, by_cohort=by_cohort
    )
    releases, cells = _steps(animals, study, records.source)
    caught = (animals.states != UNSEEN).sum(axis=1)
    sample = Sample(
        source=records.source,
        columns=records._headers,
        description=f"{counted(animals.count.sum(), 'history', 'histories')} over "
        f"{study.shape[2]} occasions, {counted(float(animals.count @ (caught - 1)), 'recapture')}",
        rows=len(records) - count_rows(findings.problems),
        weights=cells.count,
        longest_time=float(study.intervals[:-1].sum()),
        fingerprint=_fingerprint(animals, study),
        skipped=skipped,
        notes=(*records.notes, *notes),
        warnings=records.warnings,
    )
    return Cells(sample, study, releases, cells, animals, variables)


def _loses_tags(context: Context, candidates: Sequence[Candidate]) -> bool:
    kinds = {candidate.has("retention") for candidate in candidates}
    if len(kinds) > 1 and context.records._symbols != "plain":
        raise InputError(
            "A model without retention cannot use the tags seen, so it is a model of different "
            "data. Fit --retention none by itself."
        )
    return True in kinds


def _animals(
    rows: HistoryRows, variables: Sequence[Variable], *, with_tags: bool
) -> tuple[Animals, Array]:
    """Also a row of each group."""
    keys = [np.asarray(variable.codes) for variable in variables]
    alike, example = group_rows([*keys, 2 * rows.history + rows.removed], len(rows.count))
    group, of_group = group_rows([key[example] for key in keys], len(example))
    states = rows.states[rows.history[example]]
    states = states if with_tags else np.where(states == UNSEEN, UNSEEN, FIRST)
    count = np.bincount(alike, rows.count)
    return Animals(states, count, rows.removed[example], group, rows.number[example]), example[
        of_group
    ]


def _study(
    context: Context,
    animals: Animals,
    variables: Mapping[tuple[str, bool], Variable],
    permanent: Array,
    *,
    loses: bool,
    by_cohort: bool,
) -> Study:
    """Shares of removals and of double tags are taken as they were, by category and occasion."""
    records, (size, occasions) = context.records, animals.states.shape
    categories = [np.asarray(v.codes) for v in variables.values() if v.categorical]
    kind = group_rows(categories, len(permanent))[0]
    first, last, own = animals.first, animals.last, kind[animals.group]
    fate = np.where(animals.removed & (first == last), 4, animals.states[np.arange(size), first])
    new, again = np.zeros((kind.max() + 1, occasions, 5)), np.zeros((kind.max() + 1, occasions, 2))
    np.add.at(new, (own, first, fate), animals.count)
    who, when = np.nonzero((animals.states != UNSEEN) & (np.arange(occasions) > first[:, None]))
    np.add.at(
        again,
        (own[who], when, 1 * (animals.removed[who] & (when == last[who]))),
        animals.count[who],
    )
    new = np.where(new.any(axis=2, keepdims=True), new, new.sum(axis=1, keepdims=True))
    again[..., 0] += ~again.any(axis=2)
    states = [BOTH, FIRST, *[SECOND] * (not records._identical), *[NEITHER] * bool(permanent.any())]
    unread = (
        animals.count[who]
        @ (animals.states[who, when] == UNREAD)
        / max(1, animals.count[who].sum())
    )
    return Study(
        intervals=np.array([*records._intervals, 1.0]),
        cohorts=occasions if by_cohort else 1,
        permanent=permanent,
        recycles=np.zeros(len(permanent), dtype=bool),
        released=(new / new.sum(axis=2, keepdims=True))[kind, :, :4],
        kept=(again[..., 0] / again.sum(axis=2))[kind],
        outcomes=(*states, *[UNREAD] * bool(unread)) if loses else (FIRST,),
        unread=float(unread),
        identical=records._identical,
        retagging=records._retagging,
        counts_new=not context.survival_only,
    )


def _steps(animals: Animals, study: Study, source: str) -> tuple[Releases, Records]:
    (size, occasions), outcomes = animals.states.shape, len(study.outcomes)
    who, when = np.nonzero(animals.states != UNSEEN)
    state, follows = animals.states[who, when], np.append(who[1:] == who[:-1], False)
    if not follows.any():
        raise InputError(
            f"In {printable(source)} no animal is seen twice, so there is nothing to fit."
        )
    # A release goes by the last tags that were read; or, with retagging, by the first.
    source_of = latest(run_starts(who) if study.retagging else state != UNREAD)
    known = when if study.retagging else when[source_of]
    place = np.zeros(UNREAD + 1, dtype=int)
    place[list(study.outcomes)] = np.arange(outcomes)
    cell = np.where(follows, np.roll(when * outcomes + place[state], -1), occasions * outcomes)
    step = follows | ~(animals.removed[who] | (when == occasions - 1))
    cohort = np.minimum(animals.first, study.cohorts - 1)[who]
    keys = [own[step] for own in (animals.group[who], cohort, known, when, state[source_of])]
    stratum, example = group_rows(keys, int(step.sum()))
    cell, who, groups = cell[step], who[step], keys[0][example]
    if study.counts_new:
        cell = np.append(cell, occasions * outcomes + 1 + animals.first)
        stratum, who = (
            np.append(stratum, len(example) + animals.group),
            np.append(who, np.arange(size)),
        )
        groups = np.append(groups, np.arange(study.shape[0]))
    cells = occasions * (outcomes + study.counts_new) + 1
    kinds = group_rows(
        [*study.released.reshape(study.shape[0], -1).T, study.permanent], study.shape[0]
    )[0]
    records = Records(cell, stratum, animals.count[who], cells, kinds[groups], animal=who)
    return Releases(*(key[example] for key in keys)), records


def _fingerprint(animals: Animals, study: Study) -> str:
    keys = [*animals.states.T, animals.removed, study.permanent[animals.group]]
    alike, example = group_rows(keys, len(animals.count))
    digest = hashlib.sha256(
        f"abundance {study.counts_new} {study.retagging} {study.identical}".encode()
    )
    for values in (*(key[example] for key in keys), np.bincount(alike, animals.count)):
        digest.update(values.astype(float).tobytes())
    return digest.hexdigest()
