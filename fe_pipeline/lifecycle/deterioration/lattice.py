"""Demand and damage on a lattice, which every estimate of failure shares."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy.ndimage import maximum_filter1d

from fe_pipeline.checks import check_count, check_positive
from fe_pipeline.errors import InputError
from fe_pipeline.lifecycle.deterioration.system import DeterioratingSystem
from fe_pipeline.units import Array

MIN_CELLS, CELLS, MAX_CELLS = 16, 128, 512
MAX_SHOCKS = 2000
MAX_SUBSTEPS = 40_000
SPARE_NODES = 3  # at and beyond a loss of 1, so that what has passed 1 never seems to be below it
_TAIL, _TAIL_WEIGHTS = np.polynomial.legendre.leggauss(24)


@dataclass(frozen=True, eq=False)
class FailureCurve:
    """The probability of having failed `after` so many years, or shocks.

    `error` is how far it moves on a lattice half as fine, joined with any standard error.
    """

    after: Array
    probability: Array
    error: Array


@dataclass(frozen=True, eq=False)
class Lattice:
    """`joint[j, k]` is the probability of a demand in cell j and a damage of k cells.

    The last row has all demands above 1, and the last column all larger damages. A damage is
    split between its two nearest nodes so that its mean is kept, which is of second order.
    """

    cells: int
    joint: Array

    @classmethod
    def of(cls, system: DeterioratingSystem, cells: int) -> "Lattice":
        nodes = np.arange(cells + SPARE_NODES) / cells
        above = system.demand.sf(nodes[: cells + 1])
        above[0] = 1
        tail = system.demand.isf(max(above[-1], 1e-300) * (_TAIL + 1) / 2).clip(1, 1e6)
        demand = np.concatenate([nodes[:cells] + 0.5 / cells, tail])
        at_most = np.diff(system.damage.shortfall(nodes, demand[:, None])) * cells
        given = np.diff(np.maximum.accumulate(at_most.clip(0, 1), axis=1), prepend=0, append=1)
        inside = -np.diff(above)[:, None] * given[:cells]
        return cls(cells, np.vstack([inside, above[-1] * _TAIL_WEIGHTS / 2 @ given[cells:]]))

    @property
    def nodes(self) -> Array:
        return np.arange(self.joint.shape[1]) / self.cells

    @property
    def damage(self) -> Array:
        """The probability of each node."""
        return self.joint.sum(axis=0)

    def exceedance_given_damage(self) -> Array:
        """[j, k] is 1 - F(j / cells | Z at node k), by Bayes' rule (for Eq. 4-27 and 4-29)."""
        above = np.cumsum(self.joint[::-1], axis=0)[::-1]
        return above / above[0].clip(min=1e-300)

    def survived_shock(self) -> Array:
        """[i, j] is the probability that a shock is survived and takes the loss from i to j."""
        size, within = len(self.nodes), np.cumsum(self.joint[:-1], axis=0)[::-1]
        skewed = np.zeros((size + 1) * 2 * size)
        skewed.reshape(size + 1, 2 * size)[: self.cells, :size] = within
        moved = skewed[: size * (2 * size - 1)].reshape(size, -1)  # row i starts at column i
        return np.column_stack([moved[:, : size - 1], moved[:, size - 1 :].sum(axis=1)])

    def below(self, shock_loss: Array, room: Array) -> Array:
        """The share of a node's probability that lies below `room`. Node 0 lies at 0."""
        share = ((room - shock_loss) * self.cells + 0.5).clip(0, 1)
        return np.where(shock_loss == 0, room > 0, share)

    def substeps(self, system: DeterioratingSystem, years: Array, *, shocks: bool = False) -> int:
        """Of each step of `years`, for a loss of about two cells in each."""
        loss = np.diff(system.gradual_loss(years)).max()
        if shocks:
            loss += system.poisson_rate * years[1] * (self.damage @ self.nodes)
        return math.ceil(self.cells * min(max(loss / 2, 1 / 64), _most_substeps(years)))


def _most_substeps(years: Array) -> float:
    """For each cell, so that a coarser lattice has coarser steps too."""
    return MAX_SUBSTEPS / (len(years) * CELLS)


def midpoints(years: Array, substeps: int) -> Array:
    """One row for each step."""
    return years[:-1, None] + years[1] * (np.arange(substeps) + 0.5) / substeps


def check_limit(limit: float | None) -> None:
    if limit is not None:
        check_positive("limit (a fraction of the capacity)", limit, 1)


def with_error(
    system: DeterioratingSystem, cells: int, after: Array, solve: Callable[[Lattice], Array]
) -> FailureCurve:
    """`solve` gives the probabilities, and may give their standard errors as a second row."""
    check_count("cells", cells, MIN_CELLS, MAX_CELLS)
    fine, coarse = (np.atleast_2d(solve(Lattice.of(system, n))) for n in (cells, cells // 2))
    if not np.isfinite(fine).all():
        raise InputError("the distributions of demand and damage give no finite probability")
    probability, change = fine[0].clip(0, 1), np.abs(fine[0] - coarse[0])
    # Two errors may cancel at one point, so each takes the largest relative change beside it.
    nearby = maximum_filter1d((change / probability.clip(min=1e-9)).clip(max=1), 3)
    change = np.maximum(change, nearby * probability)
    error = np.sqrt(change**2 + (fine[1:] ** 2).sum(axis=0))
    return FailureCurve(after, probability, error)
