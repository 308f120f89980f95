"""The columns that the default set may try as covariates."""

import re
from dataclasses import dataclass, replace

import numpy as np

from tagloss.base.arrays import Array, group_rows
from tagloss.base.wording import name_key, printable
from tagloss.data.columns.covariates import as_variable, has_few_values, is_numeric
from tagloss.data.columns.synonyms import meaning_of
from tagloss.data.recaptures.read import Recaptures
from tagloss.data.table import Column
from tagloss.data.tags.steps import Steps

_BLANK, _OTHERS = "(blank)", "(others)"
_BY_CHANCE = 1e-4
_MOST_COLUMNS = 8
_MOST_LEVELS = 20
_MOST_NUMERIC_LEVELS = 5  # more than that, and the numbers are likely to be measurements
_FEWEST_TAGGERS = 3
_NEVER = ("permanent", "tag", "sheet", "year", "month", "day")
_AT_RECAPTURE = re.compile(
    r"(^|_)(rec|recap\w*|recov\w*|resight\w*|return\w*|report\w*|found|finder|fate|status|"
    r"comments?|remarks?|notes?|scars?|torn|tear|damage\w*|wounds?|lost|loss|shed\w*|retain\w*|"
    r"retention|liberty|dead|died|alive|check\w*|final|end)(_|\d*$)"
)


@dataclass(frozen=True, eq=False)
class Screened:
    """In `records`, a blank in one of these columns has become a level of its own."""

    records: Recaptures
    levels: dict[str, int]  # of each column that can be tried, by its header
    tagger: str | None
    obstacles: dict[str, str]  # why other categorical columns cannot be


def screen(records: Recaptures) -> Screened:
    rows, obstacles = records._rows, {}
    levels: dict[str, int] = {}
    tagger, filled = dict(records._batch_headers).get("tagger"), {}
    for header, column in rows.covariates.items():
        if name_key(header) in _NEVER or header not in dict(records._headers) or "`" in header:
            continue
        if header != tagger and not has_few_values(column):
            continue
        grouping = header in (tagger, *dict(records._batch_headers).values(), "cohort")
        values = {label for label in column.labels if label}
        if is_numeric(column) and len(values) > _MOST_NUMERIC_LEVELS and not grouping:
            continue
        column = _blanks_named(column)
        codes = as_variable(column, as_category=True).codes
        assert codes is not None
        size = len(np.unique(codes[rows.informative]))
        if size < 2:
            continue
        if obstacle := _obstacle(records, header, codes, 0 if header == tagger else size):
            obstacles[header] = obstacle
        elif len(levels) >= _MOST_COLUMNS and header != tagger:
            obstacles[header] = f"only the first {_MOST_COLUMNS} columns are tried"
        else:
            levels[header], filled[header] = size, column
    if tagger not in levels or levels[tagger] < _FEWEST_TAGGERS:
        tagger = None
    notes = [
        f"In {printable(header)}, blanks were taken as a category of their own."
        for header in filled
        if rows.covariates[header].missing.any()
    ]
    if tagger and levels[tagger] > _MOST_LEVELS:
        filled[tagger] = _smallest_pooled(filled[tagger], rows.count * rows.informative)
        notes.append(
            f"All but the {_MOST_LEVELS - 1} taggers with the most recaptures were pooled. To fit "
            "each, which is slower, give (1|tagger) in --rate."
        )
    rows = replace(rows, covariates={**rows.covariates, **filled})
    records = replace(records, _rows=rows, notes=(*records.notes, *notes))
    return Screened(records, levels, tagger, obstacles)


def mirrors_loss(codes: Array, rows: Steps) -> bool:
    """Say whether some value always goes with a loss, as a remark made at recapture would."""
    lost = rows.count * (rows.before != rows.after).any(axis=1)
    animals, losses = np.bincount(codes, rows.count), np.bincount(codes, lost)
    probability = (lost.sum() / rows.count.sum()) ** animals
    return bool(((losses == animals) & (probability < _BY_CHANCE)).any())


def _blanks_named(column: Column) -> Column:
    if not column.missing.any():
        return column
    labels = np.where(column.missing, _BLANK, column.spread(column.labels, object))
    return replace(column, cells=labels, holds_text=True)


def _smallest_pooled(column: Column, recaptures: Array) -> Column:
    """Several of the default models have the random effect, and each level slows them all."""
    variable = as_variable(column, as_category=True)
    assert variable.codes is not None
    largest = np.argsort(-np.bincount(variable.codes, recaptures), kind="stable")[
        : _MOST_LEVELS - 1
    ]
    labels = np.where(
        np.isin(variable.codes, largest), column.spread(column.labels, object), _OTHERS
    )
    return replace(column, cells=labels, holds_text=True)


def _obstacle(records: Recaptures, header: str, codes: Array, levels: int) -> str:
    rows = records._rows
    if _recorded_at_recapture(records, header):
        return "what is recorded at recapture may follow from the loss"
    if rows.animal is not None:
        pairs = group_rows([rows.animal, codes], len(codes))[1]
        if len(pairs) > len(np.unique(rows.animal)):
            return "values that change within an animal may follow from the loss"
    if mirrors_loss(codes[rows.informative], rows.take(rows.informative)):
        return "some value always goes with a loss"
    return f"there are over {_MOST_LEVELS} levels" if levels > _MOST_LEVELS else ""


def _recorded_at_recapture(records: Recaptures, header: str) -> bool:
    """Where the releases were joined, only their own columns are known to date from tagging."""
    releases = records._releases
    if releases and releases.sides and header != "cohort":
        return header not in (column.header for column in releases.table.columns)
    meaning = meaning_of(header)
    words = name_key(re.sub(r"(?<=[a-z])(?=[A-Z])", "_", header))
    return bool(meaning and meaning.stage == "recapture") or bool(_AT_RECAPTURE.search(words))
