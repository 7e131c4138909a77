"""The semi-analytical estimates as Kumar (2012) makes them, for arrivals of any kind.

Times and damages are sampled, but not demands: given the former, the probability of surviving
every shock is the product of F(1 - W | Z) over them (Eq. 4-12 and 4-14).
"""

from collections.abc import Callable

import numpy as np

from fe_pipeline.checks import check_count
from fe_pipeline.errors import InputError
from fe_pipeline.lifecycle.deterioration.lattice import (
    MAX_CELLS,
    MAX_SHOCKS,
    FailureCurve,
    Lattice,
    check_limit,
    with_error,
)
from fe_pipeline.lifecycle.deterioration.system import DeterioratingSystem
from fe_pipeline.lifecycle.grid import year_grid
from fe_pipeline.lifecycle.shocks import arrival_times
from fe_pipeline.units import Array

LIVES = 20_000
MAX_VALUES, VALUES_AT_ONCE = 100_000_000, 1_000_000

_Failure = Callable[[Lattice, int, np.random.Generator], Array]


def sample_time_to_failure(
    system: DeterioratingSystem,
    years: float,
    *,
    step_years: float = 1.0,
    limit: float | None = None,
    lives: int = LIVES,
    seed: int = 1,
    cells: int = MAX_CELLS,
) -> FailureCurve:
    """P(t_F ≤ t), by Eq. 4-16; with a `limit` on the total loss, by Eq. 4-18."""
    check_limit(limit)
    grid = year_grid(years, step_years)

    def failure(lattice: Lattice, count: int, rng: np.random.Generator) -> Array:
        times = arrival_times(system.arrivals, years, count, rng)
        failed, loss = _after_each_shock(system, lattice, times, rng)
        life, width = np.arange(count)[:, None], len(grid) + 1
        steps = (life * width + np.searchsorted(grid, times)).ravel()
        so_far = np.bincount(steps, minlength=count * width).reshape(count, -1).cumsum(1)[:, :-1]
        failed = failed[life, so_far]
        if limit is None:
            return failed
        below = lattice.below(loss[life, so_far], limit - system.gradual_loss(grid))
        return 1 - below + below * failed

    width = len(grid) + system.arrivals.rate_per_year * years
    return with_error(system, cells, grid, _mean(failure, lives, width, seed))


def sample_shocks_to_failure(
    system: DeterioratingSystem,
    shocks: int,
    *,
    lives: int = LIVES,
    seed: int = 1,
    cells: int = MAX_CELLS,
) -> FailureCurve:
    """P(n_F ≤ n), for n from 0 to `shocks`, by Eq. 4-13."""
    check_count("shocks", shocks, 1, MAX_SHOCKS)

    def failure(lattice: Lattice, count: int, rng: np.random.Generator) -> Array:
        times = system.arrivals.waits((count, shocks), rng).cumsum(axis=1)
        return _after_each_shock(system, lattice, times, rng)[0]

    return with_error(system, cells, np.arange(shocks + 1.0), _mean(failure, lives, shocks, seed))


def _after_each_shock(
    system: DeterioratingSystem, lattice: Lattice, times: Array, rng: np.random.Generator
) -> tuple[Array, Array]:
    """[life, number of shocks so far]: the probability of having failed, and the damage."""
    node = np.searchsorted(lattice.damage.cumsum()[:-1], rng.random(times.shape), side="right")
    loss = np.pad(node.cumsum(axis=1), ((0, 0), (1, 0)))
    room = (lattice.cells * (1 - system.gradual_loss(times)) - loss[:, :-1]).clip(min=0)
    low, table = room.astype(int).clip(max=lattice.cells - 1), lattice.exceedance_given_damage()
    near = table[low, node]
    exceeds = near + (room - low) * (table[low + 1, node] - near)
    return np.pad(1 - (1 - exceeds).cumprod(axis=1), ((0, 0), (1, 0))), loss / lattice.cells


def _mean(failure: _Failure, lives: int, width: float, seed: int) -> Callable[[Lattice], Array]:
    """The mean over lives and its standard error, from the same random numbers on any lattice."""
    check_count("lives", lives, 100)
    check_count("seed", seed, 0)
    if lives * width > MAX_VALUES:
        raise InputError(f"lives: at most {MAX_VALUES / width:,.0f} with so many shocks and years")
    batch = max(int(VALUES_AT_ONCE / width), 1)

    def solve(lattice: Lattice) -> Array:
        rng, sums = np.random.default_rng(seed), []
        for start in range(0, lives, batch):
            failed = failure(lattice, min(batch, lives - start), rng)
            sums.append([failed.sum(axis=0), (failed**2).sum(axis=0)])
        mean, square = np.sum(sums, axis=0) / lives
        return np.array([mean, np.sqrt((square - mean**2).clip(min=0) / (lives - 1))])

    return solve
