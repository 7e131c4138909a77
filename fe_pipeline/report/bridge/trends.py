"""Each measure of degradation against ductility."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from fe_pipeline.report.charts import COLOURS
from fe_pipeline.report.figures import INK, cloud, label, log_scale

MEASURES = {
    "stiffness_ratio": "Stiffness ratio K′/K",
    "yield_displacement_ratio": "Yield displacement ratio Δ′y/Δy",
    "strength_ratio": "Strength ratio V′y/Vy",
    "damage_index": "Damage index DI",
}
AGE_GROUPS = 4


@dataclass(frozen=True)
class Trend:
    """`omitted` counts the ok rows with no positive value to draw."""

    column: str
    ductility: pd.Series
    values: pd.Series
    omitted: int
    ages: pd.Series

    @classmethod
    def of(cls, table: pd.DataFrame, column: str) -> "Trend":
        ok = table.loc[table["status"] == "ok", ["ductility", column]]
        drawn = ok[(np.isfinite(ok) & (ok > 0)).all(axis="columns")]
        ages = table.reindex(index=drawn.index, columns=["age_years"])["age_years"]
        return cls(column, drawn["ductility"], drawn[column], len(ok) - len(drawn), ages)

    @property
    def name(self) -> str:
        return MEASURES[self.column]

    def draw(self, axes: Axes) -> None:
        if self.ages.nunique() > 1:
            self._draw_by_age(axes)
        else:
            cloud(axes, self.ductility, self.values)
        for rule in (axes.axhline, axes.axvline):
            rule(1, color=INK, linewidth=0.8, linestyle=":")
        axes.update_datalim([(0.9, 0.9), (1.1, 1.1)])
        axes.autoscale()
        label(axes, "Ductility μ", self.name)
        log_scale(axes, "x")
        if self.column == "damage_index":
            log_scale(axes, "y")

    def _draw_by_age(self, axes: Axes) -> None:
        few = self.ages.nunique() <= AGE_GROUPS
        bands = self.ages if few else pd.cut(self.ages, AGE_GROUPS, labels=False)
        for (_, ages), colour in zip(self.ages.groupby(bands, dropna=False), COLOURS, strict=False):
            cloud(axes, self.ductility[ages.index], self.values[ages.index])
            span = " to ".join(dict.fromkeys(f"{age:g}" for age in (ages.min(), ages.max())))
            name = f"{span} years" if ages.notna().any() else "no age given"
            axes.lines[-1].set(color=colour, label=name)
        axes.legend(frameon=False, fontsize=8)
