"""A column with its models and its exposure: all that its fragility depends on."""

from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import ArrayLike

from fe_pipeline.errors import InputError, suggest
from fe_pipeline.reliability.capacity import ColumnModel, Columns, Condition, Sample
from fe_pipeline.reliability.capacity.columns import PROPERTIES
from fe_pipeline.reliability.capacity.mechanics import MODES
from fe_pipeline.reliability.corrosion import area_loss, diameter_loss
from fe_pipeline.reliability.distributions import Variable
from fe_pipeline.reliability.variables import Variables
from fe_pipeline.units import KN, Array

SHARED_ERROR = "shared_error"
OLDEST = 1000.0
LARGEST_DEMAND = {"drift": 1.0, "normalised_shear": 50.0, "shear_kn": 1e6}


@dataclass(frozen=True, eq=False)
class AssessedColumn:
    """`properties` are named as in a `[column]` table, and `exposure` is `exposure_variables`.

    A shear is over Ag ft, with ft = 0.5 √fc in MPa, unless `shear_in_kn`.
    """

    properties: Variables
    model: ColumnModel = field(default_factory=ColumnModel)
    exposure: Variables | None = None
    shear_in_kn: bool = False

    def __post_init__(self) -> None:
        if unknown := [name for name in self.properties.given if name not in PROPERTIES]:
            raise InputError(f"{unknown[0]}: not a property; {suggest(unknown[0], PROPERTIES)}")

    def variables(self) -> Variables:
        return self.properties | self.model.variables() | (self.exposure or Variables({}))

    def demand_name(self, mode: str) -> str:
        """What tables call the demand of a mode."""
        if mode not in MODES:
            raise InputError(f"mode: '{mode}' is unknown; {suggest(str(mode), MODES)}")
        return mode if mode == "drift" else "shear_kn" if self.shear_in_kn else "normalised_shear"

    def demands(self, mode: str, values: ArrayLike) -> Array:
        name = self.demand_name(mode)
        return listed(name, values, LARGEST_DEMAND[name])

    def draw(self, samples: int, seed: int) -> dict[str, Array]:
        """All but the errors of drift and shear, which fragilities integrate exactly.

        Each group has its own stream, so an exposure leaves the other samples as they were.
        """
        if not (isinstance(seed, int | np.integer) and seed >= 0):
            raise InputError(f"seed: give a whole number from 0, not {seed!r}")
        errors = dict.fromkeys(("fatigue_error", SHARED_ERROR), Variable("normal", 0.0, 1.0))
        groups = (
            self.properties,
            self.model.parameters.variables(),
            self.model.fatigue.parameters,
            Variables(errors),
            self.exposure or Variables({}),
        )
        drawn: dict[str, Array] = {}
        for i, group in enumerate(groups):
            drawn |= group.sample(samples, np.random.default_rng([seed, i]))
        return drawn

    def steel_left(
        self, columns: Columns, values: Mapping[str, ArrayLike], age: ArrayLike
    ) -> tuple[Array, Array]:
        """The shares of their area that the bars and the spiral keep."""
        if not np.any(age):
            return np.ones(()), np.ones(())
        if self.exposure is None:
            raise InputError("ages_years: an age above 0 needs an exposure")
        lost, bar, spiral = (
            diameter_loss(values, age),
            columns.bar_diameter,
            columns.spiral_diameter,
        )
        return 1 - area_loss(bar, lost), 1 - area_loss(spiral, lost)

    def log_capacities(
        self, sample: Sample, values: Mapping[str, ArrayLike], age: ArrayLike, damage: ArrayLike
    ) -> dict[str, Array]:
        """By mode, at an age in years and a damage index. `sample` is that of `values`."""
        bars, spiral = self.steel_left(sample.columns, values, age)
        found = sample.capacities(Condition(bars, spiral, damage))
        unit = sample.columns.unit_shear / KN if self.shear_in_kn else 1.0
        return {"drift": np.log(found.drift), "shear": np.log(found.shear * unit)}


def listed(name: str, values: ArrayLike, most: float) -> Array:
    """One or more numbers from 0 to `most`."""
    try:
        array = np.asarray(values, dtype=float).ravel()
    except (TypeError, ValueError):
        array = np.empty(0)
    if not len(array) or not ((array >= 0) & (array <= most)).all():
        raise InputError(f"{name}: give one or more numbers from 0 to {most:g}")
    return array
