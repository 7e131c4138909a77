"""Bayesian regression, stepwise deletion and the degradation models."""

from fe_pipeline.regression.dataset import fit_file
from fe_pipeline.regression.degradation import fit_degradation
from fe_pipeline.regression.model import DegradationModel, ExtrapolationWarning
from fe_pipeline.regression.published import published_models
from fe_pipeline.regression.result import DegradationFit, load_models

__all__ = [
    "DegradationFit",
    "DegradationModel",
    "ExtrapolationWarning",
    "fit_degradation",
    "fit_file",
    "load_models",
    "published_models",
]
