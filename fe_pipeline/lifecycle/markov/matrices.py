"""Transition matrices. Row i, column j is from state i to state j; the last is failure."""

import warnings
from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from fe_pipeline.checks import check_number
from fe_pipeline.errors import InputError, Problems
from fe_pipeline.units import Array

MAX_STATES = 50
MAX_RATE = 1e4
ROUNDING = 5e-4  # by how much a row of printed probabilities may miss one


def transition_matrix(matrix: ArrayLike, name: str, rows: Sequence[str] = ()) -> Array:
    """Probabilities whose rows sum to one. `name` and `rows` are what messages call the places.

    In a row that misses one by rounding, the diagonal becomes one minus the rest, with a warning.
    """
    given = _square(matrix, name)
    rows, misses = rows or [f"row {i + 1}" for i in range(len(given))], abs(given.sum(axis=1) - 1)
    if not (given.min() >= 0 and misses.max() <= ROUNDING + 1e-12):
        _refuse(given, name, rows)
    if given[-1, :-1].any():
        raise InputError(f"{name}: {rows[-1]}: the last state is failure, which is never left")
    if rounded := [
        f"{rows[int(i)]} sums to {given[i].sum():.7g}" for i in np.flatnonzero(misses > 1e-6)
    ]:
        said = f"{name}: {', and '.join(rounded)}; the diagonal is taken as one minus the rest"
        warnings.warn(said, stacklevel=2)
    moves = _off_diagonal(given)
    moves /= np.maximum(moves.sum(axis=1, keepdims=True), 1.0)
    return moves + np.diag(np.maximum(1 - moves.sum(axis=1), 0.0))


def shock_rates(rate_per_year: float, matrix: ArrayLike) -> Array:
    """Annual rates of transition, ν (P - I), from the probabilities P in one shock (Eq. 4, 7)."""
    check_number("rate_per_year", rate_per_year, 0, MAX_RATE)
    return with_leaving_rates(rate_per_year * transition_matrix(matrix, "matrix"))


def rate_matrix(matrix: ArrayLike, name: str) -> Array:
    """Annual rates, whose rows sum to zero."""
    given = _square(matrix, name)
    moves = _off_diagonal(given)
    is_balanced = (abs(given.sum(axis=1)) <= 1e-6 * moves.sum(axis=1)).all()
    if not (is_balanced and moves.min() >= 0 and moves.max() <= MAX_RATE and not moves[-1].any()):
        raise InputError(
            f"{name}: must be annual rates of up to {MAX_RATE:,.0f}, with rows that sum to 0 and "
            "a last row of zeros, as shock_rates and fragility_rates give them"
        )
    return given


def with_leaving_rates(rates: Array) -> Array:
    """With minus the rest of each row on the diagonal."""
    moves = _off_diagonal(rates)
    return moves - np.diag(moves.sum(axis=1))


def _off_diagonal(matrix: Array) -> Array:
    return matrix - np.diag(matrix.diagonal())


def _square(matrix: ArrayLike, name: str) -> Array:
    try:
        given = np.asarray(matrix, dtype=float)
    except (TypeError, ValueError):
        given = np.empty(0)
    if given.ndim != 2 or not 2 <= len(given) == given.shape[1] <= MAX_STATES:
        raise InputError(f"{name}: must be a square table of numbers, for 2 to {MAX_STATES} states")
    return given


def _refuse(given: Array, name: str, rows: Sequence[str]) -> None:
    hint = ""
    if np.allclose(given.sum(axis=0), 1, rtol=0, atol=ROUNDING):
        hint = "; the columns do, so swap rows and columns: a row is the state that is left"
    elif np.allclose(given.sum(axis=1), 100, rtol=ROUNDING):
        hint = "; write fractions, not percent"
    problems = Problems()
    for row, place in zip(given, rows, strict=True):
        for j in np.flatnonzero(~(row >= 0))[:1]:
            problems.add(f"{name}: {place}: entry {j + 1}, {row[j]:g}, is not a probability")
        if abs(row.sum() - 1) > ROUNDING + 1e-12:
            problems.add(f"{name}: {place}: sums to {row.sum():.6g}, not to 1{hint}")
    problems.raise_if_any()
