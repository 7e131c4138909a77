"""One-shock models applied shock after shock (Kumar 2012, sections 3.4 and 3.5.1)."""

import warnings
from collections.abc import Mapping
from typing import Any, Protocol

import numpy as np
import pandas as pd

from fe_pipeline.errors import InputError
from fe_pipeline.regression import ExtrapolationWarning
from fe_pipeline.reliability.sequences.shocks import before

# Each model with the column that it predicts, in the order in which they need each other.
RESPONSES = {
    "stiffness": "stiffness_ratio",
    "yield_displacement": "yield_displacement_ratio",
    "damage_index": "damage_index",
}
DRIFTS = ("drift", "drift_longitudinal", "drift_resultant")
NEEDED = (
    *RESPONSES.values(),
    *("period_s", "stiffness_kn_m", "yield_displacement_m", "height_m", "shock_drift"),
)

Models = Mapping[str, Any]


class Error(Protocol):
    def __call__(self, name: str, cases: pd.DataFrame, predicted: pd.Series) -> pd.Series:
        """What to add to the logarithms that one model predicts."""


def chain(shocks: pd.DataFrame, models: Models, error: Error | None = None) -> pd.DataFrame:
    """K and Δy over the intact ones, and DI, after each shock: products and sums of medians.

    Each shock brings its measured drift, and meets the bent that the models have left.
    """
    if missing := [name for name in RESPONSES if name not in models]:
        raise InputError(f"models: there is no model of {', '.join(missing)}")
    states = pd.DataFrame(np.nan, shocks.index, list(RESPONSES.values()))
    for number, these in shocks.groupby("shock"):
        start = (before(these, states[name]) for name in states)
        stiffness, displacement, damage = (1.0, 1.0, 0.0) if number == 1 else start
        cases = as_first_shocks(these, stiffness, displacement)
        for name, response in RESPONSES.items():
            step = predicted_logarithm(models[name], cases)
            cases[response] = np.exp(step + error(name, cases, step) if error else step)
        states.loc[these.index] = cases[list(states)].assign(
            stiffness_ratio=stiffness * cases["stiffness_ratio"],
            yield_displacement_ratio=displacement * cases["yield_displacement_ratio"],
            damage_index=damage + cases["damage_index"],
        )
    return states


def as_first_shocks(
    shocks: pd.DataFrame, stiffness_ratio: pd.Series | float, displacement_ratio: pd.Series | float
) -> pd.DataFrame:
    """Each shock as if it struck a new bent with the degraded K, Δy and period, at rest."""
    stiffness = shocks["stiffness_kn_m"] * stiffness_ratio
    displacement = shocks["yield_displacement_m"] * displacement_ratio
    return shocks.assign(
        stiffness_kn_m=stiffness,
        yield_displacement_m=displacement,
        yield_shear_kn=stiffness * displacement,
        period_s=shocks["period_s"] / stiffness_ratio**0.5,
        ductility=shocks["shock_drift"] * shocks["height_m"] / displacement,
        **{f"peak_{d}": shocks[f"shock_{d}"] for d in DRIFTS if f"shock_{d}" in shocks},
    )


def predicted_logarithm(model: Any, cases: pd.DataFrame) -> pd.Series:
    """A degraded bent is often outside the fitted range. That is part of what is being tested."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", ExtrapolationWarning)
        return np.log(model.predict(cases)["median"])
