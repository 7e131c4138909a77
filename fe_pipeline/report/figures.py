"""Figures of one size and style. They are described by their data, and drawn only when shown.

Each has one pair of axes, so that a narrow screen can stack them. Users' names belong in captions:
there they stay text, in any script, and matplotlib cannot read them as formulas.
"""

import base64
import io
import math
import warnings
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from itertools import cycle
from pathlib import Path
from typing import Any

import matplotlib.figure
import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import FuncFormatter, LogLocator, MaxNLocator, NullLocator
from numpy.typing import ArrayLike

from fe_pipeline.plotting import axes_or_new

INK, GREY, PALE, BLUE, RED = "#1d232b", "#8d949d", "#e6e8eb", "#1f5fa8", "#c2402a"
COLOURS = (BLUE, RED, "#2e8b57", "#c98a00", "#7b4fa3", INK, GREY, "#1a9fb0")
DPI = 170
_SUPERSCRIPT = str.maketrans("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹")


@dataclass(frozen=True)
class Figure:
    """A part of a page. `draw` fills a pair of axes; `description` is for those who cannot see it.

    `area` is where the axes lie, as left, bottom, width and height in fractions of the figure. The
    margins are fixed because a layout engine would draw everything twice. `is_main` marks the
    one that best stands for its page.
    """

    caption: str
    draw: Callable[[Axes], object]
    description: str = ""
    inches: tuple[float, float] = (4.7, 3.4)
    area: tuple[float, float, float, float] = (0.185, 0.145, 0.78, 0.835)
    is_main: bool = False

    def data_url(self) -> str:
        """The figure as a PNG image inside a page."""
        figure, content = matplotlib.figure.Figure(figsize=self.inches, dpi=DPI), io.BytesIO()
        self.draw(figure.add_axes(self.area))
        write_figure(figure, content, format="png", dpi=DPI, metadata={"Software": None})
        return "data:image/png;base64," + base64.b64encode(content.getvalue()).decode()

    def plot(self, ax: Axes | None = None) -> Axes:
        """Draw on `ax`, or else on a new pyplot figure."""
        ax = axes_or_new(ax, self.inches)
        self.draw(ax)
        return ax


@dataclass(frozen=True)
class Line:
    """`style` is a matplotlib format, such as "--" or "o". A `name` goes into the legend."""

    x: ArrayLike
    y: ArrayLike
    name: str = ""
    band: tuple[ArrayLike, ArrayLike] | None = None
    style: str = "-"
    colour: str | None = None
    marker_size: float = 3.5


def chart(caption: str, x: str, y: str, lines: Sequence[Line], log: str = "") -> Figure:
    """`x` and `y` label the axes; `log` is "x", "y" or "xy"."""

    def draw(axes: Axes) -> None:
        for line, next_colour in zip(lines, cycle(COLOURS)):
            colour, name = line.colour or next_colour, line.name.replace("$", r"\$")
            along, up = np.asarray(line.x), np.asarray(line.y)
            axes.plot(along, up, line.style, color=colour, label=name, markersize=line.marker_size)
            if line.band is not None:
                low, high = (np.asarray(edge) for edge in line.band)
                axes.fill_between(along, low, high, color=colour, alpha=0.15, linewidth=0)
        label(axes, x, y)
        for which in log:
            if any((np.asarray(getattr(line, which)) > 0).any() for line in lines):
                axes.set(**{f"{which}scale": "log"})
                log_scale(axes, which)
        if any(line.name for line in lines):
            axes.legend(frameon=False, fontsize=8)

    return Figure(caption, draw)


def write_figure(
    figure: matplotlib.figure.Figure, target: Path | io.BytesIO, **options: Any
) -> None:
    """Save it, with the options of `savefig`."""
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")  # a name in a script the font lacks
        figure.savefig(target, **options)


def label(axes: Axes, x: str, y: str) -> None:
    """Name the axes, and give them the common style."""
    axes.set(xlabel=x, ylabel=y, axisbelow=True)
    axes.spines[["top", "right"]].set_visible(False)
    axes.grid(color=PALE, linewidth=0.6)
    axes.locator_params(nbins=6)


def cloud(axes: Axes, x: ArrayLike, y: ArrayLike) -> None:
    """Every point is drawn, smaller and fainter the more there are."""
    crowding = max(np.size(x) / 150, 1.0)
    size, alpha = max(5.5 * crowding**-0.25, 1.6), max(0.75 * crowding**-0.25, 0.15)
    axes.plot(x, y, "o", color=BLUE, markersize=size, alpha=alpha, markeredgewidth=0)


def sigma_band(axes: Axes, sigma: float, ends: np.ndarray, slope: float) -> None:
    """A line through the origin between `ends`, and dashed ones at ±`sigma` from it."""
    for offset, style in ((0.0, "-"), (sigma, "--"), (-sigma, "--")):
        axes.plot(ends, slope * ends + offset, style, color=INK, linewidth=0.7)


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
