"""Bayesian regression: formula → posterior → selection → validation → saved model."""

from fe_pipeline.regression.fitting import fit, load_fit
from fe_pipeline.regression.legacy import (
    CapacityFit,
    CapacityModel,
    DegradationFit,
    DegradationModel,
    FormulaModel,
    ModelSet,
    fit_capacity,
    fit_degradation,
    fit_file,
    fit_model_set,
    load_capacity_model,
    load_model_set,
    load_models,
    update_models,
)
from fe_pipeline.regression.model import ExtrapolationWarning, RegressionModel
from fe_pipeline.regression.published import published_models
from fe_pipeline.regression.result import RegressionFit
from fe_pipeline.regression.sensitivity import Sensitivity, sensitivity_indices

__all__ = [
    "CapacityFit",
    "CapacityModel",
    "DegradationFit",
    "DegradationModel",
    "ExtrapolationWarning",
    "FormulaModel",
    "ModelSet",
    "RegressionFit",
    "RegressionModel",
    "Sensitivity",
    "fit",
    "fit_capacity",
    "fit_degradation",
    "fit_file",
    "fit_model_set",
    "load_capacity_model",
    "load_fit",
    "load_model_set",
    "load_models",
    "published_models",
    "sensitivity_indices",
    "update_models",
]
