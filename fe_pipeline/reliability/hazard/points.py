"""Hazard curves given by points, as rates, as probabilities in a period or as return periods."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal, get_args

import numpy as np
from numpy.typing import ArrayLike

from fe_pipeline.errors import InputError, Problems, suggest
from fe_pipeline.reliability.hazard.curve import CEILING_G, FLOOR_G, Hazard
from fe_pipeline.units import Array

Values = Literal["annual rate", "probability", "return period"]

MAX_POINTS = 10_000
MAX_YEARS = 1e6
MAX_RATE = 1e4
ROUNDING = 1e-6  # OpenQuake stores single precision
# No site on Earth has such shaking so often: the intensities are in another unit.
ABSURD_G, ABSURD_RATE = 8.0, 1e-3


@dataclass(frozen=True)
class TabulatedHazard(Hazard):
    """Straight between its points on logarithmic axes, and straight on beyond both ends.

    From `zero_from_g` on, the rate is 0. Made and checked by `hazard_from_points`.
    """

    levels_g: tuple[float, ...]
    annual_rates: tuple[float, ...]
    zero_from_g: float = math.inf

    @property
    def known_g(self) -> tuple[float, float]:
        return self.levels_g[0], self.levels_g[-1]

    def _rate(self, intensity_g: Array) -> Array:
        rates = np.exp(np.interp(np.log(intensity_g), *self._extended()))
        return np.where(intensity_g < self.zero_from_g, rates, 0.0)

    def _intensity(self, annual_rate: Array) -> Array:
        levels, rates = self._extended()
        found = np.exp(np.interp(-np.log(annual_rate) + 1e-14, -rates, levels, left=-np.inf))
        return np.minimum(found, self.zero_from_g)

    def _extended(self) -> tuple[Array, Array]:
        """The logarithms of the points, with one more far out at each end."""
        x, y = np.log(self.levels_g), np.log(self.annual_rates)
        higher = np.flatnonzero(y > y[-1])[-1]  # a flat end would never come down
        first, last = (y[1] - y[0]) / (x[1] - x[0]), (y[-1] - y[higher]) / (x[-1] - x[higher])
        low, high = math.log(FLOOR_G / 10), math.log(CEILING_G * 10)
        start = min(y[0] + first * (low - x[0]), 600.0)
        low = x[0] + (start - y[0]) / first if first else low
        return np.r_[low, x, high], np.r_[start, y, y[-1] + last * (high - x[-1])]


def hazard_from_points(
    intensity_g: ArrayLike,
    exceedance: ArrayLike,
    *,
    measure: str,
    values: Values,
    years: float | None = None,
    places: Sequence[str] | None = None,
) -> TabulatedHazard:
    """A checked curve. `values` says what `exceedance` holds; `places` name the points.

    A probability p in `years` is the Poisson rate -ln(1 - p) / years.
    """
    levels, given = np.asarray(intensity_g, dtype=float), np.asarray(exceedance, dtype=float)
    if levels.ndim != 1 or levels.shape != given.shape or not 2 <= len(levels) <= MAX_POINTS:
        raise InputError(
            f"a hazard curve needs 2 to {MAX_POINTS:,} intensities and a value for each; "
            f"there are {levels.size:,} and {given.size:,}"
        )
    _check_meaning(values, years)
    names = np.array(places or [f"point {i + 1}" for i in range(len(levels))])
    order = np.argsort(levels, kind="stable")
    levels, given, names = levels[order], given[order], names[order]
    _check_ranges(levels, given, names, values)
    rates = _as_rates(given, values, years or 1.0)
    _check_shape(levels, given, rates, names, values)
    return _trimmed(levels, np.minimum.accumulate(rates), measure, _conversion(values, years))


def _check_meaning(values: str, years: float | None) -> None:
    if values not in get_args(Values):
        raise InputError(
            f"values: {values!r} is not known; {suggest(str(values), get_args(Values))}"
        )
    if values == "probability" and years is None:
        raise InputError(
            "the values are probabilities, but in how many years? Give years, such as years = 50"
        )
    if values != "probability" and years is not None:
        raise InputError(f"years is the period of a probability, but the values are {values}s")
    if years is not None and not 0 < years <= MAX_YEARS:
        raise InputError(f"years must be above 0 and at most {MAX_YEARS:,.0f}, not {years:g}")


def _check_ranges(levels: Array, given: Array, names: np.ndarray, values: str) -> None:
    low, high, hint = {
        "annual rate": (0.0, MAX_RATE, ""),
        "probability": (0.0, 1.0, "; write a fraction, such as 0.1 for 10%"),
        "return period": (1 / MAX_RATE, 1e30, ""),
    }[values]
    problems = Problems()
    for level, value, name in zip(levels, given, names, strict=True):
        if not (level == 0 or FLOOR_G <= level <= CEILING_G):
            problems.add(
                f"{name}: the intensity {level:g} is outside {FLOOR_G:g} to {CEILING_G:g} g"
            )
        if not low <= value <= high:
            problems.add(f"{name}: the {values} {value:g} is outside {low:g} to {high:g}{hint}")
    if problems.found:
        raise InputError(*problems.found[:10])


def _as_rates(given: Array, values: str, years: float) -> Array:
    with np.errstate(divide="ignore"):
        if values == "probability":
            return -np.log1p(-given) / years
        return 1 / given if values == "return period" else given


def _check_shape(levels: Array, given: Array, rates: Array, names: np.ndarray, values: str) -> None:
    for i in np.flatnonzero(np.diff(np.log(np.maximum(levels, 1e-300))) < 1e-9):
        raise InputError(f"{names[i + 1]}: the intensity {levels[i]:g} g is also in {names[i]}")
    slack = given[1:] <= given[:-1] * (1 + ROUNDING) if values == "probability" else False
    for i in np.flatnonzero((rates[1:] > rates[:-1] * (1 + ROUNDING)) & ~np.asarray(slack)):
        raise InputError(
            f"{names[i + 1]}: the hazard curve rises: the {values} is {given[i]:g} at "
            f"{levels[i]:g} g and {given[i + 1]:g} at {levels[i + 1]:g} g, but stronger shaking "
            "cannot be exceeded more often"
        )
    for i in np.flatnonzero((levels >= ABSURD_G) & (rates > ABSURD_RATE)):
        raise InputError(
            f"{names[i]}: {levels[i]:g} g cannot be exceeded {rates[i]:.2g} times a year; "
            "intensities must be in g, not in m/s², cm/s² or percent of g"
        )


def _conversion(values: str, years: float | None) -> str:
    if values == "probability":
        period = "one year" if years == 1 else f"{years:g} years"
        return f"The values are probabilities in {period}, turned into Poisson rates."
    return f"The values are {values}s."


def _trimmed(levels: Array, rates: Array, measure: str, conversion: str) -> TabulatedHazard:
    """Neither a probability of one nor a zero has a place on logarithmic axes."""
    certain, never = np.isinf(rates), rates == 0
    kept = ~certain & ~never & (levels > 0)
    if len(np.unique(np.log(rates[kept]))) < 2:
        raise InputError(
            "a hazard curve needs two or more different values that are neither 0 nor a "
            "probability of 1"
        )
    notes = [conversion]
    if levels[0] == 0:
        notes.append("The point at 0 g is left out.")
    if certain.any():
        notes.append(
            f"Up to {levels[certain][-1]:g} g the probability is 1, which gives no rate; "
            f"the curve starts at {levels[kept][0]:g} g."
        )
    zero_from = float(levels[never][0]) if never.any() else math.inf
    if never.any():
        notes.append(
            f"From {zero_from:g} g on the value is 0, so no event is stronger; "
            f"from {levels[kept][-1]:g} g to there, the curve keeps its last slope."
        )
    return TabulatedHazard(
        tuple(levels[kept].tolist()),
        tuple(rates[kept].tolist()),
        zero_from,
        measure=measure,
        notes=tuple(notes),
    )
