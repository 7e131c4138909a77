"""Line charts, described by their data and drawn only when a page is written."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from itertools import cycle

import numpy as np
from matplotlib.axes import Axes
from numpy.typing import ArrayLike

from fe_pipeline.report.figures import BLUE, GREY, INK, RED, Image, label, log_scale, panel

COLOURS = (BLUE, RED, "#2e8b57", "#c98a00", "#7b4fa3", INK, GREY, "#1a9fb0")


@dataclass(frozen=True)
class Line:
    """`style` is a matplotlib format, such as "--" or "o". A `name` goes into the legend."""

    x: ArrayLike
    y: ArrayLike
    name: str = ""
    band: tuple[ArrayLike, ArrayLike] | None = None
    style: str = "-"
    colour: str | None = None


@dataclass(frozen=True)
class Drawing:
    """Any panel, with its caption."""

    caption: str
    draw: Callable[[Axes], None]

    @property
    def image(self) -> Image:
        return panel(self.caption, self.draw)


def chart(caption: str, x: str, y: str, lines: Sequence[Line], log: str = "") -> Drawing:
    """`x` and `y` label the axes; `log` is "x", "y" or "xy"."""

    def draw(axes: Axes) -> None:
        for line, next_colour in zip(lines, cycle(COLOURS)):
            colour, name = line.colour or next_colour, line.name.replace("$", r"\$")
            along, up = np.asarray(line.x), np.asarray(line.y)
            axes.plot(along, up, line.style, color=colour, label=name, markersize=3.5)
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

    return Drawing(caption, draw)
