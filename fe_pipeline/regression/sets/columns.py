"""A table's columns as the arrays that formulas read, with the defined quantities beside them."""

import math
import re
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from fe_pipeline.errors import InputError, Problems
from fe_pipeline.regression import rows
from fe_pipeline.regression.formula import parse
from fe_pipeline.regression.sets.recipe import names_in
from fe_pipeline.units import Array

# A value above its limit shows a wrong unit.
LIMITS = rows.LIMITS | {
    "rho_l": (0.15, rows.GIVE_FRACTION),
    "rho_s": (0.1, rows.GIVE_FRACTION),
    "fy_mpa": (3000.0, "give megapascals"),
    "span_m": (1000.0, "give metres"),
    "peak_shear_kn": (5e5, "give kilonewtons"),
    "peak_drift_longitudinal": (0.5, rows.GIVE_FRACTION),
    "peak_drift_resultant": (0.5, rows.GIVE_FRACTION),
}


class Scope(dict[str, Any]):
    """The columns by name. A defined quantity hides a column, and is computed when asked for."""

    def __init__(self, columns: Mapping[str, Any], definitions: Mapping[str, str]) -> None:
        super().__init__({name: columns[name] for name in columns if name not in definitions})
        self._definitions = definitions

    @classmethod
    def of(cls, table: pd.DataFrame, definitions: Mapping[str, str]) -> "Scope":
        return cls({name: table[name].to_numpy() for name in table}, definitions)

    def __missing__(self, name: str) -> Any:
        self[name] = parse(self._definitions[name])(self)
        return self[name]

    def matrix(self, formulas: Iterable[str], size: int) -> Array:
        """A row for each case and a column for each formula."""
        return np.column_stack([np.broadcast_to(parse(text)(self), size) for text in formulas])


def columns_in(formulas: Iterable[str], definitions: Mapping[str, str]) -> list[str]:
    return [name for name in names_in(formulas, definitions) if name not in definitions]


def words_in(formulas: Iterable[str], definitions: Mapping[str, str]) -> dict[str, set[str]]:
    """The columns that the formulas read as text, each with the words that they look for."""
    texts = list(formulas)
    texts += [definitions[name] for name in names_in(texts, definitions) if name in definitions]
    words: dict[str, set[str]] = {}
    for text in texts:
        for name, found in parse(text).words.items():
            words.setdefault(name, set()).update(found)
    numbers = {*definitions, *(name for text in texts for name in parse(text).numbers)}
    if both := numbers & words.keys():
        raise InputError(f"the formulas use {min(both)} both as a number and as text")
    return words


def typed(table: pd.DataFrame, numbers: Iterable[str], texts: Iterable[str]) -> pd.DataFrame:
    """The status, and the other columns that are present: floats, or text with "" for a blank."""
    limits = {name: LIMITS.get(name, (math.inf, "")) for name in numbers}
    for name in table.select_dtypes(["datetime", "datetimetz", "timedelta"]):
        if name in limits:
            raise InputError(f"column {name}: holds dates or times; give numbers, such as years")
    clean = rows.checked(table, limits, limits)
    for name in texts:
        if name in table and name != "status":
            if isinstance(column := table[name], pd.DataFrame):
                raise InputError(f"give one column named '{name}'")
            clean[name] = pd.Series(as_labels(column), column.index, dtype=str)
    return clean


def as_labels(values: Any) -> NDArray[np.str_]:
    """Text, with "" for a blank. 1.0 is "1", as one blank makes floats of a column of integers."""
    if (array := np.asarray(values)).dtype.kind == "U" and not isinstance(values, list | tuple):
        return array
    array = np.asarray(values, dtype=object)
    codes, distinct = pd.factorize(array.ravel())
    words = [re.sub(r"^(-?\d+)\.0$", r"\1", str(each).strip()) for each in distinct]
    return np.array([*words, ""])[codes].reshape(array.shape)


def refuse_text(table: pd.DataFrame, numbers: Iterable[str]) -> None:
    """One line for a column that holds no number at all, and not one for each of its rows."""
    problems, wanted = Problems(), set(numbers)
    for name, column in table.items():
        if name not in wanted or column.dtype.kind in "biuf":
            continue
        cells = [cell for cell in column.dropna().unique() if cell != ""]
        if cells and all(isinstance(c, str) and not re.search(r"^\W*\d", c) for c in cells):
            problems.add(f'column {name}: holds text; test it, as in {name} == "{cells[0][:40]}"')
    problems.raise_if_any()
