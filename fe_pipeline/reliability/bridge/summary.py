"""One row that sums up a state of a bridge."""

import math
from typing import Any

import numpy as np
import pandas as pd

from fe_pipeline.reliability.bridge.curves import curves_of
from fe_pipeline.reliability.bridge.medians import median_of
from fe_pipeline.reliability.bridge.states import History, State
from fe_pipeline.reliability.simulation import Estimate

WIDEST_STEP = math.log(1.2)  # of ln Sa, over which a curve near one half is taken as straight


def state_row(
    state: State, history: History, by_draw: History, curve: pd.DataFrame
) -> dict[str, Any]:
    """The Sa at which failure is as likely as not, the past, and the counted samples' medians."""
    curve = _refined(curve, history, by_draw)
    now, sa_g, either = history.now, curve["sa_g"], curve["either"]
    low, high = (_halfway(sa_g, either + sign * curve["either_error"]) for sign in (1, -1))
    row = {
        "state": state.label,
        "median_sa_g": _halfway(sa_g, either),
        "median_sa_error_g": (high - low) / 2,
        "median_sa_lower_g": _halfway(sa_g, curve["either_upper"]),
        "median_sa_upper_g": _halfway(sa_g, curve["either_lower"]),
    }
    broken = ~(history.survived | history.failed)
    for name, happened in (("survival", history.survived), ("broken_bar", broken)):
        share = Estimate.of_count(happened.sum(), happened.size)
        row |= {name: float(share.value), f"{name}_error": float(share.error) * history.shaken}
    medians = {
        "period_s": now.columns["period_s"],
        "stiffness_ratio": now.damage.stiffness_ratio,
        "damage_index": now.damage.damage_index,
        "bar_area_loss": now.bent.bar_area_loss,
        "spiral_area_loss": now.bent.spiral_area_loss,
        "yield_shear_kn": now.columns["yield_shear_kn"],
        "drift_capacity": now.drift_capacity,
        "shear_capacity_kn": now.shear_capacity_kn,
    }
    return row | {name: median_of(values, history.counted) for name, values in medians.items()}


def _refined(curve: pd.DataFrame, history: History, by_draw: History) -> pd.DataFrame:
    """With more points where it or its band passes one half in a wide step."""
    levels, more = curve["sa_g"].to_numpy(), []
    reached = curve[["either_lower", "either", "either_upper"]].to_numpy() >= 0.5
    for after in set(reached.argmax(axis=0)) - {0}:
        low, high = levels[after - 1 : after + 1]
        steps = math.ceil(math.log(high / low) / WIDEST_STEP)
        more += np.geomspace(low, high, steps + 1)[1:-1].tolist()
    if not more:
        return curve
    added = curves_of(history, by_draw, np.array(more))
    return pd.concat([curve, added]).sort_values("sa_g", ignore_index=True)


def _halfway(sa_g: pd.Series, probability: pd.Series) -> float:
    """Where the curve first reaches 0.5; NaN if that is not between two of its points."""
    after = int((probability.to_numpy() >= 0.5).argmax())
    if after == 0:
        return np.nan
    pair = slice(after - 1, after + 1)
    return float(np.exp(np.interp(0.5, probability[pair], np.log(sa_g[pair]))))
