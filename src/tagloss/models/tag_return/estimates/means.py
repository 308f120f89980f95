"""A rate's mean over the years of the study, for all the animals or for some.

Groups and areas count by their share of the animals released, and years count alike. A year that
the model cannot estimate is left out, unless its survival is known as part of a product, as across
a year with no release. Those years each get the product's geometric mean. With three years of
releases or more, the years after the last are left out too, as their rates rest on few tags.
"""

from collections import defaultdict
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pandas as pd

from tagloss.base.arrays import Array, group_rows
from tagloss.inference import complex_step as cs
from tagloss.inference.design.levels import merge_variables, plain
from tagloss.inference.estimate import Estimate
from tagloss.inference.interval_settings import IntervalSettings
from tagloss.inference.links import LOG_LOG, LOGIT
from tagloss.inference.predictors import Block, Predictors, Values
from tagloss.inference.quantity import Quantity
from tagloss.inference.result import Result
from tagloss.inference.uncertainty.targets import Targets, build_targets
from tagloss.models.tag_return.layout import Layout

Level = Mapping[str, object]

_RELEASES_OF_A_PROGRAMME = 3
_TOO_FEW_TO_MATTER = 0.002  # the share of the animals whose rate a mean may lack


@dataclass(frozen=True, eq=False)
class _Mean:
    """The mean as a function of the parameters, which have a run of slots for each place."""

    quantity: Quantity
    data: Values
    uses: tuple[str, ...]
    weights: Array  # of the places that are known alone
    products: Array  # (products, places): the powers of the factors
    product_weights: Array

    def __call__(self, values: Values, _data: Values) -> Array:
        places = len(self.weights)
        # The quantity takes places along its last axis, so the targets move in front of the slots.
        by_place = {
            name: np.moveaxis(slots, -1, -2).reshape(*slots.shape[:-2], slots.shape[-1], -1, places)
            for name, slots in values.items()
            if name in self.uses
        }
        scale = self.quantity.scale
        natural = scale.inverse(self.quantity.function(by_place, self.data))[..., 0, :]
        mean = natural @ self.weights
        if len(self.products):
            logs = cs.log(np.where(natural.real > 1e-300, natural, 1e-300))
            mean = mean + cs.exp(logs @ self.products.T) @ self.product_weights
        mean = mean[..., None, :]
        if scale.name == LOGIT.name:
            return cs.log(mean) - cs.log1p(-cs.at_most(mean, 1.0))
        return cs.log(-cs.log(mean)) if scale.name == LOG_LOG.name else cs.log(mean)


@dataclass(frozen=True, eq=False)
class YearlyMeans:
    result: Result
    layout: Layout
    quantity: Quantity

    @cached_property
    def groups(self) -> dict[str, list[object]]:
        """The categories of animals or areas that the rate varies with, and their levels."""
        context = self.layout.cohorts.context
        names = [
            variable.name
            for variable in self.result.variables(self.quantity, groups=True)
            if variable.categorical
            and (variable.name in (*context.columns, *context.outcomes) or variable.name == "young")
        ]
        return {name: list(map(plain, self._places[name].unique())) for name in names}

    def estimate(self, settings: IntervalSettings, level: Level | None = None) -> Estimate:
        """Animals in their year as young are left out, unless the `level` asks for them."""
        level, places = dict(level or {}), self._places
        chosen = np.ones(len(places), dtype=bool)
        adults = {"young": "no"} if self.layout.cohorts.context.young else {}
        for name, value in (adults | level).items():
            if name in places:
                chosen &= (places[name] == value).to_numpy()
        labels = tuple((name, plain(value)) for name, value in level.items())
        targets = self._mean_of(np.flatnonzero(chosen))
        if targets is None:
            return Estimate(self.quantity.name, level=labels)
        return replace(self.result.estimate(targets, settings)[0], level=labels)

    @cached_property
    def _places(self) -> pd.DataFrame:
        variables = self.layout.cohorts.variables
        more = [variables[name, False].variable for name in ("year", *self.quantity.given)]
        named = merge_variables([*more, *self.result.variables(self.quantity, groups=True)])
        places, cohorts = self.layout.places(self.quantity.name, named)[1], self.layout.cohorts
        if len(np.unique(cohorts.release)) < _RELEASES_OF_A_PROGRAMME:
            return places
        last_release = cohorts.returns.years[cohorts.release.max()]
        return places[places["year"] <= last_release].reset_index(drop=True)

    @cached_property
    def _targets(self) -> Targets:
        return build_targets(self.result.model, self.quantity, self._places, None)

    @cached_property
    def _log_gradients(self) -> Array:
        predictors, scale = self._targets.predictors, self.quantity.scale
        generic = predictors.linear(self.result.identifiability.generic[None])
        working, gradients = predictors.gradients(generic)
        return gradients * np.nan_to_num(scale.slope(working) / scale.inverse(working))[:, None]

    def _mean_of(self, rows: Array) -> Targets | None:
        terms: list[tuple[list[int], float]] = []
        keys = [self._places[name].to_numpy()[rows] for name in self.groups]
        group, examples = group_rows(keys, len(rows))
        unknown = 0.0
        for number, example in enumerate(examples):
            released = self._released(rows[example])
            if known := list(self._known_years(rows[group == number])):
                share = released / sum(years for _, years in known)
                terms += [(factors, share * years) for factors, years in known]
            else:
                unknown += released
        total = sum(weight for _, weight in terms)
        if unknown >= _TOO_FEW_TO_MATTER * total:
            return None
        # Places that are the same function of the coefficients need only one run of slots.
        signatures = self._targets.signatures()
        first = {signatures[row]: row for factors, _ in terms for row in factors}
        position = {signature: at for at, signature in enumerate(first)}
        targets = self._targets.take(np.array(list(first.values())))
        if len(first) == 1:
            return targets
        powers = np.zeros((len(terms), len(first)))
        for term, (factors, _) in enumerate(terms):
            np.add.at(powers[term], [position[signatures[f]] for f in factors], 1 / len(factors))
        weights = np.array([weight / total for _, weight in terms])
        return self._joined(targets, powers, weights)

    def _joined(self, targets: Targets, powers: Array, weights: Array) -> Targets:
        alone, predictors = np.count_nonzero(powers, axis=1) == 1, targets.predictors
        uses = self.quantity.uses or ()
        mean = _Mean(
            self.quantity,
            predictors.data,
            uses,
            weights[alone] @ powers[alone],
            powers[~alone],
            weights[~alone],
        )
        blocks = []
        for block in predictors.blocks:
            places = slice(None if block.name in uses else 1)
            offset = block.offset[:, places].reshape(-1, 1)
            matrix = block.matrix[..., places].transpose(0, 2, 1)
            blocks.append(
                Block(block.name, matrix.reshape(len(offset), matrix.shape[-1], 1), offset)
            )
        # The weights tell this mean from others of the same places, where estimates are cached.
        data = {f"weight {at}": np.array([w]) for at, w in enumerate(weights @ powers)}
        quantity = replace(self.quantity, wald=self.quantity.wald or self.quantity.scale)  # type: ignore[arg-type]
        return Targets(quantity, Predictors(tuple(blocks), mean, data), np.ones(1, dtype=bool))

    def _known_years(self, rows: Array) -> Iterator[tuple[list[int], float]]:
        """For one group, the places or products of places that are known, and the years in each."""
        identifiability, gradients = self.result.identifiability, self._log_gradients
        known = ~identifiability.on_ridge(gradients[rows]) & self._targets.reachable[rows]
        by_year = defaultdict(list)
        for row, year in zip(rows.tolist(), self._places["year"].to_numpy()[rows], strict=True):
            by_year[year].append(row)
        is_known, pending = set(rows[known].tolist()), []
        for year in sorted(by_year):
            if usable := [row for row in by_year[year] if row in is_known]:
                yield from (([row], 1 / len(usable)) for row in usable)
            elif self.quantity.name == "survival" and len(by_year[year]) == 1:
                pending += by_year[year]
                products = gradients[pending][::-1].cumsum(axis=0)
                if len(lengths := np.flatnonzero(~identifiability.on_ridge(products)) + 1):
                    yield pending[-lengths[0] :], float(lengths[0])
                    pending = []

    def _released(self, row: int) -> float:
        """The animals released in the group of this place."""
        cohorts = self.layout.cohorts
        members = np.ones(len(cohorts.release), dtype=bool)
        for name in self.groups:
            column = "release_site" if name in cohorts.context.outcomes else name
            grid = cohorts.variables.get((column, True)) or cohorts.variables.get((column, False))
            if grid and name not in ("young", "fishery", "fate"):
                members &= grid.variable.values[grid.codes[:, 0]] == self._places[name].iloc[row]
        return float(cohorts.released[members].sum())
