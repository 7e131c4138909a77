"""A design space: factors, each with a finite set of levels, and the constraints among them.

A point of the space is a row of level numbers, one for each factor.
"""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from fe_pipeline.design.kinds import KINDS

CONTINUOUS_LEVELS = 21

Points = NDArray[np.int64]


@dataclass(frozen=True)
class Continuous:
    name: str
    low: float
    high: float

    @cached_property
    def levels(self) -> tuple[float, ...]:
        """Evenly spaced and rounded before the search, so that what is checked is what is saved."""
        step = (self.high - self.low) / (CONTINUOUS_LEVELS - 1)
        digits = 1 - math.floor(math.log10(step) + 1e-9)
        inner = (round(self.low + i * step, digits) + 0.0 for i in range(1, CONTINUOUS_LEVELS - 1))
        return (self.low, *inner, self.high)


@dataclass(frozen=True)
class Categorical:
    name: str
    levels: tuple[str, ...]


Factor = Continuous | Categorical


@dataclass(frozen=True)
class Constraint:
    """Inclusive bounds on a quantity derived from the factors."""

    name: str
    low: float = -math.inf
    high: float = math.inf

    def holds(self, values: np.ndarray) -> NDArray[np.bool_]:
        return (values >= self.low) & (values <= self.high)


@dataclass(frozen=True)
class DesignSpace:
    source: str
    kind: str
    model: str
    factors: tuple[Factor, ...]
    fixed: Mapping[str, float | str] = field(default_factory=dict)
    constraints: tuple[Constraint, ...] = ()

    @cached_property
    def _levels(self) -> list[np.ndarray]:
        return [np.array(factor.levels) for factor in self.factors]

    def columns(self, points: Points) -> dict[str, np.ndarray]:
        """The design-table columns of some points."""
        varied = {
            factor.name: levels[numbers]
            for factor, levels, numbers in zip(self.factors, self._levels, points.T, strict=True)
        }
        return varied | {name: np.full(len(points), value) for name, value in self.fixed.items()}

    def derived(self, points: Points) -> Mapping[str, np.ndarray]:
        return KINDS[self.kind].derive(self.columns(points))

    def feasible(self, points: Points) -> NDArray[np.bool_]:
        feasible = np.ones(len(points), dtype=bool)
        if self.constraints:
            derived = self.derived(points)
            for constraint in self.constraints:
                feasible &= constraint.holds(derived[constraint.name])
        return feasible
