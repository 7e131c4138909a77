"""The approximate time to failure (Kumar 2012, section 4.3.5)."""

import numpy as np

from fe_pipeline.lifecycle.deterioration.lattice import (
    CELLS,
    FailureCurve,
    Lattice,
    midpoints,
    with_error,
)
from fe_pipeline.lifecycle.deterioration.system import DeterioratingSystem
from fe_pipeline.lifecycle.grid import year_grid
from fe_pipeline.units import Array


def approximate_time_to_failure(
    system: DeterioratingSystem, years: float, *, step_years: float = 1.0, cells: int = CELLS
) -> FailureCurve:
    """1 - exp(-ν ∫ P(Y + W > 1) ds), as if exceedances were independent (Eq. 4-22 to 4-24).

    It leaves out failure by a limit on the loss. Its `error` is that of the lattice alone.
    """
    grid, rate = year_grid(years, step_years), system.poisson_rate

    def solve(lattice: Lattice) -> Array:
        times = midpoints(grid, lattice.substeps(system, grid, shocks=True))
        loss = _compound_poisson(lattice.damage[: lattice.cells + 1], rate * times.ravel())
        nodes = lattice.nodes[: lattice.cells + 1]
        room = 1 - system.gradual_loss(times.ravel()) - nodes[:, None]
        holds = np.interp(room, nodes, np.append(0, lattice.joint[:-1].sum(axis=1).cumsum()))
        exceeds = (1 - (loss * holds).sum(axis=0)).reshape(times.shape).mean(axis=1)
        return -np.expm1(-rate * grid[1] * np.append(0, exceeds.cumsum()))

    return with_error(system, cells, grid, solve)


def _compound_poisson(damage: Array, expected: Array) -> Array:
    """[node, time]: the sum of a Poisson number of damages, by Panjer's recursion."""
    total = np.empty((len(damage), len(expected)))
    total[0] = np.exp(-expected * (1 - damage[0]))
    weighted = (np.arange(len(damage)) * damage)[:0:-1].copy()
    for node in range(1, len(damage)):
        total[node] = weighted[-node:] @ total[:node] * (expected / node)
    return total
