"""The even grid of years on which the life-cycle methods give their answers."""

import math

import numpy as np

from fe_pipeline.checks import MAX_YEARS, check_positive
from fe_pipeline.errors import InputError
from fe_pipeline.units import Array

MAX_STEPS = 10_000


def year_grid(years: float, step_years: float) -> Array:
    """From 0 to `years`, in two or more equal steps of at most `step_years`."""
    check_positive("years", years, MAX_YEARS)
    check_positive("step_years", step_years)
    if years > MAX_STEPS * step_years:
        raise InputError(f"step_years: {years:g} years would take more than {MAX_STEPS:,} steps")
    return np.linspace(0, years, max(math.ceil(years / step_years - 1e-9), 2) + 1)
