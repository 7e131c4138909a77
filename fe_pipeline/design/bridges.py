"""The table of bridges: its columns, and bounds wide enough to refuse only a wrong unit."""

from pathlib import Path

import numpy as np
import pandas as pd

from fe_pipeline.errors import InputError
from fe_pipeline.tables import Column, check_table, read_table
from fe_pipeline.tables.reading import MAX_PROBLEMS

BRIDGE_ID = Column("bridge_id", "text", unique=True)
BRIDGE_PARAMETERS = (
    Column("skew_deg", low=0, high=60),
    Column("span_m", low=5, high=150),
    Column("span_ratio", "fraction", low=1, high=3),
    Column("height_m", low=1, high=60),
    Column("diameter_ratio", "fraction", required=False, blank_ok=True, low=0.2, high=4),
    Column("fy_mpa", low=150, high=1000),
    Column("fc_mpa", low=10, high=150),
    Column("rho_l", "fraction", low=0.002, high=0.1),
    Column("rho_s", "fraction", low=0.0005, high=0.04),
    Column("extra_dead_load", "fraction", low=0, high=1.5),
    Column("soil", "text", choices=tuple("ABCD")),
    Column("abutment", "text", choices=tuple("ABCDEFG")),
    Column("diameter_m", required=False, blank_ok=True, low=0.3, high=8),
    Column("cover_m", required=False, blank_ok=True, low=0.01, high=0.2),
    Column("fyh_mpa", required=False, blank_ok=True, low=150, high=1500),
)
DIAMETERS = ("diameter_ratio", "diameter_m")

_NOTES = ("note", "notes", "comment", "comments", "remark", "remarks")
_COLUMNS = (
    BRIDGE_ID,
    *BRIDGE_PARAMETERS,
    *(Column(name, "text", required=False, blank_ok=True) for name in _NOTES),
)


def read_bridge_table(path: str | Path) -> pd.DataFrame:
    """A checked table of bridges, without its notes. The index is the row number in the file."""
    return _complete(read_table(path, _COLUMNS), str(path))


def check_bridge_table(frame: pd.DataFrame, source: str) -> pd.DataFrame:
    """As `read_bridge_table`, for a table in memory; `source` names it in messages."""
    return _complete(check_table(frame, _COLUMNS, source), source)


def _complete(table: pd.DataFrame, source: str) -> pd.DataFrame:
    given = [name for name in DIAMETERS if name in table]
    if not given:
        raise InputError(f"{source}: missing column diameter_ratio, or else diameter_m")
    without = table.index[table[given].isna().all(axis=1)]
    problems = [
        f"{source}: row {row}, column {given[0]}: is blank; give diameter_ratio or diameter_m"
        for row in without[:MAX_PROBLEMS]
    ]
    if len(without) > MAX_PROBLEMS:
        problems.append(f"{source}: and {len(without) - MAX_PROBLEMS:,} more problems")
    if problems:
        raise InputError(*problems)
    if "diameter_ratio" not in table:
        table = table.assign(diameter_ratio=np.nan)
    return table[[each.name for each in (BRIDGE_ID, *BRIDGE_PARAMETERS) if each.name in table]]
