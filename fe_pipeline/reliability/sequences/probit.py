"""Lognormal fragility curves of one dispersion, fitted together by maximum likelihood.

P[grade ≥ k | x] = Φ(slope x − cut_k) with x = ln(Sa), which is the ordered probit model. With two
grades it is the usual binomial fit of one curve.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy.special import ndtr, ndtri

from fe_pipeline.regression.linear import CannotFitError
from fe_pipeline.units import Array

Counts = NDArray[np.intp]

ITERATIONS, HALVINGS = 100, 40
CONVERGED = 1e-12
FAR = 40.0  # standard deviations; it stands for infinity
RIDGE = 1e-9
LARGEST_DISPERSION = 2.0


@dataclass(frozen=True)
class Lognormal:
    """`covariance` is that of the two logarithms."""

    ln_median: float
    ln_dispersion: float
    covariance: Array


def fit_lognormals(ln_sa: Array, grade: Counts, cluster: Counts) -> list[Lognormal]:
    """A curve for each grade above 0. Grades and clusters count from 0, and none is empty."""
    splits = [(ln_sa[grade < k], ln_sa[grade >= k]) for k in range(1, grade.max() + 1)]
    if np.ptp(ln_sa) == 0:
        raise CannotFitError("every shock has the same Sa")
    if all(below.max() <= above.min() for below, above in splits):
        raise CannotFitError(
            "Sa sorts the outcomes perfectly, so the dispersion is unknown; run closer levels"
        )
    falling = all(below.min() >= above.max() for below, above in splits)
    centre = ln_sa.mean()
    likelihood = _Likelihood(ln_sa - centre, grade)
    if falling or (best := likelihood.maximise())[0] < 1 / LARGEST_DISPERSION:
        raise CannotFitError(f"Sa explains too little: no dispersion under {LARGEST_DISPERSION:g}")
    slope, changes = best[0], _leave_one_out(*likelihood.derivatives(best), cluster)
    curves = []
    for k, cut in enumerate(best[1:], 1):
        moved = np.array([changes[:, k] - cut / slope * changes[:, 0], -changes[:, 0]]) / slope
        covariance = moved @ moved.T * (1 - 1 / len(changes))
        curves.append(Lognormal(centre + cut / slope, -np.log(slope), covariance))
    return curves


def _leave_one_out(scores: Array, curvatures: Array, cluster: Counts) -> Array:
    """The jackknife: how far the estimate moves without each cluster, by one Newton step."""
    count, size = cluster.max() + 1, scores.shape[1]
    score, curvature = np.zeros((count, size)), np.zeros((count, size, size))
    np.add.at(score, cluster, scores)
    np.add.at(curvature, cluster, curvatures)
    rest = curvature.sum(axis=0) - curvature + RIDGE * np.eye(size)
    return np.linalg.solve(rest, score[..., None])[..., 0]


class _Likelihood:
    """A row's is Φ(upper) − Φ(lower), both linear in the parameters (slope, cuts)."""

    def __init__(self, x: Array, grade: Counts) -> None:
        self._grade, self._top = grade, grade.max()
        cuts = -np.eye(self._top + 2)[:, 1:-1]
        self._upper, self._lower = (np.column_stack([x, cuts[grade + n]]) for n in (0, 1))

    def maximise(self) -> Array:
        """Newton's method. The log-likelihood is concave, so halving a step is enough."""
        shares = [np.mean(self._grade < k) for k in range(1, self._top + 1)]
        best = np.array([0.0, *ndtri(shares)])
        for _ in range(ITERATIONS):
            score, curvature = (each.sum(axis=0) for each in self.derivatives(best))
            step = np.linalg.solve(curvature + RIDGE * np.eye(len(best)), score)
            if step @ score < CONVERGED:
                return best
            trials, now = (best + step / 2**n for n in range(HALVINGS)), self._logarithm(best)
            best = next((trial for trial in trials if self._logarithm(trial) >= now), best)
        raise CannotFitError("the likelihood has no clear maximum")

    def derivatives(self, parameters: Array) -> tuple[Array, Array]:
        """For each row, the gradient of the logarithm and minus its Hessian."""
        upper, lower, chance = self._bounds(parameters)
        at_upper, at_lower = (np.exp(-(z**2) / 2) / np.sqrt(2 * np.pi) for z in (upper, lower))
        scores = (at_upper * self._upper.T - at_lower * self._lower.T).T / chance[:, None]
        weights = np.ones(len(chance)), upper * at_upper / chance, -lower * at_lower / chance
        vectors = scores, self._upper, self._lower
        return scores, np.einsum("kn,kni,knj->nij", weights, vectors, vectors)

    def _logarithm(self, parameters: Array) -> float:
        chance = self._bounds(parameters)[2]
        return float(np.log(chance).sum()) if chance.min() > 0 else -np.inf

    def _bounds(self, parameters: Array) -> tuple[Array, Array, Array]:
        upper = np.where(self._grade == 0, FAR, self._upper @ parameters)
        lower = np.where(self._grade == self._top, -FAR, self._lower @ parameters)
        chance = np.where(lower > 0, ndtr(-lower) - ndtr(-upper), ndtr(upper) - ndtr(lower))
        return upper, lower, chance
