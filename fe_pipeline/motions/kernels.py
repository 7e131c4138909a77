"""The compiled loops behind spectra and resampling. Import this module late: it loads numba."""

import math

import numpy as np
from numba.extending import register_jitable

from fe_pipeline.compiling import compiled
from fe_pipeline.units import Array

# Unlike the engine's, it fuses no product with a sum, so these loops keep their bits everywhere.
inlined = register_jitable(forceinline=True, no_cfunc_wrapper=True, error_model="numpy", _nrt=False)

_ANGLES = np.radians(np.arange(180.0))
_COS, _SIN = np.cos(_ANGLES), np.sin(_ANGLES)
LANES = 52  # oscillators that are stepped together, in the vector unit
# They share one array, with a row for each factor of the recurrence, for y and v along and across,
# and for the squared radius within which no point can change the median.
_ALONG, _ACROSS, _NEAR, _END = 8 * LANES, 10 * LANES, 12 * LANES, 13 * LANES
_LEAST_MEDIAN = 0.48  # below cos² 45.5°, which one point's projections pass at half the angles


@inlined
def _recurrence(dt: float, period: float, damping: float, substeps: int) -> tuple[float, ...]:
    """The factors on y, v, the load and its rise that give the next y, and then the next v."""
    omega = 2 * math.pi / period
    h = omega * dt / substeps  # time is measured in radians, so that y = ω² u and v = dy/d(ωt)
    root = math.sqrt(1 - damping**2)
    decay, cos, sin = math.exp(-damping * h), math.cos(root * h), math.sin(root * h) / root
    yy, yv = decay * (cos + damping * sin), decay * sin
    vy, vv = -decay * sin, decay * (cos - damping * sin)
    # The particular solution for the load p + s·t is y = p + s·t - 2ζs, v = s.
    yp, ys = 1 - yy, (h - 2 * damping * (1 - yy) - yv) / h
    vp, vs = -vy, (1 - vv + 2 * damping * vy) / h
    return yy, yv, yp, ys, vy, vv, vp, vs


@compiled
def oscillate(ground: Array, dt: float, period: float, damping: float, substeps: int) -> Array:
    """ω² u(t), where ü + 2ζω u̇ + ω² u = -ground(t), from rest.

    Exact for a ground acceleration that is linear between samples (Nigam and Jennings 1969).
    """
    yy, yv, yp, ys, vy, vv, vp, vs = _recurrence(dt, period, damping, substeps)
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


@inlined
def _larger(one: float, other: float) -> float:
    """Without `abs` this compiles to a masked store, which is slow on some processors."""
    return abs(one if one > other else other)


@inlined
def _raise_peaks(peaks: Array, x: float, y: float) -> None:
    for k in range(len(_COS)):
        peaks[k] = _larger(abs(x * _COS[k] + y * _SIN[k]), peaks[k])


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
def median_rotated_responses(
    pair: Array, dt: float, periods: Array, damping: float, substeps: int
) -> Array:
    """`median_rotated_peak` of `oscillate`, to the bit, for many periods side by side.

    A first pass finds each orbit's radius. The second rotates only the points that are near it.
    """
    medians = np.empty(len(periods))
    for first in range(0, len(periods), LANES):
        some = periods[first : first + LANES]
        lanes, peaks = np.zeros(_END), np.zeros((LANES, len(_COS)))
        for n, period in enumerate(some):
            for row, factor in enumerate(_recurrence(dt, period, damping, substeps)):
                lanes[row * LANES + n] = factor
        end = pair.shape[1] - 1
        for is_second in (False, True):
            for i in range(end):
                along, along_rise = -pair[0, i], (pair[0, i] - pair[0, i + 1]) / substeps
                across, across_rise = -pair[1, i], (pair[1, i] - pair[1, i + 1]) / substeps
                for _ in range(substeps):
                    if _step_lanes(lanes, along, along_rise, across, across_rise):
                        end = i + 1
                        for n in range(LANES if is_second else 0):
                            x, y = lanes[_ALONG + n], lanes[_ACROSS + n]
                            if x * x + y * y > lanes[_NEAR + n]:
                                _raise_peaks(peaks[n], x, y)
                    along, across = along + along_rise, across + across_rise
            lanes[_ALONG:_NEAR] = 0.0
        for n in range(len(some)):
            medians[first + n] = np.median(peaks[n])
    return medians


@inlined
def _step_lanes(
    lanes: Array, along: float, along_rise: float, across: float, across_rise: float
) -> int:
    """Returns how many oscillators are now near the largest radius that they have had."""
    near = 0
    for n in range(LANES):
        x = _step_lane(lanes, n, _ALONG, along, along_rise)
        y = _step_lane(lanes, n, _ACROSS, across, across_rise)
        squared, bound = x * x + y * y, lanes[_NEAR + n]
        near += squared > bound
        lanes[_NEAR + n] = _larger(_LEAST_MEDIAN * squared, bound)
    return near


@inlined
def _step_lane(lanes: Array, n: int, state: int, load: float, rise: float) -> float:
    y, v = lanes[state + n], lanes[state + LANES + n]
    for row in range(2):
        at = 4 * row * LANES + n
        forced = lanes[at + 2 * LANES] * load + lanes[at + 3 * LANES] * rise
        lanes[state + row * LANES + n] = lanes[at] * y + lanes[at + LANES] * v + forced
    return lanes[state + n]


@compiled
def convolve_at(
    one: Array, other: Array, step: float, count: int, kernel: Array, density: float
) -> Array:
    """Σ samples[i] w(|k·step - i|) for k < count; `kernel` tabulates w, `density` to a sample.

    Of two series at once, since finding the weights is most of the work.
    """
    reach = (len(kernel) - 2) / density
    result = np.zeros((2, count))
    for k in range(count):
        centre = k * step
        first = max(0, math.ceil(centre - reach))
        last = min(len(one) - 1, math.floor(centre + reach))
        total = other_total = 0.0
        for i in range(first, last + 1):
            place = abs(centre - i) * density
            j = int(place)
            at, sample = np.uint64(j), np.uint64(i)  # which spares a check for negative indices
            weight = kernel[at] + (place - j) * (kernel[at + np.uint64(1)] - kernel[at])
            total += one[sample] * weight
            other_total += other[sample] * weight
        result[0, k], result[1, k] = total, other_total
    return result
