"""`fit_taggers`: from data and options to fitted, ranked regressions on batches."""

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from tagloss.api.options.shared import formulas_of, interval_settings
from tagloss.api.options.taggers import TaggersOptions
from tagloss.base.arrays import Array
from tagloss.base.errors import InputError
from tagloss.base.keywords import takes
from tagloss.base.options import model_keys
from tagloss.data.checked import read_once
from tagloss.data.recaptures.read import Recaptures, read_recaptures
from tagloss.data.table import Source
from tagloss.inference.design.model_file import ALONE, ModelsOption, named_models
from tagloss.inference.design.specification import (
    Fix,
    Term,
    Vocabulary,
)
from tagloss.inference.model import Model
from tagloss.models.shedding.taggers.batches import (
    Batches,
    make_batches,
    vocabulary_of,
    with_batch_roles,
)
from tagloss.models.shedding.taggers.likelihood import MEAN, PRECISION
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
@takes(TaggersOptions)
def fit_taggers(data: Source | Recaptures, options: TaggersOptions) -> TaggersFit:
    """Ask whether some taggers lose more tags, as Gaertner and Hallier (2015) do.

    Recoveries are pooled into batches by tagger and cruise, and the share with one tag is
    regressed on the batches' covariates. With no formula, a basic set is compared.

    Args:
        data: Recaptures with a `tagger` column, and perhaps `cruise` and `experience`.

    Returns:
        The best model. Its `comparison` holds them all.

    Raises:
        InputError: The data or the options cannot be used.

    Examples:
        >>> import tagloss
        >>> data = tagloss.examples.simulated("recaptures")
        >>> data["tagger"] = ["ABCD"[row % 4] for row in data.index]
        >>> fit = tagloss.fit_taggers(data, mean=["~ 1", "~ tagger"])
        >>> table = fit.estimates
    """
    settings, family, models = interval_settings(options), options.family, options.models
    records = with_batch_roles(read_once(data, Recaptures, read_recaptures, options))
    vocabulary, formulas = vocabulary_of(records), formulas_of(options)
    fixes = vocabulary.parse_fixes(options.fix, _PARAMETERS)
    standard = not (fixes or any(formulas.values()) or models is not None)
    known = [names for names in _STANDARD if set(names).issubset(vocabulary.available)]
    if standard:
        formulas["mean"] = [f"~ {' + '.join(names) or 1}" for names in known]
    terms = [term for c in _candidates(vocabulary, formulas, fixes, models) for term in c.terms]
    batches = make_batches(
        records, terms, options.min_batch, options.min_releases, skip_invalid=options.skip_invalid
    )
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
    return fit_set(TaggersFit, build, candidates, settings, options.criterion, on_set)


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
    named = named_models(models, model_keys(TaggersOptions), expand)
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
    note = "No model was asked for, so the basic set was fitted, without your covariates."
    left_out = f" Left out, as these batches cannot tell: {'; '.join(dropped)}." if dropped else ""
    return kept, [note + left_out]
