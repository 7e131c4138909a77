"""What the reader should know of a table, and of a model that was fitted to it."""

import re
from collections.abc import Iterable, Iterator

import numpy as np
import pandas as pd

from fe_pipeline.regression.formula import parse
from fe_pipeline.regression.sets.model import FormulaModel
from fe_pipeline.regression.sets.recipe import Recipes
from fe_pipeline.regression.sets.sample import Sample, take
from fe_pipeline.regression.text import counts
from fe_pipeline.tables.columns import heading_key

STATUSES = {"ok", "collapsed", "nonconverged", "crashed", "timeout", "blank"}


def of_labels(table: pd.DataFrame) -> Iterator[str]:
    """Of the text columns of a typed table."""
    for name in table.select_dtypes(exclude=float):
        words = pd.Series(table[name].unique(), dtype=str)
        plain = words.str.casefold().str.replace(" ", "")
        if (twice := plain.duplicated()).any():
            first, second, *_ = words[plain == plain[twice].iloc[0]]
            yield f"WARNING: column {name} has '{first}' and '{second}', which count as different"
    if set(table["status"].unique()) - STATUSES:
        yield "a row is fitted if its status is ok; rename that column if it means something else"


def of_headings(headings: Iterable[object], formulas: Iterable[str]) -> Iterator[str]:
    if any(re.search(r"\bpi\b", text) for text in formulas):
        for heading in (each for each in headings if heading_key(str(each)) == "pi"):
            yield f"pi is 3.14159 in a formula; write pi_ for the column {heading}"


def of_model(
    model: FormulaModel, sample: Sample, table: pd.DataFrame, recipes: Recipes
) -> Iterator[str]:
    lost, mean = dict(model.left_out), np.array(model.mean)
    lost.pop(f"not {model.recipe.where}", None)
    if collapsed := lost.pop("status is collapsed", 0):
        note = f"holds for a bridge that survives, as {collapsed} collapses are left out"
        known, _ = take(table, recipes, model.recipe, model.terms, ["collapsed"])
        if len(known):
            excess = np.mean(known.y - known.offset - known.x @ mean)
            note += f"; the {len(known)} of them with a value miss it by {excess:+.2f} on average"
        yield note
    if "1" not in model.terms and model.recipe.scatter == "1":
        yield 'has no constant; list the term "1" if it should'
    for term in (term for term in model.terms if parse(term).is_sum):
        yield f"{term} is one term, with one coefficient; give its parts separately for one each"
    if model.posterior.groups == len(sample):
        yield "each group has one row, so sigma is fitted and its two parts are only the prior's"
    if sample.is_probability and np.array_equal(sample.x @ mean > 0, sample.y > 0):
        yield "the terms sort the outcomes perfectly, so the prior sets how steep the curve is"
    if lost:
        yield f"biased if these rows, left out, are unlike the others: {counts(lost)}"
