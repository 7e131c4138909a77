"""The column model against laboratory tests."""

from fe_pipeline.validation.running import Validation, validate

__all__ = ["Validation", "validate"]
