"""One cycle: from new, through an intervention that closes the structure, to its renewal."""

from dataclasses import dataclass, fields
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from fe_pipeline.checks import MAX_YEARS, check_number, checked_array
from fe_pipeline.errors import InputError
from fe_pipeline.lifecycle.grid import MAX_STEPS
from fe_pipeline.units import Array

ROUNDING = 1e-9
MISFIT = 0.002  # distributions that were fitted one by one may cross by this much
MAX_COST = 1000.0


@dataclass(frozen=True, eq=False)
class Cycle:
    """What has happened in the first cycle by each of `years`, an even grid from 0.

    `intervention` is the probability that the structure has been closed, for repair or by failure;
    `failure`, that it was closed by failure; `renewal`, that it has reopened as new. None need
    reach 1. `cost` is the expected cost of the work finished by then, not discounted, as a
    multiple of the construction cost.
    """

    years: Array
    intervention: Array
    failure: Array
    renewal: Array
    cost: Array

    def __post_init__(self) -> None:
        object.__setattr__(self, "years", _checked_years(self.years))
        for name in ("intervention", "failure", "renewal", "cost"):
            high = MAX_COST if name == "cost" else 1 + ROUNDING
            values = checked_array(name, getattr(self, name), -ROUNDING, high)
            if values.shape != self.years.shape:
                raise InputError(f"{name}: needs one value for each of the years")
            if values[0] > ROUNDING:
                raise InputError(f"{name}: must be 0 at year 0, not {values[0]:g}")
            self._refuse(np.diff(values, prepend=0) < -ROUNDING, f"{name}: falls")
            object.__setattr__(self, name, values)
        for name in ("failure", "renewal"):
            excess = getattr(self, name) - self.intervention
            self._refuse(excess > MISFIT, f"{name}: is more likely than an intervention")

    def _refuse(self, wrong: np.ndarray, problem: str) -> None:
        if wrong.any():
            raise InputError(f"{problem} by year {self.years[wrong.argmax()]:g}")

    @classmethod
    def from_distributions(
        cls,
        years: ArrayLike,
        *,
        intervention_years: Any,
        renewal_years: Any,
        failure_years: Any,
        failure_share: float,
        cost: float,
        cost_growth_per_year: float = 0.0,
    ) -> "Cycle":
        """From frozen scipy.stats distributions, as in Kumar (2012), Tables 5-1 and 5-2.

        `failure_years` is the time to intervention in the cycles that end in failure. The work
        that ends a cycle of τ years costs `cost` exp(`cost_growth_per_year` τ) on average.
        """
        check_number("failure_share", failure_share, 0, 1)
        check_number("cost", cost, 0, MAX_COST)
        check_number("cost_growth_per_year", cost_growth_per_year, -0.1, 0.1)
        years = _checked_years(years)
        if not all(hasattr(x, "cdf") for x in (intervention_years, renewal_years, failure_years)):
            raise InputError("the times of a cycle must be frozen distributions of scipy.stats")
        renewal = renewal_years.cdf(years)
        price = cost * np.exp(cost_growth_per_year * (years - years[1] / 2))
        return cls(
            years,
            intervention_years.cdf(years),
            failure_share * failure_years.cdf(years),
            renewal,
            np.cumsum(price * np.diff(renewal, prepend=0.0)),
        )

    def coarser(self) -> "Cycle":
        """On every second year of the grid."""
        if len(self.years) < 5:
            raise InputError("years: an estimate of the error needs at least four steps")
        return Cycle(*(getattr(self, field.name)[::2] for field in fields(self)))


@dataclass(frozen=True, eq=False)
class SampledCycles:
    """Independent first cycles, one an element. A time is infinite if it was never reached."""

    intervention_years: Array
    renewal_years: Array
    failed: np.ndarray
    cost: Array

    def __post_init__(self) -> None:
        for field in fields(self):
            high = {"failed": 1, "cost": MAX_COST}.get(field.name, np.inf)
            values = checked_array(field.name, getattr(self, field.name), high=high)
            if values.ndim != 1 or not values.size or values.size != len(self.intervention_years):
                raise InputError(f"{field.name}: needs one value for each cycle")
            object.__setattr__(self, field.name, values > 0 if field.name == "failed" else values)
        if (early := self.renewal_years < self.intervention_years).any():
            raise InputError(f"cycle {early.argmax() + 1}: is renewed before its intervention")

    def __len__(self) -> int:
        return len(self.cost)

    def __getitem__(self, which: slice) -> "SampledCycles":
        return SampledCycles(*(getattr(self, field.name)[which] for field in fields(self)))

    def cycle(self, years: ArrayLike) -> Cycle:
        grid = _checked_years(years)
        closed, reopened = (
            np.searchsorted(grid, times).clip(min=1)
            for times in (self.intervention_years, self.renewal_years)
        )

        def mean_by_year(step: np.ndarray, amount: np.ndarray | None = None) -> Array:
            return np.bincount(step, amount, len(grid))[: len(grid)].cumsum() / len(self)

        return Cycle(
            grid,
            mean_by_year(closed),
            mean_by_year(closed, self.failed),
            mean_by_year(reopened),
            mean_by_year(reopened, self.cost),
        )


def _checked_years(years: ArrayLike) -> Array:
    grid = checked_array("years", years, high=MAX_YEARS)
    if grid.ndim != 1 or not 3 <= len(grid) <= MAX_STEPS + 1:
        raise InputError(f"years: give a grid of 3 to {MAX_STEPS + 1:,} years")
    if grid[0] != 0 or grid[1] == 0 or np.ptp(np.diff(grid)) > 1e-6 * grid[1]:
        raise InputError("years: must start at 0 and rise in equal steps")
    return grid
