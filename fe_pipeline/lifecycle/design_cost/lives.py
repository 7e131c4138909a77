"""Every design through the same lives, earthquake by earthquake (Kumar 2007, sections 3 to 5)."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from fe_pipeline.lifecycle.design_cost import response
from fe_pipeline.lifecycle.design_cost.designs import Oscillators
from fe_pipeline.lifecycle.design_cost.earthquakes import Earthquakes
from fe_pipeline.reliability.corrosion import loss_after, time_to_corrosion
from fe_pipeline.reliability.corrosion.loss import TIME_EXPONENT
from fe_pipeline.reliability.variables import Variables
from fe_pipeline.units import Array

STIFFNESS_EXPONENT = 0.1


@dataclass(frozen=True, eq=False)
class Corrosion:
    """For each life; a column that is rebuilt corrodes as the first did."""

    start_years: Array
    first_year_loss: Array

    @classmethod
    def draw(cls, exposure: Variables | None, lives: int, rng: np.random.Generator) -> "Corrosion":
        if exposure is None:
            return cls(np.zeros(lives), np.zeros(lives))
        values = exposure.sample(lives, rng)
        return cls(time_to_corrosion(values), loss_after(values, 1.0))

    def loss(self, life: np.ndarray, age: Array) -> Array:
        corroding = (age - self.start_years[life]).clip(min=0)
        return self.first_year_loss[life] * corroding**TIME_EXPONENT


def collapses(
    designs: Oscillators, fatigue: response.Fatigue, quakes: Earthquakes, corrosion: Corrosion
) -> Iterator[tuple[np.ndarray, np.ndarray, Array]]:
    """The life, design and year of the collapses in each earthquake. A new bridge follows each."""
    lives = quakes.years.shape[1]
    state = np.zeros((lives, 5, designs.period.shape[1]))
    most_lengthened = np.zeros(lives)
    for number, years in enumerate(quakes.years):
        life = np.flatnonzero(np.isfinite(years))
        loss, quake = corrosion.loss(life, years[life]), quakes[number, life]
        life = life[_may_yield(designs, quake, loss, most_lengthened[life])]
        quake, now = quakes[number, life[:, None]], np.moveaxis(state[life], 1, 0).copy()
        built, lengthened = now[0], now[1]
        loss = corrosion.loss(life[:, None], quake.years - built)
        row, design = np.nonzero(_shake(designs, fatigue, quake, loss, now[1:]))
        now[:, row, design] = 0
        built[row, design] = years[life[row]]
        state[life], most_lengthened[life] = np.moveaxis(now, 0, 1), lengthened.max(axis=1)
        yield life[row], design, built[row, design]


def _may_yield(
    designs: Oscillators, quake: Earthquakes, loss: Array, lengthened: Array
) -> np.ndarray:
    """Most earthquakes leave every design elastic. This bound passes over those alone."""
    step = np.ceil(designs.step(loss)).astype(int)
    period = np.maximum.accumulate(designs.period.max(axis=1))[step] + lengthened
    least = np.minimum.accumulate(designs.yield_displacement.min(axis=1))[step]
    elastic = response.elastic_displacement(quake, period)
    return np.maximum(elastic, response.corrected(quake, elastic, designs.height)) > least


def _shake(
    designs: Oscillators, fatigue: response.Fatigue, quake: Earthquakes, loss: Array, state: Array
) -> np.ndarray:
    """Add to what earlier earthquakes left in `state`, and tell which columns collapse.

    Eq. 33 is read with the yield displacement before the earthquake. It leaves no stiffness at
    the ultimate displacement, so that is a collapse too.
    """
    lengthened, widened, earlier_cycles, damage = state
    period, sway = designs.corroded(loss)
    period, sway = period + lengthened, sway + widened  # Eq. 40 and 42
    peak = response.peak_displacement(quake, period, sway, designs.height)
    ductility = peak / sway
    cycles = response.inelastic_cycles(quake, period, peak, ductility)
    damage += fatigue.damage(ductility, cycles, earlier_cycles)
    earlier_cycles += cycles
    ultimate = designs.ultimate_displacement
    spent = (peak - sway).clip(min=0) / (ultimate - sway).clip(min=1e-100)
    kept = (1 - spent).clip(min=1e-100) ** STIFFNESS_EXPONENT  # Eq. 33
    stiffness = (designs.period[0] / period) ** 2  # over that when new
    lengthened += period * (kept**-0.5 - 1)  # Eq. 35
    widened += sway * ((1 + stiffness) / (1 + stiffness * kept) - 1)  # Eq. 34
    return (damage >= fatigue.collapse_index) | (peak >= ultimate)
