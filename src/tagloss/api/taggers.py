"""`fit_taggers`: from data and options to fitted, ranked regressions on batches."""

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from tagloss.base.arrays import Array
from tagloss.base.errors import InputError, choose, require_whole
from tagloss.data.checked import read_once
from tagloss.data.columns.roles import ColumnOption
from tagloss.data.files.loading import SheetOption
from tagloss.data.recaptures.read import RECAPTURE_OPTIONS, Recaptures, read_recaptures
from tagloss.data.table import Source
from tagloss.inference.design.model_file import ALONE, ModelsOption, named_models
from tagloss.inference.design.specification import (
    Fix,
    FixOption,
    FormulaOption,
    Term,
    Vocabulary,
    as_list,
)
from tagloss.inference.model import Model
from tagloss.inference.uncertainty.settings import IntervalSettings
from tagloss.models.shedding.taggers.batches import (
    Batches,
    make_batches,
    vocabulary_of,
    with_batch_roles,
)
from tagloss.models.shedding.taggers.likelihood import DISTRIBUTIONS, MEAN, PRECISION
from tagloss.models.shedding.taggers.model import build_model, responses, sample_of
from tagloss.report.origin import recorded
from tagloss.report.results import fit_set
from tagloss.report.shedding.taggers import TaggersFit

_PARAMETERS = (MEAN, PRECISION)
_STANDARD: tuple[tuple[str, ...], ...] = (
    (),
    ("tagger",),
    ("experience",),
    ("cruise",),
    ("tagger", "experience"),
    ("tagger", "cruise"),
)


@recorded("taggers")
def fit_taggers(
    data: Source | Recaptures,
    *,
    mean: FormulaOption = None,
    precision: FormulaOption = None,
    family: str = "beta-binomial",
    fix: FixOption = None,
    models: ModelsOption | None = None,
    min_batch: int = 10,
    min_releases: int = 200,
    criterion: str = "bic",
    ci: str = "auto",
    level: float = 0.95,
    replicates: int = 1000,
    seed: int = 1,
    jobs: int | None = None,
    scheduler: str | None = None,
    releases: Source | None = None,
    permanent: bool = False,
    column: ColumnOption = None,
    sheet: SheetOption = None,
    encoding: str | None = None,
    decimal: str | None = None,
    date_order: str | None = None,
    skip_invalid: bool = False,
) -> TaggersFit:
    """Ask whether some taggers lose more tags, as Gaertner and Hallier (2015) do.

    Recoveries are pooled into batches by tagger and cruise, and the share with one tag is
    regressed on the batches' covariates. With no formula, a standard set is compared.

    Args:
        data: Recaptures with a `tagger` column, and perhaps `cruise` and `experience`.
        mean: The formula for the share recovered with one tag, on the logit scale.
        precision: The formula for how alike the batches are, on the log scale.
        family: `"beta-binomial"` for the counts, or `"beta"` for the shares.
        models: A named set, whose entries give `mean` and `precision`.
        min_batch: The fewest recoveries in a batch that is used.
        min_releases: The fewest double-tagged releases by a tagger who is used. Needs `releases`.
        criterion: `"bic"`, `"aic"` or `"aicc"`. Their n is the number of batches.
        releases: A table of releases by tagger and cruise, from which experience is counted.
        fix, ci, level, replicates, seed, jobs, scheduler: As for `fit_shedding`.
        permanent, column, sheet, encoding, decimal, date_order, skip_invalid: As for
            `read_recaptures`.

    Raises:
        InputError: The data or the options cannot be used.
    """
    given = locals()
    settings = IntervalSettings(ci, level, replicates, seed, jobs, scheduler)
    family = choose("--family", family, DISTRIBUTIONS)
    criterion = choose("--criterion", criterion, ("aic", "aicc", "bic"))
    require_whole("--min-batch", min_batch, 0, 10**9)
    require_whole("--min-releases", min_releases, 0, 10**9)
    reading = {name: given[name] for name in RECAPTURE_OPTIONS}
    records = read_once(data, Recaptures, read_recaptures, reading, skip_invalid=skip_invalid)
    records = with_batch_roles(records)
    vocabulary, formulas = (
        vocabulary_of(records),
        {"mean": as_list(mean), "precision": as_list(precision)},
    )
    fixes = vocabulary.parse_fixes(fix, _PARAMETERS)
    standard = not (fixes or any(formulas.values()) or models is not None)
    known = [names for names in _STANDARD if set(names).issubset(vocabulary.available)]
    if standard:
        formulas["mean"] = [f"~ {' + '.join(names) or 1}" for names in known]
    terms = [term for c in _candidates(vocabulary, formulas, fixes, models) for term in c.terms]
    batches = make_batches(records, terms, min_batch, min_releases, skip_invalid=skip_invalid)
    response, notes = responses(batches, family)
    one_each = len(batches.variables["tagger", False].values) == len(batches.size)
    free = (
        not formulas["precision"]
        and models is None
        and all(fix.parameter == "mean" for fix in fixes)
    )
    if one_each and free and family != "beta":
        fixes.append(Fix("precision", (), math.inf))
        notes.append(
            "Each tagger has one batch, so variation between batches is variation between taggers. "
            "The counts are taken as binomial, which overstates the evidence if cruises differ."
        )
    on_set: list[str] = []
    if standard:
        formulas["mean"], on_set = _supported(known, batches, family)
    sample = sample_of(batches, family, notes)

    def build(candidate: _Candidate) -> Model:
        model = build_model(
            candidate.terms, batches.variables, response, family, sample, batches.table
        )
        return replace(model, name=candidate.name)

    candidates = _candidates(vocabulary, formulas, fixes, models)
    return fit_set(TaggersFit, build, candidates, settings, criterion, on_set)


@dataclass(frozen=True)
class _Candidate:
    name: str
    terms: tuple[Term, ...]


def _candidates(
    vocabulary: Vocabulary,
    formulas: Mapping[str, list[str]],
    fixes: list[Fix],
    models: ModelsOption | None,
) -> list[_Candidate]:
    def expand(options: Mapping[str, Any]) -> list[_Candidate]:
        held = [*vocabulary.parse_fixes(options.get("fix"), _PARAMETERS), *fixes]
        pairs = vocabulary.combinations(_PARAMETERS, options, held)
        return [_Candidate(", ".join(map(str, pair)), pair) for pair in pairs]

    if models is None:
        return expand(formulas)
    if any(formulas.values()):
        raise InputError(ALONE)
    named = named_models(models, ("mean", "precision", "fix"), expand)
    return [replace(candidate, name=name) for name, candidate in named]


def _supported(
    known: list[tuple[str, ...]], batches: Batches, family: str
) -> tuple[list[str], list[str]]:
    """The standard formulas whose terms vary, add something, and leave a batch to spare."""

    def columns(name: str) -> Array:
        variable = batches.variables[name, False]
        values = np.eye(len(variable.values)) if variable.categorical else variable.values[:, None]
        return values[variable.codes]

    def size(names: Iterable[str]) -> int:
        matrix = np.column_stack([np.ones(len(batches.size)), *map(columns, names)])
        return int(np.linalg.matrix_rank(matrix))

    kept: list[str] = []
    dropped: list[str] = []
    for names in known:
        adds = all(size(names) > size(set(names) - {name}) for name in names)
        room = size(names) < len(batches.size) or (names == ("tagger",) and family != "beta")
        (kept if adds and room else dropped).append(f"~ {' + '.join(names) or 1}")
    note = "No model was asked for, so the standard set was fitted, without your covariates."
    left_out = f" Left out, as these batches cannot tell: {'; '.join(dropped)}." if dropped else ""
    return kept, [note + left_out]
