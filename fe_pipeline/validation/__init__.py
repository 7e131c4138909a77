"""The column model against laboratory tests."""

from fe_pipeline.validation.capacities import measured_capacities
from fe_pipeline.validation.running import Validation, validate

__all__ = ["Validation", "measured_capacities", "validate"]
