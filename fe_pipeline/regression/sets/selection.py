"""Fitting one recipe: from its candidates to a model, with what the reader should know of it."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from fe_pipeline.regression.linear import CannotFitError, redundant_columns
from fe_pipeline.regression.selection import FEWEST_ROWS, LARGEST_LOSS
from fe_pipeline.regression.sets import cautions
from fe_pipeline.regression.sets.columns import Scope, columns_in, words_in
from fe_pipeline.regression.sets.model import FormulaModel
from fe_pipeline.regression.sets.recipe import Recipe, Recipes, names_in
from fe_pipeline.regression.sets.sample import Sample, take
from fe_pipeline.regression.sets.search import choose, worth_trying
from fe_pipeline.regression.sets.validation import validate
from fe_pipeline.regression.text import counts


def select_model(
    name: str, table: pd.DataFrame, recipes: Recipes, leave_out: Sequence[str], seed: int
) -> FormulaModel:
    """Choose the terms and fit them; cross-validate over each column in `leave_out`."""
    recipe = recipes.models[name]
    terms, sample, notes = with_candidates(table, recipes, recipe)
    fixed = len(recipe.terms)
    tried = worth_trying(sample, fixed)
    if untried := [term for index, term in enumerate(terms) if index not in tried]:
        notes.append(f"not tried, being collinear or too many for the rows: {'; '.join(untried)}")
    model = fit_terms(name, table, recipes, [terms[index] for index in choose(sample, fixed)])
    validation = []
    for column in leave_out:
        try:
            validation.append(validate(table, recipe, sample, column, seed))
        except CannotFitError as error:
            notes.append(f"not cross-validated over {column or 'rows'}: {error}")
    return replace(model, notes=(*notes, *model.notes), validation=tuple(validation))


def with_candidates(
    table: pd.DataFrame, recipes: Recipes, recipe: Recipe
) -> tuple[tuple[str, ...], Sample, list[str]]:
    """The terms and the candidates that the table has, their sample, and notes on the others."""
    needed = columns_in(recipe.formulas(recipe.terms), recipes.define)
    if missing := [name for name in needed if name not in table]:
        raise CannotFitError(f"the table has no column {', '.join(missing)}")
    eligible = table.iloc[_usable(table, recipes, recipe, recipe.terms)[0].positions]
    candidates, notes = _available(eligible, recipes, recipe)
    terms = (*recipe.terms, *candidates)
    return terms, take(table, recipes, recipe, terms)[0], notes


def fit_terms(
    name: str, table: pd.DataFrame, recipes: Recipes, terms: Sequence[str]
) -> FormulaModel:
    recipe = recipes.models[name]
    sample, left_out = _usable(table, recipes, recipe, terms)
    used = names_in(recipe.predictors(terms), recipes.define)
    words = words_in(recipe.predictors(terms), recipes.define)
    scope = Scope.of(table.iloc[sample.positions], recipes.define)
    needed = [*used, *names_in([recipe.where], recipes.define)]
    model = FormulaModel(
        name=name,
        recipe=recipe,
        definitions={key: text for key, text in recipes.define.items() if key in needed},
        terms=tuple(terms),
        posterior=sample.fit(),
        ranges={key: _range(scope[key]) for key in used if key not in words},
        levels={key: tuple(sorted(set(scope[key]))) for key in words},
        measured_inputs=tuple(key for key in used if key in recipes.measured),
        left_out=left_out,
        censored=int(sample.below.sum()),
    )
    return replace(model, notes=tuple(cautions.of_model(model, sample, table, recipes)))


def _range(values: np.ndarray) -> tuple[float, float]:
    finite = np.nan_to_num(values)
    return float(finite.min()), float(finite.max())


def _usable(
    table: pd.DataFrame, recipes: Recipes, recipe: Recipe, terms: Sequence[str]
) -> tuple[Sample, dict[str, int]]:
    sample, left_out = take(table, recipes, recipe, terms)
    if len(sample) < FEWEST_ROWS:
        raise CannotFitError(
            f"too few rows: {len(sample)} usable, and at least {FEWEST_ROWS} are needed"
            + (f" (left out: {counts(left_out)})" if left_out else "")
        )
    if redundant := [terms[index] for index in redundant_columns(sample.weighted)]:
        raise CannotFitError(
            f"collinear terms: these {len(sample)} rows cannot separate the effect of "
            f"{', '.join(redundant)}"
        )
    return sample, left_out


def _available(
    eligible: pd.DataFrame, recipes: Recipes, recipe: Recipe
) -> tuple[list[str], list[str]]:
    """The candidates whose columns are present and nearly complete, and notes on the others."""
    columns, notes = set(eligible), []
    present = [t for t in recipe.candidates if set(columns_in([t], recipes.define)) <= columns]
    if absent := [term for term in recipe.candidates if term not in present]:
        notes.append(f"not tried, for lack of columns: {'; '.join(absent)}")
    values = Scope.of(eligible, recipes.define).matrix(["1", *present], len(eligible))[:, 1:]
    lost, terms = np.zeros(len(eligible), dtype=bool), []
    for term, gaps in zip(present, ~np.isfinite(values.T), strict=True):
        if (lost | gaps).mean() > LARGEST_LOSS:
            notes.append(f"{term} not tried: it has no value in {gaps.sum()} of {len(gaps)} rows")
        else:
            lost |= gaps
            terms.append(term)
    return terms, notes
