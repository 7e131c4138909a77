"""Samples of a bridge, each with all that it keeps for life, and what corrosion does to them."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Self

import numpy as np

from fe_pipeline.errors import InputError
from fe_pipeline.regression.sets.draws import Draws
from fe_pipeline.reliability.bridge.description import AssessedBridge
from fe_pipeline.reliability.capacity import Capacities, Condition, Sample
from fe_pipeline.reliability.capacity.mechanics import Pushover
from fe_pipeline.reliability.capacity.model import ERRORS
from fe_pipeline.reliability.corrosion import area_loss, diameter_loss
from fe_pipeline.units import KN, MPA, Array

LEAST_RATIO = 0.01  # of stiffness and strength: a ruin has failed, but must still have a period
EARTHQUAKE_STREAM = 6  # the first stream of random numbers that the samples leave unused


@dataclass(frozen=True, eq=False)
class Bent:
    """The samples at some age, without earthquake damage. The drift capacity is the column's."""

    period_s: Array
    yield_displacement_m: Array
    yield_shear_kn: Array
    foundation_drift: Array
    drift_capacity: Array
    shear_capacity_kn: Array
    bar_area_loss: Array
    spiral_area_loss: Array


@dataclass(frozen=True, eq=False)
class BridgeSample:
    """Samples lie along the last axis. `effects` are their lasting errors in the `models`."""

    bridge: AssessedBridge
    values: Mapping[str, Array]
    models: Mapping[str, Draws]
    effects: Mapping[str, Array]

    @classmethod
    def draw(
        cls, bridge: AssessedBridge, size: int, seed: int, draws: int = 0, batch: int = 0
    ) -> Self:
        """Each sample has parameters of its own. With `draws`, all the samples are instead
        repeated under that many sets of parameters, which every `batch` shares, on a leading axis.

        Each group of variables has its own stream, so an exposure leaves the others as they were.
        """

        def stream(group: int, shared: bool = False) -> np.random.Generator:
            return np.random.default_rng([seed, group, draws, 0 if shared else batch])

        values = bridge.properties.sample(size, stream(1))
        values |= zip(ERRORS, stream(2).standard_normal((len(ERRORS), size)), strict=True)
        values |= bridge.exposure.sample(size, stream(3)) if bridge.exposure else {}
        count, rng = draws or size, stream(4, shared=draws > 0)
        shaped: Any = np.s_[:, None] if draws else np.s_[:]
        for group in (bridge.capacity.parameters.variables(), bridge.capacity.fatigue.parameters):
            values |= {name: x[shaped] for name, x in group.sample(count, rng).items()}
        models = {name: m.draw(count, rng)[shaped] for name, m in bridge.response.models.items()}
        return cls(bridge, values, models, bridge.response.errors("between", size, stream(5)))

    @cached_property
    def column(self) -> Sample:
        return self.bridge.columns(self.values)

    @cached_property
    def intact(self) -> Capacities:
        return self.column.capacities()

    @cached_property
    def design(self) -> dict[str, Any]:
        """As the columns of a study's table."""
        c = self.column.columns
        return {
            **self.bridge.design,
            **{name: self.values[name] for name in self.bridge.properties.given},
            "fyh_mpa": c.fyh / MPA,
            "axial_load_kn": c.axial_load / KN,
            "axial_ratio": c.axial_load / (c.fc * c.area),
        }

    def aged(self, age_years: float) -> Bent:
        """With the bars and the spiral that corrosion has left (Choe 2007, Eq. 4-13 to 4-19)."""
        columns = self.column.columns
        if not age_years:
            return self._bent(self.column.pushover, self.intact, *np.zeros((2, *columns.fc.shape)))
        if self.bridge.exposure is None:
            raise InputError("age_years: an age above 0 needs an exposure")
        lost = diameter_loss(self.values, age_years)
        bars, spiral = (area_loss(d, lost) for d in (columns.bar_diameter, columns.spiral_diameter))
        found = self.column.capacities(Condition(1 - bars, 1 - spiral))
        return self._bent(Pushover.of(columns.corroded(1 - bars, 1 - spiral)), found, bars, spiral)

    def _bent(self, column: Pushover, found: Capacities, bars: Array, spiral: Array) -> Bent:
        """The given pushover, scaled from the mean column's section to each sample's own.

        The foundation is a spring in series with the column, and does not change.
        """
        bridge, mean = self.bridge, self.bridge.mean_column.pushover
        given, share = bridge.pushover, bridge.foundation_share
        strength = np.maximum(column.yield_shear / mean.yield_shear, LEAST_RATIO)
        bending = np.maximum(column.yield_displacement / mean.yield_displacement, LEAST_RATIO)
        displacement = (1 - share) * bending + share * strength
        weight = np.maximum(column.columns.axial_load / mean.columns.axial_load, LEAST_RATIO)
        sway = given.yield_displacement_m * share * strength
        return Bent(
            given.period_s * np.sqrt(weight * displacement / strength),
            given.yield_displacement_m * displacement,
            given.yield_shear_kn * strength,
            sway / self.values["height_m"],
            found.drift,
            found.shear * column.columns.unit_shear / KN,
            bars,
            spiral,
        )
