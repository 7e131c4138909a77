"""Eq. 2-18 and 2-19 of Kumar (2012), and the rows that they can be fitted to."""

import math
from collections.abc import Iterable
from itertools import combinations_with_replacement

import numpy as np
import pandas as pd

from fe_pipeline.regression import rows
from fe_pipeline.units import Array

NAME = "curvature_capacity"
RESPONSE, DAMAGE = "curvature_ratio", "damage_index"
# A value above its limit shows a wrong unit.
INPUTS = {
    "eps_cu": (0.5, rows.GIVE_FRACTION),
    "ductility_capacity": (1000.0, "give ultimate over yield displacement"),
    "slenderness": (100.0, "give height over diameter"),
    "rho_l": (0.15, rows.GIVE_FRACTION),
    "fy_over_fc": (200.0, "give both strengths in one unit"),
    "curvature_ductility": (1000.0, "give ultimate over yield curvature"),
}
LIMITS = {RESPONSE: (5.0, rows.GIVE_FRACTION), DAMAGE: (math.inf, ""), **INPUTS}

CANDIDATES = ("1", *INPUTS, *map("*".join, combinations_with_replacement(INPUTS, 2)))
PAPER_TERMS = ("1", "eps_cu", "rho_l", "fy_over_fc*curvature_ductility")
LEAST_RESERVE = 1e-12


def inputs_of(terms: Iterable[str]) -> tuple[str, ...]:
    used = {name for term in terms for name in term.split("*")}
    return tuple(name for name in INPUTS if name in used)


def term_values(terms: Iterable[str], table: pd.DataFrame) -> Array:
    return np.column_stack(
        [table[term.split("*") if term != "1" else []].to_numpy().prod(axis=1) for term in terms]
    ).astype(float)


def capacity_ratio(damage: Array, transition: Array, exponent: Array | float) -> Array:
    """φ'u / φu = min(1, ((1 - DI) / (1 - DItr))^η), with DItr held to 0 to 1; 0 from DI = 1 on."""
    reserve = np.clip(1 - transition, LEAST_RESERVE, 1.0)
    return np.minimum(np.maximum(1 - damage, 0.0) / reserve, 1.0) ** exponent


def select(table: pd.DataFrame, inputs: Iterable[str]) -> tuple[pd.DataFrame, dict[str, int]]:
    """The rows that the model takes, and the others counted by their first reason."""
    clean = rows.checked(table, [RESPONSE, DAMAGE, *inputs], LIMITS)
    tests = rows.other_statuses(clean)
    if "failure_mode" in table:
        tests["failure_mode is shear"] = (table["failure_mode"] == "shear").to_numpy(dtype=bool)
    for name in clean.columns[1:]:
        tests |= rows.faults(clean[name])
    for possible in (f"{RESPONSE} is 0", f"{RESPONSE} is negative", f"{DAMAGE} is 0"):
        del tests[possible]
    tests[f"{DAMAGE} is 1 or more"] = clean[DAMAGE].to_numpy() >= 1
    tests["it repeats an earlier row"] = clean.duplicated().to_numpy()
    taken, left_out = rows.sift(tests, len(clean))
    return clean[taken], left_out
