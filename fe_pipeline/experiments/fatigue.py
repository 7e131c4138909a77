"""Low-cycle fatigue of the longitudinal bars: rainflow counting and Miner's rule."""

from dataclasses import dataclass

import numpy as np
import rainflow
from numpy.typing import ArrayLike

from fe_pipeline.units import Array


def count_half_cycles(history: ArrayLike) -> tuple[Array, Array]:
    """Amplitudes (half the ranges) and how many half cycles each has, by ASTM E1049."""
    values = np.asarray(history, dtype=float)
    if values.ndim != 1 or not np.isfinite(values).all():
        raise ValueError("a history to count must be one series of finite numbers")
    values = values[np.diff(values, prepend=np.nan) != 0]
    if len(values) < 2:
        return np.empty(0), np.empty(0)
    rising = np.diff(values) > 0
    reversals = values[np.concatenate([[True], rising[1:] != rising[:-1], [True]])]
    if len(reversals) == 2:  # rainflow finds nothing in two points
        return np.abs(np.diff(reversals)) / 2, np.ones(1)
    cycles = np.array([cycle[:3] for cycle in rainflow.extract_cycles(reversals.tolist())])
    return cycles[:, 0] / 2, 2 * cycles[:, 2]


@dataclass(frozen=True)
class FatigueLaw:
    """Coffin-Manson law, amplitude = coefficient * (2 N) ** exponent (Kumar 2012, Eq. 2-14)."""

    coefficient: float = 0.07
    exponent: float = -0.31

    def damage_index(self, strain: ArrayLike) -> float:
        """Miner's sum of 1 / (2 N) over the history's half cycles (Kumar 2012, Eq. 2-15)."""
        amplitudes, counts = count_half_cycles(strain)
        return float(np.sum(counts * (amplitudes / self.coefficient) ** (-1 / self.exponent)))


@dataclass(frozen=True)
class WorstBar:
    damage_index: float
    section: int
    strain: Array


def bar_strains(deformation: Array, bars: Array) -> Array:
    """ε = ε0 - y κz + z κy, from rows of (ε0, κz, κy) and rows of (y, z); one row a bar."""
    axial, about_z, about_y = deformation.T
    return axial - np.outer(bars[:, 0], about_z) + np.outer(bars[:, 1], about_y)


def find_worst_bar(deformation: Array, bars: Array, law: FatigueLaw) -> WorstBar:
    """Under two horizontal components any bar of any section can be the worst: count them all."""
    candidates = (
        WorstBar(law.damage_index(strain), section, strain)
        for section in range(deformation.shape[1])
        for strain in bar_strains(deformation[:, section], bars)
    )
    return max(candidates, key=lambda bar: bar.damage_index)


def equivalent_cycles(displacement: Array) -> float:
    """Ne = Σ (Δi / Δmax)² over the half cycles (Kumar 2012, section 3.3.2)."""
    amplitudes, counts = count_half_cycles(displacement)
    peak = np.abs(displacement).max()
    return float(np.sum(counts * (amplitudes / peak) ** 2)) if peak else float("nan")
