"""Fragility increment functions: F(t) = G F(0), with no new analysis (Choe 2007, chapter V)."""

import math
from dataclasses import dataclass
from typing import Self

import numpy as np
from numpy.typing import ArrayLike
from scipy import optimize, special

from fe_pipeline.errors import InputError, suggest
from fe_pipeline.reliability.corrosion.environments import PLAUSIBLE
from fe_pipeline.reliability.corrosion.values import not_negative
from fe_pipeline.units import Array

__all__ = ["LogisticFragility", "published_increment"]

PUBLISHED_COVER_M = 0.059
_TINY = 1e-12


@dataclass(frozen=True)
class LogisticFragility:
    """F = 1 / (1 + (s / D)^n), with the `median` s and the `slope` n (Choe 2007, Eq. 5-3)."""

    median: float
    slope: float

    def __post_init__(self) -> None:
        if not (0 < self.median < math.inf and 0 < self.slope < math.inf):
            raise InputError("the median and the slope of a fragility must be above zero")

    @classmethod
    def fitted(cls, demand: ArrayLike, probability: ArrayLike) -> Self:
        """By least squares in the probability."""
        x, p = np.log(_demands(demand)), np.asarray(probability, dtype=float)
        inside = (p > 0) & (p < 1)
        if x.shape != p.shape or not ((p >= 0) & (p <= 1)).all() or len(set(x[inside])) < 2:
            raise InputError("give a probability for each demand, two or more between 0 and 1")
        start = np.polyfit(x[inside], special.logit(p[inside]), 1, w=(p * (1 - p))[inside])
        slope, shift = optimize.least_squares(lambda c: special.expit(c[0] * x + c[1]) - p, start).x
        if slope <= 0:
            raise InputError("the probabilities must rise with the demand")
        return cls(math.exp(-shift / slope), float(slope))

    def demands(self, points: int) -> Array:
        """In even steps, from a probability of 0.001 to one of 0.98."""
        low, high = (self.median * odds ** (1 / self.slope) for odds in (1 / 999, 49))
        return np.linspace(low, high, points)

    def probability(self, demand: ArrayLike) -> Array:
        return np.exp(_log_logistic(_demands(demand), self.median, self.slope))


@dataclass(frozen=True)
class IncrementFunction:
    """G = ((1 + (s / D)^n) / (1 + ((s - Rs) / D)^(n - Rn)))^θ7 from the age θ4 T on, and 1 before.

    Rs = θ1 ((1 - w/c) / d)^θ2 (t - θ4 T)^θ3 and Rn = θ5 t^θ6 (Choe 2007, Eq. 5-5, 5-6 and 5-8).
    The fields after `cover` are θ1 to θ7. `cover` is d, in the unit that θ1 is for. It stays at the
    value of the fit: θ2 comes from varying w/c alone, and would have more cover do more harm.
    """

    cover: float
    shift: float = 0.0
    mix_exponent: float = 0.0
    shift_exponent: float = 1.0
    start_factor: float = 1.0
    flattening: float = 0.0
    flattening_exponent: float = 1.0
    power: float = 1.0

    def ratio(
        self,
        pristine: LogisticFragility,
        demand: ArrayLike,
        age_years: ArrayLike,
        start_years: ArrayLike,
        water_cement_ratio: ArrayLike,
    ) -> Array:
        """G. `start_years` is T, the time to corrosion at the mean values; it may be infinite."""
        demand, age = _demands(demand), not_negative("age_years", age_years)
        start, water = (np.asarray(x, dtype=float) for x in (start_years, water_cement_ratio))
        low, high = PLAUSIBLE["water_cement_ratio"]
        if not ((start >= 0).all() and ((water >= low) & (water <= high)).all()):
            raise InputError(
                f"start_years must be 0 or more, and water_cement_ratio {low} to {high}"
            )
        corroding = np.maximum(age - max(self.start_factor, _TINY) * start, 0)
        mix = ((1 - water) / self.cover) ** self.mix_exponent
        median = pristine.median - self.shift * mix * corroding**self.shift_exponent
        slope = pristine.slope - self.flattening * age**self.flattening_exponent
        aged = _log_logistic(demand, np.maximum(median, _TINY), np.maximum(slope, _TINY))
        growth = aged - _log_logistic(demand, pristine.median, pristine.slope)
        return np.where(corroding > 0, np.exp(self.power * growth), 1.0)


# The paper gives no unit for the cover. In mm, Table 5-4 would put the drift capacity below zero;
# in cm, Table 5-5 would have shear degrade more slowly than drift, against the paper's finding.
_PUBLISHED = {
    "drift": IncrementFunction(5.9, 5.50e-9, -3.16, 0.938, 0.809, 0.020, 0.667, 0.380),
    "shear": IncrementFunction(59.0, 2.90e-5, -1.37, 0.423, 1.29, 1.27, 0.161, 0.801),
}


def published_increment(mode: str) -> IncrementFunction:
    """Choe (2007), Table 5-4 for "drift" and 5-5 for "shear", which is over Ag ft."""
    if mode not in _PUBLISHED:
        raise InputError(f"mode: {mode!r} is not known; {suggest(str(mode), _PUBLISHED)}")
    return _PUBLISHED[mode]


def _demands(demand: ArrayLike) -> Array:
    values = np.asarray(demand, dtype=float)
    if not (np.isfinite(values) & (values > 0)).all():
        raise InputError("demand: must be finite and above zero")
    return values


def _log_logistic(demand: Array, median: ArrayLike, slope: ArrayLike) -> Array:
    return special.log_expit(np.log(demand / np.asarray(median)) * np.asarray(slope))
