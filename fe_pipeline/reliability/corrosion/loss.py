"""Uniform loss of steel, at the falling rate of Vu and Stewart (2000)."""

import numpy as np
from numpy.typing import ArrayLike

from fe_pipeline.errors import InputError
from fe_pipeline.reliability.corrosion.diffusion import time_to_corrosion
from fe_pipeline.reliability.corrosion.values import MM, Values, not_negative, value
from fe_pipeline.units import Array

FIRST_YEAR_LOSS_M2 = 1.0508 * MM**2
WATER_EXPONENT, TIME_EXPONENT = -1.64, 0.71


def diameter_loss(values: Values, age_years: ArrayLike) -> Array:
    """Metres of diameter that a bar or a spiral has lost, `age_years` after construction."""
    corroding = not_negative("age_years", age_years) - time_to_corrosion(values)
    return loss_after(values, np.maximum(corroding, 0))


def loss_after(values: Values, corroding_years: ArrayLike) -> Array:
    """Metres of diameter lost, `corroding_years` after corrosion began (Choe 2007, Eq. 3-9).

    In mm it is 1.0508 (1 - w/c)^-1.64 t^0.71 / d, with the cover d in mm; times `rate_factor`.
    """
    years = np.asarray(corroding_years, dtype=float)
    if (years < 0).any():
        raise InputError("corroding_years: must be zero or more")
    return _first_year_loss(values) * years**TIME_EXPONENT


def time_to_lose(values: Values, loss_m: ArrayLike) -> Array:
    """The age at which `loss_m` of diameter is gone: Eq. 3-9 solved for the time.

    For a whole bar it is Choe's Tf, whose printed formula leaves the diameter out of the power.
    """
    with np.errstate(divide="ignore"):
        ratio = not_negative("loss_m", loss_m) / _first_year_loss(values)
    return time_to_corrosion(values) + ratio ** (1 / TIME_EXPONENT)


def remaining_diameter(diameter_m: ArrayLike, loss_m: ArrayLike) -> Array:
    """Never below zero."""
    diameter, loss = np.asarray(diameter_m, dtype=float), np.asarray(loss_m, dtype=float)
    if (diameter <= 0).any() or (loss < 0).any():
        raise InputError("diameter_m must be above zero, and loss_m zero or more")
    if (diameter > 1).any():
        raise InputError(f"diameter_m: a bar of {diameter.max():g} m; is it in mm?")
    return np.maximum(diameter - loss, 0)


def area_loss(diameter_m: ArrayLike, loss_m: ArrayLike) -> Array:
    """The fraction of its area that a round bar has lost, from 0 to 1."""
    return 1 - (remaining_diameter(diameter_m, loss_m) / np.asarray(diameter_m)) ** 2


def _first_year_loss(values: Values) -> Array:
    cover, water = value(values, "cover_depth_m"), value(values, "water_cement_ratio")
    if (cover <= 0).any() or (water >= 1).any():
        raise InputError(
            "a cover is not above zero, or a water-cement ratio is not below 1; "
            "if it is random, make it lognormal or narrower"
        )
    factor = np.maximum(value(values, "rate_factor"), 0)
    return factor * FIRST_YEAR_LOSS_M2 * (1 - water) ** WATER_EXPONENT / cover
