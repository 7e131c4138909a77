"""Panels of one size and style, as images inside the page.

A panel is a figure of its own, so that a narrow screen can stack them. Users' names belong in
captions: there they stay text, in any script, and matplotlib cannot read them as formulas.
"""

import base64
import io
import math
import warnings
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, LogLocator, MaxNLocator, NullLocator
from numpy.typing import ArrayLike

INK, GREY, PALE, BLUE, RED = "#1d232b", "#8d949d", "#e6e8eb", "#1f5fa8", "#c2402a"
DPI = 170
PANEL_INCHES = (4.7, 3.4)
PLOT_AREA = (0.185, 0.145, 0.78, 0.835)
_SUPERSCRIPT = str.maketrans("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹")


@dataclass(frozen=True)
class Image:
    source: str
    width: int
    height: int
    description: str


def write_figure(figure: Figure, target: Path | io.BytesIO, **options: Any) -> None:
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")  # a name in a script the font lacks
        figure.savefig(target, **options)


def panel(
    description: str,
    draw: Callable[[Axes], None],
    inches: tuple[float, float] = PANEL_INCHES,
    area: tuple[float, float, float, float] = PLOT_AREA,
) -> Image:
    """Margins are fixed: a layout engine would draw everything twice."""
    figure = Figure(figsize=inches, dpi=DPI)
    draw(figure.add_axes(area))
    content = io.BytesIO()
    write_figure(figure, content, format="png", dpi=DPI, metadata={"Software": None})
    source = "data:image/png;base64," + base64.b64encode(content.getvalue()).decode()
    return Image(source, *figure.canvas.get_width_height(), description)


def label(axes: Axes, x: str, y: str) -> None:
    axes.set(xlabel=x, ylabel=y, axisbelow=True)
    axes.spines[["top", "right"]].set_visible(False)
    axes.grid(color=PALE, linewidth=0.6)
    axes.locator_params(nbins=6)


def cloud(axes: Axes, x: ArrayLike, y: ArrayLike) -> None:
    """Every point is drawn, smaller and fainter the more there are."""
    crowding = max(np.size(x) / 150, 1.0)
    size, alpha = max(5.5 * crowding**-0.25, 1.6), max(0.75 * crowding**-0.25, 0.15)
    axes.plot(x, y, "o", color=BLUE, markersize=size, alpha=alpha, markeredgewidth=0)


def log_scale(axes: Axes, which: str) -> None:
    """For the "x" or "y" axis, once its data are drawn; with ticks that read as plain numbers."""
    axes.set(**{f"{which}scale": "log"})
    axis = axes.xaxis if which == "x" else axes.yaxis
    low, high = axes.get_xlim() if which == "x" else axes.get_ylim()
    decades = math.log10(high / low)
    steps = (1.0, 2.0, 5.0) if decades < 2.5 else (1.0,)
    axis.set_major_locator(MaxNLocator(5) if decades < 0.9 else LogLocator(subs=steps, numticks=8))
    axis.set_minor_locator(NullLocator())
    axis.set_major_formatter(FuncFormatter(lambda value, _: _tick(value, decades >= 4)))


def _tick(value: float, as_power: bool) -> str:
    if as_power and value not in (1, 10):
        return "10" + str(round(math.log10(value))).translate(_SUPERSCRIPT)
    return f"{value:g}"
