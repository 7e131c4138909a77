"""Bayesian regression, stepwise deletion and the degradation models."""

from fe_pipeline.regression.capacity.fitting import fit_capacity
from fe_pipeline.regression.capacity.model import CapacityModel
from fe_pipeline.regression.capacity.result import CapacityFit, load_capacity_model
from fe_pipeline.regression.dataset import fit_file
from fe_pipeline.regression.degradation import fit_degradation
from fe_pipeline.regression.fitted import ExtrapolationWarning
from fe_pipeline.regression.model import DegradationModel
from fe_pipeline.regression.published import published_models
from fe_pipeline.regression.result import DegradationFit, load_models
from fe_pipeline.regression.sets.fitting import fit_model_set, load_model_set
from fe_pipeline.regression.sets.model import FormulaModel
from fe_pipeline.regression.sets.result import ModelSet
from fe_pipeline.regression.updating import update_models

__all__ = [
    "CapacityFit",
    "CapacityModel",
    "DegradationFit",
    "DegradationModel",
    "ExtrapolationWarning",
    "FormulaModel",
    "ModelSet",
    "fit_capacity",
    "fit_degradation",
    "fit_file",
    "fit_model_set",
    "load_capacity_model",
    "load_model_set",
    "load_models",
    "published_models",
    "update_models",
]
