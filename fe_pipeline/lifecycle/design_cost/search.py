"""The expected life-cycle cost of each design (Kumar 2007, Eq. 46), and which is the cheapest."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.special import ndtri

from fe_pipeline.checks import check_count, check_positive
from fe_pipeline.errors import InputError
from fe_pipeline.lifecycle.design_cost.designs import Design, Oscillators, Pier, Prices
from fe_pipeline.lifecycle.design_cost.earthquakes import Seismicity, draw_earthquakes
from fe_pipeline.lifecycle.design_cost.lives import Corrosion, collapses
from fe_pipeline.lifecycle.design_cost.response import Fatigue
from fe_pipeline.lifecycle.discounting import continuous_rate, discount_factor
from fe_pipeline.reliability.simulation import Estimate
from fe_pipeline.reliability.variables import Variables
from fe_pipeline.units import Array

MAX_BRIDGES, MAX_SHAKES = 10_000_000, 2_000_000_000
QUAKES_AT_ONCE, LIVES_AT_ONCE = 500_000, 20_000
CONFIDENCE = 0.95


@dataclass(frozen=True, eq=False)
class DesignCosts:
    """`cost` and `first_collapse_years` are [design, life]; the latter is infinite without one."""

    designs: tuple[Design, ...]
    period_s: Array
    construction: Array
    cost: Array
    first_collapse_years: Array

    @property
    def expected_cost(self) -> Estimate:
        return Estimate.of_mean(self.cost)

    @property
    def cheapest(self) -> int:
        """An index into `designs`."""
        return int(self.cost.mean(axis=1).argmin())

    def relative_to(self, index: int) -> Estimate:
        """Each expected cost over that of one design. Shared lives make the error small."""
        mean = self.cost.mean(axis=1)
        ratio = mean / mean[index]
        residual = Estimate.of_mean(self.cost - ratio[:, None] * self.cost[index])
        return Estimate(ratio, residual.error / mean[index])

    @property
    def may_be_cheapest(self) -> np.ndarray:
        """The designs that sampling error cannot tell from the cheapest.

        The truly cheapest is among them with a probability of 95%, by Bonferroni's bound on the
        paired differences.
        """
        excess = Estimate.of_mean(self.cost - self.cost[self.cheapest])
        errors = -ndtri((1 - CONFIDENCE) / max(len(self.designs) - 1, 1))
        return excess.value <= errors * excess.error

    def collapse_probability(self, years: Array) -> Estimate:
        """[design, year]: of at least one collapse by then."""
        ordered = np.sort(self.first_collapse_years, axis=1)
        counts = [np.searchsorted(times, years, side="right") for times in ordered]
        return Estimate.of_count(counts, ordered.shape[1])


def compare_designs(
    designs: Sequence[Design],
    pier: Pier,
    site: Seismicity,
    prices: Prices,
    *,
    years: float = 75.0,
    exposure: Variables | None = None,
    fatigue: Fatigue = Fatigue(),  # noqa: B008 - frozen
    lives: int = 10_000,
    seed: int = 1,
) -> DesignCosts:
    """Every design meets the same earthquakes and corrosion, which depend on the seed alone.

    `exposure` is from `reliability.corrosion.exposure_variables`; without it nothing corrodes.
    """
    check_positive("years", years, 500)
    check_count("seed", seed, 0)
    check_count("lives", lives, 100)
    columns, quakes_each = pier.columns(designs), 1 + site.rate * years
    most = min(MAX_BRIDGES, MAX_SHAKES / quakes_each) / (len(designs) + 5)
    if lives > most:
        raise InputError(f"lives: at most {most:,.0f} with so many designs and earthquakes")
    oscillators = Oscillators.of(columns, pier.ultimate_ductility)
    rate = continuous_rate(prices.annual_discount_rate)
    shaking, rusting = np.random.default_rng(seed).spawn(2)
    discounted, first = np.zeros((len(designs), lives)), np.full((len(designs), lives), np.inf)
    batch = min(int(QUAKES_AT_ONCE / quakes_each) + 1, LIVES_AT_ONCE)
    for start in range(0, lives, batch):
        count = min(batch, lives - start)
        quakes = draw_earthquakes(site, years, count, shaking)
        corrosion = Corrosion.draw(exposure, count, rusting)
        for life, design, when in collapses(oscillators, fatigue, quakes, corrosion):
            discounted[design, start + life] += discount_factor(when, rate)
            np.minimum.at(first, (design, start + life), when)
    construction = prices.construction(columns)
    cost = construction[:, None] * (1 + prices.collapse_factor * discounted)
    return DesignCosts(tuple(designs), oscillators.period[0], construction, cost, first)
