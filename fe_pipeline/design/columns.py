"""The table of cantilever columns, with bounds wide enough to refuse only what cannot be meant."""

from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

import pandas as pd

from fe_pipeline.errors import InputError
from fe_pipeline.tables import Column, check_table, read_table
from fe_pipeline.tables.reading import MAX_PROBLEMS
from fe_pipeline.units import Array

COLUMN_ID = Column("column_id", "text", unique=True)
COLUMN_PARAMETERS = (
    Column("height_m", low=0.3, high=60),
    Column("diameter_m", low=0.15, high=8),
    Column("rho_l", "fraction", low=0.002, high=0.1),
    Column("rho_s", "fraction", low=0.0005, high=0.04),
    Column("fc_mpa", low=10, high=150),
    Column("fy_mpa", low=150, high=1000),
    Column("fu_mpa", low=150, high=1500),
    Column("cover_m", low=0.005, high=0.2),
    Column("axial_ratio", "fraction", low=0, high=0.6),
    Column("fyh_mpa", required=False, blank_ok=True, low=150, high=1500),
)
SLENDERNESS = (1.0, 30.0)

_NOTES = ("note", "notes", "comment", "comments", "remark", "remarks")
_COLUMNS = (
    COLUMN_ID,
    *COLUMN_PARAMETERS,
    *(Column(name, "text", required=False, blank_ok=True) for name in _NOTES),
)


def read_column_table(path: str | Path) -> pd.DataFrame:
    """A checked table of columns, without its notes. The index is the row number in the file."""
    return _possible(read_table(path, _COLUMNS), str(path))


def check_column_table(frame: pd.DataFrame, source: str) -> pd.DataFrame:
    """As `read_column_table`, for a table in memory; `source` names it in messages."""
    return _possible(check_table(frame, _COLUMNS, source), source)


def column_quantities(columns: Mapping[str, Any]) -> dict[str, Array]:
    """What a design space of columns may constrain."""
    return {
        "slenderness": columns["height_m"] / columns["diameter_m"],
        "fu_over_fy": columns["fu_mpa"] / columns["fy_mpa"],
        "cover_ratio": columns["cover_m"] / columns["diameter_m"],
    }


def _possible(table: pd.DataFrame, source: str) -> pd.DataFrame:
    problems = [
        f"{source}: row {number}, {problem}"
        for number, row in table.to_dict("index").items()
        for problem in _impossibilities(row)
    ]
    if len(problems) > MAX_PROBLEMS:
        problems[MAX_PROBLEMS:] = [f"{source}: and {len(problems) - MAX_PROBLEMS:,} more problems"]
    if problems:
        raise InputError(*problems)
    return table.drop(columns=list(_NOTES), errors="ignore")


def _impossibilities(row: Mapping[str, Any]) -> Iterator[str]:
    """Values that are possible one by one, and not together."""
    if row["fu_mpa"] <= row["fy_mpa"]:
        yield f"column fu_mpa: {row['fu_mpa']:g} is not above fy_mpa, {row['fy_mpa']:g}"
    slenderness = row["height_m"] / row["diameter_m"]
    if not SLENDERNESS[0] <= slenderness <= SLENDERNESS[1]:
        yield f"column diameter_m: it gives H/D = {slenderness:.3g}, outside 1 to 30"
