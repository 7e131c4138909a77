"""Main shocks and aftershocks of many lives without repair, in one list."""

from dataclasses import dataclass, replace

import numpy as np

from fe_pipeline.errors import InputError
from fe_pipeline.lifecycle.aftershocks import Aftershocks
from fe_pipeline.lifecycle.deterioration import DeterioratingSystem
from fe_pipeline.lifecycle.shocks import arrival_times
from fe_pipeline.units import Array

SEQUENCE_YEARS = 1.0
LONGEST_SEQUENCE = 1000
MAX_AFTERSHOCKS = 20  # for each main shock, on average


@dataclass(frozen=True, eq=False)
class Histories:
    """One element for each shock, in order of life and then of time."""

    lives: int
    span_years: float
    life: np.ndarray
    years: Array
    fails: np.ndarray
    loss_after: Array

    def last_shock_by(self, life: np.ndarray, years: Array) -> np.ndarray:
        order = _order(self.life, self.years, self.span_years)
        return np.searchsorted(order, _order(life, years, self.span_years), side="right") - 1


def draw_histories(
    system: DeterioratingSystem,
    aftershocks: Aftershocks | None,
    years: float,
    lives: int,
    rng: np.random.Generator,
) -> Histories:
    table = arrival_times(system.arrivals, years, lives, rng)
    life, times = np.nonzero(np.isfinite(table))[0], table[np.isfinite(table)]
    demand = system.demand.rvs(size=len(life), random_state=rng)
    if aftershocks is not None:
        main, delay = draw_aftershocks(aftershocks, system.demand.sf(demand), rng)
        life, times = np.append(life, life[main]), np.append(times, times[main] + delay)
        demand = np.append(demand, system.demand.rvs(size=len(main), random_state=rng))
        order = np.argsort(_order(life, times, years), kind="stable")
        order = order[times[order] <= years]
        life, times, demand = life[order], times[order], demand[order]
    damage = system.damage.sample(demand, rng).clip(max=1)
    before = damage.cumsum() - damage
    before += system.gradual_loss(times) - before[np.searchsorted(life, life)]
    return Histories(lives, years, life, times, demand + before > 1, before + damage)


def draw_aftershocks(
    law: Aftershocks, rarity: Array, rng: np.random.Generator
) -> tuple[np.ndarray, Array]:
    """For each aftershock of the first year, its main shock and the years since.

    The rate is 10^a / (1 - F(y)) / (τ + c)^p (Kumar 2012, Eq. 5-30), where `rarity` is 1 - F(y)
    of the main shock's demand. It gives an infinite mean number, so one sequence's is capped.
    """
    delays = np.append(0, np.geomspace(1e-9, SEQUENCE_YEARS, 500))
    so_far = replace(law, magnitude_gap=0.0, cumulative=True).expected(delays)
    fewest = min(so_far[-1], LONGEST_SEQUENCE)
    if fewest * (1 + np.log(LONGEST_SEQUENCE / fewest)) > MAX_AFTERSHOCKS:
        raise InputError(f"aftershocks: more than {MAX_AFTERSHOCKS} for each main shock; lower a")
    counts = rng.poisson(fewest / rarity.clip(min=fewest / LONGEST_SEQUENCE))
    delay = np.interp(rng.uniform(0, fewest, counts.sum()), so_far, delays)
    return np.repeat(np.arange(len(rarity)), counts), delay


def _order(life: np.ndarray, years: Array, span_years: float) -> Array:
    return life + np.minimum(years / span_years, 1) / 2
