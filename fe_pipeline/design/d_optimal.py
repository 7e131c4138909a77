"""D-optimal designs, by coordinate exchange (Meyer and Nachtsheim 1995) on a model matrix."""

import itertools
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from fe_pipeline.design.space import (
    MODELS,
    Categorical,
    Continuous,
    DesignSpace,
    Factor,
    Points,
    too_tight,
)
from fe_pipeline.errors import InputError
from fe_pipeline.units import Array

MAX_SIZE = 5_000
MAX_TERMS = 300

_RIDGES = (1e-3, 1e3)
_DRAWS_AT_ONCE = 20_000
_MAX_DRAWS = 400_000

TIE = 1e-8
"""Criteria this close are equal and the first wins, so that rounding never decides a design."""

_LEAST_GAIN = 1e-4
_MAX_PASSES = 30
_STARTING_RIDGE = 0.1


def count_terms(factors: Sequence[Factor], model: str) -> int:
    sizes = [1 if isinstance(each, Continuous) else len(each.levels) - 1 for each in factors]
    squares = sum(isinstance(each, Continuous) for each in factors)
    interactions = sum(a * b for a, b in itertools.combinations(sizes, 2))
    extras = MODELS[model]
    return 1 + sum(sizes) + extras.squares * squares + extras.interactions * interactions


@dataclass(frozen=True)
class Terms:
    """Every term is the product of two effects, of which the first of all is the constant 1."""

    effects: Array
    """One row for each effect: its value at each level of its factor."""
    owners: NDArray[np.int64]
    pairs: NDArray[np.int64]

    @classmethod
    def of(cls, factors: Sequence[Factor], model: str) -> "Terms":
        width = max(len(factor.levels) for factor in factors)
        coded = [(i, row) for i, factor in enumerate(factors) for row in _code(factor)]
        owner = {effect: i for effect, (i, _) in enumerate(coded, start=1)}
        pairs = [(0, 0), *((0, effect) for effect in owner)]
        if MODELS[model].squares:
            pairs += [(e, e) for e, i in owner.items() if isinstance(factors[i], Continuous)]
        if MODELS[model].interactions:
            pairs += [(a, b) for a, b in itertools.combinations(owner, 2) if owner[a] != owner[b]]
        effects = [np.ones(width), *(np.pad(row, (0, width - len(row))) for _, row in coded)]
        return cls(np.array(effects), np.array([0, *owner.values()]), np.array(pairs).T)

    def matrix(self, points: Points) -> Array:
        values = self.effects[np.arange(len(self.owners)), points[:, self.owners]]
        return values[:, self.pairs[0]] * values[:, self.pairs[1]]


def _code(factor: Factor) -> Array:
    """-1 to 1 for a range; for categories, Helmert contrasts with a mean square of 1."""
    if isinstance(factor, Categorical):
        count = len(factor.levels)
        contrasts = np.tri(count - 1, count) - np.diag(np.arange(1, count), 1)[:-1]
        return contrasts / np.sqrt(np.mean(contrasts**2, axis=1, keepdims=True))
    return 2 * (np.array([factor.levels]) - factor.low) / (factor.high - factor.low) - 1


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


def optimal_points(
    space: DesignSpace, size: int, seed: int, model: str, ridge: float
) -> tuple[Points, float, int]:
    """The best of several searches, its D-efficiency, and the number of the model's terms."""
    _check_request(space, size, seed, model, ridge)
    terms = Terms.of(space.factors, model)
    points = _search(Exchange(space, terms), size, np.random.default_rng(seed), ridge)
    matrix = terms.matrix(points)
    efficiency = d_efficiency(matrix)
    if not efficiency and not ridge:
        raise InputError(
            f"{space.source}: found no {size} feasible runs that can estimate the {model} model; "
            "loosen the constraints, or move a factor that they pin down to [fixed]"
        )
    return points, efficiency, matrix.shape[1]


def _check_request(space: DesignSpace, size: int, seed: int, model: str, ridge: float) -> None:
    terms = count_terms(space.factors, model)
    problems = [
        f"[factors] {factor.name}: a D-optimal design places its own points, and has no use for "
        f"{factor.shape}; remove that, or choose the method sobol or latin-hypercube"
        for factor in space.factors
        if factor.shape
    ]
    if not 1 <= size <= MAX_SIZE:
        problems.append(f"the size must be from 1 to {MAX_SIZE}, not {size}")
    elif size < terms and not ridge:
        problems.append(_too_few_runs(space, size, model))
    if terms > MAX_TERMS:
        problems.append(f"the {model} model has {terms} terms, and the limit is {MAX_TERMS}")
    if seed < 0:
        problems.append(f"the seed must be 0 or more, not {seed}")
    if ridge and not _RIDGES[0] <= ridge <= _RIDGES[1]:
        problems.append(f"the ridge must be 0, or from {_RIDGES[0]} to {_RIDGES[1]:g}, not {ridge}")
    if problems:
        raise InputError(*(f"{space.source}: {problem}" for problem in problems))


def _too_few_runs(space: DesignSpace, size: int, model: str) -> str:
    counts = {name: count_terms(space.factors, name) for name in MODELS}
    simpler = [f"{name} ({count} terms)" for name, count in counts.items() if count <= size]
    remedy = (
        f"choose the model {' or '.join(simpler)}"
        if simpler
        else "fix some factors, or sample with a prior (fe-pipeline design --ridge 1)"
    )
    return (
        f"a size of {size} is too small for the {model} model, which has {counts[model]} terms; "
        f"ask for {counts[model]} or more, or {remedy}"
    )


def _search(exchange: Exchange, size: int, rng: np.random.Generator, ridge: float) -> Points:
    """Small designs get more starts: they are cheap, and their local maxima differ the most."""
    count = min(max(8_000 // (size * exchange.terms.pairs.shape[1]), 3), 60)
    starts = np.split(_random_points(exchange.space, count * size, rng), count)
    designs = [exchange.optimise(start, ridge) for start in starts]
    scores = np.array([log_determinant(exchange.terms.matrix(each), ridge) for each in designs])
    return designs[np.argmax(scores >= scores.max() - TIE)]


def _random_points(space: DesignSpace, count: int, rng: np.random.Generator) -> Points:
    """Feasible points by rejection. Where they are scarce, those found are used again."""
    levels = [len(factor.levels) for factor in space.factors]
    found = np.empty((0, len(levels)), dtype=np.int64)
    for _ in range(_MAX_DRAWS // _DRAWS_AT_ONCE):
        drawn = rng.integers(levels, size=(_DRAWS_AT_ONCE, len(levels)))
        found = np.vstack([found, drawn[space.feasible(drawn)]])
        if len(found) >= count:
            return found[:count]
    if not len(found):
        raise too_tight(space, space.columns(drawn), 0, _MAX_DRAWS)
    return found[rng.integers(len(found), size=count)]
