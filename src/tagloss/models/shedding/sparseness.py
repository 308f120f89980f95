"""Warnings that a model asks more than these data can tell."""

from collections.abc import Iterator, Sequence

import numpy as np

from tagloss.base.arrays import group_rows
from tagloss.base.diagnostics import Diagnostic
from tagloss.base.wording import counted, listed
from tagloss.inference.design.design_matrix import Design
from tagloss.inference.design.levels import alternatives, describe_level
from tagloss.models.shedding.candidates import Candidate
from tagloss.models.shedding.curves.base import DEPENDENCE, FRAILTY, JOINT_LOSS
from tagloss.models.shedding.curves.step import AGE_CLASS
from tagloss.models.shedding.likelihood.cells import Cells
from tagloss.models.shedding.standard import LOSSES_PER_PARAMETER

_FEWEST_LOSSES = 10


def model_warnings(candidate: Candidate, cells: Cells, designs: Sequence[Design]) -> list[str]:
    by_age = AGE_CLASS if candidate.curve.breaks else None
    return [
        *_idle_breaks(candidate),
        *_last_tag_unseen(candidate, cells),
        *_few_losses(cells, designs, by_age),
    ]


def _idle_breaks(candidate: Candidate) -> Iterator[str]:
    if candidate.curve.breaks and not candidate.uses(AGE_CLASS):
        yield Diagnostic(
            "idle_breaks",
            f"The rate does not vary with {AGE_CLASS}, so this is the constant curve and the "
            f'breaks do nothing. Use a formula such as --rate "~ {AGE_CLASS} + sex".',
        )


def _last_tag_unseen(candidate: Candidate, cells: Cells) -> Iterator[str]:
    if cells.data["permanent"].any():
        return
    for term in candidate.terms:
        name = term.parameter.name
        stated = any(not fix.conditions for fix in term.fixes)
        if term.parameter == JOINT_LOSS:
            consequence = "The data then say nothing of joint loss."
        elif term.parameter in (DEPENDENCE, FRAILTY):
            consequence = (
                f"{name.capitalize()} then rests only on how the share of animals with one tag "
                f"changes with time, given that the {candidate.curve.name} curve is right. Another "
                f"curve can explain that change as well with no {name}."
            )
        else:
            continue
        remedy = "try other values" if stated else f"try several stated values with --fix {name}=V"
        yield Diagnostic(
            "last_tag_unseen",
            "No animal has a permanent mark, so the loss of a last tag is never seen. "
            f"{consequence} Treat it as a what-if, and {remedy}.",
        )


def _few_losses(cells: Cells, designs: Sequence[Design], by_age: str | None) -> Iterator[str]:
    total, size = (
        round(cells.losses.sum()),
        sum(len(design.kept) + len(design.groupings) for design in designs),
    )
    if size and total < max(_FEWEST_LOSSES, LOSSES_PER_PARAMETER * size):
        yield Diagnostic(
            "few_losses",
            f"Too few losses to say much: {counted(total, 'lost tag')} for "
            f"{counted(size, 'parameter')}. Rely on the intervals, not the estimates, and "
            f"{'use a simpler model or ' if size > 1 else ''}collect more recaptures.",
        )
        return
    sparse: dict[str, None] = {}
    for design in designs:
        if design.groupings:  # groups with few losses borrow from the others
            continue
        names = [v.name for v in design.variables if v.categorical and v.name != by_age]
        levels = design.patterns[names]
        group, examples = group_rows((levels[name].to_numpy() for name in levels), len(levels))
        if design.term.ties and len(names) == len(design.variables):
            group, examples = group_rows(design.matrix.T.round(9), len(levels))
        slots = design.pattern_of[: 2 if "tag" in names else 1]  # those of the first age class
        by_tag = np.broadcast_to(group[slots], cells.losses.shape)
        losses, tags = (np.bincount(by_tag.ravel(), n.ravel()) for n in (cells.losses, cells.tags))
        for number, (row, lost, carried) in enumerate(zip(examples, losses, tags, strict=True)):
            if lost < LOSSES_PER_PARAMETER and design.matrix[row].any():
                alike = levels[group == number]
                level = describe_level({name: alternatives(alike[name]) for name in names})
                sparse[f"{level} ({lost:.0f} of {counted(carried, 'tag')} lost)"] = None
    if sparse:
        yield Diagnostic(
            "few_losses",
            f"Too few losses to say much about {listed(sparse, 6)}. Rely on the intervals there, "
            "or pool these groups with others.",
        )
