"""The reliability of a resistance that wastes away under random loads (Wang et al. 2016)."""

from fe_pipeline.lifecycle.ageing.failure import AgeingMember, ageing_failure_probability
from fe_pipeline.lifecycle.ageing.loss import ResistanceLoss

__all__ = ["AgeingMember", "ResistanceLoss", "ageing_failure_probability"]
