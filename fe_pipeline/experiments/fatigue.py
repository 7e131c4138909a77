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

    def damage_bound(self, strains: Array) -> Array:
        """For each row, the damage if all its travel were in half cycles of its largest range."""
        travel = np.abs(np.diff(strains)).sum(axis=-1) / (2 * self.coefficient)
        largest = np.ptp(strains, axis=-1) / (2 * self.coefficient)
        return travel * largest ** (-1 / self.exponent - 1)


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
    """Under two horizontal components any bar of any section can be the worst one.

    Bars are counted in order of an upper bound on their damage, until none can beat the worst.
    """
    if not np.isfinite(deformation).all():
        raise ValueError("the section deformations are not all finite")
    sections = deformation.swapaxes(0, 1)
    bounds = np.array([law.damage_bound(bar_strains(section, bars)) for section in sections])
    worst = WorstBar(-1.0, 0, np.empty(0))
    for index in np.argsort(-bounds, axis=None, kind="stable"):
        section, bar = divmod(int(index), len(bars))
        if bounds[section, bar] <= worst.damage_index:
            break
        strain = bar_strains(sections[section], bars[[bar]])[0]
        if (damage := law.damage_index(strain)) > worst.damage_index:
            worst = WorstBar(damage, section, strain)
    return worst


def equivalent_cycles(displacement: Array) -> float:
    """Ne = Σ (Δi / Δmax)² over the half cycles (Kumar 2012, section 3.3.2)."""
    amplitudes, counts = count_half_cycles(displacement)
    peak = np.abs(displacement).max()
    return float(np.sum(counts * (amplitudes / peak) ** 2)) if peak else float("nan")
