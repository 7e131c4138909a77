"""Baseline correction and filtering."""

import math
from dataclasses import replace

import numpy as np

from fe_pipeline.errors import InputError
from fe_pipeline.motions.limits import MAX_POINTS
from fe_pipeline.motions.motion import Motion
from fe_pipeline.motions.settings import MotionSettings
from fe_pipeline.units import Array

_DEGREES = {"mean": 0, "linear": 1, "quadratic": 2}
_POLES = 4
_PAD_CYCLES = 3  # of the lowest corner, at each end: the filter's response has died out by then


def remove_baseline(acceleration: Array, baseline: str) -> Array:
    """One component, less the polynomial that fits it best."""
    if baseline == "none":
        return acceleration
    x = np.linspace(-1, 1, len(acceleration))
    degree = min(_DEGREES[baseline], len(x) - 1)
    return acceleration - np.polyval(np.polyfit(x, acceleration, degree), x)


def filtered(motion: Motion, settings: MotionSettings) -> Motion:
    """Zero-phase Butterworth filters, gain 1/√(1 + (f₁/f)⁸) · 1/√(1 + (f/f₂)⁸).

    The zeros added at both ends stay: the filter spreads into them, and without that part the
    velocity and displacement would drift.
    """
    low, high = settings.highpass_hz, settings.lowpass_hz
    if not (lowest := low or high):
        return motion
    if low and low >= 0.5 / motion.dt:
        raise InputError(f"{motion.id}: highpass_hz is above all the frequencies of the record")
    if _PAD_CYCLES / lowest / motion.dt > MAX_POINTS / 2:
        raise InputError(f"{motion.id}: a filter's corner of {lowest:g} Hz is too low")
    pad = math.ceil(_PAD_CYCLES / lowest / motion.dt)
    padded = np.pad(motion.acceleration, ((0, 0), (pad, pad)))
    frequency = np.fft.rfftfreq(padded.shape[1], motion.dt)
    gain = np.ones_like(frequency)
    steps = [f"{pad * motion.dt:g} s of zeros added at each end"]
    if low:
        gain *= frequency**_POLES / np.hypot(frequency**_POLES, low**_POLES)
        steps.append(f"high-pass filtered at {low:g} Hz")
    if high:
        gain /= np.hypot(1, (frequency / high) ** _POLES)
        steps.append(f"low-pass filtered at {high:g} Hz")
    acceleration = np.fft.irfft(np.fft.rfft(padded) * gain, padded.shape[1])
    return replace(motion, acceleration=acceleration, history=(*motion.history, *steps))
