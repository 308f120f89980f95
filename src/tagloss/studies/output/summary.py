"""A study's results as text: every measure where they are few, and one where they are many."""

import math
from collections import Counter
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

from tagloss.base.diagnostics import Diagnostic
from tagloss.base.wording import counted, printable
from tagloss.inference.design.levels import describe_level
from tagloss.report.text.formatting import WIDTH, number, paragraph, percent, table
from tagloss.studies.specification import Study
from tagloss.studies.trial import IN_PART

Row = Mapping[str, Any]

TITLES = {
    "mean": "mean",
    "relative_bias": "relative bias",
    "median_relative_bias": "median relative bias",
    "sd": "SD",
    "mean_se": "mean SE",
    "median_cv": "median CV",
    "rmse": "RMSE",
    "coverage": "coverage",
}
_COLUMNS = {
    "truth": "true",
    "relative_bias": "bias",
    "median_relative_bias": "median",
    "sd": "SD",
    "mean_se": "mean SE",
    "rmse": "RMSE",
    "coverage": "covers",
}
_MOST_IN_FULL = 60
_MOST_AFTER = 100  # of the main parameter's rows, in full after the table of one measure
_MOST_LINES = 30
_MANY_ESTIMATORS = 4
MANY_FAILED = 0.05
_ROUGH = 0.25  # a Monte Carlo error, as a share of the RMSE


@dataclass(frozen=True)
class TextTable:
    """A table of text. Its first `labels` columns name the rows."""

    title: str
    header: list[str]
    rows: list[list[str]]
    labels: int
    footnote: str = ""


def estimator_label(row: Row) -> str:
    return row["estimator"] + (f" {row['interval']:g} d" if row.get("interval") else "")


def target_label(row: Row) -> str:
    return f"{row['parameter']} {describe_level(row['level'])}".strip()


def figure_text(measure: str, value: float) -> str:
    if math.isnan(value):
        return ""
    if measure.endswith("bias") and abs(value) < 100:
        return f"{round(value, 3) + 0:+.3f}"
    return percent(value) if measure == "coverage" else number(value, 3)


def heading(study: Study, rows: Sequence[Row]) -> list[str]:
    shared = _shared_factors(rows)
    text = (
        f"{counted(len(study.scenarios), 'scenario')} of simulated data, "
        f"{counted(len(study.estimators), 'estimator')} and "
        f"{counted(study.replicates, 'replicate')} of each, from seed {study.seed}."
    )
    return [f"{text} All have {describe_level(shared)}." if shared else text]


def text_tables(study: Study, rows: Sequence[Row]) -> list[TextTable]:
    compared = [row for row in rows if "published" in row]
    if len(rows) <= _MOST_IN_FULL:
        return [*([_beside(study, compared)] if compared else []), _in_full(study, rows)]
    main = _main_rows(study, rows)
    timeless = [row for row in rows if not {"time", "year"}.intersection(row["level"])]
    if not compared and len(timeless) <= _MOST_IN_FULL and main[0] in timeless:
        shown = _in_full(study, timeless)
        return [replace(shown, footnote=f"{shown.footnote} --out also saves the rows by time.")]
    if len(main) > _MOST_AFTER:
        return [_side_by_side(study, rows, compared)]
    return [_side_by_side(study, rows, compared), _in_full(study, main)]


def _main_rows(study: Study, rows: Sequence[Row]) -> Sequence[Row]:
    parameter = main_parameter(study, rows)
    return [row for row in rows if row["parameter"] == parameter] or rows


def main_parameter(study: Study, rows: Sequence[Row]) -> str:
    """The parameter of a command's headline if one is scored, and otherwise the family's."""
    headlines = {estimator.name for estimator in study.estimators if estimator.headline}
    scored = (row["parameter"] for row in rows if row["estimator"] in headlines)
    return next(scored, study.trial(study.scenarios[0]).headline[0])


def study_warnings(
    study: Study, rows: Sequence[Row], failures: Sequence[Row]
) -> Iterator[Diagnostic]:
    reasons: Counter[str] = Counter()
    for failure in failures:
        reasons[failure["reason"].split("\n")[0].rstrip(".:")] += failure["count"]
    in_part = reasons.pop(IN_PART, 0)
    if reasons:
        fits = len(study.scenarios) * len(study.estimators) * study.replicates
        why = "; ".join(f"{count:,}: {reason}" for reason, count in reasons.most_common(3))
        yield Diagnostic(
            "failed_fits",
            f"{reasons.total():,} of {fits:,} fits failed ({why}). They are in no measure.",
        )
    if in_part:
        yield Diagnostic(
            "partly_estimated",
            f"In {counted(in_part, 'fit')}, {IN_PART}. Each row counts those that it lacks as "
            "failed.",
        )
    named = {estimator.name for estimator in study.estimators}
    if some := _places(
        rows,
        lambda r: r["estimator"] in named and r["without_interval"] > MANY_FAILED * r["replicates"],
    ):
        yield Diagnostic(
            "missing_intervals",
            f"Over {MANY_FAILED:.0%} of the estimates have no interval {some}. Coverage leaves "
            "them out.",
        )
    if many := _places(rows, lambda row: row["failed"] > MANY_FAILED * row["replicates"]):
        yield Diagnostic(
            "many_failed_fits",
            f"Over {MANY_FAILED:.0%} of the fits failed {many}. The measures there describe only "
            "the data sets that could be fitted.",
        )
    if study.replicates < 30:
        yield Diagnostic(
            "few_replicates",
            "So few replicates give rough measures, and rough Monte Carlo errors. Use hundreds.",
        )
    elif wild := _places(rows, lambda row: row["rmse_mcse"] > _ROUGH * row["rmse"]):
        yield Diagnostic(
            "outlying_estimates",
            f"A few wild estimates rule the mean, SD and RMSE {wild}. Prefer the medians there.",
        )


def _places(rows: Sequence[Row], test: Callable[[Row], bool]) -> str:
    flagged = [row for row in rows if test(row)]
    if not flagged:
        return ""
    scenarios = dict.fromkeys(describe_level(row["scenario"]) for row in flagged)
    first = next(iter(scenarios))
    more = f" and {counted(len(scenarios) - 1, 'other scenario')}" if len(scenarios) > 1 else ""
    where = f" at {first}" if first else ""
    return f"for {target_label(flagged[0])} by {estimator_label(flagged[0])}{where}{more}"


def _shared_factors(rows: Sequence[Row]) -> dict[str, Any]:
    first = rows[0]["scenario"]
    return {n: level for n, level in first.items() if all(r["scenario"][n] == level for r in rows)}


def _labelled(rows: Sequence[Row], *, by_estimator: bool) -> tuple[list[str], list[list[str]]]:
    """The columns that tell the rows apart."""
    shared = _shared_factors(rows)
    factors = [name for name in rows[0]["scenario"] if name not in shared]
    named = len({target_label(row) for row in rows}) > 1 or not (factors or by_estimator)
    columns = [(name, [str(row["scenario"][name]) for row in rows]) for name in factors]
    if by_estimator:
        columns.append(("estimator", list(map(estimator_label, rows))))
    if named:
        columns.append(("parameter", list(map(target_label, rows))))
    header = [name for name, _ in columns]
    return header, [[cells[at] for _, cells in columns] for at in range(len(rows))]


def _title(text: str, rows: Sequence[Row]) -> str:
    targets = {target_label(row) for row in rows}
    return text[0].upper() + text[1:] + (f" of {targets.pop()}" if len(targets) == 1 else "")


def _in_full(study: Study, rows: Sequence[Row]) -> TextTable:
    header, labels = _labelled(rows, by_estimator=True)
    columns = dict(_COLUMNS)
    note = "Bias is the mean error over the truth, and median the median of that."
    if study.benchmark is not None:
        columns["width_ratio"] = "width"
        benchmark = study.estimators[study.benchmark].name
        note += f" Width is the median width of an interval over that of {benchmark}."
    cells = [
        [
            *label,
            *(figure_text(name, row.get(name, math.nan)) for name in columns),
            f"{row['failed']:,}" if row["failed"] else "",
        ]
        for label, row in zip(labels, rows, strict=True)
    ]
    names = [*header, *columns.values(), "failed"]
    return TextTable(_title("performance", rows), names, cells, len(header), note)


def _beside(study: Study, rows: Sequence[Row]) -> TextTable:
    assert study.published
    header, labels = _labelled(rows, by_estimator=True)
    measures = study.published.measures
    cells = [
        [*label, *(_cell(row, m) for m in measures)]
        for label, row in zip(labels, rows, strict=True)
    ]
    title = f"Beside {study.published.source}, which is in brackets"
    return TextTable(title, header + [TITLES[name] for name in measures], cells, len(header))


def _cell(row: Row, measure: str) -> str:
    theirs = row.get("published", {}).get(measure)
    ours = "failed" if row["failed"] == row["replicates"] else figure_text(measure, row[measure])
    return ours if theirs is None else f"{ours} ({theirs:g})"


def _side_by_side(study: Study, rows: Sequence[Row], compared: Sequence[Row]) -> TextTable:
    """A column for each estimator. With published figures, the rows are those that have one."""
    measure, note = "relative_bias", ""
    if study.published and compared:
        measure, note = study.published.measures[0], f"In brackets: {study.published.source}."
        if len(printed := {estimator_label(row) for row in compared}) >= _MANY_ESTIMATORS:
            rows = [row for row in rows if estimator_label(row) in printed]
        places = {(str(row["scenario"]), target_label(row)) for row in compared}
        rows = [row for row in rows if (str(row["scenario"]), target_label(row)) in places]
        if shared := _shared_factors(rows):
            note += f" These rows have {describe_level(shared)}."
    elif len({(str(row["scenario"]), target_label(row)) for row in rows}) > _MOST_LINES:
        rows = _main_rows(study, rows)
    header, labels = _labelled(rows, by_estimator=False)
    lines: dict[tuple[str, ...], dict[str, str]] = {}
    for label, row in zip(labels, rows, strict=True):
        lines.setdefault(tuple(label), {})[estimator_label(row)] = _cell(row, measure)
    names = list(dict.fromkeys(map(estimator_label, rows)))
    cells = [[*label, *(line.get(name, "") for name in names)] for label, line in lines.items()]
    title = _title(TITLES[measure], rows)
    return TextTable(title, header + names, cells, len(header), note.strip())


def blocks_of(shown: TextTable) -> Iterator[list[str]]:
    """A wide table is cut into several, each with the labels."""
    widths = [2 + max(map(len, column)) for column in zip(shown.header, *shown.rows, strict=True)]
    room, blocks = WIDTH - sum(widths[: shown.labels]), [list[int]()]
    for column in range(shown.labels, len(widths)):
        if not any(row[column] for row in shown.rows):
            continue
        if blocks[-1] and sum(widths[at] for at in (*blocks[-1], column)) > max(room, 70):
            blocks.append([])
        blocks[-1].append(column)
    for block in blocks:
        kept = [*range(shown.labels), *block]
        header, *rows = ([row[at] for at in kept] for row in (shown.header, *shown.rows))
        lines = table(header, rows, text_columns=shown.labels)
        yield [printable(shown.title), *lines, *paragraph(shown.footnote, "  ")]
