"""Each measure of degradation against ductility."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from fe_pipeline.report.figures import INK, cloud, label, log_scale

MEASURES = {
    "stiffness_ratio": "Stiffness ratio K′/K",
    "yield_displacement_ratio": "Yield displacement ratio Δ′y/Δy",
    "strength_ratio": "Strength ratio V′y/Vy",
    "damage_index": "Damage index DI",
}


@dataclass(frozen=True)
class Trend:
    """`omitted` counts the ok rows with no positive value to draw."""

    column: str
    ductility: pd.Series
    values: pd.Series
    omitted: int

    @classmethod
    def of(cls, table: pd.DataFrame, column: str) -> "Trend":
        ok = table.loc[table["status"] == "ok", ["ductility", column]]
        drawn = ok[(np.isfinite(ok) & (ok > 0)).all(axis="columns")]
        return cls(column, drawn["ductility"], drawn[column], len(ok) - len(drawn))

    @property
    def name(self) -> str:
        return MEASURES[self.column]

    def draw(self, axes: Axes) -> None:
        cloud(axes, self.ductility, self.values)
        for rule in (axes.axhline, axes.axvline):
            rule(1, color=INK, linewidth=0.8, linestyle=":")
        axes.update_datalim([(0.9, 0.9), (1.1, 1.1)])
        axes.autoscale()
        label(axes, "Ductility μ", self.name)
        log_scale(axes, "x")
        if self.column == "damage_index":
            log_scale(axes, "y")
