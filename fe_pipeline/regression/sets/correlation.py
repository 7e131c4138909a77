"""The correlation of several models' residuals, within groups and between them."""

from collections.abc import Sequence
from typing import Literal, get_args

import numpy as np
import pandas as pd

from fe_pipeline.errors import InputError, suggest
from fe_pipeline.regression.selection import FEWEST_ROWS
from fe_pipeline.regression.sets.model import FormulaModel
from fe_pipeline.regression.sets.recipe import Recipes
from fe_pipeline.regression.sets.sample import take

Part = Literal["within", "between", "total"]


def residual_correlation(
    models: Sequence[FormulaModel], table: pd.DataFrame, recipes: Recipes, part: Part
) -> pd.DataFrame:
    """On the rows that all the models measured, so that the matrix is a valid one.

    "between" is the correlation of the groups' mean residuals, and "within" that of the rest.
    """
    if part not in get_args(Part):
        raise InputError(f"part: '{part}' is unknown; {suggest(str(part), get_args(Part))}")
    names = [model.name for model in models]
    if len(set(names)) < len(names):
        raise InputError("names: give each model once")
    matrix = pd.DataFrame(np.eye(len(names)), names, names)
    each = {m.name: _residuals(m, table, recipes) for m in models if not m.recipe.is_probability}
    if len(each) < 2 or (part == "between" and not recipes.group):
        return matrix
    residuals = pd.DataFrame(each).dropna()
    if len(residuals) < FEWEST_ROWS:
        raise InputError(f"only {len(residuals)} rows have a residual of {', '.join(each)}")
    if recipes.group and part != "total":
        groups = residuals.groupby(table[recipes.group])
        residuals = groups.mean() if part == "between" else residuals - groups.transform("mean")
    found = residuals.corr()
    matrix.update(found)
    return matrix


def _residuals(model: FormulaModel, table: pd.DataFrame, recipes: Recipes) -> pd.Series:
    sample, _ = take(table, recipes, model.recipe, model.terms)
    sample = sample[~sample.below]
    values = (sample.y - sample.offset - sample.x @ np.array(model.mean)) / sample.scatter
    return pd.Series(values, sample.positions)
