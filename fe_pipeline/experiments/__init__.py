"""Test protocols, and the measures taken from their results."""

from fe_pipeline.experiments.fatigue import FatigueLaw
from fe_pipeline.experiments.pushover import Elastoplastic, fit_elastoplastic

__all__ = ["Elastoplastic", "FatigueLaw", "fit_elastoplastic"]
