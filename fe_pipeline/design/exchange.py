"""Coordinate exchange (Meyer and Nachtsheim 1995): maximise det(X'X), one level at a time."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from fe_pipeline.design.models import Terms
from fe_pipeline.design.space import DesignSpace, Points
from fe_pipeline.units import Array

TIE = 1e-8
"""Criteria this close are equal and the first wins, so that rounding never decides a design."""

_LEAST_GAIN = 1e-4
_MAX_PASSES = 30
_STARTING_RIDGE = 0.1


def d_efficiency(matrix: Array) -> float:
    """det(X'X / n) ** (1 / p); 0 where the runs cannot tell all the terms apart."""
    runs, terms = matrix.shape
    if not _has_full_rank(matrix):
        return 0.0
    return float(np.exp(log_determinant(matrix, 0.0) / terms) / runs)


def log_determinant(matrix: Array, ridge: float) -> float:
    if not ridge and not _has_full_rank(matrix):
        return -np.inf
    return float(np.linalg.slogdet(_information(matrix, ridge))[1])


def _has_full_rank(matrix: Array) -> bool:
    return bool(np.linalg.matrix_rank(matrix, tol=1e-6) == matrix.shape[1])


def _information(matrix: Array, ridge: float) -> Array:
    return matrix.T @ matrix + ridge * np.eye(matrix.shape[1])


@dataclass(frozen=True)
class Exchange:
    space: DesignSpace
    terms: Terms

    def optimise(self, start: Points, ridge: float) -> Points:
        """A local maximum of det(X'X + ridge I), from feasible points and through feasible ones."""
        points = start.copy()
        if not ridge:
            # A random start is often singular, and then has no inverse to work with.
            self._sweep(points, _STARTING_RIDGE)
            if not _has_full_rank(self.terms.matrix(points)):
                self._converge(points, _STARTING_RIDGE / 100)
            if not _has_full_rank(self.terms.matrix(points)):
                return points
        self._converge(points, ridge)
        return points

    @cached_property
    def _moves(self) -> tuple[Points, Points]:
        """Every factor with every one of its levels."""
        counts = [len(factor.levels) for factor in self.space.factors]
        levels = np.concatenate([np.arange(count) for count in counts])
        return np.repeat(np.arange(len(counts)), counts), levels

    def _converge(self, points: Points, ridge: float) -> None:
        for _ in range(_MAX_PASSES):
            if not self._sweep(points, ridge):
                return

    def _sweep(self, points: Points, ridge: float) -> bool:
        """Improve each point in place until no single change helps; say if any changed."""
        before = points.copy()
        matrix = self.terms.matrix(points)
        inverse = np.asarray(np.linalg.inv(_information(matrix, ridge)), dtype=float)
        for point, row in zip(points, matrix, strict=True):
            while (move := self._best_move(point, row, inverse)) is not None:
                inverse = _updated(_updated(inverse, move[1], 1.0), row, -1.0)
                point[:], row[:] = move
        return not np.array_equal(points, before)

    def _best_move(self, point: Points, row: Array, inverse: Array) -> tuple[Points, Array] | None:
        """Swapping x for y multiplies the determinant by (1 + y'Vy)(1 - x'Vx) + (x'Vy)²."""
        factors, levels = self._moves
        neighbours = np.repeat(point[None], len(levels), axis=0)
        neighbours[np.arange(len(levels)), factors] = levels
        rows = self.terms.matrix(neighbours)
        pulled = inverse @ row
        variances = np.einsum("ij,ij->i", rows @ inverse, rows)
        gains = (1 + variances) * (1 - row @ pulled) + (rows @ pulled) ** 2
        if gains.max() > 1 + _LEAST_GAIN:
            gains[~self.space.feasible(neighbours)] = 0.0
        if gains.max() <= 1 + _LEAST_GAIN:
            return None
        best = np.argmax(gains >= gains.max() * (1 - TIE))
        return neighbours[best], rows[best]


def _updated(inverse: Array, row: Array, sign: float) -> Array:
    """The Sherman-Morrison formula, for adding or removing one row."""
    pulled = inverse @ row
    return inverse - np.outer(pulled, pulled * (sign / (1 + sign * (row @ pulled))))
