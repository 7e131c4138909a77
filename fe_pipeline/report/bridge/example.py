"""The one experiment that the page shows in full."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import pandas as pd

from fe_pipeline.store import Dataset
from fe_pipeline.structure import Assumptions, Bridge, Model, build_model
from fe_pipeline.units import Array

CLEAR_YIELDING = (3.0, 7.0)
ABUTMENT_NAMES = {
    "A": "rollers",
    "B": "Caltrans",
    "C": "Maroney, with the embankment's mass",
    "D": "Wilson and Tan",
    "E": "Zhang and Makris, with the embankment's mass",
    "F": "Maroney",
    "G": "Zhang and Makris",
}


@dataclass(frozen=True)
class Example:
    row: dict[str, Any]
    series: dict[str, Array]
    bridge: Bridge
    model: Model

    @property
    def abutment_name(self) -> str:
        return ABUTMENT_NAMES.get(self.bridge.abutment, "")


def choose_example(table: Dataset, settings: Mapping[str, Any]) -> Example | None:
    """The one with most to show: a whole test, clear yielding, springs, skew, a centred loop."""
    described = table[table["height_m"].notna()]
    if described.empty:
        return None
    ranks = pd.DataFrame(
        {
            "not ok": described["status"] != "ok",
            "no second fit": described["strength_ratio"].isna(),
            "no history": described["time_step_s"].isna(),
            "no first fit": described["stiffness_kn_m"].isna(),
            "unclear": ~described["ductility"].between(*CLEAR_YIELDING),
            "rollers": described["abutment"] == "A",
            "square": described["skew_deg"] == 0,
            "off centre": described["residual_drift"] / described["peak_drift"],
        }
    )
    row = described.loc[ranks.sort_values(list(ranks)).index[0]].to_dict()
    bridge = Bridge.from_row(row, Assumptions(**settings["assumptions"]))
    model = build_model(bridge, settings["analysis"]["fidelity"])
    return Example(row, table.series(row["experiment_id"]), bridge, model)
