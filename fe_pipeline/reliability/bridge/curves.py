"""The fragility curves of one state, with their sampling errors and their bands."""

import math
from typing import Any

import numpy as np
import pandas as pd

from fe_pipeline.reliability.bridge.bands import probability_band
from fe_pipeline.reliability.bridge.earthquakes import MODES, Standing
from fe_pipeline.reliability.bridge.medians import median_cases
from fe_pipeline.reliability.bridge.states import History
from fe_pipeline.reliability.simulation import Estimate
from fe_pipeline.units import Array

VALUES_AT_ONCE = 100_000


def curves_of(history: History, by_draw: History, levels: Array) -> pd.DataFrame:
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
    columns: dict[str, Array] = {}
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
