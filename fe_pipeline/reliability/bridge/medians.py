"""The median of a bridge's samples, and what its models predict for it without any error."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from fe_pipeline.regression import FormulaModel
from fe_pipeline.reliability.bridge.earthquakes import Standing
from fe_pipeline.units import Array


def median_of(values: Any, counted: np.ndarray) -> float:
    return float(np.median(np.broadcast_to(values, counted.shape)[counted]))


def median_cases(standing: Standing, counted: np.ndarray, sa_g: Array) -> dict[str, Any]:
    """The models' inputs and outcomes at each of `sa_g`, for the median of the counted samples."""
    bridge = standing.sample.bridge
    models = bridge.response.models
    cases: dict[str, Any] = {
        name: value if isinstance(value, str) else median_of(value, counted)
        for name, value in standing.columns.items()
    }
    cases |= bridge.properties.means
    cases["sa_g"] = bridge.sa_at(cases["period_s"], sa_g)
    cases["peak_drift"] = drift = _median(models["peak_drift"], cases)
    cases["ductility"] = drift * cases["height_m"] / cases["yield_displacement_m"]
    cases["peak_shear_kn"] = _median(models["peak_shear"], cases)
    if set(models["stiffness"].inputs) <= set(cases):
        cases["stiffness_ratio"] = _median(models["stiffness"], cases)
    return cases


def _median(model: FormulaModel, cases: Mapping[str, Any]) -> Array:
    values = model.scope(cases).matrix((*model.terms, model.recipe.offset), len(cases["sa_g"]))
    return np.exp(values @ np.array([*model.mean, 1.0]))
