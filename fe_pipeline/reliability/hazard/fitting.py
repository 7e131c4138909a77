"""The two logarithmic forms, fitted to a hazard curve by least squares on ln(rate)."""

import math

import numpy as np
from scipy.optimize import minimize_scalar

from fe_pipeline.errors import InputError
from fe_pipeline.reliability.hazard.curve import FLOOR_G, Hazard
from fe_pipeline.reliability.hazard.forms import LinearHazard, SecondOrderHazard
from fe_pipeline.reliability.hazard.points import TabulatedHazard
from fe_pipeline.units import Array

# Neither form can follow a real curve to its far ends, which add little to a rate of failure.
FIT_RATES = (1e-5, 2e-2)
_POINTS_OF_A_FORMULA = 25


def fit_linear(hazard: Hazard, rates: tuple[float, float] = FIT_RATES) -> LinearHazard:
    """k0 s^-k1 through the points whose annual rates lie within `rates`."""
    slope, intercept = np.polyfit(*_logarithms(hazard, rates, 2), 1)
    return LinearHazard(math.exp(intercept), -float(slope), measure=hazard.measure)


def fit_second_order(hazard: Hazard, rates: tuple[float, float] = FIT_RATES) -> SecondOrderHazard:
    """Kumar (2012), Eq. 6-7, through the points whose annual rates lie within `rates`.

    The vertex is searched for, so that the form falls even where a plain parabola would rise.
    """
    x, y = _logarithms(hazard, rates, 3)

    def fit(vertex: float) -> tuple[float, float, float]:
        square = np.maximum(x - vertex, 0.0) ** 2
        a2, a1 = np.polyfit(square, y, 1)
        return float(((a1 + a2 * square - y) ** 2).sum()), float(a1), float(a2)

    bounds = (min(math.log(FLOOR_G), x[0]), x[-2])
    best = minimize_scalar(lambda v: fit(v)[0], bounds=bounds, options={"xatol": 1e-9}).x
    return SecondOrderHazard(*fit(best)[1:], math.exp(best), measure=hazard.measure)


def _logarithms(hazard: Hazard, rates: tuple[float, float], least: int) -> tuple[Array, Array]:
    low, high = rates
    if not 0 < low < high < math.inf:
        raise InputError(f"the rates to fit must be above 0 and rise, not {low:g} and {high:g}")
    if isinstance(hazard, TabulatedHazard):
        levels, given = np.array(hazard.levels_g), np.array(hazard.annual_rates)
    else:
        given = np.geomspace(high, low, _POINTS_OF_A_FORMULA)
        levels = hazard.intensity_g(given)
    kept = (given >= low) & (given <= high) & (levels > 0)
    if (count := len(set(given[kept]))) < least:
        raise InputError(
            f"the fit needs {least} different annual rates from {low:g} to {high:g}, and the "
            f"hazard curve has {count}; widen the rates to fit, or give more points"
        )
    return np.log(levels[kept]), np.log(given[kept])
