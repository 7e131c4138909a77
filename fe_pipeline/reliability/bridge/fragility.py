"""Fragility curves of a bridge in its states (Kumar 2012, Eq. 3-5 to 3-7; Choe 2007, Eq. 4-22)."""

import warnings
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from fe_pipeline.checks import check_count, check_number
from fe_pipeline.errors import InputError
from fe_pipeline.reliability.bridge import ranges
from fe_pipeline.reliability.bridge.bands import DRAWS, repeated_samples
from fe_pipeline.reliability.bridge.curves import curves_of
from fe_pipeline.reliability.bridge.description import AssessedBridge
from fe_pipeline.reliability.bridge.earthquakes import Standing
from fe_pipeline.reliability.bridge.samples import BridgeSample
from fe_pipeline.reliability.bridge.states import SA_RANGE_G, History, State, histories
from fe_pipeline.reliability.bridge.summary import state_row
from fe_pipeline.reliability.fragility.column import listed
from fe_pipeline.units import Array

SAMPLES, FEWEST_SAMPLES, MOST_SAMPLES = 20_000, 1000, 500_000
MOST_STATES, MOST_VALUES = 30, 200_000_000
FEWEST_SURVIVORS = 50
TOLD_BETWEEN = 0.01, 0.99  # a curve's probabilities at which an extrapolation matters


@dataclass(frozen=True, eq=False)
class BridgeFragility:
    """`curves` has a row for each state and Sa, and `states` one for each state. The first state
    is always the bridge as built."""

    curves: pd.DataFrame
    states: pd.DataFrame


def bridge_fragility(
    bridge: AssessedBridge,
    sa_g: ArrayLike,
    states: Sequence[State] = (),
    *,
    given_survival: bool = True,
    samples: int = SAMPLES,
    seed: int = 1,
) -> BridgeFragility:
    """The probability of failure in the next earthquake, in drift, in shear and in either.

    With `given_survival` it is that of a bridge known to have come through its past earthquakes
    with no failure and no broken bar, which Eq. 3-7 needs. Without, every sample counts, as in
    Eq. 3-5 and 3-6. `sequence` is Eq. 3-7 under both: failure in any of the earthquakes.
    """
    levels, every = _checked(sa_g, states, samples, seed)
    sample = BridgeSample.draw(bridge, samples, seed)
    ranges.check_inputs(Standing(sample, sample.aged(0)), any(s.earthquakes for s in every))
    repeated = BridgeSample.draw(bridge, repeated_samples(samples), seed, DRAWS)
    found = (histories(each, every, seed, given_survival) for each in (sample, repeated))
    curves, rows, told = [], [], ranges.Told()
    for state, history, by_draw in zip(every, *found, strict=True):
        _check_survivors(state, history, by_draw)
        curve = curves_of(history, by_draw, levels)
        fitted = told.of_state(state, history)
        if state is every[0]:
            fitted.warn_at(levels[curve["either"].between(*TOLD_BETWEEN)], state.label)
        curve.insert(0, "state", state.label)
        curves.append(curve.assign(extrapolated=np.where(fitted.outside(levels), "yes", "no")))
        rows.append(state_row(state, history, by_draw, curve))
    return BridgeFragility(pd.concat(curves, ignore_index=True), pd.DataFrame(rows))


def _checked(
    sa_g: ArrayLike, states: Sequence[State], samples: int, seed: int
) -> tuple[Array, list[State]]:
    levels = np.unique(listed("sa_g", sa_g, SA_RANGE_G[1]))
    check_number("sa_g", float(levels[0]), *SA_RANGE_G)
    check_count("samples", samples, FEWEST_SAMPLES, MOST_SAMPLES)
    check_count("seed", seed, 0, 2**63)
    check_count("the number of states", len(states), 0, MOST_STATES)
    every = [State(), *(state for state in states if state != State())]
    labels = [state.label for state in every]
    if twice := [label for label in labels if labels.count(label) > 1]:
        raise InputError(f"states: two are called '{twice[0]}'; give each its own name")
    if samples * sum(len(levels) + 3 * len(s.earthquakes) + 50 for s in every) > MOST_VALUES:
        raise InputError(
            f"{len(every)} states, {samples:,} samples and {len(levels)} values of sa_g are too "
            "many together; lower one of them"
        )
    return levels, every


def _check_survivors(state: State, history: History, by_draw: History) -> None:
    if (count := int(history.counted.sum())) < FEWEST_SURVIVORS:
        raise InputError(
            f"{state.label}: only {count} of {history.counted.size:,} samples survive these "
            "earthquakes; check that past_sa_g is in g, or raise samples"
        )
    if by_draw.counted.sum(axis=-1).mean() < FEWEST_SURVIVORS:
        message = f"{state.label}: few samples survive, so the bounds are too wide; raise samples"
        warnings.warn(message, stacklevel=3)
