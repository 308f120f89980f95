"""A regression on batches, as a model for the inference core."""

import hashlib
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np
import pandas as pd

from tagloss.base.arrays import Array, group_rows
from tagloss.base.diagnostics import Diagnostic
from tagloss.base.errors import InputError
from tagloss.base.wording import counted, quoted
from tagloss.data.columns.covariates import Variable
from tagloss.inference.design.design_matrix import build_design
from tagloss.inference.design.specification import Term
from tagloss.inference.family import Family
from tagloss.inference.model import Model
from tagloss.inference.predictors import Predictors
from tagloss.inference.records import Records
from tagloss.inference.result import Result
from tagloss.inference.sample import Sample
from tagloss.models.shedding.taggers.batches import Batches
from tagloss.models.shedding.taggers.likelihood import (
    DISTRIBUTIONS,
    MEAN,
    PRECISION,
    BatchLikelihood,
)

_UNEVEN_LIBERTY = 1.5


@dataclass(frozen=True, eq=False, kw_only=True)
class Taggers(Family[Result]):
    batches: pd.DataFrame


def responses(batches: Batches, family: str) -> tuple[dict[str, Array], list[str]]:
    if family != "beta":
        return {"lost": batches.lost, "size": batches.size}, []
    share, size = batches.lost / batches.size, len(batches.size)
    note = "The beta regression gives a small batch as much weight as a large one."
    if np.isin(share, (0, 1)).any():
        share = (share * (size - 1) + 0.5) / size
        note += (
            " It cannot take a share of 0 or 1, so every share y became (y (N - 1) + 0.5) / N, for "
            f"N = {size} batches. That moves the means towards a half."
        )
    return {"share": share}, [note]


def sample_of(batches: Batches, family: str, notes: Sequence[str]) -> Sample:
    records = batches.records
    digest = hashlib.sha256(family.encode() + batches.lost.tobytes() + batches.size.tobytes())
    return Sample(
        source=records.source,
        columns=records._headers,
        description=f"{counted(len(batches.size), 'batch', 'batches')}, "
        f"{counted(batches.size.sum(), 'recovery', 'recoveries')}, "
        f"{batches.lost.sum():,.0f} with one tag",
        rows=len(records),
        weights=np.ones(len(batches.size)),
        longest_time=np.inf,
        fingerprint=digest.hexdigest(),
        skipped=records.skipped,
        notes=(*records.notes, *batches.notes, *notes),
        warnings=records.warnings,
        details={"batches": batches.table.to_dict("records")},
    )


def build_model(
    terms: Sequence[Term],
    variables: Mapping[tuple[str, bool], Variable],
    response: Mapping[str, Array],
    family: str,
    sample: Sample,
    batches: pd.DataFrame,
) -> Model:
    name, size = ", ".join(map(str, terms)), len(sample.weights)
    designs, categories = [], []
    for term in terms:
        of_term = [variables[key, key in term.categories] for key in term.names]
        codes = {v.name: v.codes for v in of_term if v.codes is not None}
        designs.append(build_design(term, of_term, codes, sample.weights))
        categories += [codes[v.name] for v in of_term if v.categorical]
    if family == "beta" and designs[0].size >= size:
        raise InputError(
            f"The model {quoted(name, 200)} has a mean for each of the {size} batches, which "
            "leaves the beta regression no precision. Simplify it, or use the beta-binomial."
        )
    distribution = DISTRIBUTIONS[family]
    blocks = tuple(design.block() for design in designs)
    predictors = Predictors(blocks, distribution.log_density, response)
    share = (
        response["share"]
        if "share" in response
        else (response["lost"] + 0.1) / (response["size"] + 0.2)
    )
    groups = group_rows(categories, size)[0]
    records = Records(np.zeros(size, int), np.arange(size), sample.weights, 1, groups)
    return Model(
        name=name,
        family=Taggers(
            command="taggers",
            form={"family": family},
            time_unit="year",
            parameters=(MEAN, PRECISION),
            derived=(),
            warnings=_uneven_liberty(terms[0], batches),
            batches=batches,
        ),
        sample=sample,
        designs=tuple(designs),
        likelihood=BatchLikelihood(predictors, records.counts[None], 1, distribution),
        starts=tuple({"mean": share.mean(), "precision": p} for p in (50.0, 5.0, 500.0)),
        unimodal=False,
        records=records,
        widening=partial(_widening, size, size - designs[0].size) if designs[1].size else None,
    )


def _widening(batches: int, spare: int, level: float) -> float:
    """As in a linear model: the fitted spread is too small, and is itself uncertain."""
    from scipy import special

    tail, spare = (1 + level) / 2, max(spare, 1)
    return float(np.sqrt(batches / spare) * special.stdtrit(spare, tail) / special.ndtri(tail))


def _uneven_liberty(mean: Term, batches: pd.DataFrame) -> list[str]:
    if "liberty" in mean.names:
        return []
    for name in sorted({"tagger", "cruise"}.intersection(mean.names), reverse=True):
        used = batches[batches.used]
        years = (used.liberty * used.recoveries).groupby(used[name]).sum()
        years /= used.recoveries.groupby(used[name]).sum()
        if years.max() > _UNEVEN_LIBERTY * years.min():
            text = (
                f"Mean time at liberty runs from {years.min():.2g} to {years.max():.2g} years by "
                f"{name}, and animals out longer lose more tags. That may be the cause of any "
                f'difference: compare --mean "~ log(liberty)" with "~ log(liberty) + {name}".'
            )
            return [Diagnostic("uneven_liberty", text)]
    return []
