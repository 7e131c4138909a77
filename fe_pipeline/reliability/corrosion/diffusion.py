"""Chlorides diffusing through the cover, by DuraCrete (2000) as Choe (2007) gives it."""

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from fe_pipeline.reliability.corrosion.values import MM, Values, not_negative, value
from fe_pipeline.units import Array

REFERENCE_AGE_YEARS = 28 / 365.25
_DIFFUSION_FACTORS = ("environment_factor", "test_factor", "curing_factor", "diffusion_mm2_year")


def chloride_content(values: Values, depth_m: ArrayLike, age_years: ArrayLike) -> Array:
    """C = Cs erfc(x / (2 √(D t))), in % of the binder's mass (Choe 2007, Eq. 3-1).

    D = ke kt kc D0 (t0 / t)^n falls as the concrete ages. At age zero there is no chloride.
    """
    depth, age = not_negative("depth_m", depth_m), not_negative("age_years", age_years)
    spread = _first_year_spread(values) * age ** (1 - value(values, "ageing_exponent"))
    with np.errstate(divide="ignore", invalid="ignore"):
        content = _surface_content(values) * special.erfc(depth / np.sqrt(spread))
    return np.where(age > 0, content, 0.0)


def time_to_corrosion(values: Values) -> Array:
    """Years until the chloride at the steel is critical (Choe 2007, Eq. 3-2).

    T = X (d² / (4 ke kt kc D0 t0^n) / erfinv(1 - Ccr / Cs)²)^(1 / (1 - n)).
    It is infinite where the surface itself stays below the critical content.
    """
    surface = _surface_content(values)
    critical = np.maximum(value(values, "critical_chloride"), 0)
    with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
        reach = _first_year_spread(values) * special.erfcinv(critical / surface) ** 2
        ratio = value(values, "cover_depth_m") ** 2 / reach
        time = ratio ** (1 / (1 - value(values, "ageing_exponent")))
        return np.where(surface <= critical, np.inf, value(values, "initiation_error") * time)


def _surface_content(values: Values) -> Array:
    """Cs = Acs w/c + εcs."""
    mean = value(values, "surface_chloride_slope") * value(values, "water_cement_ratio")
    return np.maximum(mean + value(values, "surface_chloride_error"), 0)


def _first_year_spread(values: Values) -> Array:
    """4 D t at an age of one year, in m²."""
    spread = 4 * MM**2 * REFERENCE_AGE_YEARS ** value(values, "ageing_exponent")
    for name in _DIFFUSION_FACTORS:
        spread = spread * np.maximum(value(values, name), 0)
    return spread
