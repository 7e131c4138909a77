"""One channel of a record file, and the units that files state."""

import math
import re
from dataclasses import dataclass

import numpy as np

from fe_pipeline.motions.orientation import is_vertical
from fe_pipeline.units import Array, G

UNITS = {
    "g": G,
    "mg": G / 1000,
    "m/s2": 1.0,
    "cm/s2": 0.01,
    "gal": 0.01,
    "mm/s2": 0.001,
    "nm/s2": 1e-9,
    "in/s2": 0.0254,
    "ft/s2": 0.3048,
}


def unit_factor(name: str) -> float | None:
    """The m/s² in one of a unit, however it is spelt (cm/sec/sec, m/s^2, Gal); None if unknown."""
    plain = re.sub(r"[\s^*()]|[.,]$", "", name.lower()).replace("²", "2")
    plain = re.sub(r"sec(ond)?s?", "s", plain)
    return UNITS.get(re.sub(r"/s/s$|/ss$|[.·]?s-2$", "/s2", plain).replace("gals", "gal"))


@dataclass(frozen=True, eq=False)
class Record:
    """Acceleration in m/s² along one axis, with what its file says about it.

    `recording` is the same for the channels of one instrument in one earthquake, and empty where
    the file does not tell. `start_s` is the time of the first sample, on a clock that those
    channels share. `distance_km` is epicentral. A number that the file does not give is NaN.
    """

    acceleration: Array
    dt: float
    orientation: str = ""
    recording: str = ""
    borehole: bool = False
    corrected: bool = True
    start_s: float = math.nan
    magnitude: float = math.nan
    distance_km: float = math.nan
    vs30_m_s: float = math.nan
    stated_pga_g: float = math.nan
    file: str = ""
    channel: int = 1
    format: str = ""
    history: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()

    @property
    def pga_g(self) -> float:
        return float(np.abs(self.acceleration).max() / G)

    @property
    def vertical(self) -> bool:
        return is_vertical(self.orientation)
