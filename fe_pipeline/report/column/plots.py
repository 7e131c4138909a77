"""The figures of a column study."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from fe_pipeline.report.figures import BLUE, GREY, INK, RED, cloud, label, log_scale
from fe_pipeline.structure.curvature import MomentCurvature
from fe_pipeline.units import KN, Array

RATIO = "φ′u / φu"
ENDINGS = {"concrete": (BLUE, "o"), "steel": (RED, "^")}


def draw_loops(axes: Axes, series: Mapping[str, Array], row: Mapping[str, Any]) -> None:
    """The column is symmetric, so the cycles are turned to the side of the last pushover."""
    if "force_kn" in series:
        side = -1 if row["pushover_direction"] < 0 else 1
        loop = side * series["displacement_m"], side * series["force_kn"]
        axes.plot(*loop, color=GREY, linewidth=0.6, label="Cycles")
    for when, colour, name in (("before", BLUE, "Intact"), ("after", RED, "After the cycles")):
        if f"{when}_force_kn" in series:
            curve = series[f"{when}_displacement_m"], series[f"{when}_force_kn"]
            axes.plot(*curve, color=colour, linewidth=1.6, label=name)
    if row["ended_by"]:
        at = row["failure_displacement_m"]
        force = np.interp(at, series["after_displacement_m"], series["after_force_kn"])
        axes.plot(at, force, "x", color=INK, label="Failure")
    label(axes, "Displacement (m)", "Lateral force (kN)")
    axes.legend(loc="lower right", frameon=False, fontsize=9)


def draw_bending(axes: Axes, bending: MomentCurvature, row: Mapping[str, Any]) -> None:
    axes.plot(bending.curvature, bending.moment / KN, color=BLUE, linewidth=1.6)
    marks = (
        ("φy", bending.yield_curvature, GREY),
        ("φ′u", row["damaged_curvature_1_m"], RED),
        ("φu", bending.ultimate_curvature, BLUE),
    )
    for name, curvature, colour in marks:
        if not np.isnan(curvature):
            axes.axvline(curvature, color=colour, linestyle="--", linewidth=1, label=name)
    label(axes, "Curvature (1/m)", "Moment (kN m)")
    axes.legend(loc="lower center", ncols=3, fontsize=9, edgecolor="none", framealpha=1)


def draw_capacity(axes: Axes, ok: pd.DataFrame, reserve: bool) -> None:
    """With `reserve`, against 1 - DI on a logarithmic axis, which spreads the rows near DI = 1."""
    for ending, (colour, marker) in ENDINGS.items():
        rows = ok[ok["ended_by"] == ending]
        x = 1 - rows["damage_index"] if reserve else rows["damage_index"]
        y, name = rows["curvature_ratio"], f"Ended by {ending}"
        axes.plot(x, y, marker, label=name, color=colour, ms=4, alpha=0.55, mew=0)
    label(axes, "1 − DI" if reserve else "Damage index DI", RATIO)
    axes.set_ylim(bottom=min(0, ok["curvature_ratio"].min()))
    if reserve:
        log_scale(axes, "x")
        axes.invert_xaxis()
    else:
        axes.set_xlim(-0.02, 1.02)
    axes.legend(loc="lower left", frameon=False, fontsize=9)


def draw_agreement(axes: Axes, compared: pd.DataFrame, sigma: float) -> None:
    cloud(axes, compared["measured"], compared["predicted"])
    ends = np.array([0, max(compared["measured"].max(), 1) + 0.05])
    for offset, style in ((0.0, "-"), (sigma, "--"), (-sigma, "--")):
        axes.plot(ends, ends + offset, style, color=INK, linewidth=0.7)
    axes.set(xlim=ends, ylim=ends)
    label(axes, f"Measured {RATIO}", f"Predicted {RATIO}")


def draw_residuals(axes: Axes, damage: pd.Series, compared: pd.DataFrame, sigma: float) -> None:
    cloud(axes, damage[compared.index], compared["residual"])
    for offset, style in ((0.0, "-"), (sigma, "--"), (-sigma, "--")):
        axes.axhline(offset, linestyle=style, color=INK, linewidth=0.7)
    label(axes, "Damage index DI", "Measured − predicted")
