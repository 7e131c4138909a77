"""A structure that shocks and age wear down (Kumar 2012, Eq. 4-8 and 4-9)."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from fe_pipeline.checks import MAX_YEARS, check_number
from fe_pipeline.errors import InputError
from fe_pipeline.lifecycle.deterioration.damage import Damage, check_distribution
from fe_pipeline.lifecycle.shocks import Arrivals, PoissonArrivals
from fe_pipeline.units import Array


@dataclass(frozen=True)
class GradualLoss:
    """R(t) = ((t - start) / (full loss - start)) ** exponent, from 0 to at most 1."""

    full_loss_years: float
    exponent: float = 1.0
    start_years: float = 0.0

    def __post_init__(self) -> None:
        check_number("full_loss_years", self.full_loss_years, 0, 1e6)
        check_number("exponent", self.exponent, 0.1, 10)
        check_number("start_years", self.start_years, 0, MAX_YEARS)
        if self.full_loss_years <= self.start_years:
            raise InputError(f"full_loss_years: must be later than year {self.start_years:g}")


@dataclass(frozen=True)
class DeterioratingSystem:
    """It fails at the first shock with Y + W > 1, where W = Σ Z + R(t) is the loss before it.

    The `demand` Y of a shock, as a fraction of the capacity when new, is a frozen scipy.stats
    distribution.
    """

    arrivals: Arrivals
    demand: Any
    damage: Damage
    gradual: GradualLoss | None = None

    def __post_init__(self) -> None:
        if not isinstance(self.arrivals, Arrivals):
            raise InputError("arrivals: must be PoissonArrivals or RenewalArrivals")
        if not isinstance(self.damage, Damage):
            raise InputError("damage: must be ProportionalDamage or BetaDamage")
        if not isinstance(self.gradual, GradualLoss | None):
            raise InputError("gradual: must be a GradualLoss or None")
        check_distribution("demand", self.demand)
        if self.demand.cdf(1.0) < 0.5:
            raise InputError(
                "demand: most shocks would fail the new structure; give the demand as a "
                "fraction of the capacity"
            )

    def gradual_loss(self, years: ArrayLike) -> Array:
        if (loss := self.gradual) is None:
            return np.zeros(np.shape(years))
        spent = (np.asarray(years) - loss.start_years) / (loss.full_loss_years - loss.start_years)
        return spent.clip(0, 1) ** loss.exponent

    @property
    def poisson_rate(self) -> float:
        if not isinstance(self.arrivals, PoissonArrivals):
            raise InputError("this method needs Poisson arrivals; sample the lives instead")
        return self.arrivals.rate_per_year
