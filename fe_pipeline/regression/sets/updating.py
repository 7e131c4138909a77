"""Bayesian updating of a set of models with new rows.

The posterior times the new rows' likelihood is the prior times the likelihood of all the rows.
With censored rows, probabilities and bridges that return, no short summary stands in for the old
rows, so the set keeps them, and that product is what is computed.
"""

from collections.abc import Iterator
from typing import Literal, get_args

import numpy as np
import pandas as pd

from fe_pipeline.errors import InputError, suggest
from fe_pipeline.regression.dataset import Source, naming
from fe_pipeline.regression.degradation import repeated_experiments
from fe_pipeline.regression.sets import cautions
from fe_pipeline.regression.sets.recipe import Recipes
from fe_pipeline.regression.sets.repeats import check_for_repeats
from fe_pipeline.regression.sets.result import ModelSet
from fe_pipeline.regression.sets.sample import take
from fe_pipeline.regression.sets.selection import fit_terms
from fe_pipeline.regression.sets.source import IDENTITY, read_columns, takers_of_later_shocks

KnownNames = Literal["check", "same", "new"]
SAME_VALUE = 1e-3
SURPRISE = 0.99  # the level of the interval that most new rows should be in


def update_set(saved: ModelSet, source: Source, known_names: KnownNames) -> ModelSet:
    if known_names not in get_args(KnownNames):
        hint = suggest(str(known_names), get_args(KnownNames))
        raise InputError(f"known_names: '{known_names}' is unknown; {hint}")
    if not saved:
        raise InputError("the saved set holds no model to update")
    recipes, old = saved.recipes, saved.rows
    later_shocks = bool(takers_of_later_shocks(recipes))
    _, new, notes = read_columns(source, _as_fitted(saved), later_shocks)
    with naming(source):
        new = _with_columns_of(old, new, recipes)
        notes += check_for_repeats(old, new, recipes)
        if recipes.group:
            new, note = _place_groups(old, new, recipes.group, known_names)
            notes.append(note)
    table = pd.concat([old, new], ignore_index=True)
    models = {name: fit_terms(name, table, recipes, model.terms) for name, model in saved.items()}
    notes += [*_surprises(saved, new), *cautions.of_labels(table), *repeated_experiments(table)]
    notes.append(
        f"{len(new)} rows were added to {len(old)}; the terms were kept, and nothing was "
        "cross-validated again"
    )
    notes = list(dict.fromkeys([*saved.notes, *notes]))
    return ModelSet.of(models, saved.not_fitted, notes, recipes, table, saved.seed)


def _as_fitted(saved: ModelSet) -> Recipes:
    """The recipes with the chosen terms alone."""
    models = {
        name: model.recipe.model_copy(update={"terms": model.terms, "candidates": ()})
        for name, model in saved.items()
    }
    return saved.recipes.model_copy(update={"models": models})


def _with_columns_of(old: pd.DataFrame, new: pd.DataFrame, recipes: Recipes) -> pd.DataFrame:
    optional = {IDENTITY, recipes.record} - {recipes.group}
    if missing := [name for name in old if name not in new and name not in optional]:
        raise InputError(f"the saved models need the columns {', '.join(missing)}")
    if new.empty:
        raise InputError("the table has no rows")
    return new.reindex(columns=old.columns, fill_value="")


def _surprises(saved: ModelSet, new: pd.DataFrame) -> Iterator[str]:
    """A group's effect would take up a wrong unit, and leave the coefficients looking sound."""
    for name, model in saved.items():
        if model.recipe.is_probability:
            continue
        sample, _ = take(new, saved.recipes, model.recipe, model.terms)
        sample, fit = sample[~sample.below], model.posterior
        misses = abs(sample.y - sample.offset - sample.x @ np.array(model.mean))
        far = int((misses > fit.half_width(SURPRISE) * fit.spread(sample.x, sample.scatter)).sum())
        if far > len(sample) / 2:
            yield (
                f"WARNING: {name}: {far} of {len(sample)} new rows are outside the saved model's "
                f"{100 * SURPRISE:g} % interval; check their units"
            )


def _place_groups(
    old: pd.DataFrame, new: pd.DataFrame, group: str, known_names: KnownNames
) -> tuple[pd.DataFrame, str]:
    """Rows of a group seen before share its effect. Two studies may both have a B001, though."""
    names = set(old[group]) - {""}
    known = new[group].isin(names)
    if known_names == "check":
        _refuse_other_groups(old, new[known], group)
    if known_names == "new":
        suffix = "'"
        while set(new[group][known] + suffix) & {*names, *new[group]}:
            suffix += "'"
        new = new.assign(**{group: new[group].where(~known, new[group] + suffix)})
    returning = len(set(new[group]) & names)
    fresh = len(set(new[group]) - names - {""})
    return new, f"the new rows have {returning} values of {group} seen before, and {fresh} others"


def _refuse_other_groups(old: pd.DataFrame, known: pd.DataFrame, group: str) -> None:
    """What was constant in every group describes the group, and must not have changed."""
    groups = old.drop(columns="status").groupby(group)
    if groups.size().max() == 1:
        return
    before = groups.first().loc[known[group], groups.nunique().max() <= 1]
    for name in before:
        was, now = before[name].to_numpy(), known[name].to_numpy()
        differs = abs(now - was) > SAME_VALUE * abs(was) if now.dtype == float else now != was
        if differs.any():
            first = int(differs.argmax())
            raise InputError(
                f"{group} {before.index[first]} was fitted with {name} = {was[first]}, and now has "
                f"{now[first]}; say whether the known names are the 'same' specimens or 'new' "
                "ones (--known-names)"
            )
