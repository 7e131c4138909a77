"""Bayesian regression, stepwise deletion and the degradation models."""

from fe_pipeline.regression.capacity.fitting import fit_capacity
from fe_pipeline.regression.capacity.model import CapacityModel
from fe_pipeline.regression.capacity.result import CapacityFit, load_capacity_model
from fe_pipeline.regression.dataset import fit_file
from fe_pipeline.regression.degradation import fit_degradation
from fe_pipeline.regression.model import DegradationModel, ExtrapolationWarning
from fe_pipeline.regression.published import published_models
from fe_pipeline.regression.result import DegradationFit, load_models

__all__ = [
    "CapacityFit",
    "CapacityModel",
    "DegradationFit",
    "DegradationModel",
    "ExtrapolationWarning",
    "fit_capacity",
    "fit_degradation",
    "fit_file",
    "load_capacity_model",
    "load_models",
    "published_models",
]
