"""From a bridge's design parameters to an engine-neutral finite-element model."""

from fe_pipeline.structure.assembly import build_model as build_model
from fe_pipeline.structure.assumptions import Assumptions
from fe_pipeline.structure.bridge import Bridge as Bridge
from fe_pipeline.structure.bridge import bridge_quantities as bridge_quantities
from fe_pipeline.structure.column_design import capacity_inputs, column_from_row
from fe_pipeline.structure.curvature import moment_curvature
from fe_pipeline.structure.model import Model as Model

__all__ = [
    "Assumptions",
    "capacity_inputs",
    "column_from_row",
    "moment_curvature",
]
