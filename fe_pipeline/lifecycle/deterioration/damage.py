"""The damage Z that a shock does, given its demand Y. Both are fractions of the capacity when new.

Each law can draw Z, and gives its shortfall E[max(z - Z, 0) | Y], the integral of its CDF.
"""

from dataclasses import dataclass
from functools import cached_property
from numbers import Real
from typing import Any

import numpy as np
from scipy.special import betainc

from fe_pipeline.checks import check_number, check_positive
from fe_pipeline.errors import InputError
from fe_pipeline.units import Array

NEGLIGIBLE = 1e-9
MAX_SHARE = 10.0
SHARE_POINTS = 1025


def check_distribution(name: str, law: Any) -> None:
    if not all(hasattr(law, method) for method in ("pdf", "cdf", "isf", "rvs")):
        raise InputError(f"{name}: must be a continuous distribution, not a constant")
    if not (below := law.cdf(0.0)) <= NEGLIGIBLE:
        raise InputError(f"{name}: must not be negative, but is so with probability {below:.2g}")


@dataclass(frozen=True)
class ProportionalDamage:
    """Z = ξ max(Y - threshold, 0) (Kumar 2012, Eq. 4-26 and 4-28).

    The `share` ξ is a number, or a frozen scipy.stats distribution.
    """

    share: Any
    threshold: float = 0.0

    def __post_init__(self) -> None:
        check_number("threshold", self.threshold, 0, 1)
        if isinstance(self.share, Real):
            check_number("share", self.share, 0, MAX_SHARE)  # type: ignore[arg-type]
        else:
            check_distribution("share", self.share)
            check_number("the median of share", self.share.median(), 0, MAX_SHARE)

    def sample(self, demand: Array, rng: np.random.Generator) -> Array:
        fixed = isinstance(self.share, Real)
        share = self.share if fixed else self.share.rvs(size=demand.shape, random_state=rng)
        return share * (demand - self.threshold).clip(min=0)

    def shortfall(self, damage: Array, demand: Array) -> Array:
        excess = (demand - self.threshold).clip(min=1e-100)
        shares, mean_below = self._share_shortfall
        beyond = (damage - shares[-1] * excess).clip(min=0)
        return excess * np.interp(damage / excess, shares, mean_below) + beyond

    @cached_property
    def _share_shortfall(self) -> tuple[Array, Array]:
        if isinstance(self.share, Real):
            return np.array([self.share], dtype=float), np.zeros(1)
        low, high, top = self.share.isf([1 - NEGLIGIBLE, 1e-3, NEGLIGIBLE]).clip(1e-100, 1e100)
        tail = np.geomspace(high, top, SHARE_POINTS // 8)[1:]
        shares = np.concatenate([np.linspace(low, high, SHARE_POINTS), tail])
        below = self.share.cdf((shares[1:] + shares[:-1]) / 2)
        return shares, np.concatenate([[0.0], np.cumsum(below * np.diff(shares))])


@dataclass(frozen=True)
class BetaDamage:
    """Z is beta distributed, with mean `largest_mean` exp(-`demand_scale` / Y) (section 5.6.2).

    `concentration` is the sum of the two shapes: the variance is mean (1 - mean) / (1 + it).
    """

    largest_mean: float
    demand_scale: float
    concentration: float

    def __post_init__(self) -> None:
        check_positive("largest_mean", self.largest_mean, 0.999)
        check_number("demand_scale", self.demand_scale, 0, 10)
        check_number("concentration", self.concentration, 0.01, 10_000)

    def _shapes(self, demand: Array) -> tuple[Array, Array]:
        mean = self.largest_mean * np.exp(-self.demand_scale / demand.clip(min=1e-100))
        mean = mean.clip(min=1e-100)
        return mean * self.concentration, (1 - mean) * self.concentration

    def sample(self, demand: Array, rng: np.random.Generator) -> Array:
        return rng.beta(*self._shapes(demand))

    def shortfall(self, damage: Array, demand: Array) -> Array:
        (a, b), within = self._shapes(demand), damage.clip(max=1)
        return damage * betainc(a, b, within) - a / (a + b) * betainc(a + 1, b, within)


Damage = ProportionalDamage | BetaDamage
