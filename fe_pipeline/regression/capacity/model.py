"""A fitted curvature capacity model: its statistics and its predictions."""

import warnings
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import TypeAlias

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from fe_pipeline.errors import InputError
from fe_pipeline.regression import rows
from fe_pipeline.regression.capacity import form
from fe_pipeline.regression.capacity.deletion import Deleted
from fe_pipeline.regression.capacity.form import DAMAGE, RESPONSE, capacity_ratio, term_values
from fe_pipeline.regression.linear import Posterior, Vector
from fe_pipeline.regression.mcmc import Diagnostics
from fe_pipeline.regression.model import ExtrapolationWarning, broadcast
from fe_pipeline.units import Array

Cases: TypeAlias = pd.DataFrame | Mapping[str, ArrayLike]
DRAWS = 400


@dataclass(frozen=True)
class CapacityModel:
    """φ'u / φu = min(1, ((1 - DI) / (1 - DItr))^η) + σ ε, with DItr = Σ θ term (Eq. 2-18, 2-19).

    `posterior` is of θ and then η. `columns` counts the different columns among the rows fitted.
    """

    terms: tuple[str, ...]
    posterior: Posterior
    diagnostics: Diagnostics
    columns: int
    ranges: dict[str, tuple[float, float]]
    left_out: dict[str, int]
    steps: tuple[Deleted, ...]

    def __post_init__(self) -> None:
        if unknown := set(self.terms) - set(form.CANDIDATES):
            raise ValueError(f"unknown terms {sorted(unknown)}")
        if not len(set(self.terms)) == len(self.terms) == len(self.mean) - 1:
            raise ValueError("each term needs exactly one coefficient, and eta one more")
        if set(self.ranges) != {DAMAGE, *self.inputs}:
            raise ValueError("each input needs exactly one range")

    @property
    def inputs(self) -> tuple[str, ...]:
        """The columns that `transition` needs; `predict` needs damage_index as well."""
        return form.inputs_of(self.terms)

    @property
    def parameters(self) -> tuple[str, ...]:
        """The names of `mean` and `sd`."""
        return (*self.terms, "eta")

    @property
    def mean(self) -> Vector:
        return self.posterior.mean

    @property
    def sd(self) -> Vector:
        return self.posterior.sd

    @property
    def sigma(self) -> float:
        return self.posterior.sigma

    @property
    def n(self) -> int | None:
        return self.posterior.n

    def transition(self, cases: Cases) -> pd.Series:
        """DItr at the posterior mean. At 1, concrete governs until a bar breaks in the cycles."""
        if not self.inputs and not isinstance(cases, pd.DataFrame):
            cases = pd.DataFrame(index=[0])
        table = self._checked(cases, self.inputs)
        return pd.Series((term_values(self.terms, table) @ self.mean[:-1]).clip(0, 1), table.index)

    def predict(self, cases: Cases, level: float = 0.9) -> pd.DataFrame:
        """`median`, `lower` and `upper` of φ'u / φu in a new experiment; NaN for a NaN input.

        The interval covers the model's error and the uncertainty of θ and η, and stops at 0.
        """
        width, table = (
            self.posterior.half_width(level),
            self._checked(cases, (DAMAGE, *self.inputs)),
        )
        ratio = self._ratios(table)
        median = ratio(np.array(self.mean))
        doubt = sum((ratio(draw) - median) ** 2 for draw in self._draws()) / DRAWS
        margin = width * np.sqrt(self.sigma**2 + self.posterior.sigma_sd**2 + doubt)
        bounds = {"median": median, "lower": (median - margin).clip(0), "upper": median + margin}
        return pd.DataFrame(bounds, index=table.index)

    def compare(self, table: pd.DataFrame) -> pd.DataFrame:
        """`measured`, `predicted` and `residual`, for the rows that it would fit."""
        _require((RESPONSE, DAMAGE, *self.inputs), table)
        taken, _ = form.select(table, [name for name in form.INPUTS if name in table])
        measured, predicted = taken[RESPONSE], self._ratios(taken)(np.array(self.mean))
        return pd.DataFrame(
            {"measured": measured, "predicted": predicted, "residual": measured - predicted}
        )

    def _ratios(self, table: pd.DataFrame) -> Callable[[Array], Array]:
        """As a function of θ and η."""
        x, damage = term_values(self.terms, table), table[DAMAGE].to_numpy()
        return lambda point: capacity_ratio(damage, x @ point[:-1], abs(point[-1]))

    def _draws(self) -> Array:
        """The same on every call. The correlation is factored, as the terms differ in size."""
        sd = np.array(self.sd)
        variances, axes = np.linalg.eigh(np.array(self.posterior.covariance) / np.outer(sd, sd))
        root = axes * np.sqrt(variances.clip(0)) @ axes.T
        return self.mean + np.random.default_rng(0).standard_normal((DRAWS, len(sd))) @ root * sd

    def _checked(self, cases: Cases, names: tuple[str, ...]) -> pd.DataFrame:
        _require(names, cases)
        given = cases[list(names)] if isinstance(cases, pd.DataFrame) else broadcast(cases, names)
        table = rows.checked(given, names, form.LIMITS)
        for name in names:
            values, (low, high) = table[name].to_numpy(), self.ranges[name]
            impossible = np.isinf(values) | (values < 0 if name == DAMAGE else values <= 0)
            rows.refuse(table[name], impossible, "is not possible; give a finite magnitude")
            if count := int(((values < low) | (values > high)).sum()):
                message = (
                    f"{form.NAME} model: {name} is outside the fitted range, "
                    f"{low:.4g} to {high:.4g}, in {count} of {len(table)} cases"
                )
                warnings.warn(message, ExtrapolationWarning, stacklevel=3)
        return table


def _require(names: tuple[str, ...], given: Cases) -> None:
    if missing := [name for name in names if name not in given]:
        raise InputError(f"the {form.NAME} model needs {', '.join(missing)}")
