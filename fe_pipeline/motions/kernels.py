"""The compiled loops behind spectra and resampling. Import this module late: it loads numba."""

import math

import numpy as np

from fe_pipeline.compiling import compiled
from fe_pipeline.units import Array

_ANGLES = np.radians(np.arange(180.0))
_COS, _SIN = np.cos(_ANGLES), np.sin(_ANGLES)


@compiled
def oscillate(ground: Array, dt: float, period: float, damping: float, substeps: int) -> Array:
    """ω² u(t), where ü + 2ζω u̇ + ω² u = -ground(t), from rest.

    Exact for a ground acceleration that is linear between samples (Nigam and Jennings 1969).
    """
    omega = 2 * math.pi / period
    h = omega * dt / substeps  # time is measured in radians, so that y = ω² u and v = dy/d(ωt)
    root = math.sqrt(1 - damping**2)
    decay, cos, sin = math.exp(-damping * h), math.cos(root * h), math.sin(root * h) / root
    yy, yv = decay * (cos + damping * sin), decay * sin
    vy, vv = -decay * sin, decay * (cos - damping * sin)
    # The particular solution for the load p + s·t is y = p + s·t - 2ζs, v = s.
    yp, ys = 1 - yy, (h - 2 * damping * (1 - yy) - yv) / h
    vp, vs = -vy, (1 - vv + 2 * damping * vy) / h
    response = np.zeros((len(ground) - 1) * substeps + 1)
    y = v = 0.0
    k = 1
    for i in range(len(ground) - 1):
        load, rise = -ground[i], (ground[i] - ground[i + 1]) / substeps
        for _ in range(substeps):
            y, v = (
                yy * y + yv * v + (yp * load + ys * rise),
                vy * y + vv * v + (vp * load + vs * rise),
            )
            response[k] = y
            load += rise
            k += 1
    return response


@compiled
def _raise_peaks(peaks: Array, x: float, y: float) -> None:
    for k in range(len(peaks)):
        peaks[k] = max(peaks[k], abs(x * _COS[k] + y * _SIN[k]))


@compiled
def median_rotated_peak(x: Array, y: Array) -> float:
    """The median over θ = 0°, 1°, ..., 179° of max |x cos θ + y sin θ| (Boore 2010).

    The extremes along four directions bound the median from below. A point nearer the origin
    than that bound cannot change the median, so only the few beyond it are rotated.
    """
    east = north = rising = falling = 0.0
    at_east = at_north = at_rising = at_falling = 0
    for i in range(len(x)):
        if abs(x[i]) > east:
            east, at_east = abs(x[i]), i
        if abs(y[i]) > north:
            north, at_north = abs(y[i]), i
        if abs(x[i] + y[i]) > rising:
            rising, at_rising = abs(x[i] + y[i]), i
        if abs(x[i] - y[i]) > falling:
            falling, at_falling = abs(x[i] - y[i]), i
    peaks = np.zeros(len(_COS))
    for i in (at_east, at_north, at_rising, at_falling):
        _raise_peaks(peaks, x[i], y[i])
    middle = len(peaks) // 2
    bound = np.sort(peaks)[middle - 1] ** 2
    for i in range(len(x)):
        if x[i] ** 2 + y[i] ** 2 > bound:
            _raise_peaks(peaks, x[i], y[i])
    peaks.sort()
    return (peaks[middle - 1] + peaks[middle]) / 2


@compiled
def convolve_at(samples: Array, step: float, count: int, kernel: Array, density: float) -> Array:
    """Σ samples[i] w(|k·step - i|) for k < count; `kernel` tabulates w, `density` to a sample."""
    reach = (len(kernel) - 2) / density
    result = np.zeros(count)
    for k in range(count):
        centre = k * step
        first = max(0, math.ceil(centre - reach))
        last = min(len(samples) - 1, math.floor(centre + reach))
        total = 0.0
        for i in range(first, last + 1):
            place = abs(centre - i) * density
            j = int(place)
            total += samples[i] * (kernel[j] + (place - j) * (kernel[j + 1] - kernel[j]))
        result[k] = total
    return result
