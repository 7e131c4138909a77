"""The hysteresis loop of one experiment, and its pushovers with the fits that the table holds."""

import math

import numpy as np
from matplotlib.axes import Axes

from fe_pipeline.report.bridge.example import Example
from fe_pipeline.report.figures import BLUE, GREY, RED, label
from fe_pipeline.units import Array

COLOURS = {"before": BLUE, "after": RED}


def draw_loop(axes: Axes, example: Example) -> None:
    """The intact bent is symmetric, so its pushover is drawn both ways; the second goes one way."""
    series = example.series
    loop = series["displacement_y_m"], series["shear_y_kn"]
    axes.plot(*loop, color=GREY, linewidth=0.7, label="Earthquake")
    if curve := _pushover(example, "before"):
        x, y = (np.concatenate([-values[::-1], values]) for values in curve)
        axes.plot(x, y, color=BLUE, linewidth=1.8, label="Pushover before")
    if curve := _pushover(example, "after"):
        x, y = (example.row["pushover_direction"] * values for values in curve)
        axes.plot(x, y, color=RED, linewidth=1.8, label="Pushover after")
    label(axes, "Displacement across the bridge (m)", "Column shear (kN)")
    low, high = axes.get_ylim()
    axes.set_ylim(low, high + 0.12 * (high - low))
    axes.legend(loc="upper left", frameon=False, fontsize=9, handlelength=1.3, borderaxespad=0)


def draw_pushovers(axes: Axes, example: Example) -> None:
    for when, colour in COLOURS.items():
        if not (curve := _pushover(example, when)):
            continue
        axes.plot(*curve, color=colour, linewidth=1.8, label=when.capitalize())
        stiffness, corner = _fit(example, when)
        if not math.isnan(stiffness):
            reach = curve[0][-1]
            x = np.array([0, reach] if math.isnan(corner) else [0, corner, reach])
            y = stiffness * np.fmin(x, corner)
            axes.plot(x, y, "--", color=colour, linewidth=1, label=f"{when.capitalize()}, fitted")
    label(axes, "Displacement from rest (m)", "Lateral force (kN)")
    axes.legend(loc="best", frameon=False, fontsize=9)


def _pushover(example: Example, when: str) -> tuple[Array, Array] | None:
    if f"{when}_force_kn" not in example.series:
        return None
    return example.series[f"{when}_displacement_m"], example.series[f"{when}_force_kn"]


def _fit(example: Example, when: str) -> tuple[float, float]:
    """K and Δy. A second pushover that did not yield has K alone."""
    row = example.row
    stiffness, corner = row["stiffness_kn_m"], row["yield_displacement_m"]
    if when == "before":
        return stiffness, corner
    return stiffness * row["stiffness_ratio"], corner * row["yield_displacement_ratio"]
