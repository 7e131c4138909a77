"""What one earthquake asks of an oscillator (Kumar 2007, sections 2.2 to 3.2). All in SI units."""

import math
from dataclasses import dataclass

import numpy as np

from fe_pipeline.checks import check_number, check_positive
from fe_pipeline.lifecycle.design_cost.earthquakes import Earthquakes
from fe_pipeline.units import Array

ACCELERATION_FACTOR, VELOCITY_FACTOR = 2.5, 2.0  # of the spectrum over the ground's peaks
ENERGY_DECAY, LOOP_FULLNESS = 0.5, 0.5  # λ and αh
DEMAND_CORRECTION, DEMAND_SD = -0.153, 0.216


@dataclass(frozen=True)
class Fatigue:
    """A column stands (`ductility` / μ) ** `exponent` cycles at a ductility μ (Eq. 26).

    It collapses when its damage index reaches `collapse_index`. If `shifted`, all its earlier
    cycles are also taken off that number (Eq. 27); if not, the index is Miner's plain sum.
    """

    ductility: float = 8.25
    exponent: float = 4.0
    collapse_index: float = 0.6
    shifted: bool = True

    def __post_init__(self) -> None:
        check_number("ductility", self.ductility, 1, 50)
        check_number("exponent", self.exponent, 1, 10)
        check_positive("collapse_index", self.collapse_index, 2)

    def damage(self, ductility: Array, cycles: Array, earlier_cycles: Array) -> Array:
        """The rise of the damage index (Eq. 29); very large where no cycles are left."""
        left = (self.ductility / ductility) ** self.exponent - self.shifted * earlier_cycles
        return cycles / left.clip(min=1e-100)


def corner_period(quake: Earthquakes) -> Array:
    """Eq. 13."""
    return math.tau * VELOCITY_FACTOR / ACCELERATION_FACTOR * quake.velocity / quake.acceleration


def elastic_displacement(quake: Earthquakes, period: Array) -> Array:
    """From the spectrum of Eq. 11 and 12, whose last branch is for T > Tc. It rises with T."""
    ratio = period / corner_period(quake)
    rising = 1 + 2.5 * (ACCELERATION_FACTOR - 1) * ratio
    factor = np.minimum(rising, ACCELERATION_FACTOR / ratio.clip(min=1))
    return quake.acceleration / math.tau**2 * factor * period**2


def corrected(quake: Earthquakes, displacement: Array, height: float) -> Array:
    """The probabilistic demand of Gardoni et al. (2003), from a deterministic one (Eq. 19)."""
    factor = np.exp(0.61 + 3.90 * DEMAND_CORRECTION + DEMAND_SD * quake.demand_error)
    return height * factor * (displacement / height) ** (1 + DEMAND_CORRECTION)


def peak_displacement(
    quake: Earthquakes, period: Array, yield_displacement: Array, height: float
) -> Array:
    """The thesis only cites its capacity-demand diagram. The inelastic spectrum here is recalled
    from Vidic et al. (1994): μ = 1 + (R - 1) Tc / T below Tc, and equal displacements above."""
    elastic = elastic_displacement(quake, period)
    beyond = (elastic - yield_displacement).clip(min=0)
    extra = beyond * (corner_period(quake) / period - 1).clip(min=0)
    return corrected(quake, elastic + extra, height)


def inelastic_cycles(quake: Earthquakes, period: Array, peak: Array, ductility: Array) -> Array:
    """Cycles at the peak displacement that spend the hysteretic energy (Eq. 14 to 17, 20 and 21).

    The mass cancels, since the yield force is m (2π / T)² Uy.
    """
    corner = corner_period(quake)
    ratio, shape = period / corner, (ENERGY_DECAY + 0.5) / (2 * ENERGY_DECAY + 2)
    largest = 0.25 * quake.acceleration * np.sqrt(quake.duration * corner * shape)
    velocity = largest * np.where(ratio <= 1, ratio * (2 - ratio), ratio**-ENERGY_DECAY)
    hysteretic = 1.13 * (ductility - 1).clip(min=0) ** 0.82 / ductility * velocity**2 / 2
    yield_acceleration = (math.tau / period) ** 2 * peak / ductility
    return hysteretic / (4 * LOOP_FULLNESS * yield_acceleration * peak)
