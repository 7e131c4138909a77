"""Deterioration by shocks and by age, and the failure that follows (Kumar 2012, section 4)."""

from fe_pipeline.lifecycle.deterioration.approximate import approximate_time_to_failure
from fe_pipeline.lifecycle.deterioration.damage import BetaDamage, ProportionalDamage
from fe_pipeline.lifecycle.deterioration.lattice import FailureCurve
from fe_pipeline.lifecycle.deterioration.recursion import shocks_to_failure, time_to_failure
from fe_pipeline.lifecycle.deterioration.sampling import (
    sample_shocks_to_failure,
    sample_time_to_failure,
)
from fe_pipeline.lifecycle.deterioration.system import DeterioratingSystem, GradualLoss

__all__ = [
    "BetaDamage",
    "DeterioratingSystem",
    "FailureCurve",
    "GradualLoss",
    "ProportionalDamage",
    "approximate_time_to_failure",
    "sample_shocks_to_failure",
    "sample_time_to_failure",
    "shocks_to_failure",
    "time_to_failure",
]
