"""Kumar (2012), section 6. Its probabilities are only drawn, but its text gives these numbers."""

import math
from collections.abc import Iterator
from typing import Any

import numpy as np
from scipy.optimize import brentq

from fe_pipeline.assessment import assess
from fe_pipeline.reliability.annual import LognormalFragility, annual_failure_rate
from fe_pipeline.reliability.demand_papers import published_drift_demand
from fe_pipeline.reliability.hazard import LinearHazard, SecondOrderHazard
from fe_pipeline.reproduction.rows import Row, compare

CASE = "Kumar 2012, section 6.6"
YIELD_DRIFT, PERIOD_S, HEIGHT_M, SLOPE, INTERCEPT = 0.01, 0.2, 5.0, 0.89, -5.26
# The ductility capacities at which the linear form is right, each with half its last digit.
CROSSINGS = {"San Francisco": ((0.2, 0.05), (2.7, 0.05)), "Memphis": ((0.02, 0.005), (0.6, 0.05))}
_DRAWN = "the paper only draws it: its value is its Eq. 6-18, and ours is by quadrature"
_POLYNOMIAL = (
    "the paper compares with a cubic fitted to hazard data that it does not print; "
    "ours with its second-order form"
)


def rows() -> list[Row]:
    slope, intercept = _demand_line()
    sampled = "the paper does not say at which Sa it fits the line; ours are 0.1, 0.2, ... 10 g"
    data = "the hazard data of Leyendecker et al. (2000) are only drawn; the examples take its fits"
    return [
        *(row for site in CROSSINGS for row in _of_site(site)),
        compare(CASE, "demand slope b1", SLOPE, slope, 0.005, otherwise=("differs", sampled)),
        compare(
            CASE, "demand intercept b2", INTERCEPT, intercept, 0.005, otherwise=("differs", sampled)
        ),
        compare(
            CASE, "fitted a2, San Francisco", -0.76, None, 0.005, otherwise=("input missing", data)
        ),
    ]


def _of_site(site: str) -> Iterator[Row]:
    found = assess(f"kumar-2012-hazard-{site.lower().replace(' ', '-')}")
    values, rates = found.values, found.tables["closed-forms"].set_index("median_capacity")
    closed, integrated = rates.loc[2 * YIELD_DRIFT, ["second_order_rate", "annual_rate"]]
    quantity = f"annual P(failure) at a ductility capacity of 2, {site}"
    half_digit = 0.005 * 10 ** math.floor(math.log10(closed))
    yield compare(CASE, quantity, float(f"{closed:.3g}"), integrated, half_digit, note=_DRAWN)
    scan = np.geomspace(0.003, 10, 60)
    signs = np.sign([_excess(ductility, values) for ductility in scan])
    ours = [brentq(_excess, *scan[i : i + 2], (values,)) for i in np.flatnonzero(np.diff(signs))]
    for which, (paper, half), value in zip(("lower", "upper"), CROSSINGS[site], ours, strict=True):
        quantity = f"{which} ductility capacity at which the linear form is right, {site}"
        yield compare(CASE, quantity, paper, value, half, otherwise=("differs", _POLYNOMIAL))


def _excess(ductility: float, values: dict[str, Any]) -> float:
    """The logarithm of the rate of failure by the linear form over that by the second-order one."""
    median, measure = (
        math.exp((math.log(ductility * YIELD_DRIFT) - INTERCEPT) / SLOPE),
        values["measure"],
    )
    fragility = LognormalFragility(median, values["dispersion"], measure)
    linear = annual_failure_rate(LinearHazard(**values["linear"], measure=measure), fragility)
    curved = SecondOrderHazard(**values["second_order"], measure=measure)
    return math.log(linear / annual_failure_rate(curved, fragility))


def _demand_line() -> np.ndarray:
    """The straight line through the median demand of Eq. 6-22 and 6-23, for Table 6-1."""
    sa_g = np.linspace(0.1, 10, 100)
    bridge = {
        "period_s": PERIOD_S,
        "height_m": HEIGHT_M,
        "yield_displacement_m": YIELD_DRIFT * HEIGHT_M,
    }
    drift = published_drift_demand().predict({**bridge, "sa_g": sa_g})
    return np.polyfit(np.log(sa_g), np.log(drift["median"]), 1)
