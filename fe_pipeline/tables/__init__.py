"""Tables as people save them: one reader and one writer for the whole package."""

from fe_pipeline.tables.columns import Column
from fe_pipeline.tables.reading import check_table, read_table
from fe_pipeline.tables.writing import write_table
from fe_pipeline.text import read_text

__all__ = ["Column", "check_table", "read_table", "read_text", "write_table"]
