"""Bayesian updating of a set of models with new rows.

The posterior times the new rows' likelihood is the prior times the likelihood of all the rows.
With censored rows, probabilities and bridges that return, no short summary stands in for the old
rows, so the set keeps them, and that product is what is computed.
"""

from typing import Literal, get_args

import numpy as np
import pandas as pd

from fe_pipeline.errors import InputError, suggest
from fe_pipeline.regression.dataset import Source, naming
from fe_pipeline.regression.degradation import repeated_experiments
from fe_pipeline.regression.sets.recipe import Recipes
from fe_pipeline.regression.sets.result import ModelSet
from fe_pipeline.regression.sets.selection import fit_terms
from fe_pipeline.regression.sets.source import IDENTITY, read_rows

KnownNames = Literal["check", "same", "new"]
SAME_VALUE = 1e-3


def update_set(saved: ModelSet, source: Source, known_names: KnownNames) -> ModelSet:
    if known_names not in get_args(KnownNames):
        hint = suggest(str(known_names), get_args(KnownNames))
        raise InputError(f"known_names: '{known_names}' is unknown; {hint}")
    if not saved:
        raise InputError("the saved set holds no model to update")
    recipes, old = saved.recipes, saved.rows
    new, _, _ = read_rows(source, _as_fitted(saved))
    with naming(source):
        new = _with_columns_of(old, new, recipes)
        notes = _check_for_repeats(old, new, recipes)
        if recipes.group:
            new, note = _place_groups(old, new, recipes.group, known_names)
            notes.append(note)
    table = pd.concat([old, new], ignore_index=True)
    models = {name: fit_terms(name, table, recipes, model.terms) for name, model in saved.items()}
    notes += repeated_experiments(table)
    notes.append(
        f"{len(new)} rows were added to {len(old)}; the terms were kept, and nothing was "
        "cross-validated again"
    )
    notes = list(dict.fromkeys([*saved.notes, *notes]))
    return ModelSet.of(models, saved.not_fitted, notes, recipes, table, saved.seed)


def _as_fitted(saved: ModelSet) -> Recipes:
    """The recipes with the chosen terms alone. New rows need not hold every category."""
    models = {
        name: model.recipe.model_copy(update={"terms": model.terms, "candidates": ()})
        for name, model in saved.items()
    }
    return saved.recipes.model_copy(update={"models": models, "skip_missing_columns": True})


def _with_columns_of(old: pd.DataFrame, new: pd.DataFrame, recipes: Recipes) -> pd.DataFrame:
    optional = {IDENTITY, recipes.record} - {recipes.group}
    if missing := [name for name in old if name not in new and name not in optional]:
        raise InputError(f"the saved models need the columns {', '.join(missing)}")
    if new.empty:
        raise InputError("the table has no rows")
    return new.reindex(columns=old.columns, fill_value="")


def _check_for_repeats(old: pd.DataFrame, new: pd.DataFrame, recipes: Recipes) -> list[str]:
    if IDENTITY in old:
        again = new[IDENTITY][new[IDENTITY].isin(set(old[IDENTITY]) - {""})]
        if len(again):
            raise InputError(
                f"{len(again)} of the {len(new)} rows were fitted already, such as {IDENTITY} "
                f"{again.iloc[0]}; give only new rows"
            )
    values = [name for name in old if name not in (IDENTITY, recipes.group, recipes.record)]
    seen, given = (_fingerprints(table[values]) for table in (old, new[new["status"] == "ok"]))
    if not (count := int(given.isin(seen).sum())):
        return []
    if count == len(given):
        raise InputError("every row repeats the values of one that was fitted already")
    return [
        f"WARNING: {count} new rows repeat the values of rows that were fitted already; if they "
        "are the same experiments, they count twice and every sd is too small"
    ]


def _fingerprints(table: pd.DataFrame) -> pd.Series:
    """In single precision, as a table that was saved again may have lost its last digits."""
    with np.errstate(over="ignore"):
        rounded = table.astype(dict.fromkeys(table.select_dtypes(float), np.float32))
    return pd.util.hash_pandas_object(rounded, index=False)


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
