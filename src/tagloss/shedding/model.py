"""One candidate and the data, as a model for the inference core."""

from collections.abc import Iterator, Sequence
from functools import partial

import numpy as np

from tagloss.data.arrays import Array, group_rows
from tagloss.data.problems import InputError, Problem, describe_problems
from tagloss.data.wording import counted, listed, printable, quoted
from tagloss.inference.design import Design, build_design
from tagloss.inference.levels import describe_level, merge_variables
from tagloss.inference.likelihood import Likelihood
from tagloss.inference.model import Family, Model
from tagloss.inference.predictors import Predictors
from tagloss.shedding.candidates import LOSSES_PER_PARAMETER, Candidate
from tagloss.shedding.cells import Cells, gather
from tagloss.shedding.derived import derived_quantities, useful_times
from tagloss.shedding.likelihood import OUTCOMES, log_probabilities
from tagloss.shedding.sample import SheddingData

_FEWEST_LOSSES = 10


def build_model(data: SheddingData, candidate: Candidate, times: tuple[float, ...]) -> Model:
    curve, rows = candidate.curve, data.rows
    if candidate.uses("tag") and not data.identical:
        _refuse_rows(
            data,
            candidate,
            rows.side_unknown,
            "one tag was carried and lost, and the row does not say which",
            "put that tag's column name, such as left or tag1, in tags_before for every animal "
            "that carried one; or take tag out of the formulas.",
        )
    variables = merge_variables(v for term in candidate.terms for v in data.variables_of(term))
    cells = gather(rows, variables, data.time_scale, identical=data.identical)
    designs = tuple(
        build_design(term, data.variables_of(term), cells.codes, cells.animals)
        for term in candidate.terms
    )
    blocks = tuple(design.block() for design in designs)
    predictors = Predictors(blocks, partial(log_probabilities, curve), cells.data)
    starts = _starting_values(cells, candidate)
    model = Model(
        name=candidate.name,
        family=Family(
            command="shedding",
            form={"curve": curve.name},
            time_unit=data.per,
            times_were_chosen=bool(times),
            parameters=curve.parameters,
            derived=derived_quantities(
                curve, times or useful_times(cells.data["end"], data.per), starts[0]["rate"]
            ),
            warnings=tuple(_few_losses(cells, designs)),
        ),
        sample=data.sample,
        designs=designs,
        likelihood=Likelihood(predictors, cells.counts[None], len(OUTCOMES)),
        starts=starts,
        # With one constant rate for both tags, the log-likelihood is concave in the log rate.
        single_peak=len(designs) == 1 and not candidate.uses("tag"),
        groups=cells.groups,
    )
    _refuse_impossible(data, candidate, model, cells)
    return model


def _starting_values(cells: Cells, candidate: Candidate) -> tuple[dict[str, float], ...]:
    """Crude rates, with the losses put down to the rate, to immediate loss, or to both."""
    tags = cells.tags.sum(axis=0)
    share = (cells.losses.sum() + 0.5) / (tags.sum() + 1)
    loss = -np.log1p(-share)
    mean_time = np.average(cells.data["end"] - cells.data["start"], weights=tags)
    immediate = any(term.parameter.name == "initial" for term in candidate.terms)
    starts = []
    for shape in candidate.curve.shapes:
        for at_once in (0.5, 0.05, 0.95) if immediate else (0.0,):
            later = loss * (1 - at_once)
            rate = (
                later ** (1 / shape) if candidate.curve.name == "weibull" else later
            ) / mean_time
            starts.append({"rate": rate, "initial": np.exp(-loss * at_once), "shape": shape})
    return tuple(starts)


def _few_losses(cells: Cells, designs: Sequence[Design]) -> Iterator[str]:
    total, size = cells.losses.sum(), sum(design.size for design in designs)
    if size and total < max(_FEWEST_LOSSES, LOSSES_PER_PARAMETER * size):
        yield (
            f"Too few losses to say much: {counted(total, 'lost tag')} for "
            f"{counted(size, 'parameter')}. Rely on the intervals, not the estimates, and "
            f"{'use a simpler model or ' if size > 1 else ''}collect more recaptures."
        )
        return
    sparse: dict[str, None] = {}
    for design in designs:
        levels = design.patterns[[v.name for v in design.variables if v.categorical]]
        group, examples = group_rows((levels[name].to_numpy() for name in levels), len(levels))
        by_tag = np.broadcast_to(group[design.pattern_of], cells.losses.shape)
        losses, tags = (np.bincount(by_tag.ravel(), n.ravel()) for n in (cells.losses, cells.tags))
        for row, lost, carried in zip(examples, losses, tags, strict=True):
            if lost < LOSSES_PER_PARAMETER and design.matrix[row].any():
                level = describe_level(dict(levels.iloc[row]))
                sparse[f"{level} ({lost:.0f} of {counted(carried, 'tag')} lost)"] = None
    if sparse:
        yield (
            f"Too few losses to say much about {listed(sparse, 6)}. Rely on the intervals there, "
            "or pool these groups with others."
        )


def _refuse_impossible(
    data: SheddingData, candidate: Candidate, model: Model, cells: Cells
) -> None:
    predictors = model.likelihood.predictors
    log_p = predictors.value(predictors.linear(model.typical[None]))[0]
    impossible = ~np.isfinite(log_p)[cells.cell_of]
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
        "change or drop the --fix.",
    )


def _refuse_rows(
    data: SheddingData, candidate: Candidate, where: Array, reason: str, remedy: str
) -> None:
    """These rows are all losses, so skipping them would bias the result: it is not offered."""
    if where.any():
        problems = [Problem(row, reason, remedy) for row in data.rows.number[where].tolist()]
        raise InputError(
            f"The model {quoted(candidate.name, 200)} cannot be fitted to "
            f"{printable(data.sample.source)}:\n{describe_problems(problems)}",
            problems,
        )
