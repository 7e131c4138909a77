"""A table of tests or field observations, each a failure or a lower bound of a capacity."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd

from fe_pipeline.errors import InputError
from fe_pipeline.reliability.capacity.columns import OPTIONAL, PROPERTIES, Columns
from fe_pipeline.reliability.capacity.mechanics import MODES, Pushover, Regressors
from fe_pipeline.tables import Column, check_table, read_table
from fe_pipeline.units import KN, Array

FARTHEST = 50  # times the deterministic capacity; beyond it, a unit is wrong
MOST_TESTS = 2000
FAILURE, LOWER_BOUND = OUTCOMES = "failure", "lower-bound"
MEASURED = {"drift": ("drift", 1e-4, 0.5), "shear": ("shear_kn", 0.01, 1e6)}
COLUMNS = (
    Column("specimen_id", "text", unique=True),
    *(
        Column(
            name,
            "fraction" if name.startswith("rho") else "number",
            name not in OPTIONAL,
            low=low,
            high=high,
        )
        for name, (low, high) in PROPERTIES.items()
    ),
    *(
        Column(name, "fraction" if name == "drift" else "number", False, True, low=low, high=high)
        for name, low, high in MEASURED.values()
    ),
    *(Column(f"{mode}_outcome", "text", False, True, choices=OUTCOMES) for mode in MODES),
)


@dataclass(frozen=True, eq=False)
class Observations:
    """Of one mode. `log` is ln of the drift, or of the shear over Ag ft."""

    place: str
    names: np.ndarray
    outcomes: np.ndarray
    log: Array
    model: Regressors

    def matrix(self, terms: Sequence[str]) -> Array:
        return np.column_stack([self.model.terms[term] for term in terms])


def read_observations(tests: str | Path | pd.DataFrame) -> dict[str, Observations]:
    """For each mode that some row has a measurement of."""
    if isinstance(tests, pd.DataFrame):
        table, place = check_table(tests, COLUMNS, "tests"), "tests"
    else:
        table, place = read_table(tests, COLUMNS), str(tests)
    if len(table) > MOST_TESTS:
        raise InputError(f"{place}: has {len(table):,} tests; the limit is {MOST_TESTS:,}")
    found = {}
    for mode, (name, *_) in MEASURED.items():
        pair = table.reindex(columns=[name, f"{mode}_outcome"])
        given = (pair.notna() & (pair != "")).sum(axis=1)
        try:
            _refuse(table, given == 1, f"give both {name} and {mode}_outcome, or neither")
            if given.any():
                found[mode] = _observed(table[given == 2], mode, f"{place}: {mode}")
        except InputError as error:
            raise InputError(f"{place}: {error}") from None
    if not found:
        raise InputError(f"{place}: no test has a drift or a shear_kn")
    return found


def _observed(rows: pd.DataFrame, mode: str, place: str) -> Observations:
    columns = Columns.of({name: rows[name].to_numpy() for name in PROPERTIES if name in rows})
    pushover, name = Pushover.of(columns), MEASURED[mode][0]
    _refuse(rows, pushover.yield_shear <= 0, "the section cannot carry its axial load")
    model = pushover.regressors()[mode]
    log = np.log(rows[name].to_numpy() * (KN / columns.unit_shear if mode == "shear" else 1.0))
    far = np.abs(log - model.deterministic) > np.log(FARTHEST)
    _refuse(rows, far, f"{name} is over {FARTHEST} times off the model; check its unit")
    names, outcomes = rows[["specimen_id", f"{mode}_outcome"]].to_numpy().T
    return Observations(place, names, outcomes, log, model)


def _refuse(rows: pd.DataFrame, wrong: np.ndarray, cause: str) -> None:
    if wrong.any():
        raise InputError(f"row {rows.index[wrong][0]}: {cause}")
