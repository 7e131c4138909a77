"""The semi-analytical expectations (Kumar 2012, Eq. 4-13, 4-16 and 4-18), without sampling.

Under Poisson arrivals the damage so far is a Markov process. Its distribution among the survivors
is carried forward on the lattice; what has left it has failed. The gradual loss moves the whole
distribution along the lattice, by the two nearest whole numbers of cells.
"""

import math

import numpy as np
from scipy import linalg
from scipy.special import exprel

from fe_pipeline.checks import check_count
from fe_pipeline.lifecycle.deterioration.lattice import (
    CELLS,
    MAX_CELLS,
    MAX_SHOCKS,
    MIN_CELLS,
    FailureCurve,
    Lattice,
    check_limit,
    midpoints,
    with_error,
)
from fe_pipeline.lifecycle.deterioration.system import DeterioratingSystem
from fe_pipeline.lifecycle.grid import year_grid
from fe_pipeline.units import Array

MAX_WORK = 2e10  # shocks times cells cubed


def time_to_failure(
    system: DeterioratingSystem,
    years: float,
    *,
    step_years: float = 1.0,
    limit: float | None = None,
    cells: int = CELLS,
) -> FailureCurve:
    """P(t_F ≤ t). With a `limit`, a total loss that reaches it is a failure too."""
    check_limit(limit)
    grid = year_grid(years, step_years)

    def solve(lattice: Lattice) -> Array:
        alive = _survivors(system, lattice, grid)
        if limit is not None:
            alive *= lattice.below(lattice.nodes, limit - system.gradual_loss(grid)[:, None])
        return 1 - alive.sum(axis=1)

    return with_error(system, cells, grid, solve)


def shocks_to_failure(
    system: DeterioratingSystem, shocks: int, *, cells: int = CELLS // 2
) -> FailureCurve:
    """P(n_F ≤ n), for n from 0 to `shocks`."""
    check_count("shocks", shocks, 1, MAX_SHOCKS)
    check_count("cells", cells, MIN_CELLS, min(MAX_CELLS, int((MAX_WORK / shocks) ** (1 / 3))))
    return with_error(
        system, cells, np.arange(shocks + 1.0), lambda lattice: _by_shock(system, lattice, shocks)
    )


def _survivors(system: DeterioratingSystem, lattice: Lattice, years: Array) -> Array:
    """[year, node]: the probability of having survived with that damage from shocks."""
    size, substeps = len(lattice.nodes), lattice.substeps(system, years)
    expected = system.poisson_rate * years[1] / substeps
    step = math.exp(-expected) * np.eye(2 * size)
    step[:size, :size] = _after_poisson_shocks(lattice.survived_shock(), expected)
    shifts = lattice.cells * system.gradual_loss(midpoints(years, substeps))
    alive = np.zeros((len(years), size))
    alive[0, 0] = 1
    now = alive[0]
    for year, row in enumerate(shifts.tolist(), start=1):
        for shift in row:
            low = int(shift)
            near = now @ step[low : low + size, low : low + size]
            if shift > low:
                far = now @ step[low + 1 : low + 1 + size, low + 1 : low + 1 + size]
                near += (shift - low) * (far - near)
            now = near
        alive[year] = now
    return alive


def _after_poisson_shocks(shock: Array, expected: float) -> Array:
    """exp(expected (shock - I)), by a series of positive terms and squaring."""
    halvings = max(math.ceil(math.log2(4 * expected)), 0)
    mean, count = expected / 2**halvings, 1
    term = mean * shock
    total = np.eye(len(shock)) + term
    while mean ** (count + 1) / math.factorial(count + 1) > 1e-17:
        count += 1
        term = term @ shock * (mean / count)
        total += term
    return np.linalg.matrix_power(math.exp(-mean) * total, 2**halvings)


def _by_shock(system: DeterioratingSystem, lattice: Lattice, shocks: int) -> Array:
    """The survivors of each shock, by its time and their damage."""
    times, wait = _waits(system, shocks, lattice.cells)
    shock, size = lattice.survived_shock(), len(lattice.nodes)
    further = np.pad(shock[1:, 1:], (0, 1)) - shock  # the change for one more cell of gradual loss
    part, low = np.modf(lattice.cells * system.gradual_loss(times)[:, None])
    places = 2 * size * np.arange(len(times))[:, None] + low.astype(int) + np.arange(size)
    alive, failed = np.zeros((len(times), size)), np.ones(shocks + 1)
    alive[0, 0], failed[0] = 1, 0
    shifted = np.zeros((len(times), 2 * size))
    flat, within = shifted.ravel(), shifted[:, :size]
    for count in range(1, shocks + 1):
        flat[places] = wait @ alive
        within[:], shifted[:, size:] = within @ shock + part * (within @ further), 0
        alive = flat[places]
        failed[count] = 1 - alive.sum()
        if failed[count] > 1 - 1e-12:
            break
    return failed


def _waits(system: DeterioratingSystem, shocks: int, steps: int) -> tuple[Array, Array]:
    """Times, and [j, i]: the probability that the shock after one at time i comes at time j.

    The last time stands for all later ones: the gradual loss is full, or the shocks are over.
    """
    rate = system.poisson_rate
    if system.gradual is None:
        return np.zeros(1), np.ones((1, 1))
    end = min(system.gradual.full_loss_years, (shocks + 6 * math.sqrt(shocks) + 12) / rate)
    times = np.linspace(0, end, steps + 1)
    later = np.exp(-rate * times) * exprel(-rate * times[1])
    wait = np.tril(linalg.toeplitz(-np.diff(later, prepend=1.0)))
    wait[-1] += 1 - wait.sum(axis=0)
    return times, wait
