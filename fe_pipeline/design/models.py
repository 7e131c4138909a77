"""The regression models that a design can be optimal for, and their model matrices."""

import itertools
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from fe_pipeline.design.space import Categorical, Continuous, Factor, Points
from fe_pipeline.errors import InputError, suggest
from fe_pipeline.units import Array


@dataclass(frozen=True)
class _Extras:
    """What a model has besides the intercept and the main effects."""

    squares: bool
    interactions: bool


MODELS = {
    "linear": _Extras(squares=False, interactions=False),
    "squares": _Extras(squares=True, interactions=False),
    "interaction": _Extras(squares=False, interactions=True),
    "quadratic": _Extras(squares=True, interactions=True),
}


def check_model(name: str) -> str:
    if name not in MODELS:
        raise InputError(f"unknown model '{name}'; {suggest(name, MODELS)}")
    return name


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
