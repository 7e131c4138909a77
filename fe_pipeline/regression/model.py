"""A fitted degradation model: its statistics and its predictions."""

import warnings
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from fe_pipeline.regression import rows
from fe_pipeline.regression.fitted import (
    Cases,
    ExtrapolationWarning,
    Fitted,
    as_table,
    outside_ranges,
    require,
)
from fe_pipeline.regression.forms import FORMS, columns_of, log_values, term_values
from fe_pipeline.regression.linear import Posterior
from fe_pipeline.regression.stepwise import Step


@dataclass(frozen=True)
class DegradationModel(Fitted):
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

    def predict(self, cases: Cases, level: float = 0.9) -> pd.DataFrame:
        """`median`, `lower` and `upper` of the response in a new experiment, in natural units.

        The interval covers the model's error and the uncertainty of its coefficients.
        A case with a NaN input gets NaN.
        """
        table = _possible_cases(as_table(self.name, cases, self.inputs))
        logs = self.posterior.predict(term_values(self.terms, table), level)
        ranges = {name: self.ranges[name] for name in self.inputs if name in self.ranges}
        for message in outside_ranges(self.name, ranges, table):
            warnings.warn(message, ExtrapolationWarning, stacklevel=2)
        return pd.DataFrame(
            np.exp(np.column_stack(logs)), columns=["median", "lower", "upper"], index=table.index
        )

    def compare(self, table: pd.DataFrame) -> pd.DataFrame:
        """`measured`, `predicted` and `residual` logarithms, for the rows that it would fit."""
        form = FORMS[self.name]
        needed = form.needs(self.terms)
        require(self.name, needed, table)
        taken, _ = rows.select(rows.checked(table, needed), form, self.terms)
        measured = log_values(self.response, taken)
        predicted = term_values(self.terms, taken) @ np.array(self.mean)
        return pd.DataFrame(
            {"measured": measured, "predicted": predicted, "residual": measured - predicted},
            index=taken.index,
        )


def _possible_cases(cases: pd.DataFrame) -> pd.DataFrame:
    table = rows.checked(cases, cases.columns)
    for name in cases.columns:
        impossible = np.any(list(rows.faults(table[name]).values()), axis=0)
        rows.refuse(table[name], impossible & table[name].notna().to_numpy(), "is not possible")
    return table
