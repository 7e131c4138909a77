"""New rows that were fitted before, and would count twice."""

import numpy as np
import pandas as pd

from fe_pipeline.errors import InputError
from fe_pipeline.regression.sets.recipe import Recipes
from fe_pipeline.regression.sets.source import IDENTITY

NEARLY = 0.01
TWICE = "if they are the same experiments, they count twice and every sd is too small"


def check_for_repeats(old: pd.DataFrame, new: pd.DataFrame, recipes: Recipes) -> list[str]:
    """Refuse certain repeats, and return a warning of likely ones."""
    if IDENTITY in old:
        again = new[IDENTITY][new[IDENTITY].isin(set(old[IDENTITY]) - {""})]
        if len(again):
            raise InputError(
                f"{len(again)} of the {len(new)} rows were fitted already, such as {IDENTITY} "
                f"{again.iloc[0]}; give only new rows"
            )
    new = new[new["status"] == "ok"]
    values = [name for name in old if name not in (IDENTITY, recipes.group, recipes.record)]
    count = int(_fingerprints(new[values]).isin(_fingerprints(old[values])).sum())
    if 0 < count == len(new):
        raise InputError("every row repeats the values of one that was fitted already")
    labels = list(dict.fromkeys(filter(None, (recipes.group, recipes.record))))
    near = _near_repeats(old, new, labels) if labels else 0
    # Within a group alone, some rows are as near as that by chance.
    if near > max(count, 0 if len(labels) > 1 else len(new) / 2):
        return [
            f"WARNING: {near} new rows have the {' and '.join(labels)} of a fitted row, and its "
            f"values to {100 * NEARLY:g} %, as after rounding or on another engine; {TWICE}"
        ]
    said = f"WARNING: {count} new rows repeat the values of rows that were fitted already; {TWICE}"
    return [said] if count else []


def _fingerprints(table: pd.DataFrame) -> pd.Series:
    """In single precision, as a table that was saved again may have lost its last digits."""
    with np.errstate(over="ignore"):
        rounded = table.astype(dict.fromkeys(table.select_dtypes(float), np.float32))
    return pd.util.hash_pandas_object(rounded, index=False)


def _near_repeats(old: pd.DataFrame, new: pd.DataFrame, labels: list[str]) -> int:
    """Each new row is set beside the old one of its labels whose product of values is nearest."""
    both = pd.concat([old, new], ignore_index=True)
    values = np.nan_to_num(both.select_dtypes(float).to_numpy(), posinf=0, neginf=0)
    size = np.log(np.where(values == 0, 1, abs(values))).sum(axis=1)
    rows = pd.DataFrame({"label": both.groupby(labels).ngroup(), "size": size, "row": both.index})
    fresh, fitted = (part.sort_values("size") for part in (rows[len(old) :], rows[: len(old)]))
    pairs = pd.merge_asof(fresh, fitted, on="size", by="label", direction="nearest").dropna()
    first, second = (values[pairs[side].to_numpy(int)] for side in ("row_x", "row_y"))
    return int(np.isclose(first, second, rtol=NEARLY, atol=0).all(axis=1).sum())
