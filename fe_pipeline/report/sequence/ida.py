"""The curves of an incremental dynamic analysis."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from fe_pipeline.reliability.sequences.shocks import before
from fe_pipeline.reliability.sequences.states import DamageStates
from fe_pipeline.report.charts import COLOURS, Drawing, Line, chart
from fe_pipeline.report.figures import GREY, INK

MOST_BRIDGES = 3
NAMES = {
    "ductility": "Ductility",
    "peak_drift": "Peak drift",
    "peak_drift_resultant": "Peak drift in any direction",
    "damage_index": "Damage index so far",
}


def view_ida(
    shocks: pd.DataFrame, ida: Mapping[str, Any] | None, states: DamageStates
) -> dict[str, list[Drawing]]:
    """For the first few bridges, by name."""
    if ida is None:
        return {}
    bridges = list(shocks.groupby("bridge_id", sort=False))[:MOST_BRIDGES]
    return {str(name): _drawings(rows, ida, states) for name, rows in bridges}


def ida_table(rows: pd.DataFrame, levels: list[float], measure: str) -> pd.DataFrame:
    """A row for each level and a column for each record; infinity is a collapse."""
    demand = rows[measure].where(rows["status"] == "ok").mask(rows["status"] == "collapsed", np.inf)
    return demand.groupby([_level(rows), rows["motion_id"]]).first().unstack().reindex(levels)


def _level(rows: pd.DataFrame) -> pd.Series:
    """The Sa that a record was scaled to, if it was."""
    return rows["target_g"].where(np.isclose(rows["target_g"], rows["sa_g"]))


def _drawings(rows: pd.DataFrame, ida: Mapping[str, Any], states: DamageStates) -> list[Drawing]:
    levels, first_level = sorted(ida["sa_g"]), before(rows, _level(rows))
    standing = (rows["shock"] == 2) & (rows["collapsed_in_shock"] != 1)
    chosen = {"intact": rows["shock"] == 1} | {
        f"after {level:g} g": standing & (first_level == level) for level in ida["first_sa_g"] or ()
    }
    tables = {
        name: ida_table(rows[which], levels, states.measure) for name, which in chosen.items()
    }
    medians = [Line(levels, _median(table), name, style="o-") for name, table in tables.items()]
    limits = [
        Line(levels, [each] * len(levels), style=":", colour=INK) for each in states.thresholds
    ]
    records = [Line(levels, each, colour=GREY) for _, each in tables["intact"].items()]
    intact = replace(medians[0], name="median", colour=COLOURS[0])
    axes = "Sa of this shock (g)", NAMES[states.measure]
    each = "The intact bridge under each record. A line breaks at a collapse or a failed analysis."
    drawings = [chart(each, *axes, [*records, intact, *limits], log="xy")]
    if len(tables) > 1:
        after = "Medians over the records, of the bridges that stood a first shock of the given Sa."
        drawings.append(chart(after, *axes, [*medians, *limits], log="xy"))
    return drawings


def _median(table: pd.DataFrame) -> list[float]:
    """Collapses count as the largest demands."""
    return [np.median(row.dropna()) if row.notna().any() else np.nan for _, row in table.iterrows()]
