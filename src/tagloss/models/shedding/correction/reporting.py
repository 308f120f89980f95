"""The reporting rate and its draws: stated, from seeded tags, or from a fit of tag returns."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass

import numpy as np

from tagloss.base.arrays import Array, group_rows
from tagloss.base.diagnostics import Diagnostic
from tagloss.base.errors import InputError
from tagloss.base.wording import counted, listed, name_key, printable
from tagloss.data.columns.covariates import as_variable, level_key
from tagloss.data.returns.seeding import Seeding
from tagloss.inference.design.levels import describe_level, plain
from tagloss.inference.estimate import Estimate
from tagloss.inference.links import LOG, LOGIT
from tagloss.models.shedding.correction.draws import through_limits
from tagloss.models.shedding.correction.stored import Level


@dataclass(frozen=True, eq=False)
class Reporting:
    """There is one rate for each of the `levels`, and `draws` is (draws, levels)."""

    levels: Sequence[Level]
    rates: Array
    draws: Array
    description: str
    warnings: Sequence[Diagnostic] = ()

    @property
    def categories(self) -> dict[str, list[object]]:
        names = self.levels[0]
        return {name: list(dict.fromkeys(level[name] for level in self.levels)) for name in names}

    def at(self, group: Level) -> tuple[float, Array]:
        for position, level in enumerate(self.levels):
            if all(level_key(group[name]) == level_key(value) for name, value in level.items()):
                return self.rates[position], self.draws[:, position]
        where = describe_level({name: group[name] for name in self.levels[0]})
        raise InputError(
            f"There is no reporting rate where {printable(where)}. Add evidence for those "
            "recoveries, or state one rate for all with --reporting V."
        )


def from_seeding(
    seeding: Seeding, columns: Collection[str], size: int, random: np.random.Generator
) -> Reporting:
    """Estimate returned / planted, by any covariates that the recoveries have among `columns`.

    The draws are from Beta(returned + 1/2, planted - returned + 1/2). Where rows that are pooled
    differ by more than chance, both counts are first divided by Pearson's chi-square over its df.
    """
    shared = [c for name, c in seeding.covariates.items() if name in set(map(name_key, columns))]
    names = [name for name, column in seeding.covariates.items() if column in shared]
    variables = [as_variable(column, as_category=True) for column in shared]
    codes = [variable.codes for variable in variables if variable.codes is not None]
    group, examples = group_rows(codes, len(seeding.planted))
    levels = [
        {n: plain(v.values[c[row]]) for n, v, c in zip(names, variables, codes, strict=True)}
        for row in examples
    ]
    planted, returned = (np.bincount(group, n) for n in (seeding.planted, seeding.returned))
    if not returned.all():
        raise InputError(
            f"In {printable(seeding.source)} no tag was returned where "
            f"{printable(describe_level(levels[int(returned.argmin())]))}, so reporting there "
            "would be 0. Pool that group with another."
        )
    rates = returned / planted
    variance = seeding.planted * (rates * (1 - rates))[group]
    residuals = (seeding.returned - seeding.planted * rates[group])[variance > 0]
    df = len(residuals) - np.count_nonzero(rates < 1)
    c_hat = max(1.0, float((residuals**2 / variance[variance > 0]).sum()) / df) if df > 0 else 1.0
    shapes = (returned / c_hat + 0.5, (planted - returned) / c_hat + 0.5)
    description = (
        f"{returned.sum():,.0f} of {counted(planted.sum(), 'seeded tag')} returned, in "
        f"{printable(seeding.source)}"
    )
    if names:
        description += f", by {listed(names)}"
    if c_hat > 1:
        description += f", with a c-hat of {c_hat:.3g} between its rows"
    return Reporting(levels, rates, random.beta(*shapes, (size, len(rates))), f"{description}.")


def from_estimates(
    estimates: Sequence[Estimate], z: float, size: int, random: np.random.Generator
) -> tuple[Array, Array]:
    """Give the rates and their draws. Levels are drawn in step, which errs on the wide side."""
    deviates, draws = random.standard_normal(size) / z, []
    for estimate in estimates:
        link = LOG if estimate.upper > 1 else LOGIT
        draws.append(link.natural(through_limits(estimate, deviates, link, natural=False)))
    return np.array([estimate.estimate for estimate in estimates]), np.column_stack(draws)
