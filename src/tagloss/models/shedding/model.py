"""One candidate and the data, as a model for the inference core."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from tagloss.base.arrays import Array
from tagloss.base.errors import Problem, cannot_fit_error
from tagloss.base.wording import quoted
from tagloss.data.columns.covariates import Variable
from tagloss.inference.design.design_matrix import build_design
from tagloss.inference.design.levels import merge_variables
from tagloss.inference.likelihood import Likelihood
from tagloss.inference.model import Model
from tagloss.inference.optimise.optimiser import BRISK, STEADY
from tagloss.inference.predictors import Predictors
from tagloss.models.shedding.candidates import Candidate
from tagloss.models.shedding.curves.base import (
    DEPENDENCE,
    FRAILTY,
    INITIAL,
    Crude,
    Curve,
)
from tagloss.models.shedding.curves.smooth import CONSTANT
from tagloss.models.shedding.derived import derived_quantities, headline_time, useful_times
from tagloss.models.shedding.family import Shedding
from tagloss.models.shedding.likelihood.cells import Cells, gather
from tagloss.models.shedding.likelihood.dependence import cuts
from tagloss.models.shedding.likelihood.frailty import partner_losses
from tagloss.models.shedding.likelihood.independent_tags import (
    IndependentTagsLikelihood,
    SharedHazardLikelihood,
)
from tagloss.models.shedding.likelihood.outcomes import log_probabilities, step_loss
from tagloss.models.shedding.likelihood.two_tags import OUTCOMES
from tagloss.models.shedding.sample import SheddingData
from tagloss.models.shedding.sparseness import model_warnings


def build_model(data: SheddingData, candidate: Candidate, times: tuple[float, ...] = ()) -> Model:
    curve, dependent = candidate.curve, candidate.has(DEPENDENCE)
    _refuse_unknown_tags(data, candidate)
    variables = [data.variables_of(term, curve.breaks) for term in candidate.terms]
    cells = gather(
        data.rows,
        merge_variables(variable for of_term in variables for variable in of_term),
        data.time_scale,
        identical=data.identical,
        reporting_ratio=data.reporting_ratio,
        partner_ages=_partner_ages(data, candidate) if candidate.has(FRAILTY) else None,
    )
    if dependent:
        ages = cells.data["start"], cells.data["end"]
        cells.data["cuts"] = cuts(curve, *ages, tags_differ=candidate.uses("tag"))
    designs = tuple(
        build_design(term, of_term, {**cells.codes, **_slot_codes(of_term)}, cells.animals)
        for term, of_term in zip(candidate.terms, variables, strict=True)
    )
    blocks = tuple(design.block() for design in designs)
    predictors = Predictors(blocks, partial(log_probabilities, curve), cells.data, curve.one_pass)
    crude, name = _crude(cells), candidate.name
    if data.reporting_ratio != 1 and not candidate.label:
        name += f", reporting ratio {data.reporting_ratio:g}"
    when = times or useful_times(cells.data["end"], data.per)
    constant, starts = _form(CONSTANT, data), _starting_values(crude, candidate)
    model = Model(
        name=name,
        family=Shedding(
            command="shedding",
            form=_form(curve, data),
            time_unit=data.per,
            parameters=curve.parameters,
            derived=derived_quantities(candidate, when, crude.rate, screened=data.screened),
            warnings=model_warnings(candidate, cells, designs),
            special_cases=[] if curve.constant_at is None else [(constant, curve.constant_at)],
            curve=curve,
            data=data,
            times_were_chosen=bool(times),
            headline_time=headline_time(when, data.sample.longest_time, data.per),
        ),
        sample=data.sample,
        designs=designs,
        likelihood=_likelihood(data, candidate, predictors, cells.records.counts[None]),
        starts=starts[:1] if data.screened else starts,
        scatter=not data.screened,  # the default set's many models are each a small step apart
        # With one constant rate for both tags, the log-likelihood is concave in the log rate.
        unimodal=curve is CONSTANT
        and len(designs) == 1
        and not candidate.uses("tag")
        and data.reporting_ratio == 1,
        records=cells.records,
        iteration_limits=BRISK if curve.long_ridges else STEADY,
    )
    _refuse_impossible(data, candidate, model)
    return model


def _likelihood(
    data: SheddingData, candidate: Candidate, predictors: Predictors, counts: Array
) -> Likelihood:
    if not candidate.independent or "either" in predictors.data:
        return Likelihood(predictors, counts, len(OUTCOMES))
    by_position = candidate.uses("tag") and not data.identical
    tags_differ = by_position or data.rows.applied is not None
    quick = IndependentTagsLikelihood if tags_differ else SharedHazardLikelihood
    return quick(predictors, counts, len(OUTCOMES), partial(step_loss, candidate.curve))


def _form(curve: Curve, data: SheddingData) -> dict[str, object]:
    return {
        "curve": curve.name,
        **({"breaks": curve.breaks} if curve.breaks else {}),
        **({} if data.reporting_ratio == 1 else {"reporting_ratio": data.reporting_ratio}),
    }


def _slot_codes(variables: Sequence[Variable]) -> dict[str, Array]:
    """Slots run through the age classes, and within each through the tags."""
    crossed = sorted((v for v in variables if v.codes is None), key=lambda v: v.name == "tag")
    grid = np.indices([len(variable.values) for variable in crossed])
    return {v.name: codes.reshape(-1, 1) for v, codes in zip(crossed, grid, strict=True)}


def _crude(cells: Cells) -> Crude:
    tags, start, end = cells.tags.sum(axis=0), cells.data["start"], cells.data["end"]
    share = (cells.losses.sum() + 0.5) / (tags.sum() + 1)
    return Crude(-np.log1p(-share), np.average((end - start)[0], weights=tags), end.max())


def _starting_values(crude: Crude, candidate: Candidate) -> tuple[dict[str, float], ...]:
    """The losses are put down to the curve, to immediate loss, or to both."""
    between_tags = {"dependence": 1.0, "frailty": 0.5, "joint_loss": crude.rate / 5}
    return tuple(
        {**between_tags, **values, "initial": np.exp(-crude.loss * at_once)}
        for at_once in ((0.5, 0.05, 0.95) if candidate.has(INITIAL) else (0.0,))
        for values in candidate.curve.starts(replace(crude, loss=crude.loss * (1 - at_once)))
    )


def _refuse_unknown_tags(data: SheddingData, candidate: Candidate) -> None:
    if candidate.uses("tag") and not data.identical:
        _refuse_rows(
            data,
            candidate,
            data.rows.side_unknown,
            "one tag was carried and lost, and the row does not say which",
            "put that tag's column name, such as left or tag1, in tags_before for every animal "
            "that carried one; or take tag out of the formulas.",
        )
    if data.rows.age_unknown is not None and candidate.curve is not CONSTANT:
        _refuse_rows(
            data,
            candidate,
            data.rows.age_unknown,
            "an old and a new tag became one, and a count does not say which was left",
            "give the tags as left and right, or use the constant curve, which ignores tag age.",
        )


def _partner_ages(data: SheddingData, candidate: Candidate) -> Array:
    """Frailty is refused wherever an animal's earlier losses cannot be taken into account."""
    rows = data.rows
    if rows.applied is not None:
        _refuse_rows(
            data,
            candidate,
            rows.applied.max(axis=1) > 0,
            "a tag was added after the animal's first tagging, which frailty does not allow",
            "use --dependence or --joint-loss in place of --frailty.",
        )
    ages = partner_losses(rows)
    _refuse_rows(
        data,
        candidate,
        np.isnan(ages[0]),
        "the animal was released again with one tag, and frailty needs to know what came before",
        "give an id column that links it to its earlier rows, or use --dependence in its place.",
    )
    return ages


def _refuse_impossible(data: SheddingData, candidate: Candidate, model: Model) -> None:
    log_p = model.likelihood.log_probabilities(model.typical[None])[0]
    impossible = ~np.isfinite(log_p)[model.records.cell, model.records.stratum]
    _refuse_rows(
        data,
        candidate,
        impossible & (data.rows.end == 0),
        "a tag was lost at time 0, but the model has no immediate loss",
        'add --initial "~ 1", or give the time more exactly.',
    )
    _refuse_rows(
        data,
        candidate,
        impossible,
        "a tag was lost, but the fixed values allow no loss",
        "change or drop the --fix; for a curve of your own, change its starting values.",
    )


def _refuse_rows(
    data: SheddingData, candidate: Candidate, where: Array, reason: str, remedy: str
) -> None:
    """These rows are all losses, so skipping them would bias the result: it is not offered."""
    if where.any():
        rows = dict.fromkeys(data.rows.number[where].tolist())
        problems = [Problem(row, reason, remedy) for row in rows]
        raise cannot_fit_error(
            f"The model {quoted(candidate.name, 200)}", data.sample.source, problems
        )
