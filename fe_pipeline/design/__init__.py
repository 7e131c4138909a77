"""Design spaces, D-optimal sampling and design tables."""

from fe_pipeline.design.bridges import check_bridge_table, read_bridge_table
from fe_pipeline.design.columns import read_column_table
from fe_pipeline.design.sampling import Design, sample_design
from fe_pipeline.design.space import DesignSpace
from fe_pipeline.design.space_file import load_space

__all__ = [
    "Design",
    "DesignSpace",
    "check_bridge_table",
    "load_space",
    "read_bridge_table",
    "read_column_table",
    "sample_design",
]
