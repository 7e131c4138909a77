"""What one earthquake does to samples of a bridge (Kumar 2012, section 3.5.1)."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Self

import numpy as np
from scipy.special import ndtr

from fe_pipeline.regression.formula import parse
from fe_pipeline.reliability.bridge.samples import LEAST_RATIO, Bent, BridgeSample
from fe_pipeline.reliability.capacity import Condition
from fe_pipeline.units import Array

MODES = ("drift", "shear", "either")
LARGEST_DRIFT = 0.5  # keeps the models finite for samples that failed long before

Errors = Mapping[str, Array]
Values = Array | float


@dataclass(frozen=True, eq=False)
class Damage:
    """What earthquakes have left. The ratios are to the same bridge without them."""

    stiffness_ratio: Values = 1.0
    yield_displacement_ratio: Values = 1.0
    damage_index: Values = 0.0
    drift_capacity_ratio: Values = 1.0
    shear_capacity_ratio: Values = 1.0

    @property
    def bar_broken(self) -> np.ndarray:
        return np.asarray(self.damage_index) >= 1

    def where(self, chosen: np.ndarray, otherwise: "Damage") -> Self:
        pairs = zip(vars(self).values(), vars(otherwise).values(), strict=True)
        return type(self)(*(np.where(chosen, mine, other) for mine, other in pairs))


UNDAMAGED = Damage()


@dataclass(frozen=True, eq=False)
class Standing:
    """The samples as an earthquake finds them. Every array broadcasts with the samples."""

    sample: BridgeSample
    bent: Bent
    damage: Damage = UNDAMAGED

    @cached_property
    def columns(self) -> dict[str, Any]:
        """What the models may read: the design, and the pushover as it is now."""
        bent, damage = self.bent, self.damage
        displacement = bent.yield_displacement_m * damage.yield_displacement_ratio
        stiffness = bent.yield_shear_kn / bent.yield_displacement_m * damage.stiffness_ratio
        return self.sample.design | {
            "period_s": bent.period_s / np.sqrt(damage.stiffness_ratio),
            "stiffness_kn_m": stiffness,
            "yield_displacement_m": displacement,
            "yield_shear_kn": stiffness * displacement,
            "bar_area_loss": bent.bar_area_loss,
            "spiral_area_loss": bent.spiral_area_loss,
        }

    @cached_property
    def drift_capacity(self) -> Array:
        """Of the bent: the column's, and the foundation's sway under the force that it then has."""
        bent = self.bent
        column = bent.drift_capacity * self.damage.drift_capacity_ratio
        at_yield = bent.yield_displacement_m / self.sample.values["height_m"]
        force = np.minimum(column / (at_yield - bent.foundation_drift), 1.0)
        return column + force * bent.foundation_drift

    @cached_property
    def shear_capacity_kn(self) -> Array:
        return self.bent.shear_capacity_kn * self.damage.shear_capacity_ratio

    def cases(self, sa_g: Values, drift: Array | None = None) -> dict[str, Any]:
        """The models' inputs in an earthquake; with `drift`, also those that follow from it."""
        columns = self.columns
        cases = columns | {"sa_g": self.sample.bridge.sa_at(columns["period_s"], sa_g)}
        if drift is None:
            return cases
        drift = np.minimum(drift, LARGEST_DRIFT)
        ductility = drift * columns["height_m"] / columns["yield_displacement_m"]
        return cases | {"peak_drift": drift, "ductility": ductility}

    def failure_chances(self, sa_g: Values, drift_error: Array) -> dict[str, Array]:
        """For each of `MODES`, numbers whose mean over the samples is its probability.

        The earthquake's own scatter is integrated exactly in drift. In shear it is integrated
        given the standard normal `drift_error`, with which it is correlated.
        """
        sample, cases = self.sample, self.cases(sa_g)
        centre, spread = self._lognormal("peak_drift", cases)
        margin = (centre - np.log(self.drift_capacity)) / spread
        drift = ndtr(margin)
        after = self.cases(sa_g, np.exp(centre + spread * drift_error))
        centre, spread = self._lognormal("peak_shear", after)
        rho = sample.bridge.response.within.at["peak_drift", "peak_shear"]
        excess = (centre - np.log(self.shear_capacity_kn)) / spread + rho * drift_error
        shear = ndtr(excess / np.sqrt(1 - rho**2))
        either = drift + shear * (margin + drift_error < 0)
        if collapse := sample.models.get("collapse"):
            falls = collapse.probability(cases, sample.effects["collapse"])
            drift, either = (falls + (1 - falls) * chance for chance in (drift, either))
        return dict(zip(MODES, np.broadcast_arrays(drift, shear, either, sa_g), strict=False))

    def shake(self, sa_g: Values, errors: Errors) -> tuple[np.ndarray, Damage]:
        """Which samples fail in either mode, and the damage of all, with these "within" errors."""
        cases = self.cases(sa_g)
        drift = self._outcome("peak_drift", cases, errors)
        shear = self._outcome("peak_shear", self.cases(sa_g, drift), errors)
        failed = (drift >= self.drift_capacity) | (shear >= self.shear_capacity_kn)
        if "collapse" in self.sample.models:
            failed = failed | (self._outcome("collapse", cases, errors) > 0)
        return failed, self._damage(sa_g, drift, errors)

    def _damage(self, sa_g: Values, drift: Array, errors: Errors) -> Damage:
        """Eq. 3-1, 3-2 and 3-4, or the models in their place. No earthquake stiffens a bridge."""
        sample, before = self.sample, self.damage
        compound = sample.bridge.response.chaining == "compound"
        cases = (self if compound else Standing(sample, self.bent)).cases(sa_g, drift)
        stiffness = self._outcome("stiffness", cases, errors).clip(LEAST_RATIO, 1)
        cases["stiffness_ratio"] = stiffness
        longer = self._outcome("yield_displacement", cases, errors)
        index = before.damage_index + self._outcome("damage_index", cases, errors)
        if compound:
            longer = np.minimum(longer * before.yield_displacement_ratio, 1 / LEAST_RATIO)
            stiffness = np.maximum(stiffness * before.stiffness_ratio, LEAST_RATIO)
        else:
            worse = stiffness < before.stiffness_ratio
            longer = np.where(worse, longer, before.yield_displacement_ratio)
            stiffness = np.where(worse, stiffness, before.stiffness_ratio)
        left, intact = (
            sample.column.capacities(Condition(1, 1, index, stiffness, longer)),
            sample.intact,
        )
        return Damage(
            stiffness, longer, index, left.drift / intact.drift, left.shear / intact.shear
        )

    def _outcome(self, name: str, cases: Mapping[str, Any], errors: Errors) -> Array:
        return self.sample.models[name].simulate(cases, self.sample.effects[name], errors[name])

    def _lognormal(self, name: str, cases: Mapping[str, Any]) -> tuple[Array, Array]:
        """The mean and the sd of a demand's logarithm, for each sample with its lasting error."""
        draws = self.sample.models[name]
        scatter = parse(draws.model.recipe.scatter)(draws.model.scope(cases))
        lasting = scatter * draws.sigma_between * self.sample.effects[name]
        return draws.log_median(cases) + lasting, scatter * draws.sigma_within
