"""First cycles of a deteriorating structure that is repaired at a threshold (Kumar 2012, 5.6)."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from fe_pipeline.checks import MAX_YEARS, check_count, check_number, check_positive
from fe_pipeline.errors import InputError
from fe_pipeline.lifecycle.aftershocks import Aftershocks
from fe_pipeline.lifecycle.deterioration import DeterioratingSystem
from fe_pipeline.lifecycle.renewal.cycle import SampledCycles
from fe_pipeline.lifecycle.renewal.histories import Histories, draw_histories

MAX_SHOCKS, SHOCKS_AT_ONCE = 20_000_000, 100_000


@dataclass(frozen=True)
class RepairWork:
    """Work starts `lag_years` after the closure, and shocks do damage until it does.

    It costs a share of the construction cost, and takes that share of `replacement_years`. The
    share is the probability of failure in one more shock, and 1 after a failure (section 5.6.3).
    """

    lag_years: float = 0.25
    replacement_years: float = 2.0

    def __post_init__(self) -> None:
        check_number("lag_years", self.lag_years, 0, 20)
        check_number("replacement_years", self.replacement_years, 0, 20)


def simulate_cycles(
    system: DeterioratingSystem,
    thresholds: Sequence[float],
    years: float,
    *,
    work: RepairWork = RepairWork(),
    aftershocks: Aftershocks | None = None,
    cycles: int = 20_000,
    seed: int = 1,
) -> list[SampledCycles]:
    """For each threshold, the first cycles up to `years`, all from the same shocks.

    After each shock the structure is closed if it has failed, or if its probability of failure
    in one more shock has reached the threshold. Of `aftershocks`, only Omori's law is used; their
    demands are distributed as those of main shocks.
    """
    check_positive("years", years, MAX_YEARS)
    check_count("cycles", cycles, 1, 1_000_000)
    check_count("seed", seed, 0)
    if np.ndim(thresholds) != 1:
        raise InputError("thresholds: must be a list of probabilities")
    check_count("the number of thresholds", len(thresholds), 1, 20)
    for threshold in thresholds:
        check_positive("threshold (a probability)", threshold, 1)
    shocks = 1 + system.poisson_rate * years
    if cycles * shocks > MAX_SHOCKS:
        raise InputError(f"cycles: at most {MAX_SHOCKS / shocks:,.0f} with so many shocks")
    rng, batch, parts = np.random.default_rng(seed), int(SHOCKS_AT_ONCE / shocks) + 1, []
    for start in range(0, cycles, batch):
        lives = min(batch, cycles - start)
        drawn = draw_histories(system, aftershocks, years + work.lag_years, lives, rng)
        parts.append([_first_cycles(system, drawn, each, work) for each in thresholds])
    return [SampledCycles(*np.hstack(columns)) for columns in zip(*parts, strict=True)]


def _first_cycles(
    system: DeterioratingSystem, drawn: Histories, threshold: float, work: RepairWork
) -> np.ndarray:
    """Rows of the fields of `SampledCycles`."""
    worn = drawn.loss_after >= 1 - system.demand.isf(threshold)
    closing = np.flatnonzero(drawn.fails | worn)
    life, first = np.unique(drawn.life[closing], return_index=True)
    closing = closing[first]
    closed = drawn.years[closing]
    begins = closed + work.lag_years
    last = np.maximum(drawn.last_shock_by(life, begins), closing)
    failures = np.append(0, drawn.fails.cumsum())
    loss = drawn.loss_after[last] + system.gradual_loss(begins)
    loss -= system.gradual_loss(drawn.years[last])
    share = np.where(failures[last + 1] > failures[closing], 1.0, system.demand.sf(1 - loss))
    found = np.repeat([[np.inf], [np.inf], [0.0], [0.0]], drawn.lives, axis=1)
    found[:, life] = closed, begins + share * work.replacement_years, drawn.fails[closing], share
    return found
