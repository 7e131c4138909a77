"""A fitted degradation model: its statistics and its predictions."""

import warnings
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from fe_pipeline.errors import InputError
from fe_pipeline.regression import rows
from fe_pipeline.regression.forms import FORMS, columns_of, log_values, term_values
from fe_pipeline.regression.linear import Posterior, Vector
from fe_pipeline.regression.stepwise import Step


class ExtrapolationWarning(UserWarning):
    """A prediction was asked for outside the range of the rows that were fitted."""


@dataclass(frozen=True)
class DegradationModel:
    """ln(response) = Σ θ term + σ ε (Kumar 2012, Eq. 3-1, 3-2 and 3-4).

    `ranges` has the least and greatest fitted value of each input; None is an unknown bound.
    """

    name: str
    terms: tuple[str, ...]
    posterior: Posterior
    ranges: dict[str, tuple[float | None, float | None]] = field(default_factory=dict)
    left_out: dict[str, int] = field(default_factory=dict)
    steps: tuple[Step, ...] = ()
    notes: tuple[str, ...] = ()

    def __post_init__(self) -> None:
        if self.name not in FORMS:
            raise ValueError(f"unknown model '{self.name}'")
        if unknown := set(self.terms) - set(FORMS[self.name].candidates):
            raise ValueError(f"unknown terms {sorted(unknown)}")
        if not len(set(self.terms)) == len(self.terms) == len(self.mean):
            raise ValueError("each term needs exactly one coefficient")

    @property
    def response(self) -> str:
        """The column that the model predicts."""
        return FORMS[self.name].response

    @property
    def inputs(self) -> tuple[str, ...]:
        """The columns that `predict` needs."""
        return tuple(columns_of(self.terms))

    @property
    def mean(self) -> Vector:
        return self.posterior.mean

    @property
    def sd(self) -> Vector:
        return self.posterior.sd

    @property
    def sigma(self) -> float:
        """The posterior mean of σ."""
        return self.posterior.sigma

    @property
    def n(self) -> int | None:
        """The number of rows fitted; None for a published model that does not state it."""
        return self.posterior.n

    def predict(
        self, cases: pd.DataFrame | Mapping[str, ArrayLike], level: float = 0.9
    ) -> pd.DataFrame:
        """`median`, `lower` and `upper` of the response in a new experiment, in natural units.

        The interval covers the model's error and the uncertainty of its coefficients.
        A case with a NaN input gets NaN.
        """
        self._require(self.inputs, cases)
        table = _possible_cases(cases, self.inputs)
        logs = self.posterior.predict(term_values(self.terms, table), level)
        for message in self._outside_ranges(table):
            warnings.warn(message, ExtrapolationWarning, stacklevel=2)
        return pd.DataFrame(
            np.exp(np.column_stack(logs)), columns=["median", "lower", "upper"], index=table.index
        )

    def compare(self, table: pd.DataFrame) -> pd.DataFrame:
        """`measured`, `predicted` and `residual` logarithms, for the rows that it would fit."""
        form = FORMS[self.name]
        needed = form.needs(self.terms)
        self._require(needed, table)
        taken, _ = rows.select(rows.checked(table, needed), form, self.terms)
        measured = log_values(self.response, taken)
        predicted = term_values(self.terms, taken) @ np.array(self.mean)
        return pd.DataFrame(
            {"measured": measured, "predicted": predicted, "residual": measured - predicted},
            index=taken.index,
        )

    def _require(self, columns: Iterable[str], given: pd.DataFrame | Mapping) -> None:
        if missing := [name for name in columns if name not in given]:
            raise InputError(f"the {self.name} model needs {', '.join(missing)}")

    def _outside_ranges(self, table: pd.DataFrame) -> Iterable[str]:
        for name in self.inputs:
            low, high = self.ranges.get(name, (None, None))
            low, high = 0.0 if low is None else low, np.inf if high is None else high
            if count := int(((table[name] < low) | (table[name] > high)).sum()):
                yield (
                    f"{self.name} model: {name} is outside the fitted range, "
                    f"{low:.4g} to {high:.4g}, in {count} of {len(table)} cases"
                )


def _possible_cases(
    cases: pd.DataFrame | Mapping[str, ArrayLike], columns: tuple[str, ...]
) -> pd.DataFrame:
    given = cases[list(columns)] if isinstance(cases, pd.DataFrame) else broadcast(cases, columns)
    table = rows.checked(given, columns)
    for name in columns:
        impossible = np.any(list(rows.faults(table[name]).values()), axis=0)
        rows.refuse(table[name], impossible & table[name].notna().to_numpy(), "is not possible")
    return table


def broadcast(cases: Mapping[str, ArrayLike], columns: tuple[str, ...]) -> pd.DataFrame:
    try:
        arrays = np.broadcast_arrays(*(np.atleast_1d(cases[name]) for name in columns))
        return pd.DataFrame(dict(zip(columns, arrays, strict=True)))
    except ValueError:
        raise InputError(
            f"{', '.join(columns)}: give numbers, or one-dimensional arrays of one length"
        ) from None
