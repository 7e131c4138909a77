"""What every hazard curve can do, given its rate of exceedance and the inverse of that."""

import math
import warnings
from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import ArrayLike

from fe_pipeline.errors import InputError
from fe_pipeline.reliability.hazard.measures import (
    PERIOD_TOLERANCE,
    check_measure,
    measure_named,
    strongest_design_g,
)
from fe_pipeline.units import Array

FLOOR_G, CEILING_G = 1e-6, 1e3
STEP = 0.005
EXTRAPOLATION_TOLD = 0.01
DESIGN_YEARS = 475

Fragility = Callable[[Array], ArrayLike]


@dataclass(frozen=True, kw_only=True)
class Hazard(ABC):
    """The annual rate at which an intensity, in g, is exceeded.

    `measure` is "PGA", "Sa(1.0)" or "AvgSA". `notes` say what was done to the curve as given.
    """

    measure: str
    notes: tuple[str, ...] = field(default=(), compare=False)

    def __post_init__(self) -> None:
        object.__setattr__(self, "measure", measure_named(self.measure))

    @abstractmethod
    def _rate(self, intensity_g: Array) -> Array: ...

    @abstractmethod
    def _intensity(self, annual_rate: Array) -> Array: ...

    @property
    def known_g(self) -> tuple[float, float]:
        """The intensities between which the curve is given; outside them it is extrapolated."""
        return 0.0, math.inf

    def rate(self, intensity_g: ArrayLike) -> Array:
        """The annual rate of exceedance, which is the rate of the events above `intensity_g`."""
        return self._rate(_positive(intensity_g, "an intensity"))

    def intensity_g(self, annual_rate: ArrayLike) -> Array:
        """The intensity that is exceeded at a rate; 0 where no intensity is exceeded so often."""
        return self._intensity(_positive(annual_rate, "an annual rate"))

    def sample(
        self, size: int | tuple[int, ...], rng: np.random.Generator, above_g: float
    ) -> Array:
        """The intensities of events above `above_g`, which come at the rate `rate(above_g)`."""
        total = float(self.rate(above_g))
        if total == 0:
            raise InputError(f"the hazard curve has no events above {above_g:g} g")
        return np.maximum(self._intensity(total * (1 - rng.random(size))), above_g)

    def bins(self, above_g: float = FLOOR_G, step: float = STEP) -> tuple[Array, Array]:
        """The events above `above_g` in bins `step` wide in ln(intensity): middles and rates.

        The rates sum to `rate(above_g)`. Empty bins are left out.
        """
        if not (0 < above_g < CEILING_G and 1e-4 <= step <= 1):
            raise InputError(
                f"bins need above_g between 0 and {CEILING_G:g}, and a step of 0.0001 to 1, "
                f"not {above_g} and {step}"
            )
        edges = np.exp(np.arange(math.log(above_g), math.log(CEILING_G), step))
        rates = -np.diff(self._rate(edges), append=0.0)
        return edges[rates > 0] * math.exp(step / 2), rates[rates > 0]

    def failure_rate(self, fragility: Fragility, above_g: float = FLOOR_G) -> Array:
        """The annual rate of failure, ∫ F(s) |dλ(s)| (Kumar 2012, Eq. 6-2), by the midpoint rule.

        `fragility` takes intensities, and may return many curves with intensity on the last axis.
        Warns where more than 1% of a result comes from extrapolating the hazard curve.
        """
        total, share = self._integrate(fragility, above_g)
        if (worst := float(np.max(share))) > EXTRAPOLATION_TOLD:
            said = self.extrapolation_warning(f"{worst:.0%} of a rate of failure")
            warnings.warn(said, stacklevel=2)
        return total

    def extrapolated_share(self, fragility: Fragility, above_g: float = FLOOR_G) -> Array:
        """The share of `failure_rate` that would be lost without extrapolation.

        That is with no event below the known intensities, and none stronger than the highest.
        """
        return self._integrate(fragility, above_g)[1]

    def extrapolation_warning(self, result: str) -> str:
        low, high = self.known_g
        return (
            f"{result} comes from extrapolating the hazard curve, which is given "
            f"from {low:g} to {high:g} g; give a curve that covers more intensities"
        )

    def check_measure(self, measure: str, period_tolerance: float = PERIOD_TOLERANCE) -> None:
        """Raise an InputError unless the curve suits a fragility that is in terms of `measure`."""
        check_measure(self.measure, measure, period_tolerance)

    def warn_if_too_strong(self) -> None:
        design_g = float(self.intensity_g(1 / DESIGN_YEARS))
        if design_g > strongest_design_g(self.measure):
            warnings.warn(
                f"the hazard curve has {self.measure} = {design_g:.3g} g once in {DESIGN_YEARS} "
                "years, which is more than real sites have; check that its intensities are in g "
                "and its rates by the year",
                stacklevel=2,
            )

    def _integrate(self, fragility: Fragility, above_g: float) -> tuple[Array, Array]:
        intensities, rates = self.bins(above_g)
        low, high = self.known_g
        # One more point, the highest known, stands for all the events above it.
        chances = np.asarray(fragility(np.append(intensities, min(high, CEILING_G))), dtype=float)
        if chances.shape[-1:] != (len(rates) + 1,) or not (abs(chances - 0.5) <= 0.5 + 1e-9).all():
            raise InputError("a fragility must give a probability from 0 to 1 at each intensity")
        total = chances[..., :-1] @ rates
        inside = np.where((intensities >= low) & (intensities <= high), rates, 0.0)
        known = chances @ np.append(inside, rates[intensities > high].sum())
        return total, np.clip((total - known) / np.where(total > 0, total, 1.0), 0.0, 1.0)


def _positive(values: ArrayLike, what: str) -> Array:
    values = np.asarray(values, dtype=float)
    wrong = ~((values > 0) & np.isfinite(values))
    if wrong.any():
        raise InputError(f"{what} must be a finite number above 0, not {values[wrong][0]:g}")
    return values
