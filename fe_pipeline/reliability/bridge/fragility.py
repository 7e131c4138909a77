"""Fragility curves of a bridge in its states (Kumar 2012, Eq. 3-5 to 3-7; Choe 2007, Eq. 4-22)."""

import math
import warnings
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from fe_pipeline.errors import InputError
from fe_pipeline.reliability.bridge import ranges
from fe_pipeline.reliability.bridge.bands import DRAWS, probability_band, repeated_samples
from fe_pipeline.reliability.bridge.description import AssessedBridge, check_count, check_within
from fe_pipeline.reliability.bridge.earthquakes import MODES, Standing
from fe_pipeline.reliability.bridge.medians import median_cases
from fe_pipeline.reliability.bridge.samples import BridgeSample
from fe_pipeline.reliability.bridge.states import SA_RANGE_G, History, State, histories
from fe_pipeline.reliability.bridge.summary import state_row
from fe_pipeline.reliability.fragility.column import listed
from fe_pipeline.reliability.simulation import Estimate
from fe_pipeline.units import Array

SAMPLES, FEWEST_SAMPLES, MOST_SAMPLES = 20_000, 1000, 500_000
MOST_STATES, MOST_VALUES = 30, 200_000_000
FEWEST_SURVIVORS, VALUES_AT_ONCE = 50, 100_000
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
    curves, rows, told = [], [], set()
    for state, history, by_draw in zip(every, *found, strict=True):
        _check_survivors(state, history, by_draw)
        curve = _curve(history, by_draw, levels)
        fitted, remarks = ranges.fitted_range(history.now, history.counted, "demand")
        curve["extrapolated"] = np.where(fitted.outside(levels), "yes", "no")
        if "Sa" not in told:
            fitted.warn_at(levels[curve["either"].between(*TOLD_BETWEEN)], state.label)
        if state.earthquakes:
            intact = Standing(sample, history.now.bent)
            fitted, more = ranges.fitted_range(intact, history.counted, "degradation")
            fitted.warn_at((x for x in state.past_sa_g if not x < fitted.low_g), state.label)
            remarks = more | remarks
        for name in [name for name in remarks if name not in told]:
            ranges.extrapolated(f"{state.label}: {remarks[name]}")
        told |= {"Sa", *remarks}
        curves.append(curve.assign(state=state.label)[["state", *curve]])
        rows.append(state_row(state, history, curve))
    return BridgeFragility(pd.concat(curves, ignore_index=True), pd.DataFrame(rows))


def _checked(
    sa_g: ArrayLike, states: Sequence[State], samples: int, seed: int
) -> tuple[Array, list[State]]:
    levels = np.unique(listed("sa_g", sa_g, SA_RANGE_G[1]))
    check_within("sa_g", float(levels[0]), *SA_RANGE_G)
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


def _curve(history: History, by_draw: History, levels: Array) -> pd.DataFrame:
    parts = [_estimates(history, part) for part in _in_parts(levels, history)]
    found = pd.concat(parts, ignore_index=True)
    # A small sample may put `either` a little outside what its two modes allow.
    drift, shear = found["drift"], found["shear"]
    found["either"] = found["either"].clip(np.maximum(drift, shear), drift + shear)
    found = found.clip(0, 1)
    means = np.concatenate([_by_draw(by_draw, part) for part in _in_parts(levels, by_draw)], -1)
    curve: dict[str, Any] = {"sa_g": levels}
    for mode, each in zip(MODES, means, strict=True):
        lower, upper = probability_band(found[mode].to_numpy(), each)
        curve |= {name: found.pop(name) for name in (mode, f"{mode}_error")}
        curve |= {f"{mode}_lower": lower, f"{mode}_upper": upper}
    medians = median_cases(history.now, history.counted, levels)
    demands = {"median_drift": medians["peak_drift"], "median_shear_kn": medians["peak_shear_kn"]}
    return pd.DataFrame(curve | dict(found) | demands)


def _in_parts(levels: Array, history: History) -> list[Array]:
    """Each with its Sa on an axis before those of the samples."""
    counted = history.counted
    count = min(math.ceil(len(levels) * counted.size / VALUES_AT_ONCE), len(levels))
    return np.array_split(levels.reshape(-1, *[1] * counted.ndim), count)


def _estimates(history: History, sa_g: Array) -> pd.DataFrame:
    now, error = history.now, history.next_error
    chances = undamaged = now.failure_chances(sa_g, error)
    if history.shaken:
        undamaged = Standing(now.sample, now.bent).failure_chances(sa_g, error)
    values = {mode: chances[mode][:, history.counted] for mode in MODES}
    values["undamaged"] = undamaged["either"][:, history.counted]
    values["sequence"] = np.where(history.survived, chances["either"], 1.0)
    columns = {}
    for name, each in values.items():
        found = Estimate.of_mean(each)
        unseen = Estimate.of_count(0, each.shape[-1]).error  # what a tail with no sample may hold
        columns |= {name: found.value, f"{name}_error": np.maximum(found.error, unseen)}
    return pd.DataFrame(columns)


def _by_draw(history: History, sa_g: Array) -> Array:
    """Arranged (mode, draw, Sa), for the draws under which any sample is counted."""
    chances, counted = history.now.failure_chances(sa_g, history.next_error), history.counted
    some = counted.any(axis=-1)
    sums = np.array([(chances[mode] * counted).sum(axis=-1).T for mode in MODES])
    return sums[:, some] / counted[some].sum(axis=-1, keepdims=True)
