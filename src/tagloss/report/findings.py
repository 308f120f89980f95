"""What a fit's checks found and what it assumes, for the screen, the page and the JSON alike."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace

from tagloss.base.diagnostics import Check, Diagnostic, coded
from tagloss.base.errors import Problem, count_rows
from tagloss.base.wording import counted, listed
from tagloss.inference.diagnostics import diagnose, is_troubled, lack_of_fit
from tagloss.inference.selection.ranking import Ranking
from tagloss.report.presenter import Presenter
from tagloss.report.text.formatting import p_value
from tagloss.report.text.prose import joined

_WEIGHT_THAT_MATTERS = 0.2
_MOST_NAMED = 3


def opening_sentences(presenter: Presenter) -> list[str]:
    """The family's headline. Where the fit is grossly wrong, that is said first."""
    best = presenter.best
    if not best.converged:
        return ["There is no estimate."]
    if not (best.misfit and best.misfit.gross):
        return presenter.headline()
    culprit = "even the best model" if len(presenter.ranking.results) > 1 else "the model"
    caution = (
        f"The estimate that follows cannot be trusted, as {culprit} fits these data very badly "
        f"({best.misfit})."
    )
    return [caution, *presenter.headline()]


def blocks(presenter: Presenter) -> list[tuple[str, list[str]]]:
    """The titled lists that follow the answer."""
    if not presenter.best.converged:
        return []
    titled = [
        ("Found", [*_departures(presenter), *map(_failed, _failures(presenter))]),
        ("Assumed, as these data cannot test it", [a.text for a in presenter.assumptions]),
        ("Next", presenter.next_steps()),
    ]
    return [(title, items) for title, items in titled if items]


def search_notes(presenter: Presenter) -> list[str]:
    """What the default set tried in vain, and what it left out."""
    search = presenter.ranking.search
    if search is None:
        return []
    notes = []
    if unclear := [name for name in search.tried if name not in search.detected]:
        notes.append(f"Also tried, with no clear gain: {listed(unclear, 30)}.")
    by_reason: dict[str, list[str]] = {}
    for name, reason in search.left_out.items():
        by_reason.setdefault(reason, []).append(name)
    if by_reason:
        reasons = (f"{joined(names)}, as {reason}" for reason, names in by_reason.items())
        notes.append(f"Left out: {'; '.join(reasons)}.")
    return [*notes, *_not_converged(presenter.ranking)]


def skipped_warning(skipped: Sequence[Problem]) -> list[Diagnostic]:
    if not skipped:
        return []
    rows = listed(dict.fromkeys(problem.row for problem in skipped), 30)
    text = f"Left out as invalid: {counted(count_rows(skipped), 'row')} ({rows})."
    return [Diagnostic("rows_skipped", text)]


def every_diagnostic(presenter: Presenter) -> list[Diagnostic]:
    """The warnings of the data, of the best model and the average, and of every other model."""
    others = (warning for result in presenter.ranking.results[1:] for warning in diagnose(result))
    return [*_leading_warnings(presenter), *others]


def shown_warnings(presenter: Presenter, *, intervals: bool = True) -> list[Diagnostic]:
    """The warnings that bear on the answer. Those of models with little weight do not."""
    ranking, warnings = presenter.ranking, _leading_warnings(presenter, intervals=intervals)
    if ranking.search is None:  # a default set only tried them, so there it is a note
        warnings += _not_converged(ranking)
    known = {warning.code for warning in warnings}
    troubled = [
        result.model.name
        for result, _ in ranking.carrying(_WEIGHT_THAT_MATTERS)[1:]
        if is_troubled(result, known)
    ]
    if troubled:
        text = (
            f"Other models that carry weight have warnings too: {_models(troubled)}. "
            "Fit one alone, or see the JSON, to read them."
        )
        warnings.append(Diagnostic("other_models_warn", text))
    return warnings


def _leading_warnings(presenter: Presenter, *, intervals: bool = True) -> list[Diagnostic]:
    best, sample = presenter.best, presenter.best.model.sample
    warnings = [*map(coded, sample.warnings), *skipped_warning(sample.skipped)]
    warnings += [*diagnose(best, intervals=intervals), *lack_of_fit(best)]
    if presenter.answers and (names := presenter.answers[0].unbounded_in):
        text = (
            f"Some models that fit these data cannot bound the answer: {_models(names)}. The "
            "estimate comes from any others, and the interval allows for them all."
        )
        warnings.append(Diagnostic("answer_unbounded", text))
    return warnings


def _not_converged(ranking: Ranking) -> list[Diagnostic]:
    others = zip(ranking.results[1:], ranking.weights[1:], strict=True)
    failed = [result.model.name for result, weight in others if math.isnan(weight)]
    text = (
        f"Not converged, and so neither ranked nor averaged: {_models(failed)}. "
        "Such a model is usually too rich for the data."
    )
    return [Diagnostic("not_converged", text)] if failed else []


def _models(names: Sequence[str]) -> str:
    """Names hold commas, so semicolons part them."""
    shown = "; ".join(names[:_MOST_NAMED])
    return shown if len(names) <= _MOST_NAMED else f"{shown}; and {len(names) - _MOST_NAMED} more"


def _departures(presenter: Presenter) -> Iterator[str]:
    search = presenter.ranking.search
    if search is None or not search.tried:
        return
    if not search.detected:
        yield "No clear departure from the plain model."
        return
    names, plain = joined(search.detected), search.plain
    line = f"{names[0].upper()}{names[1:]}."
    quick = replace(plain.settings, method="wald", profiles=False)
    if presenter.answers and plain.converged and plain.overall(quick):
        before, after = plain.overall(quick)[0][0].estimate, presenter.answers[0].estimate.estimate
        if math.isfinite(before + after):
            before_text, after_text = presenter.show(before), presenter.show(after)
            if before_text == after_text:
                line += " The answer is the same as the plain model's."
            else:
                line += f" The answer moved from the plain model's {before_text} to {after_text}."
    yield line


def _failures(presenter: Presenter) -> list[Check]:
    """The overall test is not among them, as it has a warning of its own."""
    return [check for check in presenter.directed_checks if check.points_to]


def _failed(check: Check) -> str:
    """A test with a direction may fail by its z alone."""
    p, evidence = check.p, ""
    if (directed := math.erfc(abs(check.z) / math.sqrt(2))) < p:
        p, evidence = directed, f"z = {check.z:.1f}, "
    shown = p_value(p)
    evidence += f"p < {shown[1:]}" if shown.startswith("<") else f"p = {shown}"
    return f"The test '{check.name}' fails ({evidence}), which points to {check.points_to}."
