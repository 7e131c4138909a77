"""The numbers that one model is fitted to, and the count of the rows that it leaves out."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, fields
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from fe_pipeline.errors import InputError
from fe_pipeline.regression import rows
from fe_pipeline.regression.formula import parse
from fe_pipeline.regression.grouped import GroupedPosterior, Groups, fit_grouped, fit_probit
from fe_pipeline.regression.sets.columns import LIMITS, Scope, columns_in
from fe_pipeline.regression.sets.recipe import Recipe, Recipes
from fe_pipeline.units import Array

EXTREME = 1e30


@dataclass(frozen=True, eq=False)
class Sample:
    """One entry a row. `y` is the response, or its limit where the row is `below` that."""

    positions: NDArray[np.intp]  # in the table
    x: Array
    y: Array
    below: NDArray[np.bool_]
    offset: Array
    scatter: Array
    groups: Groups | None
    is_probability: bool

    def __len__(self) -> int:
        return len(self.y)

    def __getitem__(self, chosen: Any) -> "Sample":
        values = (getattr(self, field.name) for field in fields(self))
        return Sample(*(v[chosen] if isinstance(v, np.ndarray) else v for v in values))  # type: ignore[arg-type]

    @property
    def weighted(self) -> Array:
        return self.x / self.scatter[:, None]

    def fit(self, terms: Sequence[int] | slice = slice(None)) -> GroupedPosterior:
        """The posterior, with these columns of `x`."""
        x = self.weighted[:, terms]
        if self.is_probability:
            return fit_probit(x, self.y > 0, self.groups)
        return fit_grouped(x, (self.y - self.offset) / self.scatter, self.groups, self.below)


def take(
    table: pd.DataFrame,
    recipes: Recipes,
    recipe: Recipe,
    terms: Sequence[str],
    statuses: Sequence[str] = (),
) -> tuple[Sample, dict[str, int]]:
    """From a typed table: its `ok` rows, and for a probability the collapsed ones too."""
    scope, size = Scope.of(table, recipes.define), len(table)
    x = scope.matrix(terms, size)
    offset, scatter, where = scope.matrix([recipe.offset, recipe.scatter, recipe.where], size).T
    y, below = _response(recipe, scope, size)
    statuses = statuses or (("ok", "collapsed") if recipe.is_probability else ("ok",))
    tests = rows.other_statuses(table, statuses) | {f"not {recipe.where}": where == 0}
    for name in [*columns_in(recipe.formulas(terms), recipes.define), recipes.group]:
        if name:
            tests |= _faults(name, scope[name])
    computed = zip(recipe.formulas(terms), [y, where, *x.T, offset, scatter], strict=True)
    tests |= {f"{text} has no value": ~np.isfinite(values) for text, values in computed}
    tests[f"{recipe.scatter} is not positive"] = scatter <= 0
    taken, left_out = rows.sift(tests, size)
    groups = pd.factorize(table[recipes.group], sort=True)[0] if recipes.group else None
    whole = Sample(np.arange(size), x, y, below, offset, scatter, groups, recipe.is_probability)
    _refuse_extremes(sample := whole[taken], recipe, terms)
    return sample, left_out


def _refuse_extremes(sample: Sample, recipe: Recipe, terms: Sequence[str]) -> None:
    """Their squares would overflow, or vanish."""
    values = np.column_stack([sample.y, sample.x, sample.offset, sample.scatter])
    sizes = np.abs(values).max(axis=0, initial=0.0)
    for text, size in zip((recipe.response, *recipe.predictors(terms)), sizes, strict=True):
        if size > EXTREME or 0 < size < 1 / EXTREME:
            raise InputError(f"{text} is of the size {size:.1e}; rescale it or take its logarithm")


def limit_of(recipe: Recipe) -> float:
    """The response at and under which a row is negligible."""
    if recipe.negligible is None:
        return -math.inf
    return math.log(recipe.negligible) if recipe.is_logarithm else recipe.negligible


def _response(recipe: Recipe, scope: Scope, size: int) -> tuple[Array, NDArray[np.bool_]]:
    y, limit = np.broadcast_to(parse(recipe.response)(scope), size), limit_of(recipe)
    below = (y <= limit) & (recipe.negligible is not None)
    return np.where(below, limit, y), below


def _faults(name: str, values: NDArray[Any]) -> rows.Tests:
    if values.dtype != float:
        return {f"{name} is missing": values == ""}
    return {
        f"{name} is missing": np.isnan(values),
        f"{name} is infinite": np.isinf(values),
        f"{name} is negative": (values < 0) & (name in LIMITS),
    }
