"""The probabilistic drift and shear capacities of intact, corroded and damaged columns."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from fe_pipeline.errors import InputError
from fe_pipeline.reliability.capacity.columns import Columns, Condition, picked
from fe_pipeline.reliability.capacity.fatigue import FatigueModel, curvature_ratio, load_fatigue
from fe_pipeline.reliability.capacity.mechanics import Pushover, Regressors
from fe_pipeline.reliability.capacity.parameters import (
    CORRELATION,
    CapacityParameters,
    load_parameters,
)
from fe_pipeline.reliability.distributions import Variable
from fe_pipeline.reliability.variables import Variables
from fe_pipeline.units import Array

ERRORS = ("drift_error", "shear_error", "fatigue_error")
PATH_STEP = 0.002  # m of the steel's diameter
INTACT = Condition()


@dataclass(frozen=True, eq=False)
class Capacities:
    """The drift ratio, and the shear over Ag ft; times `Columns.unit_shear` it is in N."""

    drift: Array
    shear: Array


@dataclass(frozen=True, eq=False)
class ColumnModel:
    """The capacity models of Gardoni et al. (2002), with the fatigue of Kumar (2012).

    As published, some losses raise the capacity: less spiral lowers εcu, whose coefficient is
    negative; less bar area raises φu; a longer yield displacement adds to the ultimate one. Unless
    `as_published`, a column has instead the least capacity of the states that it has passed
    through, and earthquakes count only through φu and through a lower yield shear.
    """

    parameters: CapacityParameters = field(default_factory=load_parameters)
    fatigue: FatigueModel = field(default_factory=load_fatigue)
    as_published: bool = False

    def variables(self) -> Variables:
        """The parameters, which are uncertain, and the standard normal `ERRORS`."""
        errors = Variables(dict.fromkeys(ERRORS, Variable("normal", 0.0, 1.0)))
        return self.parameters.variables() | self.fatigue.parameters | errors

    def sample(self, values: Mapping[str, ArrayLike]) -> "Sample":
        """`values` has the column's properties, as for `Columns.of`, and any of `variables()`.

        Those left out are at their means, so a column's properties alone give its median capacity.
        """
        drawn = {name: np.asarray(values.get(name, x), float) for name, x in self._means.items()}
        return Sample(self, Columns.of(values), drawn)

    @cached_property
    def _means(self) -> dict[str, float]:
        return self.variables().means


@dataclass(frozen=True, eq=False)
class Sample:
    """Columns with their own parameters and errors. Each is analysed once, for any condition."""

    model: ColumnModel
    columns: Columns
    values: Mapping[str, Array]

    @cached_property
    def pushover(self) -> Pushover:
        """Of the intact columns."""
        return Pushover.of(self.columns)

    @cached_property
    def transition(self) -> Array:
        """The damage index at which fatigue starts to cost capacity."""
        return self.model.fatigue.transition(self.columns, self.values)

    def capacities(self, condition: Condition = INTACT) -> Capacities:
        state = {name: np.asarray(value, float) for name, value in vars(condition).items()}
        try:
            shape = np.broadcast(self.columns.fc, *self.values.values(), *state.values()).shape
        except ValueError:
            raise InputError("give the condition as numbers, or one for each sample") from None
        damage, values = state["damage_index"], {**self.values, **state}
        worn = curvature_ratio(damage, self.transition, values) if damage.any() else np.ones(())
        values["curvature_ratio"] = worn
        drift, shear = (np.broadcast_to(x, shape).copy() for x in self._logs(self.pushover, values))
        for chosen, bars, spiral in self._path(values, shape):
            pushover = Pushover.of(self.columns.take(chosen).corroded(bars, spiral))
            found = self._logs(pushover, {name: picked(x, chosen) for name, x in values.items()})
            for log, then in zip((drift, shear), found, strict=True):
                least = np.minimum(log[..., chosen], then)
                log[..., chosen] = then if self.model.as_published else least
        return Capacities(np.exp(drift), np.exp(shear))

    def _path(
        self, values: Mapping[str, Array], shape: tuple[int, ...]
    ) -> Iterator[tuple[np.ndarray, Array, Array]]:
        """The corroded states passed through, as all the steel loses diameter at one rate: the
        present one, where the spiral ends, and one for each `PATH_STEP`."""
        left = [values["bar_area_ratio"], values["spiral_area_ratio"]]
        sections = shape[len(shape) - np.broadcast(self.columns.fc, *left).ndim :]
        left = [np.broadcast_to(x, sections) for x in left]
        if (corroded := np.asarray((left[0] < 1) | (left[1] < 1))).any():
            yield corroded, left[0][corroded], left[1][corroded]
        if self.model.as_published or not corroded.any():
            return
        sizes = self.columns.bar_diameter, np.maximum(self.columns.spiral_diameter, 1e-9)
        lost = np.maximum(*(size * (1 - np.sqrt(x)) for size, x in zip(sizes, left, strict=True)))
        for loss in (sizes[1], *np.arange(PATH_STEP, lost.max(), PATH_STEP)):
            if (chosen := np.asarray(lost > loss)).any():
                then = (np.maximum(1 - loss / size, 0.0) ** 2 for size in sizes)
                bars, spiral = (np.maximum(a, b)[chosen] for a, b in zip(then, left, strict=True))
                yield chosen, bars, spiral

    def _logs(self, pushover: Pushover, values: Mapping[str, Array]) -> tuple[Array, Array]:
        """V'y / Vy is (K' / K) (Δ'y / Δy), after Kumar (2012), section 3.5.1."""
        longer, worn = values["yield_displacement_ratio"], values["curvature_ratio"]
        if self.model.as_published:
            pushover = replace(pushover, yield_displacement=longer * pushover.yield_displacement)
        drift = pushover.drift(worn if self.model.as_published else np.minimum(worn, 1.0))
        shear = pushover.shear()
        change = values.get("drift_shear_stress", 0.0) * drift.terms["shear_stress"]
        change = change * (longer * values["stiffness_ratio"] - 1)
        if not self.model.as_published:
            change = np.minimum(change, 0.0)
        first, rho = values["drift_error"], values.get(CORRELATION, 0.0)
        second = rho * first + np.sqrt(1 - rho**2) * values["shear_error"]
        return _log("drift", drift, values, first) + change, _log("shear", shear, values, second)


def _log(mode: str, model: Regressors, values: Mapping[str, Array], error: Array) -> Array:
    terms = (values.get(f"{mode}_{name}", 0.0) * term for name, term in model.terms.items())
    return model.base + sum(terms) + values[f"{mode}_sigma"] * error
