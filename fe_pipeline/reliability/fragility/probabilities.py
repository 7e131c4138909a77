"""Probabilities of failure where, given everything else, a log capacity is normal.

The model's error is most of a capacity's variance. Integrating it exactly, and sampling only the
rest, gives smooth curves with a small fraction of the variance that counting failures has.
"""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
from scipy import special

from fe_pipeline.reliability.simulation import Estimate
from fe_pipeline.units import Array

_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(48)


@dataclass(frozen=True, eq=False)
class LogCapacities:
    """For each sample, the mean and the sd of ln capacity by mode, and the errors' correlation.

    `shared` is a standard normal, the part that the two errors have in common.
    """

    mean: Mapping[str, Array]
    sd: Mapping[str, Array]
    correlation: Array
    shared: Array

    def curve(self, mode: str, demands: Array) -> Estimate:
        """The mean of Φ((ln D - μ) / σ), which for one sample is Choe's (2007) Eq. 2-20."""
        mean, sd = self.mean[mode], self.sd[mode]
        each = (special.ndtr((demand - mean) / sd) for demand in _log(demands))
        first, second = np.array([(p.sum(), p @ p) for p in each]).T / len(mean)
        return _estimate(first, second, len(mean))

    def either(self, drifts: Array, shears: Array) -> Estimate:
        """Failure in drift or in shear, arranged (drift, shear). Given `shared`, the two are
        independent, so the means over the samples are products of matrices."""
        if (count := len(self.shared)) == 1:
            return Estimate(self._closed_form(drifts, shears), np.zeros((len(drifts), len(shears))))
        rho = self.correlation
        common, own = np.sqrt(np.abs(rho)) * self.shared, np.sqrt(1 - np.abs(rho))
        drift = special.ndtr((self._reduced("drift", drifts) - common) / own)
        shear = special.ndtr((self._reduced("shear", shears) - np.sign(rho) * common) / own)
        stands = 1 - drift
        first = drift.sum(axis=1, keepdims=True) + stands @ shear.T
        second = (drift**2).sum(axis=1, keepdims=True) + 2 * (drift * stands) @ shear.T
        return _estimate(first / count, (second + stands**2 @ (shear**2).T) / count, count)

    def _closed_form(self, drifts: Array, shears: Array) -> Array:
        """Choe (2007), Eq. 2-21 and 2-22, with ρ = sin t to keep the integrand smooth."""
        u, v = self._reduced("drift", drifts)[:, None], self._reduced("shear", shears)[None]
        u, v, half = u.clip(-40, 40), v.clip(-40, 40), np.arcsin(self.correlation.item()) / 2
        t = half * (_NODES + 1)
        density = np.exp(-(u**2 - 2 * u * v * np.sin(t) + v**2) / (2 * np.cos(t) ** 2))
        independent = (special.ndtr(u) + special.ndtr(-u) * special.ndtr(v))[..., 0]
        return (independent - half * density @ _WEIGHTS / (2 * np.pi)).clip(0, 1)

    def _reduced(self, mode: str, demands: Array) -> Array:
        return (_log(demands)[:, None] - self.mean[mode]) / self.sd[mode]


def confidence_bounds(predictive: Array, shifted: Array) -> tuple[Array, Array]:
    """Φ(-β ∓ σβ), about 15 and 85 % (Choe 2007, Eq. 2-15).

    `shifted` has the fragility with each independent component of the parameters one sd up, and
    then with each one sd down. Their differences are the gradient that gives σβ to first order.
    """
    up, down = np.split(special.ndtri(shifted.clip(1e-300, 1 - 1e-15)), 2)
    spread, centre = np.linalg.norm(up - down, axis=0) / 2, special.ndtri(predictive.clip(0, 1))
    lower, upper = special.ndtr(centre - spread), special.ndtr(centre + spread)
    return np.minimum(lower, predictive), np.maximum(upper, predictive)


def _estimate(first: Array, second: Array, count: int) -> Estimate:
    """From the means of the samples and of their squares."""
    variance = np.maximum(second - first**2, 0.0)
    return Estimate(first.clip(0, 1), np.sqrt(variance / max(count - 1, 1)))


def _log(demands: Array) -> Array:
    with np.errstate(divide="ignore"):
        return np.log(demands)
