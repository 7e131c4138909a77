"""Which values are possible, which rows a model takes, and why it leaves the others out."""

from collections.abc import Iterable, Mapping

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from fe_pipeline.errors import InputError, Problems
from fe_pipeline.regression.forms import Form

Tests = dict[str, NDArray[np.bool_]]  # for each reason to leave a row out, where it holds

GIVE_FRACTION = "give a fraction, not a percentage"

# A value above its limit shows a wrong unit, which spoils the column's other values too.
LIMITS = {
    "ductility": (1000.0, "give peak displacement over yield displacement"),
    "stiffness_ratio": (5.0, GIVE_FRACTION),
    "yield_displacement_ratio": (50.0, GIVE_FRACTION),
    "damage_index": (np.inf, ""),
    "peak_drift": (0.5, GIVE_FRACTION),
    "axial_ratio": (1.0, GIVE_FRACTION),
    "period_s": (30.0, "give seconds"),
    "height_m": (300.0, "give metres"),
    "diameter_m": (20.0, "give metres"),
    "yield_displacement_m": (5.0, "give metres"),
    "yield_shear_kn": (5e5, "give kilonewtons"),
    "fc_mpa": (300.0, "give megapascals"),
    "sa_g": (50.0, "give multiples of g"),
    "pga_g": (20.0, "give multiples of g"),
    "pgv_m_s": (20.0, "give metres per second"),
    "equivalent_cycles": (np.inf, ""),
}
MAY_BE_ZERO = ("axial_ratio",)
FAULTS = ("is missing", "is infinite", "is negative", "is 0")
ROWS_NAMED = 5


def checked(
    table: pd.DataFrame, columns: Iterable[str], limits: Mapping[str, tuple[float, str]] = LIMITS
) -> pd.DataFrame:
    """The status, and those of `columns` that are present as floats. Wrong units are refused."""
    _refuse_ambiguous_names(table, ["status", *columns])
    clean = pd.DataFrame({"status": _status(table)}, index=table.index)
    ok = (clean["status"] == "ok").to_numpy()
    problems = Problems()
    for name in dict.fromkeys(columns):
        if name in table:
            with problems.collect():
                clean[name] = _numbers(table[name], ok, *limits[name])
    problems.raise_if_any()
    return clean


def first_shocks(table: pd.DataFrame) -> tuple[pd.DataFrame, list[str]]:
    """The table, but for a sequence study's later shocks; and a note if it is such a study's."""
    if not {"sequence_id", "shock"} <= set(table):
        return table, []
    note = "only first shocks are fitted, since the models are those of an intact bridge"
    return table[(pd.to_numeric(table["shock"], errors="coerce") == 1).to_numpy()], [note]


def faults(column: pd.Series) -> Tests:
    """For each reason that a value cannot be used, the rows where it holds."""
    name, values = column.name, column.to_numpy()
    zero = (values == 0) & (name not in MAY_BE_ZERO)
    found = np.isnan(values), np.isinf(values), values < 0, zero
    return {f"{name} {fault}": where for fault, where in zip(FAULTS, found, strict=True)}


def select(
    table: pd.DataFrame, form: Form, terms: Iterable[str]
) -> tuple[pd.DataFrame, dict[str, int]]:
    """The rows of a checked table that a model takes, and the others counted by first reason."""
    tests = other_statuses(table)
    for name in form.needs(terms):
        tests |= faults(table[name])
        if name == "ductility" and form.inelastic_only:
            tests["ductility is 1 or less"] = table[name].to_numpy() <= 1
    taken, left_out = sift(tests, len(table))
    return table[taken], dict(sorted(left_out.items(), key=lambda item: -item[1]))


def other_statuses(table: pd.DataFrame, wanted: Iterable[str] = ("ok",)) -> Tests:
    others = [status for status in table["status"].unique() if status not in wanted]
    return {f"status is {status}": (table["status"] == status).to_numpy() for status in others}


def sift(tests: Tests, rows: int) -> tuple[NDArray[np.bool_], dict[str, int]]:
    """The rows that fail no test, and the others counted by the first that they fail."""
    taken, left_out = np.ones(rows, dtype=bool), {}
    for reason, fails in tests.items():
        if count := int((taken & fails).sum()):
            left_out[reason] = count
        taken &= ~fails
    return taken, left_out


def refuse(column: pd.Series, where: NDArray[np.bool_], cause: str) -> None:
    """Raise for the rows of `column` at `where`, if there are any."""
    found = column[where]
    problems = [
        f"row {row}, column {column.name}: {value} {cause}"
        for row, value in found.head(ROWS_NAMED).items()
    ]
    if len(found) > ROWS_NAMED:
        problems.append(f"column {column.name}: and {len(found) - ROWS_NAMED} more rows like these")
    if problems:
        raise InputError(*problems)


def _status(table: pd.DataFrame) -> list[str]:
    if "status" not in table:
        return ["ok"] * len(table)
    words = ("" if pd.isna(status) else str(status).strip().lower() for status in table["status"])
    return [word or "blank" for word in words]


def _numbers(
    column: pd.Series, ok: NDArray[np.bool_], limit: float, advice: str
) -> NDArray[np.float64]:
    values = pd.to_numeric(column, errors="coerce").to_numpy(dtype=float, na_value=np.nan)
    refuse(column, ok & np.isnan(values) & column.notna().to_numpy(), "is not a number")
    refuse(column, ok & np.isfinite(values) & (values > limit), f"is above {limit:g}; {advice}")
    return values


def _refuse_ambiguous_names(table: pd.DataFrame, wanted: list[str]) -> None:
    """A column called `Status`, passed over, would let failed experiments into the fit."""
    for name in wanted:
        spellings = [str(c) for c in table.columns if str(c).strip().lower() == name]
        if spellings not in ([], [name]):
            raise InputError(f"columns {spellings}: give one column, named exactly '{name}'")
