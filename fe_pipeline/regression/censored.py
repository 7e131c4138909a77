"""Bayesian linear regression in which some observations are only lower bounds.

For y = X θ + σ ε, a failure has the likelihood φ(r / σ) / σ and a lower bound Φ(-r / σ), with
r = y - X θ (Choe 2007, Eq. 2-8 to 2-11).
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy import linalg, optimize, special

from fe_pipeline.errors import InputError
from fe_pipeline.regression import mcmc
from fe_pipeline.regression.linear import CannotFitError, fit_linear
from fe_pipeline.units import Array

SPARE_FAILURES = 6  # beyond the terms; with fewer, the sd of σ is hardly defined


@dataclass(frozen=True, eq=False)
class CensoredFit:
    """The posterior mean and covariance of θ and then σ."""

    mean: Array
    covariance: Array
    diagnostics: mcmc.Diagnostics


def fit_censored(
    x: Array, y: Array, lower_bound: np.ndarray, prior: tuple[Array, Array] | None, seed: int
) -> CensoredFit:
    """`prior` is the mean and covariance of a normal θ and then a lognormal σ; else it is 1 / σ."""
    centre, root = _start(x[~lower_bound], y[~lower_bound]) if prior is None else _in_logs(*prior)

    def log_density(z: Array) -> Array:
        """Of points (θ, ln σ) = centre + root z, which makes a given prior standard normal."""
        point = centre + z @ root.T
        reduced = (y - point[:, :-1] @ x.T) * np.exp(-point[:, -1:])
        exact = -(reduced[:, ~lower_bound] ** 2 / 2 + point[:, -1:]).sum(axis=1)
        bounded = special.log_ndtr(-reduced[:, lower_bound]).sum(axis=1)
        return exact + bounded - (prior is not None) * (z**2).sum(axis=1) / 2

    rng = np.random.default_rng(seed)
    chain, acceptance = mcmc.sample(log_density, *_mode(log_density, len(centre)), rng)
    chain = centre + chain @ root.T
    chain[..., -1] = np.exp(chain[..., -1])
    draws = chain.reshape(-1, len(centre))
    return CensoredFit(draws.mean(axis=0), np.cov(draws.T), mcmc.diagnose(chain, acceptance))


def _start(x: Array, y: Array) -> tuple[Array, Array]:
    """From the failures alone. They must settle the model, or the posterior is improper."""
    if len(y) < (needed := x.shape[1] + SPARE_FAILURES):
        raise CannotFitError(f"too few failures: {len(y)}, and without a prior {needed} are needed")
    first = fit_linear(x, y)
    root = linalg.block_diag(np.linalg.cholesky(first.covariance), first.sigma_sd / first.sigma)
    return np.append(first.mean, np.log(first.sigma)), root


def _in_logs(mean: Array, covariance: Array) -> tuple[Array, Array]:
    """The mean of (θ, ln σ) and the root of its covariance; Cov(θ, ln σ) = Cov(θ, σ) / E[σ]."""
    scale = np.append(np.ones(len(mean) - 1), mean[-1])
    logs = covariance / np.outer(scale, scale)
    logs[-1, -1] = np.log1p(logs[-1, -1])
    try:
        root = np.linalg.cholesky(logs)
    except np.linalg.LinAlgError:
        raise InputError("the prior cannot be updated: some parameter has no uncertainty") from None
    return np.append(mean[:-1], np.log(mean[-1]) - logs[-1, -1] / 2), root


def _mode(log_density: Callable[[Array], Array], size: int) -> tuple[Array, Array]:
    """With a rough root of the covariance there, to scatter the walkers."""
    with np.errstate(all="ignore"):
        found = optimize.minimize(lambda z: -log_density(z[None])[0], np.zeros(size))
    variances, axes = np.linalg.eigh(found.hess_inv)
    return found.x, axes * np.sqrt(variances.clip(1e-6, 4.0))
