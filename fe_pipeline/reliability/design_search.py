"""The point of G(u) = 0 nearest the origin, for many G at once.

Sequential quadratic programming with damped BFGS updates (Nocedal and Wright 2006, chapter 18).
Its first step is that of Hasofer, Lind, Rackwitz and Fiessler, which alone zigzags on a curved G.
"""

from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

from fe_pipeline.units import Array

DIFFERENCE = 1e-4
LONGEST_STEP = 5.0
HALVINGS = 12
RADII = np.arange(0, 20.25, 0.25)

Rows = NDArray[np.intp]
# From the cases' numbers and points of shape (cases, points, coordinates) to G at each.
Margin = Callable[[Rows, Array], Array]


def nearest_points(
    margin: Margin, count: int, coordinates: int, tolerance: float, iterations: int
) -> tuple[Array, Array]:
    """The points and the gradients there; NaN where the search failed."""
    found = np.full((2, count, coordinates), np.nan)
    _search(margin, np.arange(count), np.zeros((count, coordinates)), tolerance, iterations, *found)
    if len(lost := np.flatnonzero(np.isnan(found[0, :, 0]))):
        rows, starts = _crossings(margin, lost, coordinates)
        if len(rows):
            _search(margin, rows, starts, tolerance, iterations, *found)
    return found[0], found[1]


def _crossings(margin: Margin, rows: Rows, coordinates: int) -> tuple[Rows, Array]:
    """The cases whose G changes sign along an axis, and the nearest place where it does.

    From the origin, a search can follow a G that fades toward zero and never reaches it.
    """
    axes = np.vstack([np.eye(coordinates), -np.eye(coordinates)])
    points = (RADII[:, None, None] * axes).reshape(-1, coordinates)
    values = margin(rows, np.broadcast_to(points, (len(rows), *points.shape)))
    crossed = values * values[:, :1] < 0
    some = crossed.any(axis=1)
    return rows[some], points[crossed.argmax(axis=1)[some]]


def _search(
    margin: Margin,
    rows: Rows,
    u: Array,
    tolerance: float,
    iterations: int,
    point: Array,
    gradient: Array,
) -> None:
    """Fills in the rows of `point` and `gradient` that converge."""
    hessian = np.tile(np.eye(u.shape[1]), (len(u), 1, 1))
    value, slope = _linearise(margin, rows, u)
    for _ in range(iterations):
        target = (_dot(slope, u) - value) * slope / _dot(slope, slope)
        distance = np.linalg.norm(target - u, axis=1)
        done = distance < tolerance
        point[rows[done]], gradient[rows[done]] = target[done], slope[done]
        going = np.isfinite(distance) & ~done
        if not going.any():
            break
        rows, u, value, slope, hessian = (x[going] for x in (rows, u, value, slope, hessian))
        move, multiplier = _quadratic_step(hessian, u, value, slope)
        move = _shortened(margin, rows, u, move, value, slope, multiplier)
        u, old_slope = u + move, slope
        value, slope = _linearise(margin, rows, u)
        hessian = _updated(hessian, move, move + multiplier * (slope - old_slope))


def _dot(a: Array, b: Array) -> Array:
    return (a * b).sum(axis=-1, keepdims=True)


def _linearise(margin: Margin, rows: Rows, u: Array) -> tuple[Array, Array]:
    n = u.shape[1]
    offsets = DIFFERENCE * np.vstack([np.zeros(n), np.eye(n), -np.eye(n)])
    values = margin(rows, u[:, None] + offsets)
    return values[:, :1], (values[:, 1 : n + 1] - values[:, n + 1 :]) / (2 * DIFFERENCE)


def _quadratic_step(hessian: Array, u: Array, value: Array, slope: Array) -> tuple[Array, Array]:
    inward, across = np.moveaxis(np.linalg.solve(hessian, np.stack([u, slope], axis=2)), 2, 0)
    multiplier = (value - _dot(slope, inward)) / _dot(slope, across)
    return -inward - multiplier * across, multiplier


def _shortened(
    margin: Margin, rows: Rows, u: Array, move: Array, value: Array, slope: Array, multiplier: Array
) -> Array:
    """The longest halving of the move that lowers |u|²/2 + c |G|, or else the shortest."""
    move = move * np.minimum(1, LONGEST_STEP / np.sqrt(_dot(move, move)))
    penalty = 1.5 * np.maximum(np.abs(multiplier), np.sqrt(_dot(u, u) / _dot(slope, slope)))
    moves = 0.5 ** np.arange(HALVINGS)[:, None] * move[:, None]
    trials = u[:, None] + moves
    merit = _dot(trials, trials)[..., 0] / 2 + penalty * np.abs(margin(rows, trials))
    lower = merit < _dot(u, u) / 2 + penalty * np.abs(value)
    lower[:, -1] = True
    return moves[np.arange(len(u)), lower.argmax(axis=1)]


def _updated(hessian: Array, move: Array, change: Array) -> Array:
    """Powell's damping keeps it positive definite; one that degenerates starts again."""
    expected = np.einsum("rij,rj->ri", hessian, move)
    curvature, seen = _dot(move, expected), _dot(move, change)
    share = np.where(seen >= 0.2 * curvature, 1.0, 0.8 * curvature / (curvature - seen))
    change = share * change + (1 - share) * expected
    new = (
        hessian
        + change[:, :, None] * (change / _dot(move, change))[:, None]
        - expected[:, :, None] * (expected / curvature)[:, None]
    )
    new[~np.isfinite(new).all(axis=(1, 2))] = np.eye(move.shape[1])
    extremes = np.linalg.eigvalsh(new)[:, [0, -1]]
    new[(extremes[:, 0] < 1e-3) | (extremes[:, 1] > 1e4)] = np.eye(move.shape[1])
    return new
