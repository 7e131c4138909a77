"""The state-dependent fragility curves, drawn over the outcomes that they were fitted to."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from fe_pipeline.reliability.sequences.fragility import fragility_band
from fe_pipeline.report.charts import COLOURS, Drawing, Line, chart
from fe_pipeline.report.sequence.ida import MOST_BRIDGES
from fe_pipeline.units import Array

MOST_POINTS, FEWEST_A_POINT = 12, 3
AXES = "Sa of the shock (g)", "Probability"


@dataclass(frozen=True)
class BridgeFragility:
    name: str
    period: float
    curves: list[dict[str, Any]]
    drawings: list[Drawing]
    remarks: list[str]


@dataclass(frozen=True)
class FragilityView:
    """`bridges` are the few with the most curves."""

    bridges: list[BridgeFragility]
    estimated: int
    total: int


def view_fragility(curves: pd.DataFrame, shocks: pd.DataFrame) -> FragilityView:
    counts = curves.groupby("bridge_id", sort=False)["median_g"].count()
    shown = counts.nlargest(MOST_BRIDGES if counts.any() else 1).index
    bridges = [
        _bridge(name, curves[curves["bridge_id"] == name], shocks[shocks["bridge_id"] == name])
        for name in shown
    ]
    return FragilityView(bridges, int(counts.sum()), len(curves))


def _bridge(name: str, curves: pd.DataFrame, shocks: pd.DataFrame) -> BridgeFragility:
    known = curves.dropna(subset="median_g")
    drawings = list(_drawings(known, shocks, curves["to_state"].max())) if len(known) else []
    period = curves["period_s"].iloc[0]
    return BridgeFragility(name, period, curves.to_dict("records"), drawings, [*_remarks(known)])


def _drawings(curves: pd.DataFrame, shocks: pd.DataFrame, last: int) -> Iterator[Drawing]:
    sa_g = np.geomspace(shocks["sa_g"].min() / 2, 1.5 * shocks["sa_g"].max(), 100)
    for start, these in curves.groupby("from_state"):
        met = shocks[(shocks["from_state"] == start) & shocks["to_state"].notna()]
        lines = []
        for curve in these.to_dict("records"):
            end = curve["to_state"]
            lines += [_curve(curve, sa_g, f"to state {end}", end), _observed(met, end)]
        caption = f"From state {start}. Points are the shares of the shocks that got so far."
        yield chart(caption, *AXES, lines, log="x")
    to_last = curves[curves["to_state"] == last].to_dict("records")
    if len(to_last) > 1:
        lines = [_curve(c, sa_g, f"from state {c['from_state']}", c["from_state"]) for c in to_last]
        yield chart(f"To the last state, {last}, from each of the others.", *AXES, lines, log="x")


def _curve(curve: Mapping[str, Any], sa_g: Array, name: str, state: int) -> Line:
    chance, low, high = fragility_band(curve, sa_g)
    return Line(sa_g, chance, name, (low, high), colour=COLOURS[state % len(COLOURS)])


def _observed(met: pd.DataFrame, end: int) -> Line:
    """At each level of Sa; or, if the records were not scaled to a few, in bins."""
    level = met["sa_g"].round(6)
    if level.nunique() > MOST_POINTS or level.value_counts().min() < FEWEST_A_POINT:
        bins = min(MOST_POINTS // 2, max(len(level) // FEWEST_A_POINT, 1))
        level = (level.rank() - 1) * bins // len(level)
    sa_g, share = (
        met["sa_g"].groupby(level).median(),
        (met["to_state"] >= end).groupby(level).mean(),
    )
    return Line(sa_g, share, style="o", colour=COLOURS[end % len(COLOURS)])


def _remarks(curves: pd.DataFrame) -> Iterator[str]:
    """Curves from different states are fitted apart, so nothing keeps them in order."""
    for end, these in curves.groupby("to_state"):
        rises = these["median_g"] > these["median_g"].cummin()
        for start in these["from_state"][rises]:
            yield (
                f"state {end} takes a higher median Sa from state {start} than from a milder one. "
                "The two may have met other records, or the period has grown; see the intervals"
            )
