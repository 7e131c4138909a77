"""The tables of a life-cycle, from the simulated lives."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from fe_pipeline.lifecycle.chain.service import REBUILDING, RepairCosts, Service
from fe_pipeline.reliability.bridge.bands import difference_band, positive_band, probability_band
from fe_pipeline.reliability.simulation import Estimate
from fe_pipeline.units import Array

FAILURE_LOSSES = (0, 2, 5, 10, 20, 50, 100, 200, 500)


@dataclass(frozen=True, eq=False)
class Totals:
    """Means arranged (year, threshold, ...), and each life's totals, (threshold, ..., life)."""

    by_year: dict[str, Estimate]
    at_end: dict[str, Array]

    def cost(self, failure_loss: float) -> Array:
        end = self.at_end
        failures = (REBUILDING + failure_loss) * end["discounted_failures"]
        return end["repair_cost"] + end["broken_bar_cost"] + failures


def cheapest(cost: Array) -> Any:
    """Along the first axis. Of thresholds that cost the same, the highest."""
    return len(cost) - 1 - np.argmin(cost[::-1], axis=0)


def by_year(main: Totals, by_draw: Totals, service: Service) -> pd.DataFrame:
    thresholds, years = np.meshgrid(service.thresholds, service.each_year)
    columns = {"threshold": thresholds, "year": years}
    for name in main.by_year:
        columns |= _with_band(main, by_draw, name)
    return pd.DataFrame({name: values.T.ravel() for name, values in columns.items()})


def by_threshold(
    main: Totals, by_draw: Totals, service: Service, costs: RepairCosts
) -> pd.DataFrame:
    """`saving` is against never repairing, in the same lives. `best_share` is of the draws."""
    columns = {"threshold": service.thresholds}
    for name in ("cost", "failure_probability"):
        columns |= {key: values[-1] for key, values in _with_band(main, by_draw, name).items()}
    cost, drawn = main.cost(costs.failure_loss), by_draw.cost(costs.failure_loss).mean(axis=-1)
    mean = cost.mean(axis=-1)
    # The draws share a small sample, whose error is taken out by the large one.
    drawn = drawn + (mean - drawn.mean(axis=1))[:, None]
    columns |= _estimated("saving", cost[-1] - cost)
    band = difference_band(columns["saving"], (drawn[-1] - drawn).T)
    columns |= {"saving_lower": band[0], "saving_upper": band[1]}
    columns |= _estimated("above_best", cost - cost[cheapest(mean)])
    columns["best_share"] = np.bincount(cheapest(drawn), minlength=len(mean)) / drawn.shape[1]
    end = dict(main.at_end)
    end["failure_cost"] = (REBUILDING + costs.failure_loss) * end.pop("discounted_failures")
    for name, values in end.items():
        columns |= _estimated(name, values)
    return pd.DataFrame(columns)


def by_failure_loss(main: Totals, service: Service, costs: RepairCosts) -> pd.DataFrame:
    rows = []
    for loss in sorted({*FAILURE_LOSSES, costs.failure_loss}):
        cost = main.cost(loss)
        best = cheapest(cost.mean(axis=-1))
        row = {"failure_loss": float(loss), "best_threshold": service.thresholds[best]}
        found = _estimated("cost", cost[best]) | _estimated("saving", cost[-1] - cost[best])
        rows.append(row | {name: float(value) for name, value in found.items()})
    return pd.DataFrame(rows)


def _estimated(name: str, values: Array) -> dict[str, Array]:
    found = Estimate.of_mean(values)
    return {name: found.value, f"{name}_error": found.error}


def _with_band(main: Totals, by_draw: Totals, name: str) -> dict[str, Array]:
    is_probability = name == "failure_probability"
    value = main.by_year[name].value.clip(0, 1 if is_probability else np.inf)
    band = probability_band if is_probability else positive_band
    lower, upper = band(value, np.moveaxis(by_draw.by_year[name].value, -1, 0))
    error = main.by_year[name].error
    return {name: value, f"{name}_error": error, f"{name}_lower": lower, f"{name}_upper": upper}
