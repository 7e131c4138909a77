"""The rows of a sequence study, each tied to the shock before it."""

from collections.abc import Callable, Iterable

import numpy as np
import pandas as pd

from fe_pipeline.errors import InputError
from fe_pipeline.regression import rows

LABELS = ("experiment_id", "previous_id", "bridge_id", "motion_id", "status")
FEWEST_CLUSTERS = 5


def checked_shocks(table: pd.DataFrame, numbers: Iterable[str]) -> pd.DataFrame:
    """A copy of the table, indexed by experiment_id. `numbers` are the further columns needed."""
    if not isinstance(table, pd.DataFrame):
        raise InputError("give the table of a sequence study, as fe_pipeline.load returns it")
    numbers = list(dict.fromkeys(["shock", *numbers]))
    if missing := [name for name in (*LABELS, *numbers) if name not in table]:
        raise InputError(f"not a sequence study's table: it has no column {', '.join(missing)}")
    if table["experiment_id"].duplicated().any():
        raise InputError("the table repeats an experiment_id; give each shock once")
    limits = {name: rows.LIMITS.get(name, (np.inf, "")) for name in numbers}
    shocks = pd.DataFrame(table).assign(**rows.checked(table, numbers, limits)[numbers])
    shocks = shocks.astype({"experiment_id": str, "previous_id": str})
    return shocks.set_index("experiment_id", drop=False).rename_axis(None)


def accumulate(
    shocks: pd.DataFrame, values: pd.Series, join: Callable[[pd.Series, pd.Series], pd.Series]
) -> pd.Series:
    """Each shock's value joined with all before it; NaN if the table lacks one of those."""
    total = values.astype(float)
    for number, these in shocks.groupby("shock"):
        if number > 1:
            total[these.index] = join(before(these, total), total[these.index])
    return total


def before(shocks: pd.DataFrame, values: pd.Series) -> pd.Series:
    """The value of each shock's predecessor."""
    return shocks["previous_id"].map(values).astype(float)
