"""Intensity measures of a pair of components. None depends on how the sensors were turned."""

import math
from dataclasses import dataclass

import numpy as np

from fe_pipeline.motions.motion import Motion
from fe_pipeline.motions.spectra import rotd50
from fe_pipeline.units import Array, G


@dataclass(frozen=True)
class Intensity:
    """Measures of an unscaled motion with components a₁(t) and a₂(t).

    pga_g, pgv_m_s  RotD50 of the acceleration, and of its integral from rest
    sa_g            RotD50 of the pseudo-spectral acceleration at 5 % damping
    arias_m_s       π/(2g) ∫ (a₁² + a₂²)/2 dt, the mean of the two components
    duration_s      the time in which that integral grows from 5 to 95 % of its final value
    cav_m_s         ∫ |a| dt averaged over horizontal directions, (2/π) ∫ √(a₁² + a₂²) dt

    Under a scale factor f, `arias_m_s` grows by f², `duration_s` stays, and the rest grow by f.
    """

    pga_g: float
    pgv_m_s: float
    sa_g: float
    arias_m_s: float
    duration_s: float
    cav_m_s: float


def intensity(motion: Motion, period_s: float) -> Intensity:
    """The measures of the unscaled motion. `sa_g` is NaN if the period is NaN."""
    pair, dt = motion.acceleration, motion.dt
    squared = (pair**2).sum(axis=0)
    arias = math.pi / (2 * G) * integrate(squared / 2, dt)
    return Intensity(
        pga_g=spectral_acceleration_g(motion, 0.0),
        pgv_m_s=float(rotd50(integrate(pair, dt), dt, [0.0])[0]),
        sa_g=math.nan if math.isnan(period_s) else spectral_acceleration_g(motion, period_s),
        arias_m_s=float(arias[-1]),
        duration_s=_significant_duration(arias, dt),
        cav_m_s=float(2 / math.pi * integrate(np.sqrt(squared), dt)[-1]),
    )


def spectral_acceleration_g(motion: Motion, period_s: float) -> float:
    return float(rotd50(motion.acceleration, motion.dt, [period_s])[0] / G)


def average_sa_g(motion: Motion, period_s: float) -> float:
    """The geometric mean of RotD50 Sa at 100 evenly spaced periods from 0.2 T to 3 T."""
    periods = np.linspace(0.2 * period_s, 3 * period_s, 100)
    spectrum = rotd50(motion.acceleration, motion.dt, periods) / G
    return float(np.exp(np.log(spectrum).mean())) if spectrum.all() else 0.0


def integrate(values: Array, dt: float) -> Array:
    """The running integral along the last axis, from zero, by the trapezoidal rule."""
    return (np.cumsum(values, axis=-1) - (values + values[..., :1]) / 2) * dt


def _significant_duration(arias: Array, dt: float) -> float:
    if arias[-1] == 0:
        return math.nan
    start, end = np.interp([0.05, 0.95], arias / arias[-1], np.arange(len(arias)) * dt)
    return float(end - start)
