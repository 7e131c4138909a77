"""Bayesian regression with a random effect for each group: y = X θ + σb u + σw ε.

The prior is flat in θ, 1 / σw, and half-Cauchy in the ratio σb / σw. That is uniform in the ratio's
arctangent, over which the midpoint rule integrates. No random number is drawn.
"""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy import special

from fe_pipeline.regression.latent import Latent, Peak
from fe_pipeline.regression.linear import (
    FEWEST_DEGREES_OF_FREEDOM,
    CannotFitError,
    Posterior,
    as_matrix,
    as_vector,
    redundant_columns,
)
from fe_pipeline.units import Array

Groups = NDArray[np.intp]

NODES, ZOOMS = 16, 6
NEGLIGIBLE = 10.0  # fall in the log density beyond which a node has no weight
NO_RATIO = 1e-9
PROBIT_PRIOR_SD, PROBIT_LARGEST_RATIO = 2.5, 3.0
FEWEST_EVENTS = 5
SPARE_ROWS, SPARE_GROUPS = 5, 3


@dataclass(frozen=True)
class GroupedPosterior(Posterior):
    """`sigma` is the whole scatter, √(σb² + σw²). `groups` is 0 where rows are independent."""

    between: float
    between_sd: float
    within: float
    within_sd: float
    groups: int

    def __post_init__(self) -> None:
        super().__post_init__()
        if min(self.between, self.between_sd, self.within_sd, self.groups) < 0 or self.within <= 0:
            raise ValueError("the sigmas and their standard deviations must be positive")

    @property
    def degrees_of_freedom(self) -> float:
        """Those of an inverse chi distribution that is as uncertain as `sigma`."""
        if self.sigma_sd == 0:
            return 1e12
        return max(2 + (self.sigma / self.sigma_sd) ** 2 / 2, FEWEST_DEGREES_OF_FREEDOM)


def fit_grouped(
    x: Array, y: Array, groups: Groups | None, below: NDArray[np.bool_] | None = None
) -> GroupedPosterior:
    """`groups` numbers each row's group. A row in `below` is only known to be at most its y."""
    below = np.zeros(len(y), dtype=bool) if below is None else below
    if (measured := int((~below).sum())) < (needed := x.shape[1] + SPARE_ROWS):
        raise CannotFitError(f"too few rows: {measured} measured, and at least {needed} are needed")
    redundant = redundant_columns(np.column_stack([x, y])[~below])
    if redundant == [x.shape[1]]:
        raise CannotFitError("the response follows exactly from the terms")
    if redundant:
        raise CannotFitError("collinear terms: the measured rows cannot separate their effects")
    return _integrate(x, y, below.astype(float), groups)


def fit_probit(x: Array, happened: NDArray[np.bool_], groups: Groups | None) -> GroupedPosterior:
    """P = Φ(X θ + σb u). Each orthonormal component of X θ has a wide normal prior.

    The prior keeps θ finite where a term separates the two outcomes.
    """
    if min(events := int(happened.sum()), len(x) - events) < FEWEST_EVENTS:
        raise CannotFitError(
            f"it happened in {events} of {len(x)} rows, and each outcome needs {FEWEST_EVENTS}"
        )
    if redundant_columns(x):
        raise CannotFitError("collinear terms: the rows cannot separate their effects")
    return _integrate(x, None, np.where(happened, -1.0, 1.0), groups)


def group_level(x: Array, groups: Groups) -> NDArray[np.bool_]:
    """Which columns are constant within every group, so that only whole groups test them."""
    _, first, codes = np.unique(groups, return_index=True, return_inverse=True)
    return np.abs(x - x[first][codes]).max(axis=0) <= 1e-9 * np.abs(x).max(axis=0)


def _integrate(x: Array, y: Array | None, side: Array, groups: Groups | None) -> GroupedPosterior:
    q, r = np.linalg.qr(x / math.sqrt(len(x)))
    basis, size = q * math.sqrt(len(x)), x.shape[1]
    codes, count = _numbered(groups, x, side if y is None else y)
    if y is None:
        shift, prior = np.zeros(size), np.full(size, PROBIT_PRIOR_SD**-2)
        model, largest = Latent(basis, None, side, codes, prior), math.atan(PROBIT_LARGEST_RATIO)
    else:
        shift = y @ basis / len(x)
        rest = y - basis @ shift
        model, largest = Latent(basis, rest, side, codes, np.zeros(size + 1)), math.pi / 2
    ratios, peak = _nodes(model, largest) if count else _one_node(model)
    weights = special.softmax(peak.log_evidence)
    means, covariances, sigma, square = _given_ratio(peak, size)
    mean, back = weights @ means, np.linalg.inv(r)
    covariance = np.tensordot(weights, covariances, 1) + (means - mean).T * weights @ (means - mean)

    def moments(factor: Array) -> tuple[float, float]:
        first = float(weights @ (factor * sigma))
        return first, math.sqrt(max(weights @ (factor**2 * square) - first**2, 0.0))

    return GroupedPosterior(
        as_vector(back @ (mean + shift)),
        as_matrix(back @ covariance @ back.T),
        *moments(np.hypot(1, ratios)),
        len(x),
        *moments(ratios),
        *(moments(np.ones_like(ratios)) if y is not None else (1.0, 0.0)),
        count,
    )


def _numbered(groups: Groups | None, x: Array, outcome: Array) -> tuple[Groups, int]:
    """The groups from 0 on, and their count, if they can tell the two sigmas apart."""
    if groups is None:
        return np.zeros(len(x), int), 0
    labels, codes = np.unique(groups, return_inverse=True)
    if len(labels) < (needed := group_level(x, codes).sum() + SPARE_GROUPS):
        raise CannotFitError(f"too few groups: {len(labels)}, and at least {needed} are needed")
    if 2 * len(labels) <= len(x) and group_level(outcome[:, None], codes)[0]:
        raise CannotFitError("the response never varies within a group; give one row for each")
    return codes, len(labels)


def _one_node(model: Latent) -> tuple[Array, Peak]:
    return np.zeros(1), model.peak(np.array([NO_RATIO]))


def _nodes(model: Latent, high: float) -> tuple[Array, Peak]:
    """Close in on the angles that have weight, until half of the nodes do."""
    low = 0.0
    for _ in range(ZOOMS):
        edges = np.linspace(low, high, NODES + 1)
        ratios = np.tan((edges[1:] + edges[:-1]) / 2)
        peak = model.peak(ratios)
        kept = np.flatnonzero(peak.log_evidence > peak.log_evidence.max() - NEGLIGIBLE)
        if len(kept) >= NODES / 2:
            break
        low, high = edges[max(kept[0] - 1, 0)], edges[min(kept[-1] + 2, NODES)]
    return ratios, peak


def _given_ratio(peak: Peak, size: int) -> tuple[Array, Array, Array, Array]:
    """The mean and covariance of θ, E[σw] and E[σw²], with 1 / σw taken as chi-distributed."""
    if peak.mean.shape[1] == size:
        return peak.mean, peak.covariance, np.ones(len(peak.mean)), np.ones(len(peak.mean))
    h = peak.mean[:, -1]
    theta = peak.mean[:, :-1] / h[:, None]
    dof = np.maximum(1 + h**2 / (2 * peak.covariance[:, -1, -1]), FEWEST_DEGREES_OF_FREEDOM)
    squares = (dof - 1) / h**2
    slopes = np.concatenate([np.tile(np.eye(size), (len(h), 1, 1)), -theta[:, :, None]], axis=2)
    variance = squares / (dof - 2)
    covariance = variance[:, None, None] * slopes @ peak.covariance @ slopes.swapaxes(1, 2)
    return theta, covariance, np.sqrt(squares / 2) / special.poch((dof - 1) / 2, 0.5), variance
