"""A fitted curvature capacity model: its statistics and its predictions."""

import warnings
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import pandas as pd

from fe_pipeline.regression import rows
from fe_pipeline.regression.capacity import form
from fe_pipeline.regression.capacity.deletion import Deleted
from fe_pipeline.regression.capacity.form import DAMAGE, RESPONSE, capacity_ratio, term_values
from fe_pipeline.regression.fitted import (
    Cases,
    ExtrapolationWarning,
    Fitted,
    as_table,
    outside_ranges,
    require,
)
from fe_pipeline.regression.linear import Posterior
from fe_pipeline.regression.mcmc import Diagnostics
from fe_pipeline.units import Array

DRAWS = 400


@dataclass(frozen=True)
class CapacityModel(Fitted):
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
        return (*self.terms, "eta")

    def transition(self, cases: Cases) -> pd.Series:
        """DItr at the posterior mean. At 1, concrete governs until a bar breaks in the cycles."""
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
        draws = self.posterior.draw(DRAWS, np.random.default_rng(0))  # the same on every call
        doubt = sum((ratio(draw) - median) ** 2 for draw in draws) / DRAWS
        margin = width * np.sqrt(self.sigma**2 + self.posterior.sigma_sd**2 + doubt)
        bounds = {"median": median, "lower": (median - margin).clip(0), "upper": median + margin}
        return pd.DataFrame(bounds, index=table.index)

    def compare(self, table: pd.DataFrame) -> pd.DataFrame:
        """`measured`, `predicted` and `residual`, for the rows that it would fit."""
        require(form.NAME, (RESPONSE, DAMAGE, *self.inputs), table)
        taken, _ = form.select(table, [name for name in form.INPUTS if name in table])
        measured, predicted = taken[RESPONSE], self._ratios(taken)(np.array(self.mean))
        return pd.DataFrame(
            {"measured": measured, "predicted": predicted, "residual": measured - predicted}
        )

    def _ratios(self, table: pd.DataFrame) -> Callable[[Array], Array]:
        """As a function of θ and η."""
        x, damage = term_values(self.terms, table), table[DAMAGE].to_numpy()
        return lambda point: capacity_ratio(damage, x @ point[:-1], abs(point[-1]))

    def _checked(self, cases: Cases, names: tuple[str, ...]) -> pd.DataFrame:
        table = rows.checked(as_table(form.NAME, cases, names), names, form.LIMITS)
        for name in names:
            values = table[name].to_numpy()
            impossible = np.isinf(values) | (values < 0 if name == DAMAGE else values <= 0)
            rows.refuse(table[name], impossible, "is not possible; give a finite magnitude")
        for message in outside_ranges(form.NAME, {n: self.ranges[n] for n in names}, table):
            warnings.warn(message, ExtrapolationWarning, stacklevel=3)
        return table
