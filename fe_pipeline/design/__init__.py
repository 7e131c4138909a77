"""Design tables, design spaces and their samplers."""

from fe_pipeline.design.sampling import Design, sample_design
from fe_pipeline.design.space import DesignSpace, load_space
from fe_pipeline.design.tables import check_bridge_table, read_bridge_table, read_column_table

__all__ = [
    "Design",
    "DesignSpace",
    "check_bridge_table",
    "load_space",
    "read_bridge_table",
    "read_column_table",
    "sample_design",
]
