"""A column's log capacities at each of its ages and damage indices."""

from collections.abc import Iterator, Mapping

import numpy as np
from numpy.typing import ArrayLike

from fe_pipeline.errors import InputError
from fe_pipeline.reliability.capacity import Columns, warn_outside_ranges
from fe_pipeline.reliability.capacity.mechanics import MODES
from fe_pipeline.reliability.capacity.parameters import CORRELATION
from fe_pipeline.reliability.fragility.column import OLDEST, SHARED_ERROR, AssessedColumn, listed
from fe_pipeline.reliability.fragility.probabilities import LogCapacities
from fe_pipeline.units import Array

SAMPLES, FEWEST_SAMPLES, MOST_SAMPLES = 10_000, 100, 500_000
MOST_STATES, MOST_VALUES = 200, 1_000_000_000
LEAST_STEEL = 1e-4  # `Columns` takes less for a wrong unit
FIXED_WORK = 10_000  # of a state's confidence bounds, in samples


def checked_states(
    column: AssessedColumn, ages_years: ArrayLike, damage: ArrayLike, samples: int, points: int
) -> tuple[Array, Array]:
    ages = np.unique(listed("ages_years", ages_years, OLDEST))
    damages = np.unique(listed("damage_indices", damage, 1.0))
    if not (isinstance(samples, int | np.integer) and FEWEST_SAMPLES <= samples <= MOST_SAMPLES):
        raise InputError(
            f"samples: {samples} is not a count from {FEWEST_SAMPLES} to {MOST_SAMPLES:,}"
        )
    states = len(ages) * len(damages)
    if states > MOST_STATES:
        raise InputError(f"{states} pairs of age and damage index; the limit is {MOST_STATES}")
    if states * (samples + FIXED_WORK) * (points + 100) > MOST_VALUES:
        raise InputError(
            f"{states} states, {samples:,} samples and {points} demands are too many together; "
            "lower one of them"
        )
    warn_outside_ranges(column.model, column.properties.means, bool(damages.any()))
    if ages[-1] and column.exposure:
        means = column.variables().means
        bars, spiral = column.steel_left(Columns.of(means), means, ages[-1])
        means |= {
            "rho_l": max(float(bars) * means["rho_l"], LEAST_STEEL),
            "rho_s": float(spiral) * means["rho_s"],
        }
        warn_outside_ranges(column.model, means, False, f"the column at {ages[-1]:g} years")
    return ages, damages


def through_states(
    column: AssessedColumn, values: Mapping[str, Array | float], ages: Array, damages: Array
) -> Iterator[list[LogCapacities]]:
    """For each of the rising ages, and within it each damage index, one for each variant.

    `values` are arranged (variant, sample), or broadcast to that. Variants differ in the models'
    parameters only, so they share their section analyses.
    """
    sample, least = column.model.sample(values), dict.fromkeys(MODES, np.full((), np.inf))
    for age in ages:
        logs = column.log_capacities(sample, values, age, damages[:, None, None])
        if not column.model.as_published:
            logs = least = {mode: np.minimum(least[mode], logs[mode]) for mode in MODES}
        shape = logs["drift"].shape[1:]
        others = (*(f"{mode}_sigma" for mode in MODES), CORRELATION, SHARED_ERROR)
        *sigmas, rho, shared = (np.broadcast_to(values.get(name, 0.0), shape) for name in others)
        for i in range(len(damages)):
            yield [
                LogCapacities(
                    {mode: logs[mode][i, k] for mode in MODES},
                    {mode: sigma[k] for mode, sigma in zip(MODES, sigmas, strict=True)},
                    rho[k],
                    shared[k],
                )
                for k in range(shape[0])
            ]
