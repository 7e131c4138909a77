"""Hazard curves given by a formula."""

import math
from dataclasses import dataclass

import numpy as np

from fe_pipeline.errors import InputError
from fe_pipeline.reliability.hazard.curve import Hazard
from fe_pipeline.units import Array


@dataclass(frozen=True)
class LinearHazard(Hazard):
    """rate = k0 s^-k1, a straight line on logarithmic axes (Kumar 2012, Eq. 6-6)."""

    k0: float
    k1: float

    def __post_init__(self) -> None:
        super().__post_init__()
        if not (0 < self.k0 <= 1 and 0.1 <= self.k1 <= 20):
            raise InputError(
                "in rate = k0 s^-k1, k0 is the annual rate at 1 g, above 0 and at most 1, and k1 "
                f"is the slope, from 0.1 to 20; here they are {self.k0:g} and {self.k1:g}"
            )

    def _rate(self, intensity_g: Array) -> Array:
        return self.k0 * intensity_g**-self.k1

    def _intensity(self, annual_rate: Array) -> Array:
        return (self.k0 / annual_rate) ** (1 / self.k1)


@dataclass(frozen=True)
class SecondOrderHazard(Hazard):
    """ln(rate) = a1 + a2 ln²(s / s_min) (Kumar 2012, Eq. 6-7). No event is weaker than s_min."""

    a1: float
    a2: float
    s_min_g: float

    def __post_init__(self) -> None:
        super().__post_init__()
        if not (abs(self.a1) <= 100 and -100 <= self.a2 < 0 and 0 < self.s_min_g <= 10):
            raise InputError(
                "in ln(rate) = a1 + a2 ln²(s / s_min_g), a1 is from -100 to 100, a2 is from -100 "
                "to below 0, or the curve would rise, and s_min_g is above 0 and at most 10; "
                f"here they are {self.a1:g}, {self.a2:g} and {self.s_min_g:g}"
            )

    def _rate(self, intensity_g: Array) -> Array:
        above = np.maximum(np.log(intensity_g) - math.log(self.s_min_g), 0.0)
        return np.exp(self.a1 + self.a2 * above**2)

    def _intensity(self, annual_rate: Array) -> Array:
        square = (np.log(annual_rate) - self.a1) / self.a2
        return np.where(square >= 0, self.s_min_g * np.exp(np.sqrt(abs(square))), 0.0)
