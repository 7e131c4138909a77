"""A linear model with an effect for each group, at given ratios of its two standard deviations.

With h = 1 / σw, γ = h θ and v the group's effect over σw, a row has z = h y - x γ - v. A measured
row adds ln h - z² / 2 to the log likelihood, and one known only to lie below or above y adds
ln Φ(±z). The sum is concave in γ, h and v, so Newton's method finds its one peak. Around the peak,
Laplace's method integrates them out. That is exact where every row is measured.
"""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy import sparse, special

from fe_pipeline.regression.linear import CannotFitError
from fe_pipeline.units import Array

ITERATIONS, HALVINGS = 60, 30
SETTLED = 1e-9  # rise in the log density that a further step promises


@dataclass(frozen=True, eq=False)
class Peak:
    """For each ratio: the mean and covariance of γ and then h, and the log evidence."""

    mean: Array
    covariance: Array
    log_evidence: Array


class Latent:
    """`side` is 0 for a measured row, 1 for one below y, and -1 for one above.

    Without `y` the rows lie below or above 0 and h is 1: a probit model. `prior` is a precision of
    γ about 0. The first axis of every array in the methods runs over the ratios.
    """

    def __init__(
        self, x: Array, y: Array | None, side: Array, groups: NDArray[np.intp], prior: Array
    ) -> None:
        data = -x if y is None else np.column_stack([-x, y])
        member = sparse.csc_array((np.ones(len(x)), (groups, np.arange(len(x)))))
        measured, self._scaled = side == 0, y is not None
        self._squares = data[measured].T @ data[measured] + np.diag(prior)
        self._sums, self._counts = member @ (data * measured[:, None]), member @ (measured * 1.0)
        self._power = measured.sum() - x.shape[1] - 1 if self._scaled else 0  # of h, with the prior
        self._data, self._side = data[~measured], side[~measured]
        self._groups, self._member = groups[~measured], member[:, np.flatnonzero(~measured)]

    def peak(self, ratios: Array) -> Peak:
        self._shrink = ratios[:, None] ** -2.0
        point, effects = self._start()
        height = self._height(point, effects)
        for _ in range(ITERATIONS):
            z = self._z(point, effects)
            hazard = np.exp(-(z**2) / 2 - special.log_ndtr(z)) / math.sqrt(2 * math.pi)
            weight = hazard * (z + hazard)
            system = self._system(point, weight)
            slopes = self._slopes(point, effects, hazard)
            steps = system.solve(*slopes)
            if (np.hstack(slopes) * np.hstack(steps)).sum(1).max() < SETTLED:
                break
            point, effects, height = self._advance(point, effects, height, *steps)
        else:
            raise CannotFitError("the search for the posterior's peak did not settle")
        # The mean lies off the peak by the third derivatives of ln Φ, to first order.
        third = weight * (z + 2 * hazard) - hazard
        skew = system.solve(*self._pull(third * system.variance(self._data, self._groups) / 2))[0]
        volume = system.log_determinant + effects.shape[1] * np.log(ratios**2)
        return Peak(point + skew, system.covariance, height - volume / 2)

    def _start(self) -> tuple[Array, Array]:
        """The peak for the measured rows alone."""
        point = np.zeros((len(self._shrink), len(self._squares)))
        diagonal = self._counts + self._shrink
        if self._scaled:
            reduced = self._squares - (self._sums.T / diagonal[:, None]) @ self._sums
            last = np.linalg.inv(reduced)[:, -1]
            point = last * np.sqrt(self._power / last[:, -1:])
        return point, point @ self._sums.T / diagonal

    def _z(self, point: Array, effects: Array) -> Array:
        return self._side * (point @ self._data.T - effects[:, self._groups])

    def _height(self, point: Array, effects: Array) -> Array:
        squares = (point @ self._squares * point).sum(1) + (
            effects * ((self._counts + self._shrink) * effects - 2 * point @ self._sums.T)
        ).sum(1)
        of_scale = special.xlogy(self._power, point[:, -1].clip(0))
        return of_scale - squares / 2 + special.log_ndtr(self._z(point, effects)).sum(1)

    def _pull(self, by_z: Array) -> tuple[Array, Array]:
        return (by_z * self._side) @ self._data, -(self._member @ (by_z * self._side).T).T

    def _slopes(self, point: Array, effects: Array, hazard: Array) -> tuple[Array, Array]:
        by_point, by_effect = self._pull(hazard)
        by_point += effects @ self._sums - point @ self._squares
        if self._scaled:
            by_point[:, -1] += self._power / point[:, -1]
        return by_point, by_effect + point @ self._sums.T - (self._counts + self._shrink) * effects

    def _system(self, point: Array, weight: Array) -> "_Arrow":
        weighted = weight.T[:, :, None] * self._data[:, None]  # row, ratio, column
        flat = weighted.reshape(len(weighted), point.size)
        corner = self._squares + (flat.T @ self._data).reshape(*point.shape, -1)
        if self._scaled:
            corner[:, -1, -1] += self._power / point[:, -1] ** 2
        edge = self._sums + (self._member @ flat).reshape(-1, *point.shape).swapaxes(0, 1)
        return _Arrow(corner, edge, self._counts + self._shrink + (self._member @ weight.T).T)

    def _advance(
        self, point: Array, effects: Array, height: Array, step: Array, shift: Array
    ) -> tuple[Array, Array, Array]:
        share = np.ones((len(point), 1))
        for _ in range(HALVINGS):
            moved = point + share * step, effects + share * shift
            reached = self._height(*moved)
            if not (fell := ~(reached >= height - 1e-6 * (1 + abs(height)))).any():
                break
            share[fell] /= 2
        return *moved, reached


class _Arrow:
    """The matrix [[corner, -edgeᵀ], [-edge, diagonal]], which is solved in linear time."""

    def __init__(self, corner: Array, edge: Array, diagonal: Array) -> None:
        self._lean, self._diagonal = edge / diagonal[:, :, None], diagonal
        reduced = corner - edge.swapaxes(1, 2) @ self._lean
        self.covariance: Array = np.asarray(np.linalg.inv(reduced), float)
        self.log_determinant = np.linalg.slogdet(reduced)[1] + np.log(diagonal).sum(1)

    def solve(self, first: Array, second: Array) -> tuple[Array, Array]:
        step = (first[:, None] + second[:, None] @ self._lean) @ self.covariance
        return step[:, 0], second / self._diagonal + (self._lean * step).sum(2)

    def variance(self, data: Array, groups: NDArray[np.intp]) -> Array:
        """Of each row's z."""
        rest = data - self._lean[:, groups]
        return (rest @ self.covariance * rest).sum(2) + 1 / self._diagonal[:, groups]
