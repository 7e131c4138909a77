"""Two equations with correlated errors, where the first response is the second's regressor.

    first  = X β     + σ₁ ε₁        (Kumar 2012, Eq. 3-1)
    second = θ first + σ₂ ε₂        (Eq. 3-2), with corr(ε₁, ε₂) = ρ

The system is triangular, so its Jacobian is 1 and the likelihood is that of the two residuals.
Under the prior |Σ|^(-3/2), the errors' covariance Σ integrates out: p(β, θ) ∝ |S|^(-n/2), with S
the residuals' 2 by 2 matrix of sums of products. MCMC samples that, and each draw is completed
with an exact draw of Σ from its inverse Wishart distribution.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy import linalg

from fe_pipeline.regression import mcmc
from fe_pipeline.regression.linear import (
    CannotFitError,
    Matrix,
    Vector,
    as_matrix,
    as_vector,
    fit_linear,
    redundant_columns,
)
from fe_pipeline.units import Array

ERROR_PARAMETERS = ("sigma_stiffness", "sigma_yield_displacement", "rho")
WEAKEST_F = 10.0
OVERDISPERSION = 2.0


@dataclass(frozen=True)
class JointPosterior:
    """Posterior moments of the coefficients of both equations, then of the two σ and ρ."""

    parameters: tuple[str, ...]
    mean: Vector
    sd: Vector
    correlation: Matrix
    n: int
    diagnostics: mcmc.Diagnostics

    def __post_init__(self) -> None:
        sizes = {len(part) for part in (self.mean, self.sd, self.correlation, *self.correlation)}
        if sizes != {len(self.parameters)} or self.parameters[-3:] != ERROR_PARAMETERS:
            raise ValueError("the joint model's parameters and statistics do not match")

    @property
    def rho(self) -> float:
        return self.mean[-1]

    def statistics(self) -> list[tuple[str, float, float]]:
        return list(zip(self.parameters, self.mean, self.sd, strict=True))


def fit_joint(
    x: Array, first: Array, second: Array, terms: Sequence[str], seed: int, steps: int = mcmc.STEPS
) -> JointPosterior:
    """Sample the joint posterior. `terms` names the columns of `x`, then the second regressor."""
    data = np.column_stack([x, first, second])
    _check_identified(data)
    rows = len(data)
    factor = np.linalg.qr(data).R  # sufficient: factorᵀ factor = dataᵀ data

    def log_density(coefficients: Array) -> Array:
        s11, s12, s22 = _products(factor, coefficients)
        return -rows / 2 * np.log(s11 * s22 - s12**2)

    rng = np.random.default_rng(seed)
    coefficients, acceptance = mcmc.sample(log_density, *_start(x, first, second), rng, steps)
    errors = _draw_errors(*_products(factor, coefficients), rows, rng)
    chain = np.concatenate([coefficients, errors], axis=-1)
    draws = chain.reshape(-1, chain.shape[-1])
    return JointPosterior(
        parameters=(*terms, *ERROR_PARAMETERS),
        mean=as_vector(draws.mean(axis=0)),
        sd=as_vector(draws.std(axis=0)),
        correlation=as_matrix(np.asarray(np.corrcoef(draws.T))),
        n=rows,
        diagnostics=mcmc.diagnose(chain, acceptance),
    )


def _check_identified(data: Array) -> None:
    """Only the part of the first response that X explains tells θ from ρ."""
    x, first = data[:, :-2], data[:, -2]
    if redundant_columns(data):
        raise CannotFitError("the rows obey an exact relation, so the errors have no correlation")
    explained = x @ np.array(fit_linear(x, first).mean)
    rows, size = x.shape
    f = (explained @ explained / size) / (np.sum((first - explained) ** 2) / (rows - size))
    if f < WEAKEST_F:
        raise CannotFitError(
            f"the first equation explains too little (F = {f:.1f}, under {WEAKEST_F:g}) "
            "to tell the slope of the second from the correlation of the errors"
        )


def _start(x: Array, first: Array, second: Array) -> tuple[Array, Array]:
    """The centre and spread of the walkers: wider than each equation's own posterior."""
    fits = fit_linear(x, first), fit_linear(first[:, None], second)
    covariance = linalg.block_diag(*(fit.covariance for fit in fits))
    centre = np.concatenate([fit.mean for fit in fits])
    return centre, OVERDISPERSION * np.linalg.cholesky(covariance)


def _products(factor: Array, coefficients: Array) -> tuple[Array, Array, Array]:
    first = factor[:, -2] - coefficients[..., :-1] @ factor[:, :-2].T
    second = factor[:, -1] - coefficients[..., -1:] * factor[:, -2]
    return (first**2).sum(axis=-1), (first * second).sum(axis=-1), (second**2).sum(axis=-1)


def _draw_errors(s11: Array, s12: Array, s22: Array, rows: int, rng: np.random.Generator) -> Array:
    """σ₁, σ₂ and ρ of an inverse Wishart(S, n) draw, by regressing one error on the other."""
    variance1 = s11 / rng.chisquare(rows - 1, s11.shape)
    conditional = (s22 - s12**2 / s11) / rng.chisquare(rows, s11.shape)
    slope = rng.normal(s12 / s11, np.sqrt(conditional / s11))
    sigma1, sigma2 = np.sqrt(variance1), np.sqrt(conditional + slope**2 * variance1)
    return np.stack([sigma1, sigma2, slope * sigma1 / sigma2], axis=-1)
