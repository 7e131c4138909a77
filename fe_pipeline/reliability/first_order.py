"""The first-order reliability method, for many cases of one limit state at once."""

import warnings
from collections.abc import Mapping
from dataclasses import dataclass
from functools import partial

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy import special

from fe_pipeline.errors import InputError
from fe_pipeline.reliability.design_search import DIFFERENCE, Rows, nearest_points
from fe_pipeline.reliability.variables import LimitState, Variables, as_cases, margin_of
from fe_pipeline.units import Array


class ConvergenceWarning(UserWarning):
    """A search or an integration did not converge."""


@dataclass(frozen=True, eq=False)
class DesignPoints:
    """A row for each case. Where the search did not converge, every number is NaN.

    `point` and `gradient` are in standard normal space.
    """

    limit_state: LimitState
    variables: Variables
    cases: Mapping[str, Array]
    point: Array
    gradient: Array

    @property
    def converged(self) -> NDArray[np.bool_]:
        return np.isfinite(self.point[:, 0])

    @property
    def direction(self) -> Array:
        """α, the unit normal toward failure."""
        return -self.gradient / np.linalg.norm(self.gradient, axis=1, keepdims=True)

    @property
    def beta(self) -> Array:
        """Negative where the medians fail."""
        return (self.direction * self.point).sum(axis=1)

    @property
    def probability(self) -> Array:
        return special.ndtr(-self.beta)

    @property
    def values(self) -> dict[str, Array]:
        """The variables at the most likely point of failure."""
        return self.variables.from_normal(self.point)

    @property
    def importance(self) -> dict[str, Array]:
        """γ, which is α where nothing is correlated; positive for a load (Der Kiureghian 2005)."""
        gamma = self.direction @ np.linalg.inv(self.variables.mixing)
        gamma /= np.linalg.norm(gamma, axis=1, keepdims=True)
        return dict(zip(self.variables.random, gamma.T, strict=True))

    def sensitivity(self, name: str, moment: str = "mean") -> Array:
        """dβ/d(mean) or dβ/d(sd) of a variable; a constant has a mean too."""
        variable = self.variables.marginals[name]
        if moment != "mean" and not variable.sd:
            return np.where(self.converged, 0.0, np.nan)
        step = DIFFERENCE * (variable.sd or abs(variable.mean) or 1.0)
        rows, change = np.flatnonzero(self.converged), np.full(len(self.point), np.nan)
        moved = (
            self.variables.changed(name, **{moment: getattr(variable, moment) + by})
            for by in (step, -step)
        )
        up, down = (
            _evaluate(self.limit_state, x, self.cases, rows, self.point[rows, None]) for x in moved
        )
        change[rows] = (up - down)[:, 0] / (2 * step)
        return change / np.linalg.norm(self.gradient, axis=1)


def form(
    limit_state: LimitState,
    variables: Variables,
    cases: Mapping[str, ArrayLike] | None = None,
    *,
    tolerance: float = 1e-4,
    iterations: int = 100,
) -> DesignPoints:
    """`cases` are further inputs of the limit state, such as the demands of a fragility curve.

    `tolerance` is a distance in standard normal space. A search finds one design point, so
    check a limit state that may have several by simulation.
    """
    if not variables.random:
        raise InputError("FORM needs at least one random variable")
    columns, count = as_cases(cases)
    margin = partial(_evaluate, limit_state, variables, columns)
    with np.errstate(all="ignore"):
        point, gradient = nearest_points(
            margin, count, len(variables.random), tolerance, iterations
        )
    found = DesignPoints(limit_state, variables, columns, point, gradient)
    if failed := int((~found.converged).sum()):
        message = f"FORM did not converge in {failed} of {count} cases, which have no result"
        warnings.warn(message, ConvergenceWarning, stacklevel=2)
    return found


def _evaluate(
    limit_state: LimitState, variables: Variables, cases: Mapping[str, Array], rows: Rows, u: Array
) -> Array:
    """`u` has the shape (rows, points, coordinates)."""
    given = variables.from_normal(u) | {name: column[rows] for name, column in cases.items()}
    return np.broadcast_to(margin_of(limit_state, given), u.shape[:2])
