"""A table as the report shows it. The CSV file has every digit, and a column for each error."""

from typing import Any

import numpy as np
import pandas as pd

from fe_pipeline.report.page import number

ROWS_SHOWN = 40
_UNITS = {"g": "g", "m": "m", "s": "s", "kn": "kN", "years": "years"}
_SYMBOLS = {"sa": "Sa"}
_OTHERWISE_NAMED = {
    "median_sa_g": "median_sa_error_g",
    "expected_cost": "cost_error",
    "relative_cost": "relative_error",
    "collapse_probability": "collapse_error",
    "probability": "standard_error",
    "failure_probability": "error",
}


def shown(table: pd.DataFrame) -> dict[str, Any]:
    """Each error stands in the cell of its value."""
    rows = table.head(ROWS_SHOWN)
    cells = {name: [_cell(value) for value in rows[name]] for name in rows}
    for name in rows.select_dtypes("float"):
        errors = (f"{name}_error", _OTHERWISE_NAMED.get(name))
        if name in cells and (error := next((x for x in errors if x in cells), None)):
            cells[name] = list(map(_with_error, cells[name], rows[error]))
            del cells[error]
    columns = [_heading(str(name)) for name in cells]
    return {
        "columns": columns,
        "rows": list(zip(*cells.values(), strict=True)),
        "total": len(table),
    }


def _heading(name: str) -> str:
    *words, last = (_SYMBOLS.get(word, word) for word in name.split("_"))
    if words and last in _UNITS:
        last = f"({_UNITS[last]})"
    return name if name.startswith("rho_") else " ".join([*words, last])


def _with_error(cell: str, error: float) -> str:
    return f"{cell} ±\N{NO-BREAK SPACE}{number(error, 2)}" if error > 0 else cell


def _cell(value: Any) -> str:
    if isinstance(value, bool | np.bool_):
        return "yes" if value else "no"
    if isinstance(value, float) and value.is_integer() and abs(value) < 1e9:
        return f"{value:.0f}".replace("-", "−")
    return number(value, 4) if value is None or isinstance(value, float) else str(value)
