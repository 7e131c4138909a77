"""Parameter sets drawn from a model's posterior, for simulation."""

from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from fe_pipeline.errors import InputError
from fe_pipeline.regression.fitted import Cases
from fe_pipeline.regression.formula import parse
from fe_pipeline.units import Array

if TYPE_CHECKING:
    from fe_pipeline.regression.sets.model import FormulaModel


@dataclass(frozen=True, eq=False)
class Draws:
    """Case i is evaluated under draw i. Inputs are single values or arrays that broadcast.

    `between` and `within` in the methods are standard normal numbers: one for each bridge, kept for
    all its life, and one for each earthquake. Nothing here warns of extrapolation, which the tails
    of any simulation reach; `model.outside(cases)` counts it.
    """

    model: "FormulaModel"
    coefficients: Array
    sigma_between: Array
    sigma_within: Array

    def __len__(self) -> int:
        return len(self.coefficients)

    def __getitem__(self, chosen: Any) -> "Draws":
        """Some of the draws, by a mask, a slice or an array of positions."""
        return replace(
            self,
            coefficients=self.coefficients[chosen],
            sigma_between=self.sigma_between[chosen],
            sigma_within=self.sigma_within[chosen],
        )

    def log_median(self, cases: Cases) -> Array:
        """offset + Σ θ term: ln(median) for a response ln(x), and the probit for a probability."""
        return self._sum(cases, 0.0)

    def scatter(self, cases: Cases) -> Array:
        """The factor on both sigmas. It is 1 unless the scatter grows with the demand."""
        return parse(self.model.recipe.scatter)(self.model.scope(cases)) * np.ones(len(self))

    def simulate(self, cases: Cases, between: ArrayLike, within: ArrayLike) -> Array:
        """The outcome in natural units; for a probability, 1 where it happens and 0 where not."""
        error = self._times(self.sigma_between, between) + self._times(self.sigma_within, within)
        total = self._sum(cases, error)
        if self.model.recipe.is_probability:
            return (total > 0).astype(float)
        return self.model.natural(total)

    def probability(self, cases: Cases, between: ArrayLike | None = None) -> Array:
        """For the bridge with this effect; without one, the mean over bridges."""
        if not self.model.recipe.is_probability:
            raise InputError(f"the {self.model.name} model does not give a probability")
        if between is None:
            return special.ndtr(self.log_median(cases) / np.hypot(1, self.sigma_between))
        return special.ndtr(self._sum(cases, self._times(self.sigma_between, between)))

    def _times(self, sigma: Array, normal: ArrayLike) -> Array:
        try:
            return sigma * np.asarray(normal, dtype=float)
        except (TypeError, ValueError):
            raise InputError(
                f"between and within: give one number, or one for each of the {len(self)} draws"
            ) from None

    def _sum(self, cases: Cases, error: Array | float) -> Array:
        model, scope = self.model, self.model.scope(cases)
        values = [parse(text)(scope) for text in model.recipe.predictors(model.terms)]
        model.refuse_undefined(values)
        factors = [*np.moveaxis(self.coefficients, -1, 0), 1.0, error]
        try:
            return np.asarray(sum(f * value for f, value in zip(factors, values, strict=True)))
        except ValueError:
            raise InputError(f"give one case, or one for each of the {len(self)} draws") from None


def positive(mean: float, sd: float, count: int, rng: np.random.Generator) -> Array:
    """Gamma-distributed, with this mean and sd."""
    return rng.gamma((mean / sd) ** 2, sd**2 / mean, count) if mean * sd else np.full(count, mean)
