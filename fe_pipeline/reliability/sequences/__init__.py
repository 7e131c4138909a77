"""What the table of a sequence study says: state-dependent fragility, and the error of chaining."""

from fe_pipeline.reliability.sequences.chaining import chaining_error
from fe_pipeline.reliability.sequences.fragility import state_fragility

__all__ = ["chaining_error", "state_fragility"]
