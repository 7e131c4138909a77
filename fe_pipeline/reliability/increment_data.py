"""The fragility of one column in many environments, which increment functions are fitted to.

Corrosion reaches the capacity only through the diameter lost. So the column is analysed once at a
ladder of losses, and an environment at an age is a set of weights on that ladder.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy import optimize, special

from fe_pipeline.reliability.capacity import Condition
from fe_pipeline.reliability.capacity.mechanics import MODES
from fe_pipeline.reliability.corrosion import area_loss, time_to_corrosion
from fe_pipeline.reliability.corrosion.forecast import CorrosionForecast
from fe_pipeline.reliability.fragility import AssessedColumn
from fe_pipeline.reliability.increment import LogisticFragility
from fe_pipeline.units import Array

RUNGS = 17
FITTED_PROBABILITIES = (0.02, 0.1, 0.3, 0.6, 0.9)


@dataclass(frozen=True, eq=False)
class LossLadder:
    """One mode's median log capacity (loss, sample), and each sample's σ."""

    losses_m: Array
    log_capacity: Array
    sigma: Array

    @classmethod
    def of_modes(
        cls, column: AssessedColumn, greatest_loss_m: float, samples: int, seed: int
    ) -> dict[str, Self]:
        """A shear is over Ag ft."""
        values = column.draw(samples, seed)
        sample = column.model.sample(values)
        diameters = sample.columns.bar_diameter, sample.columns.spiral_diameter
        top = min(max(greatest_loss_m, 1e-6), np.max(diameters))
        losses = top * np.linspace(0, 1, RUNGS) ** 2
        states = (Condition(*(1 - area_loss(d, loss) for d in diameters)) for loss in losses)
        found = [sample.capacities(state) for state in states]
        return {
            mode: cls(losses, np.log([getattr(x, mode) for x in found]), values[f"{mode}_sigma"])
            for mode in MODES
        }

    def given_loss(self, demand: ArrayLike) -> Array:
        """P(failure) arranged (demand, loss, sample), with the model's error integrated exactly."""
        return special.ndtr((np.log(demand)[:, None, None] - self.log_capacity) / self.sigma)

    def demands_at(self, probabilities: ArrayLike) -> Array:
        """Those at which the pristine column has these probabilities of failure."""

        def excess(log_demand: float, wanted: float) -> float:
            return special.ndtr((log_demand - self.log_capacity[0]) / self.sigma).mean() - wanted

        return np.exp([optimize.brentq(excess, -60, 20, (p,)) for p in np.ravel(probabilities)])

    def logistic(self) -> LogisticFragility:
        """Fitted to the pristine predictive fragility, at even steps of demand from 1 to 99 %."""
        low, high = self.demands_at([0.01, 0.99])
        demand = np.linspace(low, high, 30)
        return LogisticFragility.fitted(demand, self.given_loss(demand)[:, 0].mean(axis=1))

    def weights(self, loss_m: Array) -> Array:
        """The share of these samples of loss at each rung, by linear interpolation."""
        place = np.interp(loss_m, self.losses_m, np.arange(RUNGS))
        below = np.minimum(place.astype(int), RUNGS - 2)
        upper = np.bincount(below + 1, place - below, RUNGS)
        return (np.bincount(below, below + 1 - place, RUNGS) + upper) / len(place)


def tabulate_increments(
    ladder: LossLadder,
    environments: Mapping[tuple[str, float, int], CorrosionForecast],
    age_years: Sequence[float],
) -> pd.DataFrame:
    """G = F(t) / F(0) for each (zone, water-cement ratio, curing days), age and fitted demand."""
    demand = ladder.demands_at(FITTED_PROBABILITIES)
    given = ladder.given_loss(demand).mean(axis=2)
    rows = []
    for environment, forecast in environments.items():
        start = float(time_to_corrosion(forecast.means))
        for age in age_years:
            ratios = given @ ladder.weights(forecast.diameter_loss(age)) / given[:, 0]
            rows += [(*environment, start, age, *x) for x in zip(demand, ratios, strict=True)]
    names = "zone", "water_cement_ratio", "curing_days", "start_years", "age_years", "demand"
    return pd.DataFrame(rows, columns=[*names, "increment"])
