"""When corrosion starts and how much steel it takes, at the mean values and by Monte Carlo."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from fe_pipeline.errors import InputError
from fe_pipeline.reliability.corrosion.diffusion import time_to_corrosion
from fe_pipeline.reliability.corrosion.environments import ENVIRONMENTS, exposure_variables
from fe_pipeline.reliability.corrosion.loss import area_loss, diameter_loss, loss_after
from fe_pipeline.reliability.corrosion.values import not_negative
from fe_pipeline.reliability.distributions import Variable
from fe_pipeline.reliability.simulation import Estimate
from fe_pipeline.reliability.variables import Variables
from fe_pipeline.units import Array

MAX_SAMPLES = 1_000_000
PERCENTILES = {"p05": 0.05, "median": 0.5, "p95": 0.95}


@dataclass(frozen=True, eq=False)
class CorrosionForecast:
    """Samples of one exposure: the variables' `values`, and when each starts to corrode."""

    means: dict[str, float]
    start_years: Array
    values: dict[str, Array]

    def started(self, age_years: ArrayLike) -> Estimate:
        """The probability that corrosion has started (Choe 2007, Eq. 3-3)."""
        count = np.searchsorted(np.sort(self.start_years), not_negative("age_years", age_years))
        return Estimate.of_count(count, len(self.start_years))

    def start_percentiles(self) -> dict[str, float]:
        """In years; infinite where that share of the samples never corrodes."""
        return _percentiles(self.start_years)

    def diameter_loss(self, age_years: float) -> Array:
        """Of each sample, in metres."""
        corroding = not_negative("age_years", age_years) - self.start_years
        return loss_after(self.values, np.maximum(corroding, 0))

    def area_loss(self, diameter_m: float, age_years: ArrayLike) -> pd.DataFrame:
        """A row for each age. `mean_error` is the standard error of `mean`."""
        rows = []
        for age in np.ravel(age_years):
            lost = area_loss(diameter_m, self.diameter_loss(age))
            mean = Estimate.of_mean(lost)
            at_means = area_loss(diameter_m, diameter_loss(self.means, age))
            moments = {"mean": mean.value, "mean_error": mean.error, "sd": lost.std(ddof=1)}
            rows.append({"age_years": age, "at_means": at_means, **moments, **_percentiles(lost)})
        return pd.DataFrame(rows).astype(float)


def forecast_corrosion(
    variables: Variables, samples: int = 20_000, seed: int = 1
) -> CorrosionForecast:
    """`variables` are those of `exposure_variables`."""
    if not 2 <= samples <= MAX_SAMPLES:
        raise InputError(f"samples: {samples} is not between 2 and {MAX_SAMPLES:,}")
    rng = np.random.default_rng(seed)
    if variables.correlation:
        values = variables.sample(samples, rng)
    else:  # some ten times faster, as it needs no quantile of a beta or gamma variable
        streams = zip(variables.marginals.items(), rng.spawn(len(variables.given)), strict=True)
        values = {name: x.sample(samples, stream) for (name, x), stream in streams}
    return CorrosionForecast(variables.means, time_to_corrosion(values), values)


def compare_environments(
    cover_m: Variable | float, age_years: float, samples: int = 20_000, seed: int = 1
) -> pd.DataFrame:
    """Every tabulated zone, water-cement ratio and curing, each zone with its usual humidity."""
    rows = []
    for zone, water, days in ENVIRONMENTS:
        forecast = forecast_corrosion(exposure_variables(zone, cover_m, water, days), samples, seed)
        started = forecast.started(age_years)
        rows.append(
            {
                "zone": zone,
                "water_cement_ratio": water,
                "curing_days": days,
                "start_at_means_years": float(time_to_corrosion(forecast.means)),
                "probability_started": float(started.value),
                "standard_error": float(started.error),
            }
        )
    return pd.DataFrame(rows)


def _percentiles(values: Array) -> dict[str, float]:
    found = np.quantile(values, list(PERCENTILES.values()), method="inverted_cdf")
    return dict(zip(PERCENTILES, found.tolist(), strict=True))
