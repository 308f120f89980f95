"""The rows that a set of shedding models is fitted to. Every model in a set gets the same rows."""

import hashlib
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from tagloss.base.diagnostics import Diagnostic
from tagloss.base.errors import InputError
from tagloss.base.wording import counted, printable
from tagloss.data.columns.covariates import Variable
from tagloss.data.columns.times import DAYS_IN, LONGEST_YEARS
from tagloss.data.recaptures.read import Recaptures, apply_findings
from tagloss.data.table import Findings
from tagloss.data.tags.steps import Steps
from tagloss.inference.design.specification import Term
from tagloss.inference.design.uses import check_uses, uses_in, variables_for
from tagloss.inference.sample import Sample
from tagloss.models.shedding.candidates import Candidate
from tagloss.models.shedding.curves.step import AGE_CLASS, age_classes
from tagloss.models.shedding.likelihood.two_tags import outcome_of


@dataclass(frozen=True, eq=False)
class SheddingData:
    sample: Sample
    rows: Steps  # those on which a loss could have been seen
    per: str
    time_scale: float  # from the rows' unit of time to `per`
    variables: Mapping[tuple[str, bool], Variable]  # by name and use as a category
    tag_names: tuple[str, ...]
    reporting_ratio: float
    screened: bool = False  # the default set chose the covariates

    @property
    def identical(self) -> bool:
        return not self.tag_names

    def variables_of(self, term: Term, breaks: tuple[float, ...]) -> list[Variable]:
        return [
            Variable(name, np.array(age_classes(breaks), object), None, True)
            if breaks and name == AGE_CLASS
            else self.variables[name, name in term.categories]
            for name in term.names
        ]


def prepare(
    records: Recaptures,
    candidates: Sequence[Candidate],
    per: str,
    reporting_ratio: float = 1.0,
    *,
    skip_invalid: bool = False,
) -> SheddingData:
    stepped = {AGE_CLASS} if all(c.curve.breaks for c in candidates if c.uses(AGE_CLASS)) else set()
    built_in = stepped | ({"tag"} if records._tag_names else set())
    uses = uses_in(term for candidate in candidates for term in candidate.terms)
    column_uses, steps = [use for use in uses if use[0] not in built_in], records._rows
    findings = Findings(steps.number if steps.opening is None else steps.opening)
    check_uses(steps.covariates, column_uses, findings)
    records = apply_findings(records, findings, skip_invalid=skip_invalid)
    require_information(records)
    recaptures = records._rows.take(records._rows.informative)
    time_scale = DAYS_IN[records._unit or per] / DAYS_IN[per]
    rows = around_exact_days(recaptures, 0.5 / DAYS_IN[records._unit or per])
    variables, on_covariates = variables_for(rows.covariates, column_uses)
    if records._tag_names:
        positions = Variable("tag", np.array(records._tag_names, object), None, True)
        variables |= {use: positions for use in uses if use[0] == "tag"}
    on_method = _method_notes(records, recaptures, reporting_ratio)
    longest, log = float(rows.ages[1].max() * time_scale), records._log
    sample = Sample(
        source=records.source,
        columns=records._headers,
        description=f"{counted(round(recaptures.count.sum()), 'recapture')}, "
        f"{counted(rows.total(rows.lost), 'tag')} lost",
        rows=len(records),
        weights=rows.count if rows.exact is None else rows.count * ~rows.exact,
        longest_time=longest,
        fingerprint=_fingerprint(rows, time_scale, per, identical=not records._tag_names),
        skipped=records.skipped,
        notes=(*records.notes, *on_covariates, *on_method, *reading_notes(records, per)),
        warnings=(*records.warnings, *_warnings(records, rows, per)),
        details={"longest_time": longest}
        | ({"log": {**log.counts, "matrices": rows.matrices}} if log else {}),
    )
    return SheddingData(
        sample, rows, per, time_scale, variables, records._tag_names, reporting_ratio
    )


def around_exact_days(rows: Steps, half_day: float) -> Steps:
    """Make two steps of one whose tag is known to have been shed on its last day.

    The tag was held until that day, and lost during it. Their product, Q(t - 1/2) - Q(t + 1/2), is
    the density of a tag's life. `exact` then marks the second step, which is no further recapture.
    """
    if rows.exact is None:
        return rows
    size, dawn = len(rows.count), np.maximum(rows.end - half_day, rows.start)
    held = np.flatnonzero(rows.exact & (dawn > rows.start))
    end = np.where(rows.exact, rows.end + half_day, rows.end)
    animal = np.arange(size) if rows.animal is None else rows.animal
    steps = replace(rows, end=end, animal=animal).take(np.append(np.arange(size), held))
    steps.end[held] = steps.start[size:] = dawn[held]
    steps.after[held] = steps.before[held]
    return replace(steps, exact=np.arange(len(steps.count)) >= size)


def require_information(records: Recaptures) -> None:
    records._require_sense()
    rows, name = records._rows, printable(records.source)
    if not rows.informative.any():
        raise InputError(
            f"{name} has no recapture on which a lost tag could have been seen. That takes an "
            "animal released with two tags, or with one tag and a permanent mark."
        )
    if not (rows.informative & (rows.end > rows.start)).any():
        raise InputError(
            f"In {name} no time passes before any recapture, so a rate of loss cannot be "
            "estimated. Check the time column."
        )


def describe_estimator(rows: Steps) -> str:
    marked, total = rows.total(rows.permanent), round(rows.count.sum())
    if marked == total:
        basis = "in full, as every animal has a permanent mark"
    elif marked == 0:
        basis = "conditional on a tag being left, as no animal has a permanent mark"
    else:
        basis = (
            f"in full for the {counted(marked, 'recapture')} with a permanent mark, and "
            f"conditional on a tag being left for the other {total - marked:,.0f}"
        )
    return f"Estimator: the exact time-at-liberty likelihood, {basis}."


def reading_notes(records: Recaptures, per: str) -> Iterator[str]:
    if records._unit is None:
        yield (
            f"The time column has no unit, so it was read as {per}s. Name it days, months or "
            "years to say which."
        )


def _method_notes(records: Recaptures, rows: Steps, ratio: float) -> Iterator[str]:
    yield describe_estimator(rows)
    if rows.exact is not None:
        yield (
            f"The day of shedding is known for {counted(rows.total(rows.exact), 'tag')}, and the "
            "rest are censored. The G test does not apply to such times, so compare curves instead."
        )
    if idle := round(records._rows.count.sum() - rows.count.sum()):
        yield (
            f"Not counted in n: {counted(idle, 'recapture')} on which no loss could have been "
            "seen, as the animal carried one tag and no permanent mark, or no tag."
        )
    if ratio != 1 and rows.permanent.all():
        raise InputError(
            "--reporting-ratio applies to animals known by their tags alone, but every animal here "
            "has a permanent mark. Leave it out."
        )
    if ratio != 1:
        yield (
            f"Without a permanent mark, an animal with one tag is taken to be {ratio:g} times as "
            "likely to be reported as one with two. That value is treated as exact."
        )


def _warnings(records: Recaptures, rows: Steps, per: str) -> Iterator[str]:
    longest = rows.end.max()
    if records._unit is None and longest * DAYS_IN[per] > LONGEST_YEARS * DAYS_IN["year"]:
        yield Diagnostic(
            "time_unit_doubtful",
            f"The time column reaches {longest:g}, which is unlikely in {per}s, so the rates are "
            f"probably not per {per}. If it holds days, use --column days=time.",
        )


def _fingerprint(rows: Steps, time_scale: float, per: str, *, identical: bool) -> str:
    digest = hashlib.sha256(f"shedding {per} {identical}".encode())
    for times in rows.ages:
        digest.update((times * time_scale).astype(np.float32).tobytes())
    state = 16 * rows.permanent + 4 * outcome_of(rows.before) + outcome_of(rows.after)
    digest.update(state.astype(np.uint8).tobytes())
    digest.update(rows.count.tobytes())
    return digest.hexdigest()
