"""Point, predictive and closed-form fragilities, with confidence bounds (Choe 2007, chapter II)."""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from itertools import product
from operator import methodcaller

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy import optimize, stats

from fe_pipeline.reliability.capacity.mechanics import MODES
from fe_pipeline.reliability.fragility.column import AssessedColumn
from fe_pipeline.reliability.fragility.probabilities import LogCapacities, confidence_bounds
from fe_pipeline.reliability.fragility.states import SAMPLES, checked_states, through_states
from fe_pipeline.reliability.simulation import Estimate
from fe_pipeline.units import Array

BOUND_SAMPLES = 500
JOINT_POINTS = 25


@dataclass(frozen=True, eq=False)
class Fragility:
    """Tables with rows for each age and damage index; `either` is failure in drift or in shear.

    `predictive` averages over the models' parameters, and `lower` and `upper` bound it at about
    15 and 85 %. `point` has the parameters at their means. `closed_form` has everything at its
    mean but the error of the capacity model. Each `_error` is a standard error of sampling.
    """

    drift: pd.DataFrame
    shear: pd.DataFrame
    either: pd.DataFrame
    capacity: pd.DataFrame


@dataclass(frozen=True, eq=False)
class _State:
    predictive: LogCapacities
    point: LogCapacities
    at_means: LogCapacities
    shifted: list[LogCapacities]


def predictive_fragility(
    column: AssessedColumn,
    mode: str,
    demands: ArrayLike,
    *,
    age_years: float = 0.0,
    damage_index: float = 0.0,
    samples: int = SAMPLES,
    seed: int = 1,
) -> Estimate:
    """The predictive curve alone (Choe 2007, Eq. 2-14), in "drift" or "shear"."""
    points = column.demands(mode, demands)
    ages, damages = checked_states(column, [age_years], [damage_index], samples, len(points))
    (found,) = next(through_states(column, column.draw(samples, seed), ages, damages))
    return found.curve(mode, points)


def column_fragility(
    column: AssessedColumn,
    drifts: ArrayLike,
    shears: ArrayLike,
    *,
    ages_years: ArrayLike = 0.0,
    damage_indices: ArrayLike = 0.0,
    samples: int = SAMPLES,
    seed: int = 1,
) -> Fragility:
    """Every state has the same samples. `either` takes at most 25 of the drifts and the shears."""
    demands = {"drift": column.demands("drift", drifts), "shear": column.demands("shear", shears)}
    ages, damages = checked_states(
        column, ages_years, damage_indices, samples, sum(map(len, demands.values()))
    )
    names = {mode: column.demand_name(mode) for mode in MODES}
    joint = [points[:: -math.ceil(len(points) / JOINT_POINTS)][::-1] for points in demands.values()]
    pairs = dict(
        zip(names.values(), np.reshape(np.meshgrid(*joint, indexing="ij"), (2, -1)), strict=True)
    )
    tables: dict[str, list[pd.DataFrame]] = {name: [] for name in (*MODES, "either", "capacity")}
    states = _states(column, ages, damages, samples, seed)
    for (age, damage), state in zip(product(ages, damages), states, strict=True):
        parts = {
            mode: {names[mode]: points} | _estimates(state, methodcaller("curve", mode, points))
            for mode, points in demands.items()
        }
        parts["either"] = pairs | _estimates(state, methodcaller("either", *joint))
        parts["capacity"] = pd.DataFrame(
            [{"capacity": names[m]} | _statistics(state, m) for m in MODES]
        ).to_dict("list")
        for name, part in parts.items():
            tables[name].append(pd.DataFrame({"age_years": age, "damage_index": damage} | part))
    return Fragility(**{name: pd.concat(t, ignore_index=True) for name, t in tables.items()})


def _states(
    column: AssessedColumn, ages: Array, damages: Array, samples: int, seed: int
) -> Iterator[_State]:
    drawn = column.draw(samples, seed)
    parameters = column.model.parameters.variables() | column.model.fatigue.parameters
    both = {n: np.stack([drawn[n], np.full(samples, x)]) for n, x in parameters.means.items()}
    axes = np.eye(max(len(parameters.random), 1), len(parameters.random))
    shifted = parameters.from_normal(np.vstack([axes, -axes])[:, None])
    few = {name: values[:BOUND_SAMPLES] for name, values in drawn.items()}
    variants = drawn | both, column.variables().means, few | shifted
    found = (through_states(column, values, ages, damages) for values in variants)
    for (predictive, point), (at_means,), moved in zip(*found, strict=True):
        yield _State(predictive, point, at_means, moved)


def _estimates(state: _State, probability: Callable[[LogCapacities], Estimate]) -> dict[str, Array]:
    predictive, point = probability(state.predictive), probability(state.point)
    shifted = np.array([probability(variant).value for variant in state.shifted])
    lower, upper = confidence_bounds(predictive.value, shifted)
    columns = {
        "predictive": predictive.value,
        "predictive_error": predictive.error,
        "lower": lower,
        "upper": upper,
        "point": point.value,
        "point_error": point.error,
        "closed_form": probability(state.at_means).value,
    }
    return {name: values.ravel() for name, values in columns.items()}


def _statistics(state: _State, mode: str) -> dict[str, float]:
    """Of the predictive capacity, which is a mixture of lognormals."""
    found = state.predictive
    centre, sd = found.mean[mode], found.sd[mode]

    def at(log_demand: float) -> Estimate:
        return found.curve(mode, np.exp([log_demand]))

    middle = optimize.brentq(lambda x: at(x).value.item() - 0.5, centre.min() - 1, centre.max() + 1)
    density, mean = (
        stats.norm.pdf(middle, centre, sd).mean(),
        Estimate.of_mean(np.exp(centre + sd**2 / 2)),
    )
    return {
        "at_means": math.exp(state.at_means.mean[mode].item()),
        "median": math.exp(middle),
        "median_error": math.exp(middle) * at(middle).error.item() / density,
        "mean": float(mean.value),
        "mean_error": float(mean.error),
        "sd": math.sqrt(np.exp(2 * centre + 2 * sd**2).mean() - mean.value**2),
    }
