"""Rates of transition from state-dependent fragilities and a hazard curve."""

import warnings
from collections.abc import Mapping

import numpy as np

from fe_pipeline.checks import check_count
from fe_pipeline.errors import InputError
from fe_pipeline.lifecycle.markov.matrices import MAX_STATES, with_leaving_rates
from fe_pipeline.reliability.annual import LognormalFragility
from fe_pipeline.reliability.hazard import Hazard
from fe_pipeline.reliability.hazard.measures import PERIOD_TOLERANCE
from fe_pipeline.units import Array

Fragilities = Mapping[tuple[int, int], LognormalFragility]

CROSSING_TOLD = 0.01


def fragility_rates(
    fragilities: Fragilities, hazard: Hazard, period_tolerance: float = PERIOD_TOLERANCE
) -> Array:
    """Annual rates of transition between states (Iervolino et al., Eq. 5, 7 and 17).

    `fragilities[i, j]` is the probability of state j or worse after a shock in state i; states
    count from 0, and every j > i needs one. Where two cross, that of the milder state is raised
    to that of the worse.
    """
    count = _count_states(fragilities)
    for measure in dict.fromkeys(curve.measure for curve in fragilities.values()):
        hazard.check_measure(measure, period_tolerance)

    def as_given(intensity_g: Array) -> Array:
        curves = np.zeros((count, count, len(intensity_g)))
        for pair, curve in fragilities.items():
            curves[pair] = curve(intensity_g)
        return curves

    def uncrossed(intensity_g: Array) -> Array:
        return np.maximum.accumulate(as_given(intensity_g)[:, ::-1], axis=1)[:, ::-1]

    reaching = hazard.failure_rate(uncrossed)
    intensities, rates = hazard.bins()
    _tell_of_crossing(np.triu(reaching, 1), as_given(intensities) @ rates)
    return with_leaving_rates(np.triu(-np.diff(reaching, append=0.0), 1).clip(0))


def _count_states(fragilities: Fragilities) -> int:
    if not fragilities:
        raise InputError("there are no fragilities")
    for start, end in fragilities:
        check_count("from_state", start, 0, MAX_STATES - 2)
        check_count(f"to_state, from state {start}", end, start + 1, MAX_STATES - 1)
    count = max(end for _, end in fragilities) + 1
    missing = [(i, j) for j in range(count) for i in range(j) if (i, j) not in fragilities]
    if missing:
        raise InputError(*(f"no fragility from state {i} to state {j}" for i, j in missing[:20]))
    return count


def _tell_of_crossing(uncrossed: Array, as_given: Array) -> None:
    added = (uncrossed - as_given) / np.where(uncrossed > 0, uncrossed, 1.0)
    start, end = np.unravel_index(added.argmax(), added.shape)
    if added.max() > CROSSING_TOLD:
        warnings.warn(
            f"the fragility from state {start} to state {end} crosses that of a worse state, and "
            f"is raised to it; {added.max():.0%} of the rate of reaching state {end} is from that",
            stacklevel=3,
        )
