"""A table's columns as the arrays that formulas read, with the defined quantities beside them."""

import math
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
import pandas as pd

from fe_pipeline.errors import InputError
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
    """The columns by name. A defined quantity is computed when it is first asked for."""

    def __init__(self, columns: Mapping[str, Any], definitions: Mapping[str, str]) -> None:
        super().__init__(columns)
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
    clean = rows.checked(table, limits, limits)
    for name in texts:
        if name in table and name != "status":
            if isinstance(column := table[name], pd.DataFrame):
                raise InputError(f"give one column named '{name}'")
            clean[name] = column.astype(object).where(column.notna(), "").astype(str).str.strip()
    return clean
