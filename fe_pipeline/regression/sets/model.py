"""A model fitted from formulas: its statistics, its predictions and draws of its parameters."""

import warnings
from collections.abc import Container, Mapping, Sequence
from dataclasses import asdict, dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
from scipy import special

from fe_pipeline.errors import InputError
from fe_pipeline.regression import rows
from fe_pipeline.regression.fitted import (
    Cases,
    ExtrapolationWarning,
    Fitted,
    as_table,
    outside_ranges,
    require,
)
from fe_pipeline.regression.formula import parse
from fe_pipeline.regression.grouped import GroupedPosterior
from fe_pipeline.regression.sets.columns import (
    LIMITS,
    Scope,
    as_labels,
    columns_in,
    typed,
    words_in,
)
from fe_pipeline.regression.sets.draws import Draws, positive
from fe_pipeline.regression.sets.headings import renaming
from fe_pipeline.regression.sets.recipe import Recipe, names_in
from fe_pipeline.regression.sets.scores import Validation
from fe_pipeline.units import Array

MOST_DRAWS = 10_000_000


@dataclass(frozen=True)
class FormulaModel(Fitted):
    """response = offset + Σ θ term + scatter (σb u + σw ε), with one u for each bridge.

    `ranges` and `levels` hold what the fitted rows covered, of numbers and of text.
    `measured_inputs` are those inputs that are not known before the earthquake.
    """

    name: str
    recipe: Recipe
    definitions: dict[str, str]
    terms: tuple[str, ...]
    posterior: GroupedPosterior
    ranges: dict[str, tuple[float, float]]
    levels: dict[str, tuple[str, ...]]
    measured_inputs: tuple[str, ...]
    left_out: dict[str, int]
    censored: int
    notes: tuple[str, ...] = ()
    validation: tuple[Validation, ...] = ()

    def __post_init__(self) -> None:
        if not len(set(self.terms)) == len(self.terms) == len(self.mean):
            raise ValueError("each term needs exactly one coefficient")
        used = names_in(self.recipe.predictors(self.terms), self.definitions)
        if sorted(used) != sorted([*self.ranges, *self.levels]):
            raise ValueError("each input needs exactly one range")

    @property
    def response(self) -> str:
        """What `predict` gives: x, for the response ln(x)."""
        formula = parse(self.recipe.response)
        return (formula.argument or formula).text

    @cached_property
    def inputs(self) -> tuple[str, ...]:
        """The columns that `predict` needs."""
        return tuple(columns_in(self.recipe.predictors(self.terms), self.definitions))

    @cached_property
    def _tested(self) -> list[str]:
        return columns_in([self.recipe.where], self.definitions)

    @property
    def sigma_between(self) -> float:
        return self.posterior.between

    @property
    def sigma_within(self) -> float:
        return self.posterior.within

    def statistics(self) -> list[tuple[str, float, float]]:
        *of_terms, whole = super().statistics()
        fit = self.posterior
        between = [("sigma_between", fit.between, fit.between_sd)] if fit.groups else []
        within = [("sigma_within", fit.within, fit.within_sd)] if fit.groups else []
        return of_terms + between + ([] if self.recipe.is_probability else [*within, whole])

    def coefficients(self) -> dict[str, Any]:
        return super().coefficients() | {
            "sigma_between": self.sigma_between,
            "sigma_within": self.sigma_within,
            "groups": self.posterior.groups,
            "censored": self.censored,
            **self.recipe.model_dump(include={"response", "offset", "scatter"}),
            "definitions": dict(self.definitions),
            "measured_inputs": list(self.measured_inputs),
            "validation": [asdict(each) for each in self.validation],
        }

    def predict(self, cases: Cases, level: float = 0.9) -> pd.DataFrame:
        """`median`, `lower` and `upper` for a new bridge, in natural units; NaN for a NaN input.

        For a probability these describe what is known of one bridge's probability, and a fourth
        column, `probability`, is the mean: the one to use in a calculation of risk.
        """
        cases = self._named(cases)
        given = as_table(self.name, cases, self.inputs)
        table = typed(given, [name for name in given if name not in self.levels], self.levels)
        for name in LIMITS.keys() & set(self.inputs):
            rows.refuse(table[name], table[name].to_numpy() < 0, "is not possible")
        values = self.scope(table).matrix(self.recipe.predictors(self.terms), len(table))
        blank = (table.isna() | (table == "")).any(axis=1).to_numpy()
        self.refuse_undefined(list(values[~blank].T))
        for message in [*self._beyond_rows(table), *self._not_where(cases)]:
            warnings.warn(message, ExtrapolationWarning, stacklevel=2)
        x, offset, scatter = values[:, :-2], values[:, -2], values[:, -1]
        centre = np.where(blank, np.nan, offset + x @ np.array(self.mean))
        spread, more = self.posterior.spread(x, scatter), {}
        if self.recipe.is_probability:
            more["probability"] = special.ndtr(centre / spread)
            spread = np.sqrt((spread**2 - 1).clip(0))
        margin = self.posterior.half_width(level) * spread
        bounds = {"median": centre, "lower": centre - margin, "upper": centre + margin}
        return pd.DataFrame({k: self.natural(v) for k, v in bounds.items()} | more, table.index)

    def draw(self, count: int, rng: np.random.Generator) -> Draws:
        """Parameter sets with the posterior's moments: θ is normal, and each σ gamma."""
        if not isinstance(count, int | np.integer) or not 1 <= count <= MOST_DRAWS:
            raise InputError(f"count: {count!r} is not a whole number from 1 to {MOST_DRAWS:,}")
        fit, rng = self.posterior, np.random.default_rng(rng)
        return Draws(
            self,
            fit.draw(count, rng),
            positive(fit.between, fit.between_sd, count, rng),
            positive(fit.within, fit.within_sd, count, rng),
        )

    def outside(self, cases: Cases) -> list[str]:
        """A line for each quantity that the cases take beyond the fitted rows."""
        return [*self._beyond_rows(cases), *self._not_where(self._named(cases))]

    def _beyond_rows(self, cases: Cases) -> list[str]:
        scope = self.scope(cases)
        messages = list(outside_ranges(self.name, self.ranges, scope))
        for name, known in self.levels.items():
            if count := int(np.sum(new := ~np.isin(scope[name], [*known, ""]))):
                messages.append(
                    f"{self.name} model: {name} is none of the fitted {', '.join(known)}, "
                    f"in {count} of {new.size} cases"
                )
        return messages

    def _not_where(self, cases: Cases) -> list[str]:
        """Known only if the cases have the columns that `where` tests."""
        where, columns = self.recipe.where, self._tested
        if not columns or any(name not in cases for name in columns):
            return []
        words = words_in([where], self.definitions)
        holds = parse(where)(Scope(_arrays(cases, columns, words), self.definitions))
        count = int(np.sum(holds == 0))
        said = f"{self.name} model: was fitted where {where}, which fails in {count} of "
        return [f"{said}{np.size(holds)} cases"] if count else []

    def _named(self, cases: Cases) -> Cases:
        """With the headings that a file may have, such as `Load (kN)`, as the formulas' names."""
        if not isinstance(cases, pd.DataFrame | pd.Series | Mapping):
            raise InputError("cases: give a DataFrame, or a mapping of columns to values")
        wanted = (*self.inputs, *self._tested)
        if all(name in cases for name in wanted):
            return cases
        names = renaming(cases.keys(), wanted)
        if isinstance(cases, pd.DataFrame):
            return cases.rename(columns=names)
        return {names.get(key, key): values for key, values in cases.items()}

    def natural(self, response: Array) -> Array:
        if self.recipe.is_probability:
            return special.ndtr(response)
        return np.exp(response) if self.recipe.is_logarithm else response

    def scope(self, cases: Cases) -> Scope:
        require(self.name, self.inputs, cases := self._named(cases))
        return Scope(_arrays(cases, self.inputs, self.levels), self.definitions)

    def refuse_undefined(self, values: Sequence[Array]) -> None:
        """`values` are those of the terms, the offset and the scatter."""
        for text, value in zip(self.recipe.predictors(self.terms), values, strict=True):
            if count := int(np.sum(~np.isfinite(value))):
                raise InputError(
                    f"the {self.name} model: {text} has no value in {count} of {np.size(value)} "
                    f"cases; check {', '.join(columns_in([text], self.definitions))}"
                )
        if count := int(np.sum(values[-1] < 0)):
            raise InputError(
                f"the {self.name} model: its scatter, {self.recipe.scatter}, is negative in "
                f"{count} of {np.size(values[-1])} cases"
            )


def _arrays(cases: Cases, columns: Sequence[str], texts: Container[str]) -> dict[str, Any]:
    try:
        arrays = {
            name: as_labels(cases[name]) if name in texts else np.asarray(cases[name], dtype=float)
            for name in columns
        }
        np.broadcast_shapes(*(array.shape for array in arrays.values()))
    except (TypeError, ValueError):
        names = ", ".join(columns)
        raise InputError(f"{names}: give single values, or arrays of one length") from None
    return arrays
