"""Fitting a dataset that is in a file."""

import math
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TypeAlias

import pandas as pd

from fe_pipeline.errors import InputError
from fe_pipeline.regression.capacity import form
from fe_pipeline.regression.capacity.fitting import fit_capacity
from fe_pipeline.regression.capacity.result import CapacityFit
from fe_pipeline.regression.degradation import fit_degradation
from fe_pipeline.regression.result import DegradationFit
from fe_pipeline.regression.rows import LIMITS
from fe_pipeline.regression.selection import TermChoice
from fe_pipeline.tables import Column, read_table

Source: TypeAlias = pd.DataFrame | str | Path

LABELS = ("status", "experiment_id", "bridge_id", "failure_mode", "sequence_id")
FRACTIONS = (
    "peak_drift",
    "axial_ratio",
    "stiffness_ratio",
    "yield_displacement_ratio",
    "curvature_ratio",
    "eps_cu",
    "rho_l",
    "rho_s",
)


def unchecked_columns(texts: Iterable[str], numbers: Iterable[str]) -> list[Column]:
    """Ranges are checked later, and only in `ok` rows: a collapsed bridge may have any drift."""
    return [Column(name, "text", required=False, blank_ok=True) for name in texts] + [
        Column(
            name,
            "fraction" if name in FRACTIONS else "number",
            required=False,
            blank_ok=True,
            low=-math.inf,
            high=math.inf,
        )
        for name in numbers
    ]


COLUMNS = unchecked_columns(LABELS, [*LIMITS | form.LIMITS, "shock"])


def fit_file(
    path: str | Path, *, seed: int = 0, terms: TermChoice = "stepwise"
) -> DegradationFit | CapacityFit:
    """Fit a CSV, Excel or Parquet table: of columns if it has curvature_ratio, else of bridges."""
    table = read_table(path, COLUMNS, other_columns="ignore")
    fit = fit_capacity if form.RESPONSE in table else fit_degradation
    with naming(path):
        return fit(table, seed=seed, terms=terms)


@contextmanager
def naming(source: Source) -> Iterator[None]:
    """Put the file's name before each problem."""
    try:
        yield
    except InputError as error:
        place = "" if isinstance(source, pd.DataFrame) else f"{source}: "
        raise InputError(*(place + problem for problem in error.problems)) from None
