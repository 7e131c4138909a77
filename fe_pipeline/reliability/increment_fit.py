"""Fitting the candidate increment functions, and choosing one (Choe 2007, Eq. 5-11 to 5-14)."""

import math
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
from scipy import optimize

from fe_pipeline.errors import InputError
from fe_pipeline.reliability.corrosion.values import MM
from fe_pipeline.reliability.increment import IncrementFunction, LogisticFragility
from fe_pipeline.units import Array

__all__ = ["fit_increments"]

INPUTS = ("demand", "age_years", "start_years", "water_cement_ratio")
LEAST_ROWS = 20
# The least, first and greatest value of each unknown. The search takes `shift` and `flattening` as
# the logarithms of Rs / s and Rn / n at the greatest age and a w/c of 0.5, which keeps it regular.
_SEARCH = {
    "shift": (-12.0, -3.0, 0.0),
    "mix_exponent": (-20.0, -1.64, 20.0),
    "shift_exponent": (0.05, 0.71, 5.0),
    "start_factor": (0.0, 1.0, 5.0),
    "flattening": (-12.0, -4.0, 0.0),
    "flattening_exponent": (0.05, 0.71, 5.0),
    "power": (0.05, 1.0, 20.0),
}
_SHIFT, _FLATTENING = tuple(_SEARCH)[:3], tuple(_SEARCH)[4:6]
# Table 5-2, with each model after those that it contains.
CANDIDATES = {
    "E": _FLATTENING,
    "D": _SHIFT,
    "C": (*_SHIFT, *_FLATTENING),
    "B": tuple(_SEARCH)[:6],
    "A": tuple(_SEARCH),
}
# The likelihood jumps in θ4, where a gradient search stalls: θ4 is tried on these two grids first.
_START_FACTORS, _REFINEMENTS = np.geomspace(0.015, 2, 8), 2 ** np.linspace(-0.9, 0.9, 14)


@dataclass(frozen=True)
class IncrementFit:
    """ln G = ln `function` + σ ε, at the greatest likelihood.

    `sd` is the posterior's, by its normal approximation under a flat prior. It is NaN for a
    parameter that ended at a bound of the search. `mape` is a fraction.
    """

    model: str
    function: IncrementFunction
    sd: dict[str, float]
    sigma: float
    mape: float
    rows: int

    @property
    def parameters(self) -> int:
        """With σ."""
        return len(self.sd) + 1

    @property
    def aic(self) -> float:
        return self._deviance + 2 * self.parameters

    @property
    def bic(self) -> float:
        return self._deviance + math.log(self.rows) * self.parameters

    @property
    def _deviance(self) -> float:
        return self.rows * (math.log(2 * math.pi * self.sigma**2) + 1)


def predicted(
    function: IncrementFunction, pristine: LogisticFragility, data: pd.DataFrame
) -> Array:
    return function.ratio(pristine, *(data[name].to_numpy() for name in INPUTS))


def mape(function: IncrementFunction, pristine: LogisticFragility, data: pd.DataFrame) -> float:
    """The mean of |predicted - observed| / observed, as a fraction (Eq. 5-14)."""
    return float(np.mean(np.abs(predicted(function, pristine, data) / data["increment"] - 1)))


def fit_increments(
    pristine: LogisticFragility, data: pd.DataFrame, cover_m: float
) -> dict[str, IncrementFit]:
    """Models A to E, the least BIC first. θ1 is for the cover in mm.

    `data` has the columns demand, age_years, start_years, water_cement_ratio and increment.
    """
    if missing := [name for name in (*INPUTS, "increment") if name not in data]:
        raise InputError(f"the increments lack the column {missing[0]}")
    if len(data) < LEAST_ROWS or not data["increment"].between(1e-300, 1e300).all():
        raise InputError(f"give {LEAST_ROWS} or more increments, all finite and above zero")
    if not (cover_m > 0 and data["age_years"].max() > 0):
        raise InputError("the cover and the greatest age must be above zero")
    search = _Search(pristine, data, cover_m / MM)
    found: dict[str, dict[str, float]] = {}
    for model, names in CANDIDATES.items():
        found[model] = search.best(names, list(found.values())[-2:])
    fits = (search.summary(model, point) for model, point in found.items())
    return {fit.model: fit for fit in sorted(fits, key=lambda fit: fit.bic)}


class _Search:
    def __init__(self, pristine: LogisticFragility, data: pd.DataFrame, cover: float) -> None:
        self._pristine, self._data, self._cover = pristine, data, cover
        self._inputs = [data[name].to_numpy() for name in INPUTS]
        self._observed, self._age = np.log(data["increment"].to_numpy()), data["age_years"].max()

    def best(self, names: tuple[str, ...], earlier: list[dict[str, float]]) -> dict[str, float]:
        """A start from a simpler model leaves the terms that it lacks at their least."""
        first = {name: _SEARCH[name][1] for name in names}
        off = first | {name: _SEARCH[name][0] for name in ("shift", "flattening") if name in names}
        starts = [first, *(off | point for point in earlier if set(point) < set(names))]
        if "start_factor" in names:
            coarse = self._profile(first, _START_FACTORS)
            starts += [coarse, self._profile(coarse, coarse["start_factor"] * _REFINEMENTS)]
        return min(map(self._descend, starts), key=self._squares)

    def summary(self, model: str, point: dict[str, float]) -> IncrementFit:
        function, residuals = self._function(point), self._residuals(point)
        sigma = max(math.sqrt(np.mean(residuals**2)), 1e-12)
        free = [n for n, x in point.items() if _SEARCH[n][0] + 1e-3 < x < _SEARCH[n][2] - 1e-3]
        sd = dict.fromkeys(point, math.nan)
        if free:
            moved = [self._nudged(point, name, residuals) for name in free]
            slopes = np.column_stack([self._residuals(x) - residuals for x in moved])
            changes = np.array([[getattr(self._function(x), n) for x in moved] for n in free])
            changes -= np.array([[getattr(function, name)] for name in free])
            if np.linalg.matrix_rank(slopes) == len(free):
                spread = sigma * np.linalg.norm(changes @ np.linalg.pinv(slopes), axis=1)
                sd |= zip(free, spread.tolist(), strict=True)
        error = mape(function, self._pristine, self._data)
        return IncrementFit(model, function, sd, sigma, error, len(residuals))

    def _nudged(self, point: dict[str, float], name: str, residuals: Array) -> dict[str, float]:
        """A little to one side; the best θ4 may lie at a jump, so to the smoother one."""
        sides = (point | {name: point[name] + step} for step in (1e-5, -1e-5))
        return min(sides, key=lambda side: np.sum((self._residuals(side) - residuals) ** 2))

    def _profile(self, start: dict[str, float], factors: Array) -> dict[str, float]:
        points = (self._descend(start | {"start_factor": x}, "start_factor") for x in factors)
        return min(points, key=self._squares)

    def _descend(self, start: dict[str, float], held: str = "") -> dict[str, float]:
        names = [name for name in start if name != held]
        low, _, high = np.array([_SEARCH[name] for name in names]).T
        found = optimize.least_squares(
            lambda x: self._residuals(start | dict(zip(names, x, strict=True))),
            [start[name] for name in names],
            bounds=(low, high),
            ftol=1e-6,
            max_nfev=80,
        )
        return start | dict(zip(names, found.x.tolist(), strict=True))

    def _squares(self, point: dict[str, float]) -> float:
        return float(np.sum(self._residuals(point) ** 2))

    def _residuals(self, point: dict[str, float]) -> Array:
        ratio = self._function(point).ratio(self._pristine, *self._inputs)
        return np.log(ratio) - self._observed

    def _function(self, point: dict[str, float]) -> IncrementFunction:
        f, pristine = IncrementFunction(self._cover, **point), self._pristine
        shift, flattening = (math.exp(point.get(n, -math.inf)) for n in ("shift", "flattening"))
        reference = (0.5 / self._cover) ** f.mix_exponent * self._age**f.shift_exponent
        return replace(
            f,
            shift=float(pristine.median * shift / reference),
            flattening=float(pristine.slope * flattening / self._age**f.flattening_exponent),
        )
