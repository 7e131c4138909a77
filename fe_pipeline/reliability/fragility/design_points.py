"""Fragility by FORM, with its sensitivity and importance measures (Choe 2007, Eq. 2-16, 2-17)."""

import warnings
from collections.abc import Mapping
from itertools import product
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy import special

from fe_pipeline.errors import InputError
from fe_pipeline.reliability.capacity.parameters import CORRELATION
from fe_pipeline.reliability.first_order import ConvergenceWarning, DesignPoints, form
from fe_pipeline.reliability.fragility.column import OLDEST, AssessedColumn, listed
from fe_pipeline.reliability.fragility.states import SAMPLES, checked_states, through_states
from fe_pipeline.reliability.variables import Variables
from fe_pipeline.units import Array

FORM_GAP = 0.2


def design_points(
    column: AssessedColumn,
    mode: str,
    demands: ArrayLike,
    ages_years: ArrayLike = 0.0,
    damage_indices: ArrayLike = 0.0,
) -> DesignPoints:
    """One for each demand, age and damage index, which are numbers or lists of one length.

    Its `probability` is the predictive fragility, to first order.
    """
    cases = {
        "demand": column.demands(mode, demands),
        "age_years": listed("ages_years", ages_years, OLDEST),
        "damage_index": listed("damage_indices", damage_indices, 1.0),
    }
    if not cases["demand"].all():
        raise InputError(f"{column.demand_name(mode)}: FORM needs a demand above 0")

    def margin(values: Mapping[str, Array]) -> Array:
        state = values["age_years"], values["damage_index"]
        logs = column.log_capacities(column.model.sample(values), values, *state)
        return logs[mode] - np.log(values["demand"])

    return form(margin, _acting(column, mode, cases), cases)


def sensitivity_tables(
    column: AssessedColumn,
    mode: str,
    demand: float,
    *,
    ages_years: ArrayLike = 0.0,
    damage_indices: ArrayLike = 0.0,
    samples: int = SAMPLES,
    seed: int = 1,
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """For each age and damage index, FORM's β beside a simulation; and a row for each variable.

    `importance` is γ, negative for a variable that adds capacity. `beta_per_unit` is dβ/d(mean) of
    a property of the column or its exposure, and `beta_per_percent` is that for 1 % of the mean.
    Where FORM does not converge they are NaN.
    """
    ages, damages = checked_states(column, ages_years, damage_indices, samples, 1)
    found = design_points(column, mode, demand, *np.transpose(list(product(ages, damages))))
    states = through_states(column, column.draw(samples, seed), ages, damages)
    simulated = [state.curve(mode, np.array([demand])) for (state,) in states]
    cases = {"mode": column.demand_name(mode)} | {n: x[:, 0] for n, x in found.cases.items()}
    points = pd.DataFrame(cases).assign(
        beta=found.beta,
        form=found.probability,
        predictive=[x.value.item() for x in simulated],
        predictive_error=[x.error.item() for x in simulated],
    )
    if far := int((np.abs(found.beta + special.ndtri(points["predictive"])) > FORM_GAP).sum()):
        message = (
            f"{mode}: in {far} of {len(points)} cases FORM is more than {FORM_GAP} in β from the "
            "simulation, so its measures miss a way of failing, such as by early corrosion"
        )
        warnings.warn(message, ConvergenceWarning, stacklevel=2)
    return points, _measures(column, found, cases)


def _measures(column: AssessedColumn, found: DesignPoints, cases: dict[str, Any]) -> pd.DataFrame:
    inputs = (column.properties | (column.exposure or Variables({}))).marginals
    importance, none, parts = found.importance, np.full(len(found.beta), np.nan), []
    for name, variable in found.variables.marginals.items():
        slope = (
            found.sensitivity(name) if name in inputs and (variable.mean or variable.sd) else none
        )
        if name in inputs or name in importance:
            measures = {
                "variable": name,
                "importance": importance.get(name, none),
                "beta_per_unit": slope,
                "beta_per_percent": slope * variable.mean / 100,
            }
            parts.append(pd.DataFrame(cases | measures))
    return pd.concat(parts).sort_index(kind="stable").reset_index(drop=True)


def _acting(column: AssessedColumn, mode: str, cases: Mapping[str, Array]) -> Variables:
    """Without those that cannot matter, as each would cost the search a dimension."""
    every = column.variables()
    idle = ["shear_" if mode == "drift" else "drift_", CORRELATION]
    if mode == "shear" or not cases["damage_index"].any():
        idle.append("fatigue_")
    if not cases["age_years"].any() and column.exposure:
        idle += column.exposure.given
    given = {name: x for name, x in every.given.items() if not name.startswith(tuple(idle))}
    pairs = {pair: r for pair, r in every.correlation.items() if set(pair) <= set(given)}
    return Variables(given | ({CORRELATION: 0.0} if CORRELATION in every.given else {}), pairs)
