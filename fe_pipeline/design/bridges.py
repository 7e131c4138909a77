"""The table of bridges: its columns, and bounds wide enough to refuse only a wrong unit."""

from collections.abc import Collection, Iterator
from pathlib import Path

import numpy as np
import pandas as pd

from fe_pipeline.errors import InputError
from fe_pipeline.tables import Column, check_table, read_table
from fe_pipeline.tables.reading import MAX_PROBLEMS

AGEING = ("age_years", "exposure")
AREA_LOSSES = ("bar_area_loss", "spiral_area_loss")
EXPOSURES = ("submerged", "tidal", "splash", "atmospheric")
MAX_AREA_LOSS = 0.8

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
    Column("age_years", required=False, blank_ok=True, low=0, high=200),
    Column("exposure", "text", required=False, blank_ok=True, choices=EXPOSURES),
    *(
        Column(name, "fraction", required=False, blank_ok=True, low=0, high=MAX_AREA_LOSS)
        for name in AREA_LOSSES
    ),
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


def corrosion_problems(given: Collection[str]) -> Iterator[str]:
    """Of the names that a space or a row gives a value to."""
    has_loss = any(name in given for name in AREA_LOSSES)
    if "exposure" in given and has_loss:
        yield "exposure: give either an exposure or the area losses, which it decides"
    elif "exposure" in given and "age_years" not in given:
        yield "age_years: is needed with an exposure"
    elif "age_years" in given and "exposure" not in given and not has_loss:
        yield f"exposure: is needed with an age; expected one of: {', '.join(EXPOSURES)}"


def _row_problems(table: pd.DataFrame, diameters: list[str]) -> Iterator[str]:
    filled = table.notna() & (table != "")
    for row in table.index[~filled[diameters].any(axis=1)]:
        yield f"row {row}, column {diameters[0]}: is blank; give diameter_ratio or diameter_m"
    if "age_years" in table and "exposure" in table:  # a new bridge needs no exposure
        filled["age_years"] &= filled["exposure"] | (table["age_years"] > 0)
    for row, cells in filled.filter([*AGEING, *AREA_LOSSES]).to_dict("index").items():
        given = [name for name, is_filled in cells.items() if is_filled]
        yield from (f"row {row}, column {problem}" for problem in corrosion_problems(given))


def _complete(table: pd.DataFrame, source: str) -> pd.DataFrame:
    given = [name for name in DIAMETERS if name in table]
    if not given:
        raise InputError(f"{source}: missing column diameter_ratio, or else diameter_m")
    problems = list(_row_problems(table, given))
    if len(problems) > MAX_PROBLEMS:
        problems[MAX_PROBLEMS:] = [f"and {len(problems) - MAX_PROBLEMS:,} more problems"]
    if problems:
        raise InputError(*(f"{source}: {problem}" for problem in problems))
    if "diameter_ratio" not in table:
        table = table.assign(diameter_ratio=np.nan)
    return table[[each.name for each in (BRIDGE_ID, *BRIDGE_PARAMETERS) if each.name in table]]
