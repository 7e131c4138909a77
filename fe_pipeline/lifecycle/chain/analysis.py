"""The life-cycle of a bridge under each repair threshold."""

import warnings
from collections import defaultdict
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from fe_pipeline.checks import check_count
from fe_pipeline.errors import InputError
from fe_pipeline.lifecycle.chain import tables
from fe_pipeline.lifecycle.chain.lives import Lives
from fe_pipeline.lifecycle.chain.service import REBUILDING, RepairCosts, Service
from fe_pipeline.lifecycle.chain.shaking import PROBES, Shaking
from fe_pipeline.reliability.bridge import AssessedBridge
from fe_pipeline.reliability.bridge.bands import DRAWS, repeated_samples
from fe_pipeline.reliability.bridge.samples import EARTHQUAKE_STREAM, BridgeSample
from fe_pipeline.reliability.hazard import Hazard
from fe_pipeline.reliability.hazard.measures import PERIOD_TOLERANCE
from fe_pipeline.reliability.simulation import Estimate

LIVES, FEWEST_LIVES, MOST_LIVES = 20_000, 1000, 400_000
LIVES_AT_ONCE = 2000
MOST_EARTHQUAKES, MOST_VALUES = 100, 200_000_000  # in a life, and in all lives with their probes


@dataclass(frozen=True, eq=False)
class BridgeLifeCycle:
    """Money is discounted, and a multiple of the construction cost. A threshold of 1 is never.

    `thresholds` has a row for each, `by_year` one for each and each year, and `by_failure_loss`
    says which would be best if a failure cost more or less.
    """

    thresholds: pd.DataFrame
    by_year: pd.DataFrame
    by_failure_loss: pd.DataFrame
    shaking: Shaking

    @property
    def best(self) -> pd.Series:
        """The row of `thresholds` with the least expected cost."""
        return self.thresholds.iloc[tables.cheapest(self.thresholds["cost"].to_numpy())]


def bridge_life_cycle(
    bridge: AssessedBridge,
    hazard: Hazard,
    costs: RepairCosts,
    service: Service = Service(),  # noqa: B008 - frozen
    *,
    weakest_sa_g: float | None = None,
    period_tolerance: float = PERIOD_TOLERANCE,
    lives: int = LIVES,
    seed: int = 1,
) -> BridgeLifeCycle:
    """Simulate lives of earthquakes, degradation, corrosion, repairs and failures.

    Earthquakes under `weakest_sa_g` are left out; by default that is a tenth of the Sa at yield.
    A life keeps its materials and its models' lasting errors through repairs and rebuilding.
    """
    check_count("lives", lives, FEWEST_LIVES, MOST_LIVES)
    check_count("seed", seed, 0)
    _check_measure(bridge, hazard, period_tolerance)
    if costs.repair_fixed >= REBUILDING:
        warnings.warn(
            f"with repair_fixed = {costs.repair_fixed:g}, any repair costs at least as much as a "
            "new bridge; write 0.02 for 2%",
            stacklevel=2,
        )
    shaking = Shaking.of(bridge, hazard, service, weakest_sa_g, seed)
    _check_size(shaking, service, lives)
    main = _simulate(bridge, shaking, service, costs, lives, seed, 0)
    by_draw = _simulate(bridge, shaking, service, costs, repeated_samples(lives), seed, DRAWS)
    return BridgeLifeCycle(
        tables.by_threshold(main, by_draw, service, costs),
        tables.by_year(main, by_draw, service),
        tables.by_failure_loss(main, service, costs),
        shaking,
    )


def _check_measure(bridge: AssessedBridge, hazard: Hazard, tolerance: float) -> None:
    if (period := bridge.sa_period_s) is None:
        raise InputError('sa_period: a hazard curve is for a fixed period, so not "current"')
    try:
        hazard.check_measure(f"Sa({period:.3g})", tolerance)
    except InputError as error:
        if not hazard.measure.startswith("Sa("):
            raise
        raise InputError(
            f"{error}; or give the curve's period as sa_period in [spectrum], and Sa is carried "
            "from there to the bridge's along an assumed spectrum"
        ) from None


def _check_size(shaking: Shaking, service: Service, lives: int) -> None:
    if (expected := shaking.rate_per_year * service.years) > MOST_EARTHQUAKES:
        raise InputError(
            f"the hazard curve gives {expected:,.0f} earthquakes above {shaking.weakest_g:g} g in "
            f"{service.years} years, and the limit is {MOST_EARTHQUAKES}; raise weakest_sa_g"
        )
    checks = len(service.check_years(shaking.rate_per_year))
    each = len(service.thresholds) * (expected + PROBES * checks)
    if lives * each > MOST_VALUES:
        raise InputError(
            f"lives: at most {MOST_VALUES / each:,.0f} with so many earthquakes and thresholds"
        )


def _simulate(
    bridge: AssessedBridge,
    shaking: Shaking,
    service: Service,
    costs: RepairCosts,
    lives: int,
    seed: int,
    draws: int,
) -> tables.Totals:
    """In batches of lives that have about as many earthquakes as each other."""
    rng = np.random.default_rng([seed, EARTHQUAKE_STREAM + 1, draws])
    times, size = shaking.times(service.years, lives, rng), LIVES_AT_ONCE // (draws or 1)
    sums: dict[str, Any] = defaultdict(float)
    ends = []
    for batch, start in enumerate(range(0, lives, size), 1):
        these = times[start : start + size]
        sample = BridgeSample.draw(bridge, len(these), seed, draws, batch)
        by_year, end = Lives(sample, shaking, service, costs).simulate(these, rng)
        ends.append(end)
        for name, values in by_year.items():
            sums[name] += np.array([values.sum(axis=-1), np.einsum("...i,...i", values, values)])
    by_year_means = {}
    for name, (mean, square) in ((name, total / lives) for name, total in sums.items()):
        by_year_means[name] = Estimate(mean, np.sqrt((square - mean**2).clip(0) / (lives - 1)))
    at_end = {name: np.concatenate([end[name] for end in ends], axis=-1) for name in ends[0]}
    return tables.Totals(by_year_means, at_end)
