"""Changing the time step of a record."""

import math
from functools import cache

import numpy as np

from fe_pipeline.errors import InputError
from fe_pipeline.units import Array

_LOBES = 50  # of the sinc on each side; with β = 8 the transition is ±5 % of the cutoff wide
_KAISER_BETA = 8.0
_POINTS_PER_LOBE = 512
_CUTOFF = 0.95  # of the new Nyquist frequency, so that the transition ends there


def resample(acceleration: Array, dt: float, new_dt: float) -> Array:
    """The samples at 0, new_dt, 2 new_dt, ... up to the record's end, along the last axis.

    Interpolates with a Kaiser-windowed sinc, which shifts no phase. For a longer step the gain
    is within 0.1 % of one up to 0.9 of the new Nyquist frequency, and below 0.1 % beyond that
    frequency. For a shorter step the result passes through the old samples.
    """
    from fe_pipeline.motions.kernels import convolve_at

    if not (0 < dt < math.inf and 0 < new_dt < math.inf):
        raise InputError(f"cannot resample from a step of {dt} s to one of {new_dt} s")
    samples = np.array(acceleration, dtype=np.float64, order="C")
    step = float(new_dt / dt)
    if math.isclose(step, 1, rel_tol=1e-9):
        return samples
    band = 1.0 if step < 1 else _CUTOFF / step
    count = math.floor((samples.shape[-1] - 1) / step + 1e-6) + 1
    rows = [
        band * convolve_at(row, step, count, _windowed_sinc(), band * _POINTS_PER_LOBE)
        for row in samples.reshape(-1, samples.shape[-1])
    ]
    return np.reshape(rows, (*samples.shape[:-1], count))


@cache
def _windowed_sinc() -> Array:
    x = np.linspace(0, _LOBES, _LOBES * _POINTS_PER_LOBE + 1)
    window = np.i0(_KAISER_BETA * np.sqrt(1 - (x / _LOBES) ** 2)) / np.i0(_KAISER_BETA)
    return np.append(np.sinc(x) * window, 0.0)
