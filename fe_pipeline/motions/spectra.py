"""Elastic response spectra."""

import math
from collections.abc import Sequence

import numpy as np

from fe_pipeline.errors import InputError
from fe_pipeline.units import Array

DAMPING = 0.05
PERIODS_S = np.geomspace(0.01, 10, 91)
POINTS_PER_CYCLE = 10  # at least; with this rule the spectra are those that PEER publishes
MAX_SUBSTEPS = 20

Periods = Sequence[float] | Array


def response_spectrum(
    acceleration: Array, dt: float, periods_s: Periods, damping: float = DAMPING
) -> Array:
    """Pseudo-spectral acceleration ω² max|u| of one component, in the unit of `acceleration`.

    A period of 0 gives the peak ground acceleration.
    """
    ground = _checked(acceleration, 1, dt, periods_s, damping)
    return np.array([np.abs(_response(ground, dt, period, damping)).max() for period in periods_s])


def rotd50(acceleration: Array, dt: float, periods_s: Periods, damping: float = DAMPING) -> Array:
    """The median, over horizontal directions, of a pair's spectrum (Boore 2010)."""
    from fe_pipeline.motions.kernels import median_rotated_peak

    pair = _checked(acceleration, 2, dt, periods_s, damping)
    return np.array(
        [
            median_rotated_peak(*(_response(ground, dt, period, damping) for ground in pair))
            for period in periods_s
        ]
    )


def _response(ground: Array, dt: float, period: float, damping: float) -> Array:
    from fe_pipeline.motions.kernels import oscillate

    if period == 0:
        return ground
    substeps = math.ceil(min(POINTS_PER_CYCLE * dt / period, MAX_SUBSTEPS) * (1 - 1e-9))
    return oscillate(ground, float(dt), float(period), float(damping), substeps)


def _checked(acceleration: Array, ndim: int, dt: float, periods: Periods, damping: float) -> Array:
    ground = np.array(acceleration, dtype=np.float64, order="C")
    if ground.ndim != ndim or ground.shape[:-1] not in ((), (2,)) or ground.shape[-1] < 2:
        wanted = "(n,)" if ndim == 1 else "(2, n)"
        raise InputError(f"acceleration has shape {ground.shape}, not {wanted}")
    if not np.isfinite(ground).all():
        raise InputError("acceleration holds NaN or infinity")
    if not 0 < dt < math.inf:
        raise InputError(f"the time step is {dt}; it must be positive")
    if not 0 <= damping < 1:
        raise InputError(f"damping is {damping:g}; give a fraction below 1, such as 0.05")
    for period in periods:
        if period != 0 and not 1e-4 <= period <= 100:
            raise InputError(f"a period is {period:g} s; it must be 0 or from 0.0001 to 100 s")
    return ground
