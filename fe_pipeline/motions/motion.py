"""A ground motion, which is two horizontal components, and a set of them."""

import hashlib
import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from fe_pipeline.errors import InputError
from fe_pipeline.units import Array


@dataclass(frozen=True, eq=False)
class Motion:
    """Ground acceleration in m/s², shape (2, n): row 0 along the bridge, row 1 across it.

    `scale` is the factor that a manifest gives the motion; `acceleration` does not include it.
    `source` names the files, and `history` lists what was done to their samples.
    """

    id: str
    dt: float
    acceleration: Array
    magnitude: float = math.nan
    distance_km: float = math.nan
    vs30_m_s: float = math.nan
    scale: float = 1.0
    source: tuple[str, ...] = ()
    history: tuple[str, ...] = ()

    def __post_init__(self) -> None:
        samples = np.ascontiguousarray(self.acceleration, dtype=np.float64)
        if samples.ndim != 2 or samples.shape[0] != 2 or samples.shape[1] < 2:
            raise InputError(f"{self.id}: acceleration has shape {samples.shape}, not (2, n)")
        if not np.isfinite(samples).all():
            raise InputError(f"{self.id}: acceleration holds NaN or infinity")
        if not 0 < self.dt < math.inf:
            raise InputError(f"{self.id}: the time step is {self.dt}; it must be positive")
        object.__setattr__(self, "acceleration", samples)

    @cached_property
    def checksum(self) -> str:
        """SHA-256 of the time step and then the samples, as little-endian doubles."""
        digest = hashlib.sha256(np.array(self.dt, dtype="<f8").tobytes())
        digest.update(self.acceleration.astype("<f8", copy=False).tobytes())
        return digest.hexdigest()


@dataclass(frozen=True, eq=False)
class RecordSet:
    """Motions in order of id, what was left out and why, and what the user should check."""

    motions: tuple[Motion, ...]
    skipped: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()


def side_by_side(first: Array, second: Array) -> Array:
    """Two components as rows of one array, the shorter one followed by zeros."""
    both = np.zeros((2, max(len(first), len(second))))
    both[0, : len(first)] = first
    both[1, : len(second)] = second
    return both


def soil_class(vs30_m_s: float) -> str | None:
    """The USGS class, as in design tables: A above 750 m/s, B from 360, C from 180, D below."""
    if math.isnan(vs30_m_s):
        return None
    if vs30_m_s > 750:
        return "A"
    return "B" if vs30_m_s >= 360 else "C" if vs30_m_s >= 180 else "D"
