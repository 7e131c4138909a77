"""Choe (2007), chapter II: the capacity models, and the fragility of the example column."""

import math

import pandas as pd

from fe_pipeline.assessment import assess
from fe_pipeline.reliability.capacity import load_parameters
from fe_pipeline.reliability.increment import LogisticFragility
from fe_pipeline.reproduction.rows import Cause, Row, compare

MISSING: tuple[Cause, str] = (
    "input missing",
    "the spiral, the bars and the section analysis are not printed",
)
DIGITS = 0.0005
IMPORTANCE = {
    "2-7": {
        "drift_error": -0.933,
        "drift_constant": -0.241,
        "drift_ultimate_strain": -0.212,
        "drift_shear_stress": -0.068,
    },
    "2-8": {"shear_error": -0.945, "shear_spiral": -0.222, "shear_rho_l": -0.147, "fc_mpa": 0.123},
}
CONFINEMENT = (
    "the coefficient of the confinement term is not printed either, and this row does not "
    "confirm ours, which gives the smaller capacity"
)
LESS_SPIRAL = "Table 2-8 implies less spiral than we assume, which makes about half of the gap"
SENSITIVITY = {"drift": (0.009, 0.004, 0.003), "normalised_shear": (-0.036, -0.004, 0.004)}


def rows() -> list[Row]:
    tables = assess("choe-2007-column").tables
    measures = tables["sensitivity"].set_index(["mode", "variable"])
    return [
        *_refit(),
        *_logistic(tables["drift"], "drift", 0.0798, 4.05, CONFINEMENT),
        *_logistic(tables["shear"], "normalised_shear", 0.711, 8.70, LESS_SPIRAL),
        *_sensitivity(measures),
        *_importance(measures),
    ]


def _refit() -> list[Row]:
    """Two samples of tests give two estimates, so the tolerance is twice their combined sd."""
    paper, ours = load_parameters("choe-2007"), load_parameters("peer-columns")
    cause = "other tests: the paper's 132 are not listed, and ours are 92 of the PEER database"
    return [
        compare(
            f"Choe 2007, Table {'2-3' if name.startswith('drift') else '2-4'}",
            f"{name}, refitted",
            paper.mean[i],
            ours.mean[ours.names.index(name)],
            2 * math.hypot(paper.sd[i], ours.sd[ours.names.index(name)]),
            otherwise=("differs", cause),
            note="a weak check, as the tolerance is twice the sd of two uncertain fits",
        )
        for i, name in enumerate(paper.names)
    ]


def _logistic(curve: pd.DataFrame, name: str, median: float, slope: float, note: str) -> list[Row]:
    """Eq. 5-3, 1 / (1 + (s / D)^n), by least squares. The paper prints three digits."""
    fitted = LogisticFragility.fitted(curve[name], curve["predictive"])
    s, n = fitted.median, fitted.slope
    case, of = "Choe 2007, Eq. 5-3", f"of the intact {name.split('_')[-1]} fragility"
    digits = 5 * 10 ** (math.floor(math.log10(median)) - 3)
    return [
        compare(case, f"median s {of}", median, s, digits, otherwise=MISSING, note=note),
        compare(case, f"slope n {of}", slope, n, 0.005, otherwise=MISSING),
    ]


def _sensitivity(measures: pd.DataFrame) -> list[Row]:
    return [
        compare(
            "Choe 2007, Table 2-6",
            f"dβ/d {name}, {mode.split('_')[-1]}",
            paper,
            measures["beta_per_unit"][mode, name],
            DIGITS,
            otherwise=MISSING,
        )
        for mode, printed in SENSITIVITY.items()
        for name, paper in zip(("fc_mpa", "fy_mpa", "fyh_mpa"), printed, strict=True)
    ]


def _importance(measures: pd.DataFrame) -> list[Row]:
    return [
        compare(
            f"Choe 2007, Table {table}",
            f"importance of {name}",
            paper,
            measures["importance"][mode, name],
            DIGITS,
            otherwise=MISSING,
        )
        for mode, (table, printed) in zip(SENSITIVITY, IMPORTANCE.items(), strict=True)
        for name, paper in printed.items()
    ]
