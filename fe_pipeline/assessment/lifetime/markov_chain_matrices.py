"""Transition matrices as a Markov-chain file gives them: written out, or in a table."""

from collections.abc import Sequence
from pathlib import Path
from typing import Annotated

import pandas as pd
from pydantic import Field

from fe_pipeline.checks import MAX_YEARS
from fe_pipeline.errors import InputError
from fe_pipeline.files import expanded
from fe_pipeline.lifecycle.markov.matrices import transition_matrix
from fe_pipeline.settings import Settings
from fe_pipeline.tables import Column, read_table
from fe_pipeline.units import Array


class MatrixTable(Settings):
    """It holds from the age `from_year` until the next one does."""

    from_year: Annotated[int, Field(ge=0, le=MAX_YEARS)] = 0
    matrix: tuple[tuple[float, ...], ...] | None = None
    table: str | None = None

    def matrices(self, folder: Path, states: Sequence[str], place: str) -> dict[int, Array]:
        """By the age from which each holds."""
        if (self.matrix is None) == (self.table is None):
            raise InputError(f"{place}: give either matrix or table")
        if self.table is not None:
            return _read(folder / expanded(self.table), states, self.from_year)
        rows = self.matrix or ()
        if len(rows) != len(states):
            raise InputError(f"{place} matrix: has {len(rows)} rows, for {len(states)} states")
        places = [f"row {i + 1} (from {state})" for i, state in enumerate(states)]
        for row, name in zip(rows, places, strict=True):
            if len(row) != len(states):
                raise InputError(f"{place} matrix: {name}: has {len(row)} entries, not {len(rows)}")
        return {self.from_year: transition_matrix(rows, f"{place} matrix", places)}


def _read(path: Path, states: Sequence[str], from_year: int) -> dict[int, Array]:
    columns = [
        Column("from_year", required=False, low=0, high=MAX_YEARS),
        Column("from_state", "text", choices=tuple(states), aliases=("from", "state", "from/to")),
        *(Column(state, "fraction", low=0) for state in states),
    ]
    table = read_table(path, columns)
    if "from_year" not in table:
        return {from_year: _matrix(table, path, states)}
    if from_year:
        raise InputError(f"{path}: has a column from_year, so remove that key from the settings")
    for row in table.index[table.from_year % 1 != 0]:
        raise InputError(f"{path}: row {row}, column from_year: must be a whole number of years")
    return {int(year): _matrix(rows, path, states) for year, rows in table.groupby("from_year")}


def _matrix(rows: pd.DataFrame, path: Path, states: Sequence[str]) -> Array:
    for row in rows.index[rows.from_state.duplicated()]:
        raise InputError(f"{path}: row {row}: a second row from state {rows.from_state[row]}")
    at = dict(zip(rows.from_state, rows.index, strict=True))
    if missing := [state for state in states if state not in at]:
        raise InputError(
            f"{path}: the matrix that starts in row {rows.index[0]} has no row from {missing[0]}"
        )
    matrix = rows.loc[[at[state] for state in states], list(states)].to_numpy()
    places = [f"row {at[state]} (from {state})" for state in states]
    return transition_matrix(matrix, str(path), places)
