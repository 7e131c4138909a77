"""Cross-validation that leaves out whole groups, with the choice of terms inside each fold."""

import math
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from scipy import special

from fe_pipeline.regression import rows
from fe_pipeline.regression.forms import FORMS, Form, term_values
from fe_pipeline.regression.grouped import Groups
from fe_pipeline.regression.linear import CannotFitError
from fe_pipeline.regression.sets.recipe import Recipe
from fe_pipeline.regression.sets.sample import Sample, limit_of
from fe_pipeline.regression.sets.scores import LEVEL, Comparison, Score, Validation
from fe_pipeline.regression.sets.search import choose
from fe_pipeline.units import Array

FOLDS, FEWEST_LABELS = 10, 5
PAPER, CONSTANT = "the paper's form", "a constant probability"


@dataclass(frozen=True, eq=False)
class HeldOut:
    """For each row, the prediction of the fit that did not see it, and how it fared."""

    measured: Array
    predicted: Array
    covered: Array | None

    @property
    def errors(self) -> Array:
        return self.measured - self.predicted

    @property
    def score(self) -> Score:
        coverage = None if self.covered is None else float(self.covered.mean())
        rmse = math.sqrt(np.mean(self.errors**2))
        return Score(len(self.errors), rmse, float(self.errors.mean()), coverage)


@dataclass(frozen=True, eq=False)
class Folds:
    """For each row of a table, a number for its label and that of its fold."""

    labels: Groups
    numbers: Groups

    @classmethod
    def of(cls, table: pd.DataFrame, column: str, sample: Sample, seed: int) -> "Folds":
        labels = pd.factorize(table[column], sort=True)[0] if column else np.arange(len(table))
        if column and (table[column].to_numpy()[sample.positions] == "").any():
            raise CannotFitError("it is blank in some rows")
        if (count := len(np.unique(labels[sample.positions]))) < FEWEST_LABELS:
            raise CannotFitError(f"it has {count} values, and at least {FEWEST_LABELS} are needed")
        return cls(
            labels, np.random.default_rng(seed).permutation(labels.max() + 1)[labels] % FOLDS
        )

    def held_out(self, sample: Sample, recipe: Recipe, search: bool = True) -> HeldOut:
        """Under the recipe's negligible value, measured and predicted both count as that value."""
        folds, fixed = self.numbers[sample.positions], len(recipe.terms)
        centre, spread, dof = np.empty((3, len(sample)))
        for fold in np.unique(folds):
            out = folds == fold
            seen, unseen = sample[~out], sample[out]
            terms = choose(seen, fixed) if search else slice(None)
            posterior = seen.fit(terms)
            centre[out] = unseen.offset + unseen.x[:, terms] @ np.array(posterior.mean)
            spread[out] = posterior.spread(unseen.x[:, terms], unseen.scatter)
            dof[out] = posterior.degrees_of_freedom
        if sample.is_probability:
            return HeldOut(sample.y, special.ndtr(centre / spread), None)
        rank = special.stdtr(dof, (sample.y - centre) / spread / np.sqrt(1 - 2 / dof))
        return HeldOut(sample.y, centre.clip(limit_of(recipe)), _covered(rank, sample.below))


def validate(
    table: pd.DataFrame, recipe: Recipe, sample: Sample, column: str, seed: int
) -> Validation:
    """Leave out whole values of `column`; single rows, if it is ""."""
    folds = Folds.of(table, column, sample, seed)
    ours = folds.held_out(sample, recipe)
    comparison = None
    if rival := rival_of(table, recipe, sample):
        against, common, simple = rival
        same = ours if len(common) == len(sample) else folds.held_out(common, recipe)
        theirs = folds.held_out(simple, recipe, search=False)
        reduction = _reduction(same.errors, theirs.errors, folds.labels[common.positions])
        comparison = Comparison(against, same.score, theirs.score, *reduction)
    return Validation(column, len(set(folds.numbers[sample.positions])), ours.score, comparison)


def rival_of(
    table: pd.DataFrame, recipe: Recipe, sample: Sample
) -> tuple[str, Sample, Sample] | None:
    """Its name, the rows that both take, and its own sample of them, without a bridge effect."""
    if recipe.is_probability:
        against, x = CONSTANT, np.ones((len(sample), 1))
    elif recipe.paper and set((form := FORMS[recipe.paper]).needs(form.paper)) <= set(table):
        against, sample = PAPER, sample[_taken_by(form, table.iloc[sample.positions])]
        x = term_values(form.paper, table.iloc[sample.positions])
    else:
        return None
    zeros, ones = np.zeros(len(sample)), np.ones(len(sample))
    return against, sample, replace(sample, x=x, offset=zeros, scatter=ones, groups=None)


def _taken_by(form: Form, table: pd.DataFrame) -> Groups:
    """The response was checked already, and may be a censored 0."""
    numbered = table.reset_index(drop=True).assign(**{form.response: 1.0})
    taken = rows.select(numbered, form, form.paper)[0].index.to_numpy()
    if len(taken) == 0:
        raise CannotFitError(f"{PAPER} takes none of the rows")
    return taken


def _covered(rank: Array, below: NDArray[np.bool_]) -> Array:
    """A censored row may lie anywhere under its limit, and counts by its chance of being inside."""
    tail = (1 - LEVEL) / 2
    chance = (rank.clip(tail, 1 - tail) - tail) / rank.clip(tail)
    return np.where(below, chance, (rank >= tail) & (rank <= 1 - tail))


def _reduction(ours: Array, theirs: Array, labels: Groups) -> tuple[float, float]:
    codes = np.unique(labels, return_inverse=True)[1]
    first, second = np.bincount(codes, ours**2), np.bincount(codes, theirs**2)
    without = np.sqrt((first.sum() - first) / (second.sum() - second))
    return 1 - math.sqrt(first.sum() / second.sum()), math.sqrt((len(first) - 1) * without.var())
